"""The same question under other networks and summaries, and with interference ignored."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import pandas as pd

from netmtp.data import Over, Study
from netmtp.data.networks.network import is_plain_network
from netmtp.data.panels.networks import by_period
from netmtp.data.tables.frames import is_table
from netmtp.io.networks.periods import read_in_time
from netmtp.io.networks.read import is_map, read_network
from netmtp.questions.comparator import regression
from netmtp.questions.tables import pooled, support_columns
from netmtp.ratios import Known
from netmtp.results import Effects, Interval
from netmtp.runtime import ClusterError, InputError, few
from netmtp.runtime.ranks import caution
from netmtp.runtime.specs import describe
from netmtp.workflow import Analysis

_REFUSED = Interval(*[math.nan] * 6)


def compare(
    analysis: Analysis,
    shift: Any,
    *,
    networks: Mapping[str, Any] | None = None,
    summaries: Mapping[str, Any] | Sequence[Any] = (),
) -> Effects:
    """The effect with the network, without interference, and by linear regression.

    Each candidate network or summary adds a row, which changes that one thing and refits the
    models. A row that cannot be estimated is NaN, with a warning that says why.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`.
    shift
        As in `netmtp.estimate`.
    networks
        Networks by name. For full control of a candidate, give a `Study` in a network's place.
    summaries
        Summaries, in a list or by name.

    Returns
    -------
    Effects
        By default the rows ``"network balancing"``, ``"balancing without interference"`` and
        ``"linear regression"``. Another estimator puts its own name in place of "balancing", and a
        count has a ``"Poisson regression"``.
    """
    analysis = analysis.suited_to(shift)
    study, flow = analysis.study, analysis.workflow
    plain = f"{'linear' if study.at_risk is None else 'Poisson'} regression"
    method, notices = flow.targeting.method_name or type(flow.targeting).__name__, []
    others = _candidates(analysis, {} if networks is None else networks, summaries)
    first = alone = f"{method} without interference"
    if analysis.features.networks:
        first, others[alone] = f"network {method}", study.with_network(None)
    if isinstance(flow.density_ratio, Known) and others:
        flow = attrs.evolve(flow, density_ratio="auto")
        notices.append("The known ratio suits the first row alone. The others estimate theirs.")
    main = analysis.result(shift)
    rows = {first: attrs.asdict(main.effect) | support_columns([main])}
    warnings: dict[str, tuple[str, ...]] = {first: main.warnings}
    said = {first: main.notices}
    for name in [*others, plain][: len(others) + (not analysis.features.sequential)]:
        try:
            if name == plain:
                rows[name] = attrs.asdict(regression(study, shift, flow.level)["effect"])
                continue
            result = flow.run(others[name], shift)
            rows[name] = attrs.asdict(result.effect) | support_columns([result])
            warnings[name], said[name] = result.warnings, result.notices
        except ClusterError:
            raise
        except InputError as error:
            rows[name] = attrs.asdict(_REFUSED)
            warnings[name] = (caution("A missing row", f"There is no estimate. {error}"),)
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="method"))
    missed = "the row without interference misses the spillover, and its interval does not hold."
    if plain in rows:
        missed = (
            "the regression and the row without interference miss the spillover, and their "
            "intervals do not hold. The regression also assumes a straight line (in the log of the "
            "exposure, for a multiplicative shift of a positive one)."
        )
    notices.append(f"If units do interfere, {missed}")
    named = {first: "network {}", alone: "{} without interference"}
    former = {
        form.format(old): row for row, form in named.items() for old in flow.targeting.former_names
    }
    return Effects(
        title="Comparison of methods",
        question=(
            f"If we were to {main.settings['policy']}, how would the mean of {study.outcome_label} "
            f"in {analysis.whom} change, according to each method?"
        ),
        table=table.astype({"supported": "boolean"}),
        level=flow.level,
        outcome=analysis.study.labels.of_change(analysis.study.outcome),
        warnings=pooled(warnings),
        legend=tuple(notices),
        notices=pooled(said),
        aliases=former,
    )


def _candidates(analysis: Analysis, networks: Any, summaries: Any) -> dict[str, Study]:
    """A study for each candidate, all checked before anything is fitted."""
    study, flow = analysis.study, analysis.workflow
    if not isinstance(networks, Mapping):
        raise InputError("Give the candidate networks by name, as in networks={'roads': roads}.")
    if not isinstance(summaries, Mapping):
        listed = summaries if isinstance(summaries, list | tuple) else [summaries]
        summaries = {s if isinstance(s, str) else describe(s): s for s in listed}
    if summaries and study.network is None:
        raise InputError(f"The summaries {few(summaries)} need a network. Give the analysis one.")
    found = {}
    for name, network in networks.items():
        if not isinstance(network, Study):
            network = _varied(study, _read(network, study, flow.registry))
        found[f"network: {name}"] = network
    for name, summary in summaries.items():
        found[f"summary: {name}"] = _varied(study, study.network, summary)
    for candidate in found.values():
        for term in candidate.summaries:
            flow.create("summary", term.summary)
    return found


def _read(network: Any, study: Study, registry: Any) -> Any:
    """A candidate network. An edge list is directed as the study's own was said to be."""
    directed = study.matching.get("directed")
    if (periods := by_period(network, study.time)) is not None:
        return {period: _read(each, study, registry) for period, each in periods.items()}
    if is_table(network) and not is_map(network):
        return read_network(network, directed=directed)
    if network is None or (is_plain_network(network) and not is_map(network)):
        return network
    options = {"directed": directed, "registry": registry}
    return read_in_time(network, study.time, **options)


def _varied(study: Study, network: Any, summary: Any = None) -> Study:
    """The study with another main network or summary. Covariates that shared it follow it."""
    drop_unknown = study.matching.get("drop_unknown", False)
    if not study.summaries:
        return study.with_network(network, summary or "sum", drop_unknown=drop_unknown)
    shared = [(t.summary, t.network, t.columns) for t in study.summaries] == [
        (t.summary, t.network, t.columns) for t in study.covariate_summaries
    ]

    def moved(terms: Sequence[Over]) -> list[Over]:
        return [attrs.evolve(t, network=None) if t.network is study.network else t for t in terms]

    return study.using(
        network=network,
        drop_unknown=drop_unknown,
        summary=moved(study.summaries) if summary is None else summary,
        covariate_summary=None if shared else moved(study.covariate_summaries),
    )
