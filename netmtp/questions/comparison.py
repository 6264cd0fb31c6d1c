"""The same question under other networks and summaries, and with interference ignored."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import pandas as pd

from netmtp.data import Study
from netmtp.questions.candidates import read_candidate, varied
from netmtp.questions.comparator import regression, usual_regression
from netmtp.questions.rate_ratios import add_rate_ratios
from netmtp.questions.tables import pooled, row_of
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
    plain = usual_regression(study).name
    method, notices = flow.targeting.method_name or type(flow.targeting).__name__, []
    others = _candidates(analysis, {} if networks is None else networks, summaries)
    first = alone = f"{method} without interference"
    if analysis.features.senders is not analysis.features:
        first = f"{method} by source"
    elif analysis.features.networks:
        first, others[alone] = f"network {method}", study.with_network(None)
    if flow.density_ratio.for_one_policy and others:
        flow = attrs.evolve(flow, density_ratio="auto")
        notices.append("The known ratio suits the first row alone. The others estimate theirs.")
    main = analysis.result(shift)
    rows = {first: row_of(main)}
    warnings: dict[str, tuple[str, ...]] = {first: main.warnings}
    said = {first: main.notices}
    for name in [*others, plain][: len(others) + (not analysis.features.sequential)]:
        try:
            if name == plain:
                rows[name] = attrs.asdict(regression(study, shift, flow.level)["effect"])
                continue
            result = flow.run(others[name], shift)
            rows[name] = row_of(result)
            warnings[name], said[name] = result.warnings, result.notices
        except ClusterError:
            raise
        except InputError as error:
            rows[name] = attrs.asdict(_REFUSED)
            warnings[name] = (caution("A missing row", f"There is no estimate. {error}"),)
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="method"))
    add_rate_ratios(by_effect := table.copy(), main)
    table = table.fillna(by_effect)
    notices.append(f"If units do interfere, {_missed(first, plain in rows)}")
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
        result=main,
        aliases=former,
    )


def _missed(first: str, with_regression: bool) -> str:
    if first.endswith("by source"):
        return "the regression's interval does not hold, for it counts units and not sources."
    if not with_regression:
        return "the row without interference misses the spillover, and its interval does not hold."
    return (
        "the regression and the row without interference miss the spillover, and their "
        "intervals do not hold. The regression also assumes a straight line (in the log of the "
        "exposure, for a multiplicative shift of a positive one)."
    )


def _candidates(analysis: Analysis, networks: Any, summaries: Any) -> dict[str, Study]:
    """A study for each candidate, all checked before anything is fitted."""
    study, flow = analysis.study, analysis.workflow
    if not isinstance(networks, Mapping):
        raise InputError("Give the candidate networks by name, as in networks={'roads': roads}.")
    if not isinstance(summaries, Mapping):
        listed = summaries if isinstance(summaries, list | tuple) else [summaries]
        summaries = {s if isinstance(s, str) else describe(s): s for s in listed}
    if summaries or networks:
        analysis.features.require_own_exposure(
            "These candidates are networks among units. For other links or summaries from the "
            "sources, set their results side by side with paper.table."
        )
    if summaries and study.network is None:
        raise InputError(f"The summaries {few(summaries)} need a network. Give the analysis one.")
    found = {}
    for name, network in networks.items():
        if not isinstance(network, Study):
            network = varied(study, read_candidate(network, study, flow.registry))
        found[f"network: {name}"] = network
    for name, summary in summaries.items():
        found[f"summary: {name}"] = varied(study, study.network, summary)
    for candidate in found.values():
        for term in candidate.summaries:
            flow.create("summary", term.summary)
    return found
