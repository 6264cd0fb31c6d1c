"""One answer from several candidate networks, whose interval holds if any of them is right."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from netmtp.questions.candidates import blaming, named, read_candidate, same_links, varied
from netmtp.questions.encompassing import ChiSquared, Neighbours, encompassing_test
from netmtp.questions.rate_ratios import add_rate_ratios
from netmtp.questions.tables import pooled, require_weights, separate, support_columns
from netmtp.results import Effects, Interval, Result
from netmtp.results.figures import p_text
from netmtp.runtime import InputError, few, require_choice
from netmtp.runtime.errors import joined
from netmtp.runtime.ranks import caution, serious
from netmtp.workflow import Analysis

_ANY, _OWN = "any of them", "as analysed"
_SPENT_ON_TEST = 0.1
"""The share of an interval's chance of missing, α, that is spent on the test: β is 0.1α."""

_NONE_FITS = serious(
    "No candidate network fits",
    "The data reject every candidate network, so none of them seems right and the interval may "
    "not hold. It spans the intervals of them all. The effect may pass along several of them, or "
    "further than the summaries say, or an unmeasured cause may be at work. Add other candidates, "
    "or a summary over each network.",
)
_OTHER_PERIODS = caution(
    "Candidates cover different periods",
    "The candidates set aside different numbers of periods as history, so their effects are "
    "averages over different periods. Give history= to make them the same.",
)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Networks(Effects):
    """The row "any of them", and one for each candidate. It adds these columns to `Effects`.

    ``test_p_value`` is that of the test that the candidate is right. ``kept`` says whether its
    interval is part of the first row's, and ``weight`` is its share in that row's estimate.
    """

    @property
    def favoured(self) -> str:
        """The name of the candidate with the most weight; of equals, the first."""
        return str(self._table["weight"].idxmax())

    def formatted(self) -> pd.DataFrame:
        """The main figures as text, as they are printed."""
        text, candidates = super().formatted(), self._table.iloc[1:]
        weights = candidates["weight"].map("{:.0%}".format).where(candidates["kept"], "rejected")
        text.insert(4, "test p-value", [p_text(p) for p in self._table["test_p_value"]])
        text.insert(5, "weight", ["", *weights])
        return text


def networks(
    analysis: Analysis,
    shift: Any,
    candidates: Any,
    *,
    by: str | None = None,
    own: bool = True,
    directed: bool | None = None,
) -> Networks:
    """One effect from several candidate networks, whose interval holds if any of them is right.

    The analysis is run on each candidate, which is then tested against the others. The interval
    spans those of the candidates that are not rejected, widened to allow for the test.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`. Each candidate takes its summaries and components.
    shift
        As in `netmtp.estimate`.
    candidates
        Networks in any form that `netmtp.prepare` takes: in a dictionary by name, or in a list.
        Or one edge list, or its path, with a column that names each link's network. A candidate
        of None stands for no interference.
    by
        That column, if it is not called "network".
    own
        Whether the analysis's own network is a candidate too. It is the row ``"as analysed"``,
        unless a candidate has the same links.
    directed
        Whether the edge lists are directed; by default, as the analysis's own was said to be.

    Returns
    -------
    Networks
        The row ``"any of them"``, and then one for each candidate.
    """
    require_choice("own", own, (True, False))
    require_choice("directed", directed, (True, False, None))
    require_weights(analysis, shift, "Use compare, or join the networks.")
    analysis = analysis.suited_to(shift)
    analysis.features.require_own_exposure(
        "These candidates are networks among units. For other links from the sources, set their "
        "results side by side with paper.table."
    )
    directed = analysis.study.matching.get("directed") if directed is None else directed
    options = {"directed": directed, "registry": analysis.workflow.registry}
    given = named(candidates, by, analysis.study.time, **options)
    results, tests = _run(_analyses(analysis, given, own, directed), shift)
    return _answer(analysis, results, tests)


def _analyses(
    analysis: Analysis, given: Mapping[str, Any], own: bool, directed: bool | None
) -> dict[str, Analysis]:
    """An analysis for each candidate. One that has the study's own links reuses its fits."""
    study, flow, found = analysis.study, analysis.workflow, {}
    if flow.density_ratio.for_one_policy:
        flow = attrs.evolve(flow, density_ratio="auto")
    for name, network in given.items():
        with blaming(name):
            other = varied(study, read_candidate(network, study, flow.registry, directed))
        found[name] = analysis if same_links(other.network, study.network) else flow.prepare(other)
    added = {}
    if own and study.network is not None and analysis not in found.values():
        added[_OWN] = analysis
    if taken := found.keys() & {_ANY, *added}:
        raise InputError(f"The answer has a row {few(taken)} of its own. Rename that candidate.")
    if len(found := added | found) < 2:
        raise InputError(
            f"This question needs at least two candidate networks, and has {few(found) or 'none'}. "
            "Give more, as in {'roads': roads, 'borders': borders}."
        )
    return found


