"""How far the exposure seems to reach."""

from typing import ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimates, Features
from netmtp.core.dependence.groups import assigned
from netmtp.core.far import FarPart, favoured
from netmtp.core.features import Channel
from netmtp.data import Array, centre_and_spread, divide
from netmtp.data.arrays import returning
from netmtp.diagnostics.base import Diagnostic, Finding
from netmtp.numerics.penalised import LOOSE
from netmtp.results.kernels import favoured_in_words
from netmtp.targeting.regression import Regression
from netmtp.targeting.terms import Terms

_SHOWN = 0.05


@attrs.frozen
class LongerReach(Diagnostic):
    """What a learned reach found; or a test of each fixed summary, one step further out.

    The test adds that to the regression that allows for place. It is the check of robustness that
    warns, if a longer reach would change the answer.
    """

    each_period: ClassVar[bool] = True

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        policy, features = estimates.estimand.policy, estimates.estimand.features
        if parts := [split.far for split in estimates.predictions if split.far]:
            return _learned(parts)
        if not features.channels or policy.through == "own" or policy.changes_nothing:
            return Finding()
        if features.timeline.lag:  # Its far summaries are among the terms.
            return Finding()
        setting = estimates.predictions[0].setting(estimates.estimand)
        regression, tests = Regression.of(setting, place=True), features.store("reach tests")
        own = policy.foremost.features
        if not own.channels:
            return Finding()
        if (key := (regression, column := features.names.index(own.names[0]))) not in tests:
            unforeseen = features.seen * (features.exposures - setting.centre)[:, column]
            exposure = features.timeline.unshared(own.study.exposure_values, unforeseen)
            tests[key] = [_test(regression, c, features, exposure) for c in own.channels]
        (z, slope), channel = max(
            zip(tests[key], own.channels, strict=True), key=lambda pair: abs(pair[0][0])
        )
        move = _further(features, channel, policy.moves)
        return Finding({"longer_reach_z": z, "longer_reach_effect": slope * float(move.mean())})


def _learned(parts: list[FarPart]) -> Finding:
    weights = favoured(parts)
    p_value = min(len(weights) * float(np.median([part.least_p_value for part in parts])), 1)
    notice = (
        "The reach was learned, and the interval allows for the doubt about it. "
        f"{favoured_in_words(weights)} "
        + "Those weights are partly the prior's: no test shows an effect beyond the near summary. "
        * (p_value > _SHOWN)
        + "What is spread more widely than any kernel cannot be seen; questions.reach gives the "
        "effect by distance."
    )
    return Finding(
        values={"longer_reach_p_value": p_value},
        tables={"kernels": pd.DataFrame(weights.items(), columns=["kernel", "weight"])},
        notices=(notice,),
    )


def _further(features: Features, channel: Channel, values: Array) -> Array:
    """The neighbours' mean of the summary, less what comes back from the unit itself."""
    links, weights = channel.network.links, channel.neighbour_weights()
    if channel not in (returned := features.store("returned weights")):
        returned[channel] = returning(links, weights)
    return divide(links @ (weights @ values) - returned[channel] * values, links.sum(axis=1))


def _test(
    regression: Regression, channel: Channel, features: Features, exposure: Array
) -> tuple[float, float]:
    """The further summary's z statistic and slope."""
    known = features.study.observed
    column = _further(features, channel, exposure - exposure.mean())[known]
    centre, spread = centre_and_spread(column)
    noise = regression.noise.spread[known]
    lever = regression.seen.intercept[known]
    terms = Terms.of([(((column - centre) / spread * lever / noise)[:, None], LOOSE)])
    fit = regression.solve(terms, np.r_[np.zeros(len(regression.terms.groups)), 1.0])
    scores = np.zeros(len(known))
    scores[known] = fit.widening * fit.contrast * fit.residual
    totals = features.by_unit(scores)
    totals *= len(scores) / len(totals)
    if found := assigned(features.of_units):
        totals = np.bincount(found.groups, totals)
    error = np.linalg.norm(totals)
    slope = fit.coefficients[-1]
    return float(slope / (error or np.inf)), float(slope * lever.mean() / spread)
