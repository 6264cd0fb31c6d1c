"""`Over`: a summary with its own network, covariates or name."""

from collections.abc import Sequence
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
    """

    summary: Any
    network: Any = None
    columns: Sequence[str] | None = None
    name: str | None = None
    implied: bool = attrs.field(default=False, kw_only=True)


def joined_terms(
    given: Any, main: Any, covariates: tuple[str, ...], joined: Joined
) -> tuple[Over, ...]:
    """Summaries with their checked columns, and their networks if they have any."""
    found = []
    for item in given if isinstance(given, list | tuple) else [given]:
        term = item if isinstance(item, Over) else Over(item)
        if term.columns is not None:
            term = attrs.evolve(term, columns=_among(term.columns, covariates))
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


def _among(chosen: Any, covariates: tuple[str, ...]) -> tuple[str, ...]:
    for name in listed(chosen):
        if fold(name) not in map(fold, covariates):
            raise InputError(f"{name!r} is not a covariate. {suggest(name, covariates)}")
    return tuple(covariates[find_column(covariates, name)] for name in listed(chosen))
