"""With unit effects, whether the next period's exposure foretells this period's outcome."""

from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Estimates
from netmtp.data import centre_and_spread
from netmtp.data.arrays import normal_deviate
from netmtp.diagnostics.base import Diagnostic, Finding
from netmtp.numerics.penalised import FREE
from netmtp.runtime.ranks import caution, serious
from netmtp.targeting.regression import Regression
from netmtp.targeting.terms import Terms
from netmtp.timelines.instruments import Instruments
from netmtp.variances.prewhitened import Prewhitened

_EVIDENCE = 3.0
"""Standard errors. Chance passes it in 0.3% of large studies."""
_CHANCE = 0.003
_HINT = 2.0
"""So many are enough for a placebo that could explain much of the effect."""


@attrs.frozen
class Placebo(Diagnostic):
    """The effect of applying the policy one period after the outcome, which must be 0.

    Outcomes that move later exposures would give it one. So if those are allowed for, the
    instruments are tested instead.
    """

    each_period: ClassVar[bool] = True

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        features, study = estimates.estimand.features, estimates.estimand.features.study
        if instruments := features.timeline.adjustment.instruments:
            return _of_instruments(instruments)
        if (future := features.timeline.future) is None:
            return Finding()
        setting = estimates.predictions[0].setting(estimates.estimand)
        move = (setting.shifted - features.exposures)[study.members].mean(axis=0)
        if not move.any():
            return Finding()
        regression, known = Regression.of(setting, place=True), study.observed
        centre, spread = centre_and_spread(future)
        columns = regression.seen.fixed((future - centre) / spread)
        lever = regression.seen.intercept[study.members].mean()
        terms = Terms.of([((columns / regression.noise.spread[:, None])[known], FREE)])
        move = np.pad(move, (0, len(spread) - len(move)))
        wanted = np.r_[np.zeros(len(regression.terms.groups)), lever * move / spread]
        fit, scores = regression.solve(terms, wanted), np.zeros((len(known), 1))
        scores[known, 0] = len(known) * fit.widening * fit.contrast * fit.residual
        found = Prewhitened().covariance(
            features.by_unit(scores - scores.mean()), features.of_units
        )
        effect, error = float(wanted @ fit.coefficients), float(np.sqrt(found.matrix[0, 0]))
        figures = (
            f"As a placebo, applying the policy one period after the outcome would change "
            f"{study.outcome_label} by {effect:.3g} (standard error {error:.2g}), where the truth "
            "is 0."
        )
        values = {"placebo_effect": effect, "placebo_std_error": error}
        evidence = normal_deviate(effect / (error or np.inf), float(np.min(found.dof)))
        if _HINT < evidence <= _EVIDENCE and abs(effect) > abs(estimates.effect) / 2:
            doubt = (
                f"{figures} That is unlikely by chance, and is over half the size of the effect, "
                "which may therefore be a difference in trends. Compare with an analysis that "
                "leaves out unit_effects."
            )
            return Finding(values, (caution("A placebo near the effect's size", doubt),))
        if evidence <= _EVIDENCE:
            return Finding(values, notices=(figures,))
        warning = serious(
            "The placebo fails",
            f"{figures} So units were on different trends, or outcomes move later exposures, and "
            "plain unit effects cannot give a causal estimate. Add the covariates behind the "
            "trends; or pass earlier_outcomes=True, which allows for outcomes that move exposures.",
        )
        return Finding(values, (warning,))


def _of_instruments(instruments: Instruments) -> Finding:
    misfit = instruments.misfit
    warning = serious(
        "The instruments fail",
        "The earlier periods that serve as instruments still predict the errors (Hansen's test, "
        f"p = {misfit:.1g}), so the estimate may be biased. The outcome may be measured with "
        "noise, the effect may change over time, or periods further back may act. Try a larger "
        "history=, or leave out earlier_outcomes.",
    )
    return Finding({"instruments_p_value": misfit}, (warning,) if misfit < _CHANCE else ())
