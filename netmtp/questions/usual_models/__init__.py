"""The usual regressions, beside the answer."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data.tables.frames import listed
from netmtp.questions.rate_ratios import ratio_columns
from netmtp.questions.tables import row_of
from netmtp.questions.unit_values import row_weights
from netmtp.questions.usual_models.errors import valid_error
from netmtp.questions.usual_models.reasons import reason
from netmtp.regressions import Regression, RegressionFit, RegressionProblem, Usual
from netmtp.regressions.means import form_of
from netmtp.results import Effects, Interval, Result
from netmtp.runtime import InputError
from netmtp.runtime.ranks import caution
from netmtp.stages.whole_table import regression_problem, whole_table
from netmtp.workflow import Analysis

OURS, _FULLEST = "netmtp", "with neighbours"
_LEGEND = (
    "Each regression's row is the policy's effect on the mean by that model, and so on the scale "
    "of the first. Its interval is at least as wide as the model's usual errors make it, and as "
    "the analysis's own variance does; it does not allow for the model being wrong."
)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Regressions(Effects):
    """A row for the answer, ``"netmtp"``, and one for each regression.

    `to_frame` adds the model's ``usual_std_error``, its number of ``rows``, and ``differs_by``: the
    assumption that sets it apart, if it lies outside the answer's own standard error.

    Attributes
    ----------
    coefficients
        By model and by column of the exposure: the ``estimate``, and its usual ``std_error``.
    models
        Each regression in a sentence.
    """

    coefficients: pd.DataFrame
    models: Mapping[str, str]

    def formatted(self) -> pd.DataFrame:
        """The main figures as text, as they are printed."""
        return super().formatted().drop(columns="supported")


def regressions(
    analysis: Analysis, shift: Any, *, also: Sequence[Any] = (), weights: Any = None
) -> Regressions:
    """The usual regressions on the study's own columns, beside the answer and on its scale.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`.
    shift
        As in `netmtp.estimate`.
    also
        Further models, as names or instances of `Regression`. The plugin netmtp-spatial adds
        ``"spatial_lag"`` and ``"durbin"``.
    weights
        Each unit's weight, as in `weighted`: in the regressions, and in every row's mean.

    Returns
    -------
    Regressions
        The rows ``"netmtp"``; ``"least squares"``, or for a count ``"Poisson"``; for a panel,
        ``"two-way fixed effects"``; and ``"with neighbours"``, which has the study's own summaries,
        a panel's period effects, and unit effects if the study has them.
    """
    analysis = analysis.suited_to(shift)
    flow, features, study = analysis.workflow, analysis.features, analysis.study
    if features.timeline.settled.any():
        raise InputError("A survival outcome stays 1, so a regression of its rows has no meaning.")
    further = [flow.create("regression", each) for each in listed(also)]
    sizes = np.ones(len(study.data)) if weights is None else row_weights(study, weights)
    rows = whole_table(study, partial(flow.create, "summary"))
    by_row = sizes[study.cells.source].ravel()
    problem = regression_problem(rows, features.timeline, flow.create("shift", shift), by_row)
    estimates = analysis.estimate(analysis.identify(shift))
    ours = analysis.infer(estimates if weights is None else analysis.reweight(estimates, sizes))
    usual, fullest = _usual_models(problem)
    fitted = _Fitted(problem)
    table = {OURS: _figures(ours)}
    fits = {each.name: fit for each in (*usual, *further) if (fit := fitted.of(each))}
    for each in (each for each in (*usual, *further) if each.name in fits):
        fit = fits[each.name]
        error = valid_error(fit, rows, features.of_units, flow.variance, by_row)
        effect = Interval.from_variance(
            fit.effect, error.matrix[0, 0], np.min(error.dof), flow.level
        )
        why = each.assumes or "the form of its model"
        if abs(fit.effect - ours.effect.estimate) <= ours.effect.std_error:
            why = ""
        elif each in usual:
            why = reason(each, fullest, fitted.effect, ours)
        table[each.name] = _row(effect, fit, flow.level) | {"differs_by": why}
    frame = pd.DataFrame.from_dict(table, "index").rename_axis("model")
    return Regressions(
        title="The usual regressions",
        question=(
            f"If we were to {ours.settings['policy']}, how would the mean of {study.outcome_label} "
            "change, by netmtp and by the usual regressions?"
        ),
        table=frame.fillna({"differs_by": ""}).astype({"supported": "boolean"}),
        level=flow.level,
        outcome=study.labels.of_change(study.outcome),
        result=ours,
        coefficients=_coefficients(fits),
        models={name: fit.description for name, fit in fits.items()},
        aliases={} if fullest in usual else {_FULLEST: _same_as(fullest, usual)},
        warnings=(*ours.warnings, *fitted.refusals([*usual, *further])),
        legend=(_LEGEND, *_differences(table)),
        method=tuple(f"The model “{k}” was fitted by {fit.description}" for k, fit in fits.items()),
    )


def _usual_models(problem: RegressionProblem) -> tuple[list[Usual], Usual]:
    """Those that get a row; and the one that has all that the study has."""
    panel, linked = problem.periods > 1, problem.summaries.size or problem.surroundings.size
    plain = Usual(label=form_of(problem).name)
    two_way = Usual(period_effects=True, unit_effects=True, label="two-way fixed effects")
    effects = {"period_effects": panel, "unit_effects": problem.unit_effects}
    fullest = Usual(neighbours=bool(linked), surroundings=bool(linked), **effects, label=_FULLEST)
    models = [plain, *[two_way] * panel]
    return [*models, *[fullest] * (not _same_as(fullest, models))], fullest


def _same_as(model: Usual, others: Sequence[Usual]) -> str:
    return next((each.name for each in others if attrs.evolve(model, label=each.name) == each), "")


class _Fitted:
    """Fits each model once, and remembers why one could not be fitted."""

    def __init__(self, problem: RegressionProblem) -> None:
        self.problem, self.refused = problem, dict[str, str]()
        self.effect = cache(lambda model: fit.effect if (fit := self.of(model)) else np.nan)

    def of(self, model: Regression) -> RegressionFit | None:
        try:
            return model.fit(self.problem)
        except InputError as error:
            self.refused.setdefault(repr(model), str(error))
            return None

    def refusals(self, models: Sequence[Regression]) -> Iterator[str]:
        for model in (each for each in models if repr(each) in self.refused):
            yield caution(
                "A missing row", f"There is no row {model.name!r}. {self.refused[repr(model)]}"
            )


def _figures(result: Result) -> dict[str, Any]:
    rows = int(result.units["outcome"].notna().sum())
    return row_of(result) | {"rows": rows}


def _row(effect: Interval, fit: RegressionFit, level: float) -> dict[str, Any]:
    found = attrs.asdict(effect) | {"usual_std_error": fit.std_error, "rows": fit.rows}
    if np.isnan(fit.observed):
        return found
    size, variance = 1 + effect.estimate / fit.observed, (effect.std_error / fit.observed) ** 2
    return found | ratio_columns(
        Interval.from_variance(size, variance, effect.dof, level).as_ratio(level)
    )


def _coefficients(fits: Mapping[str, RegressionFit]) -> pd.DataFrame:
    tables = {name: fit.coefficients.assign(dof=fit.dof) for name, fit in fits.items()}
    return pd.concat(tables, names=["model", "column"]) if tables else pd.DataFrame()


def _differences(table: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    reasons = {name: row["differs_by"] for name, row in table.items() if name != OURS}
    for name, why in reasons.items():
        if why:
            yield f"The row {name!r} differs from netmtp's mostly because it assumes {why}."
    if reasons and not any(reasons.values()):
        yield "Every regression lies within one standard error of netmtp's estimate."
