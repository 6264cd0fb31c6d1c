"""`Over`: a summary with its own network, covariates or name."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from netmtp.data.networks.joining import Joined
from netmtp.data.tables.frames import find_column, fold, listed
from netmtp.runtime import InputError, suggest


@attrs.frozen(eq=False)
class Over:
    """A summary with its own network, covariates or name.

    Attributes
    ----------
    summary
        A summary's name or instance.
    network
        The network to summarise over; by default the study's.
    columns
        The covariates to summarise; by default all.
    name
        The suffix of the new columns' names; by default the summary's.
    implied
        Set by a study, for a summary that was chosen for the exposure and serves the covariates.
    exposures
        Of several exposures, those to summarise; by default all.
    """

    summary: Any
    network: Any = None
    columns: Sequence[str] | None = None
    name: str | None = None
    implied: bool = attrs.field(default=False, kw_only=True)
    exposures: Sequence[str] | None = attrs.field(default=None, kw_only=True)


def as_terms(given: Any) -> list[Over]:
    """From a summary, an `Over`, a list of those, or a dictionary of any of them by exposure."""
    if isinstance(given, Mapping):
        pairs = ((name, term) for name, each in given.items() for term in as_terms(each))
        return [attrs.evolve(term, exposures=[name]) for name, term in pairs]
    items = given if isinstance(given, list | tuple) else [given]
    return [item if isinstance(item, Over) else Over(item) for item in items]


def for_covariates(terms: Sequence[Over]) -> tuple[Over, ...]:
    """The exposures' summaries, as they serve the covariates. Those of several count once."""
    found: dict[Any, Over] = {}
    for k, term in enumerate(terms):
        summary = term.summary if isinstance(term.summary, str) else id(term.summary)
        key = k if term.exposures is None else (summary, id(term.network))
        found.setdefault(key, attrs.evolve(term, implied=True, exposures=None))
    return tuple(found.values())


def joined_terms(
    given: Any, main: Any, roles: Mapping[str, tuple[str, ...]], joined: Joined
) -> tuple[Over, ...]:
    """Summaries with their networks, if they have any. `roles` has what their fields may name."""
    found = []
    for term in as_terms(given):
        for field, role in (("columns", "a covariate"), ("exposures", "an exposure")):
            if (chosen := getattr(term, field)) is not None:
                term = attrs.evolve(term, **{field: _among(chosen, roles[field], role)})  # type: ignore[arg-type]
        if (source := main if term.network is None else term.network) is not None:
            term = attrs.evolve(term, network=joined.network(source))
        found.append(term)
    return tuple(found)


def sorted_terms(on_exposure: Sequence[Over], on_covariates: Sequence[Over]) -> dict[str, Any]:
    """A study's fields for them, which keep apart those without a network."""
    given = {"summaries": on_exposure, "covariate_summaries": on_covariates}
    linked, unlinked = (
        {
            name: tuple(t for t in terms if (t.network is None) is lacks)
            for name, terms in given.items()
        }
        for lacks in (False, True)
    )
    return {**linked, "unlinked": unlinked}


def _among(chosen: Any, known: tuple[str, ...], role: str) -> tuple[str, ...]:
    for name in listed(chosen):
        if fold(name) not in map(fold, known):
            raise InputError(f"{name!r} is not {role}. {suggest(name, known)}")
    return tuple(known[find_column(known, name)] for name in listed(chosen))
