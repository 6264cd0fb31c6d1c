"""The effect of an exposure that stays once it starts, by the time since it started."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import fdtrc

from netmtp.data import Array
from netmtp.exposures import exposure_of
from netmtp.questions.bands import add_bands
from netmtp.questions.courses import Course
from netmtp.questions.rate_ratios import add_rate_ratios, of_result
from netmtp.questions.tables import figures_of
from netmtp.questions.trends import Trends, trends_of
from netmtp.results import Effects, Result
from netmtp.results.figures import figure, p_text
from netmtp.runtime import InputError, require_choice
from netmtp.runtime.ranks import caution
from netmtp.shifts import Set
from netmtp.stages.adoption.detecting import level_before
from netmtp.stages.adoption.imputing import Imputed
from netmtp.stages.inference import covariance_of_means
from netmtp.targeting.imputation.effects import Imputation, Total
from netmtp.variances.base import Covariance
from netmtp.workflow import Analysis

_VIEWS = {
    "time": "by the time since adoption",
    "part": "on the adopters, and on those who had not adopted",
    "cohort": "on the adopters, by their date of adoption",
    "period": "on the adopters, by period",
    "distance": "on those who had not adopted, by the distance to the nearest adopter",
}
_SIGN = "Each effect is the outcome as it was, less what it would have been had nobody adopted."
_PLACEBOS = (
    "A placebo holds the adopters' rows of one earlier period out, and imputes them in the same "
    "way. The simultaneous band covers every row at once."
)
_FAILS = 0.01


@attrs.frozen(eq=False, repr=False, kw_only=True)
class EventStudy(Course):
    """``study[k]`` is the effect on the adopters k periods after they adopted.

    Attributes
    ----------
    first_effect
        The rows before this one are placebos. It is 0, less any anticipation.
    placebo_p_value
        That of the joint test that they are all 0; NaN if there are none.
    """

    first_effect: int
    placebo_p_value: float


def event_study(
    analysis: Analysis,
    shift: Any = None,
    *,
    by: str = "time",
    leads: int = 12,
    distances: Sequence[float] | None = None,
) -> Effects | Trends:
    """The effect of adopting an exposure that then stays, with placebos from before adoption.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`, with ``time=`` and ``unit_effects=True``.
    shift
        The policy that undoes every adoption. It is found from the data if it is left out.
    by
        "time" gives an `EventStudy`. "part" gives the rows ``"adopters"`` and ``"spillover"``, on
        those who had not adopted. "cohort" and "period" split the first of those, and "distance"
        the second. "trends" gives `Trends`: how far they must differ to change the conclusion.
    leads
        The most periods before adoption to show.
    distances
        For "distance", the rings' outer radii, in km or in the units of the coordinates.
    """
    require_choice("by", by, (*_VIEWS, "trends"))
    if isinstance(leads, bool) or not (isinstance(leads, int | np.integer) and leads >= 0):
        raise InputError(f"leads must be a whole number from 0, not {leads!r}.")
    if (by == "distance") != (distances is not None):
        raise InputError("by='distance' and distances=, the rings' outer radii, go together.")
    view = _View.of(analysis, shift)
    if by == "time":
        return view.by_time(leads)
    if by == "trends":
        return trends_of(view.imputation, leads, view.covariance, view.result, view.subject)
    ways = {"part": view.parts, "cohort": view.cohorts, "period": view.periods}
    rows = ways[by]() if distances is None else view.rings(distances)
    means = {label: view.imputation.mean(each) for label, each in rows.items() if each.any()}
    if not means:
        raise InputError("No unit that had not adopted felt an adoption within those distances.")
    return Effects(**view.figures(means, rows, by), legend=(_SIGN, *view.about(by, rows)))


@attrs.frozen(eq=False)
class _View:
    """The effect of undoing every adoption, whose rows an event study averages in other ways."""

    analysis: Analysis
    estimates: Imputed
    result: Result

    @classmethod
    def of(cls, analysis: Analysis, shift: Any) -> "_View":
        if (before := analysis.features.once(level_before)) is None:
            raise InputError(
                "An event study needs a panel with unit_effects=True (--unit-effects), and an "
                "exposure that has one value until a unit adopts it and never returns to that."
            )
        if shift is None:
            shift = Set(exposure_of(analysis.study).label(before))
        estimates = analysis.estimate(analysis.identify(shift))
        if not (isinstance(estimates, Imputed) and estimates.estimand.policy.through == "both"):
            raise InputError(
                "An event study is of nobody having adopted, as with shift='set:0'. It needs the "
                "default targeting, window and earlier_outcomes."
            )
        return cls(analysis, estimates, analysis.infer(estimates))

    @property
    def imputation(self) -> Imputation:
        return self.estimates.imputation

    @property
    def subject(self) -> str:
        study = self.analysis.study
        return f"the effect of adopting {study.exposure_label} on {study.outcome_label}"

    def covariance(self, totals: Sequence[Total]) -> Covariance:
        features, flow = self.estimates.estimand.features, self.analysis.workflow
        influence = np.column_stack([each.influence for each in totals])
        with flow.runner.here():
            return covariance_of_means(influence, features, self.estimates.residuals, flow.variance)

    def figures(
        self, means: Mapping[Any, Total], rows: Mapping[Any, Array], by: str
    ) -> dict[str, Any]:
        """The fields of an answer with a row for each of some means."""
        estimates = {label: (each.estimate, [self.result]) for label, each in means.items()}
        found = figures_of(self.analysis, estimates, self.covariance([*means.values()]), by, False)
        found["table"]["n_units"] = [int(rows[label].any(axis=0).sum()) for label in means]
        if of_result(self.result):
            seen = self.analysis.study.cells.spread(self.analysis.study.outcome_values)
            without = [np.nanmean(seen[rows[k]]) - each.estimate for k, each in means.items()]
            add_rate_ratios(found["table"], self.result, without)
        return found | {
            "title": "Event study",
            "question": f"What was {self.subject}, {_VIEWS[by]}?",
            "warnings": self.result.warnings,
            "result": self.result,
        }

    def about(self, by: str, rows: Mapping[Any, Array]) -> list[str]:
        """What a reader needs to know about some rows."""
        clusters, said = self.imputation.clusters, []
        lone = [
            str(k) for k, each in rows.items() if len(np.unique(clusters[each.any(axis=0)])) == 1
        ]
        if lone:
            said.append(
                f"One unit or cluster alone gives {', '.join(lone)}. How its effect differs from "
                "the others' is then counted as error, so the interval is wide, and only a guide."
            )
        if by != "distance" and self.estimates.estimand.features.channels:
            said.append("An adopter's effect includes what it felt of its neighbours' adoptions.")
        return said

    @property
    def _adopters(self) -> Array:
        return np.asarray(self.imputation.rows.imputed & self.imputation.comparison.own)

    @property
    def _others(self) -> Array:
        """The rows of those who had not adopted, and may have felt those who had."""
        own, c = self.imputation, self.imputation.comparison
        return np.asarray((c.population if own.spillover else own.rows.imputed) & ~c.own)

    def parts(self) -> dict[str, Array]:
        started = self._adopters.any(axis=1, keepdims=True)
        return {"adopters": self._adopters, "spillover": self._others & started}

    def cohorts(self) -> dict[str, Array]:
        dates, name = self.imputation.comparison.adopted, self._name
        return {
            name(k): self._adopters & (dates == k) for k in np.unique(dates[np.isfinite(dates)])
        }

    def periods(self) -> dict[str, Array]:
        periods = self.imputation.comparison.periods
        return {self._name(k): self._adopters & (periods == k) for k in periods[:, 0]}

    def _name(self, period: float) -> str:
        return self.estimates.estimand.adoption.history.panel.grid.name(int(period))

    def rings(self, distances: Sequence[float]) -> dict[str, Array]:
        places, c = (
            self.estimates.estimand.features.of_units.study.places,
            self.imputation.comparison,
        )
        if places is None:
            raise InputError("Distances need the units' places. Name them with coordinates=.")
        edges = np.r_[0, pd.to_numeric(pd.Series(distances), "coerce")]
        if len(edges) < 2 or not (np.diff(edges) > 0).all():
            raise InputError(f"distances must be rising numbers above 0, not {distances!r}.")
        nearest = np.full(c.known.shape, np.inf)
        for row, adopted in zip(nearest, c.since >= -c.anticipation, strict=True):
            row[:] = KDTree(places[adopted]).query(places)[0]
        ring = np.searchsorted(edges[1:], nearest)
        return {
            f"{edges[k]:g} to {edges[k + 1]:g}": self._others & (ring == k)
            for k in range(len(edges) - 1)
        }

    def by_time(self, leads: int) -> EventStudy:
        own, c = self.imputation, self.imputation.comparison
        rows, means, first = {}, {}, -c.anticipation
        for k in map(int, np.unique(c.since[np.isfinite(c.since) & (c.since >= first - leads)])):
            each = own if k >= first else own.placebo(c.clean & (c.since == k))
            if (found := each.rows.imputed & (c.since == k)).any():
                rows[k], means[k] = found, each.mean(found)
        if not means:
            raise InputError(
                "No adopter is in the study population. Use by='part', or widen among=."
            )
        fields = self.figures(means, rows, "time")
        add_bands(fields, np.inf)
        placebos = [k for k in means if k < first]
        p_value = _joint_p_value(fields["table"].loc[placebos], fields["covariance"])
        said = "There is no period for a placebo, so parallel trends could not be tested."
        if placebos:
            said = f"{_PLACEBOS} The test that all the placebos are 0 has p {_is(p_value)}."
        if p_value < _FAILS:
            largest = fields["table"].loc[placebos, ["estimate", "std_error"]].abs().max()
            gap = figure(largest.estimate, largest.std_error, digits=2)
            text = (
                f"Before adoption, the adopters' outcomes moved apart from the others', by up to "
                f"{gap} (p {_is(p_value)}). Adjust for what sets the trend, with covariates or "
                "shocks=; and see by='trends'."
            )
            fields["warnings"] += (caution("Trends that were not parallel", text),)
        return EventStudy(
            **fields,
            axis="periods since adoption",
            first_effect=first,
            placebo_p_value=p_value,
            legend=(_SIGN, said, *self.about("time", rows)),
        )


def _is(p_value: float) -> str:
    return f"= {p_text(p_value)}".replace("= <", "< ")


def _joint_p_value(rows: pd.DataFrame, covariance: pd.DataFrame) -> float:
    """Hotelling's test that all are 0; or Bonferroni's, if the degrees of freedom are too few."""
    if rows.empty:
        return float("nan")
    scores = (rows["estimate"] / rows["std_error"]).to_numpy()
    matrix = covariance.loc[rows.index, rows.index] / np.outer(*[rows["std_error"]] * 2)
    sizes, axes = np.linalg.eigh(np.nan_to_num(matrix))
    kept, dof = sizes > 1e-3, rows["dof"].min()  # With all periods as base, placebos add up to 0.
    if dof < 3 * (count := kept.sum()) or not count:
        return float(min(len(rows) * rows["p_value"].min(), 1))
    wald = np.sum((scores @ axes[:, kept]) ** 2 / sizes[kept])
    return float(fdtrc(count, dof - count + 1, wald * (1 - (count - 1) / dof) / count))
