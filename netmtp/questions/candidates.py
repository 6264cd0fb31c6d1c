"""Candidate networks: reading them, naming them, and putting each in the study's own place."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import attrs

from netmtp.data import Network, Over, Study
from netmtp.data.networks.network import is_plain_network
from netmtp.data.panels.networks import ChangingNetwork, by_period
from netmtp.data.tables.frames import is_table
from netmtp.io.networks.in_time import read_in_time
from netmtp.io.networks.named import read_named
from netmtp.io.networks.read import is_map, read_network
from netmtp.runtime import ClusterError, InputError, few


def named(candidates: Any, by: str | None, time: Any, /, **options: Any) -> dict[str, Any]:
    """Networks by name, from a dictionary, a list, or an edge list whose column `by` names them.

    In a list, a file is named by its path and anything else by its position. `options` are those
    of `read_network`, for an edge list that holds several networks.
    """
    pairs: list[tuple[Any, Any]] = []
    if isinstance(candidates, Mapping):
        if by is not None:
            raise InputError("Candidates in a dictionary have their names already. Leave out by=.")
        pairs += candidates.items()
    else:
        listed = candidates if isinstance(candidates, list | tuple) else [candidates]
        for position, source in enumerate(listed, start=1):
            is_path = isinstance(source, str | os.PathLike)
            name = os.fspath(source) if is_path else f"network {position}"
            several = read_named(source, by, time, **options)
            pairs += [(name, source)] if several is None else several.items()
    names = [" ".join(str(name).split()) for name, _ in pairs]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"Several candidates are called {few(repeated)}. Give each its own name.")
    if "" in names:
        raise InputError("A candidate's name is empty. Give each a name.")
    return {name: source for name, (_, source) in zip(names, pairs, strict=True)}


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Say which candidate an `InputError` is about."""
    try:
        yield
    except ClusterError:
        raise
    except InputError as error:
        raise InputError(f"The candidate {name!r}: {error}") from error


def read_candidate(network: Any, study: Study, registry: Any, directed: bool | None = None) -> Any:
    """A candidate network. By default an edge list is directed as the study's was said to be."""
    directed = study.matching.get("directed") if directed is None else directed
    if (periods := by_period(network, study.time)) is not None:
        return {k: read_candidate(each, study, registry, directed) for k, each in periods.items()}
    if is_table(network) and not is_map(network):
        return read_network(network, directed=directed)
    if network is None or (is_plain_network(network) and not is_map(network)):
        return network
    return read_in_time(network, study.time, directed=directed, registry=registry)


def varied(study: Study, network: Any, summary: Any = None) -> Study:
    """The study with another main network or summary. Covariates that shared it follow it."""
    drop_unknown = study.matching.get("drop_unknown", False)
    on_exposure, on_covariates = study.given("summaries"), study.given("covariate_summaries")
    main_alone = all(term.network is study.network for term in (*on_exposure, *on_covariates))
    if not on_exposure or (network is None and summary is None and main_alone):
        return study.with_network(network, summary or "sum", drop_unknown=drop_unknown)
    shared = [(t.summary, t.network, t.columns) for t in on_exposure] == [
        (t.summary, t.network, t.columns) for t in on_covariates
    ]

    def moved(terms: Sequence[Over]) -> list[Over]:
        return [attrs.evolve(t, network=None) if t.network is study.network else t for t in terms]

    return study.using(
        network=network,
        drop_unknown=drop_unknown,
        summary=moved(on_exposure) if summary is None else summary,
        covariate_summary=None if shared else moved(on_covariates),
    )


def same_links(one: Network | None, other: Network | None) -> bool:
    """Whether two networks, both matched to one table, have the same weights in every period."""
    if one is None or other is None:
        return one is other
    first, second = (
        list(each.periods.values()) if isinstance(each, ChangingNetwork) else [each]
        for each in (one, other)
    )
    # A fixed network is compared with each period of a changing one.
    count = max(len(first), len(second))
    pairs = zip(first * (count // len(first)), second * (count // len(second)), strict=True)
    return not any((a.matrix != b.matrix).nnz for a, b in pairs)