def _run(
    analyses: dict[str, Analysis], shift: Any
) -> tuple[dict[str, Result], dict[str, ChiSquared]]:
    """Each candidate's result and test. It empties `analyses`, to free each one's fits in turn."""
    estimands, neighbours, results, tests = {}, {}, {}, {}
    for name, each in analyses.items():  # All are checked before any is fitted.
        with blaming(name):
            estimands[name] = each.identify(shift)
            neighbours[name] = Neighbours.of(each.features)
    for name in neighbours:
        each, others = analyses.pop(name), [v for k, v in neighbours.items() if k != name]
        with blaming(name):
            estimates = each.estimate(estimands.pop(name))
            results[name] = each.infer(estimates)
        clusters = each.workflow.variance.clusters(each.features.of_units)
        with each.workflow.runner.here():
            tests[name] = encompassing_test(estimates, others, clusters)
    return results, tests


def _answer(
    analysis: Analysis, results: Mapping[str, Result], tests: Mapping[str, ChiSquared]
) -> Networks:
    study, level = analysis.study, analysis.workflow.level
    test_level = _SPENT_ON_TEST * (1 - level)
    passed = [name for name, test in tests.items() if test.p_value >= test_level]
    kept = {name: results[name] for name in passed or results}
    weights = pd.Series(softmax([tests[name].log_weight for name in kept]), list(kept))
    whole = _spanning([each.effect for each in kept.values()], weights, level, test_level)
    whole = whole.within(-(limit := analysis.features.family.largest_effect), limit)
    first = pd.DataFrame([attrs.asdict(whole) | support_columns(list(kept.values()))], [_ANY])
    add_rate_ratios(first, next(iter(kept.values())))
    rows = separate(results, "network").assign(
        test_p_value=[test.p_value for test in tests.values()],
        kept=pd.array([name in kept for name in results], dtype="boolean"),
        weight=weights.reindex(list(results), fill_value=0.0),
    )
    periods = {tuple(each.settings.get("outcome_periods", ())) for each in kept.values()}
    warnings = [_NONE_FITS] * (not passed) + [_OTHER_PERIODS] * (len(periods) > 1)
    return Networks(
        title="Doubt about the network",
        question=(
            f"If we were to {next(iter(results.values())).settings['policy']}, how would the mean "
            f"of {study.outcome_label} in {analysis.whom} change, if any one of these networks is "
            "the right one?"
        ),
        table=pd.concat([first, rows]).rename_axis("network"),
        level=level,
        outcome=study.labels.of_change(study.outcome),
        warnings=(*warnings, *pooled({name: each.warnings for name, each in kept.items()})),
        legend=(_legend(level, test_level), _verdict(weights, passed), *_implied(analysis)),
        notices=pooled({name: each.notices for name, each in results.items()}),
        result=next(iter(results.values())),
    )


def _spanning(
    effects: Sequence[Interval], weights: pd.Series, level: float, test_level: float
) -> Interval:
    """The weighted mean, and the hull of the intervals at level 1 − (α − β).

    That is the interval of Berger and Boos (1994), and the p-value is theirs. The standard error is
    the least for which a normal interval about the mean would hold the hull.
    """
    estimate = float(weights.to_numpy() @ [each.estimate for each in effects])
    if any(math.isnan(each.std_error) for each in effects):
        return Interval(estimate, *[math.nan] * 5)
    wider = [
        Interval.from_variance(each.estimate, each.std_error**2, each.dof, level + test_level)
        for each in effects
    ]
    low, high = min(each.ci_low for each in wider), max(each.ci_high for each in wider)
    error = max(estimate - low, high - estimate) / float(ndtri((1 + level) / 2))
    one_sign = len({np.sign(each.estimate) for each in effects}) == 1
    p_value = min(max(each.p_value for each in wider) + test_level, 1.0) if one_sign else 1.0
    return Interval(estimate, error, low, high, p_value, math.inf)


def _legend(level: float, test_level: float) -> str:
    return (
        "Each candidate was analysed as if it were right, and is rejected if the others' "
        f"neighbours still predict the outcome (a test p-value under {test_level:g}). The first "
        f"row's interval spans the {100 * (level + test_level):g}% intervals of those that are "
        "kept, so it holds if any candidate is right. Its estimate is their mean, weighted by how "
        "well each fits. A candidate's own interval holds only if that one is right."
    )


def _verdict(weights: pd.Series, passed: Sequence[str]) -> str:
    """Which candidates the data favour, in words."""
    best = joined(map(repr, weights.index[np.isclose(weights, weights.max())]))
    if not passed:
        return f"Every candidate is rejected, so all are kept. The least bad is {best}."
    if len(passed) == 1:
        return f"The data favour {best}, and reject the rest, whose warnings are left out."
    return (
        f"The data favour {best}, but do not rule out any of the {len(passed)} that are kept. "
        "The warnings are theirs alone."
    )


def _implied(analysis: Analysis) -> list[str]:
    """What the candidates could not take from the analysis."""
    notices = []
    if not analysis.study.summaries:
        notices.append("The analysis has no summary, so each candidate takes the neighbours' sum.")
    if analysis.workflow.density_ratio.for_one_policy:
        notices.append("The known ratio suits the analysis's own network. Others estimate theirs.")
    return notices
