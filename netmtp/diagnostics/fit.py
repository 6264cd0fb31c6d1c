"""Whether the models and the targeting step did their work."""

from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Estimates
from netmtp.diagnostics.base import Diagnostic, Finding
from netmtp.runtime.ranks import caution, minor, serious

_FEWEST_EVENTS = 20
"""With fewer, a rate is far from normal."""
_HARDLY_ANY = 10


@attrs.frozen
class NuisanceFit(Diagnostic):
    """The held-out R² of the outcome and exposure models, and any learner that failed."""

    each_period: ClassVar[bool] = True

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        first, features = estimates.predictions[0].policy, estimates.estimand.features
        outcome, exposure = first.outcome[first.known], features.exposures[:, 0]
        errors = outcome - first.fitted[first.known]
        surprises = exposure - estimates.exposure_model.location
        values = {
            "outcome_r2": 1 - np.mean(errors**2) / (outcome.var() or np.inf),
            "exposure_r2": 1 - np.var(surprises) / (exposure.var() or np.inf),
        }
        warnings = [
            minor(
                "A learner failed",
                f"The learner {row.candidate!r} was left out of the {row.model} model, because it "
                f"failed ({row.failure}). Mend it, or remove it from the library.",
            )
            for predictions in estimates.predictions
            for row in predictions.learners.itertuples()
            if row.failure
        ]
        if values["outcome_r2"] < -0.25:
            warnings.append(
                caution(
                    "A poor outcome model",
                    f"The outcome model predicts worse than a constant (held-out R² "
                    f"{values['outcome_r2']:.2f}). Use a simpler learner, or learner='super'.",
                )
            )
        outcomes = features.outcomes
        events = features.family.events(outcomes[~np.isnan(outcomes)])
        if events < _FEWEST_EVENTS and not features.timeline.lag:  # Earlier steps have no events.
            warnings.append(
                (serious if events < _HARDLY_ANY else caution)(
                    "Few events",
                    f"{features.family.rarity.format(round(events))}, too few for the interval to "
                    "be reliable. Treat it as a rough guide.",
                )
            )
        return Finding({name: float(value) for name, value in values.items()}, tuple(warnings))


@attrs.frozen
class Convergence(Diagnostic):
    """What is left of the estimating equation mean(H(Y − m)) = 0, which TMLE solves."""

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        first = estimates.predictions[0].policy
        left = float(np.mean(estimates.full_weight * (first.outcome - estimates.fitted)))
        warning = serious(
            "No convergence",
            "The targeting step did not converge, so the estimate may be biased. Use a smaller "
            "shift, or targeting='onestep'.",
        )
        values = {"estimating_equation": left, "converged": float(estimates.converged)}
        return Finding(values, () if estimates.converged else (warning,))
