"""A check on the user's own data: plant a known effect, and see whether it is found."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.special import ndtri

from netmtp.core import Estimates
from netmtp.questions.dealt_worlds import DealtWorld
from netmtp.questions.variants import require_estimated_ratio
from netmtp.questions.worlds import World
from netmtp.results import Answer
from netmtp.results.figures import figure
from netmtp.runtime import InputError
from netmtp.runtime.ranks import serious
from netmtp.shifts import Separate
from netmtp.workflow import Analysis, Workflow

_MOST_REPLICATES = 10_000
_POWER = 0.8
_EVIDENCE = 2.5
"""Standard errors of the coverage, so that a sound analysis is seldom warned of."""


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Planted(Answer):
    """How well a planted effect was found.

    `to_frame` gives each replicate's ``truth`` and interval, and whether it ``warned``.

    Attributes
    ----------
    truth
        The planted effect.
    bias, spread, std_error
        The estimates' mean error and standard deviation, and their mean standard error.
    coverage, power
        The shares of intervals that hold the truth, and that leave out 0.
    detectable
        The smallest effect, of either sign, whose interval would leave out 0 in 80% of studies.
    """

    truth: float
    bias: float
    spread: float
    std_error: float
    coverage: float
    power: float
    detectable: float = np.nan

    def formatted(self) -> pd.DataFrame:
        """The main figures as text, as they are printed."""
        count, error = len(self._table), self.spread / len(self._table) ** 0.5

        def share(value: float) -> str:
            middling = (count * value + 1) / (count + 2)  # So that 100% is not taken as sure.
            return f"{value:.0%} ± {(middling * (1 - middling) / count) ** 0.5:.0%}"

        rows = {
            "planted effect": figure(self.truth, error, 2),
            "bias": f"{figure(self.bias, error, 2)} ± {figure(error, error, 2)}",
            "standard deviation": figure(self.spread, error, 2),
            "mean standard error": figure(self.std_error, error, 2),
            f"coverage of the {self._percent} interval": share(self.coverage),
            "intervals that leave out 0": share(self.power),
            f"smallest effect found in {_POWER:.0%} of studies": figure(
                self.detectable, self.spread, 2
            ),
            "analyses with a warning": share(self._table["warned"].mean()),
        }
        return pd.DataFrame({"figure": rows}).rename_axis("measure")


def plant(
    analysis: Analysis, shift: Any, *, effect: float | None = None, replicates: int = 40
) -> Planted:
    """The bias and coverage to expect on these units, from analyses whose answer is known.

    Each replicate keeps the network, the covariates and the outcome's own map, less the fitted
    effect of the exposure. It draws new exposures from the exposure model, with errors as smooth
    as the real ones, and adds a linear effect of them to the outcome. In a panel, with sources or
    with several exposures, it deals the real exposures out anew, each history whole.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`. Each replicate repeats all of it, on its workers.
    shift
        As in `netmtp.estimate`.
    effect
        The size of the effect to plant; by default the estimated one.
    replicates
        How many analyses to run, from 2 to 10,000.
    """
    if not (isinstance(replicates, int | np.integer) and 2 <= replicates <= _MOST_REPLICATES):
        raise InputError(f"replicates must be from 2 to {_MOST_REPLICATES:,}, not {replicates!r}.")
    if not (effect is None or (isinstance(effect, int | float) and np.isfinite(effect))):
        raise InputError(f"effect must be a number, not {effect!r}.")
    require_estimated_ratio(analysis)
    analysis = analysis.suited_to(shift)
    analysis.features.require_one_step(
        "An effect is planted by drawing new exposures, which over a window, or with survival, "
        "would have to move all that comes after them. Use window=1, or try the method on a "
        "netmtp.simulate.PanelDesign."
    )
    flow, estimates = analysis.workflow, analysis.estimate(analysis.identify(shift))
    if estimates.estimand.changes_nothing or not flow.targeting.has_interval:
        raise InputError("Planting needs a policy that moves something, and a rule with intervals.")
    shift, through = estimates.estimand.policy.shift, estimates.estimand.policy.through
    shift = shift if through == "both" else Separate(**{through: shift})
    world = _world(analysis, estimates, shift, estimates.effect if effect is None else effect)
    alone = attrs.evolve(flow, n_jobs=1, client=None, registry=None, progress=None)
    rows = flow.runner.map(_replicate, (world, alone), list(range(replicates)), "Planting effects")
    table = pd.DataFrame(rows).rename_axis("replicate")
    if not flow.conditional:
        table["truth"] = table["truth"].mean()
    errors = table["estimate"] - table["truth"]
    coverage = float(table["truth"].between(table["ci_low"], table["ci_high"]).mean())
    margin = _EVIDENCE * (flow.level * (1 - flow.level) / replicates) ** 0.5
    warning = serious(
        "The intervals miss",
        f"Only {coverage:.0%} of the intervals held the planted effect, so the real interval is "
        "likely too narrow. Try a milder policy, and the default targeting and variance.",
    )
    return Planted(
        title="A planted effect",
        question=(
            f"If we were to {estimates.estimand.policy.describe()}, and the effect on "
            f"{analysis.study.outcome_label} were known, how well would this analysis find it? It "
            f"was repeated on {replicates} sets of new exposures."
        ),
        outcome=analysis.study.labels.of_change(analysis.study.outcome),
        table=table,
        level=flow.level,
        truth=float(table["truth"].mean()),
        bias=float(errors.mean()),
        spread=float(errors.std()),
        std_error=float(table["std_error"].mean()),
        coverage=coverage,
        power=float(((table["ci_low"] > 0) | (table["ci_high"] < 0)).mean()),
        detectable=_detectable(table, errors),
        result=analysis.infer(estimates),
        warnings=(warning,) if coverage < flow.level - margin else (),
        legend=(
            "The network, the covariates and the outcome's map are the real ones. The planted "
            f"effect is a straight line, and {world.told}: so this shows what noise does, and not "
            "what confounding or a wrong network would. ± is the error from the number of "
            "replicates.",
        ),
    )


def _detectable(table: pd.DataFrame, errors: pd.Series) -> float:
    """An estimate leaves out 0 if the effect exceeds its margin less its error; taken as normal."""
    needed = (table["ci_high"] - table["ci_low"]) / 2
    sides = (needed - errors, needed + errors)
    return float(max(each.mean() + ndtri(_POWER) * each.std() for each in sides))


def _world(
    analysis: Analysis, estimates: Estimates, shift: Any, effect: float
) -> World | DealtWorld:
    features = analysis.features
    if features.of_units.senders is features and len(analysis.study.exposures) == 1:
        return World.of(estimates, shift, effect)
    return DealtWorld.of(estimates, shift, effect, analysis.study)


def _replicate(shared: tuple[World | DealtWorld, Workflow], number: int) -> dict[str, Any]:
    world, flow = shared
    own = attrs.evolve(flow, seed=flow.seed + number)
    study, truth = world.draw(own, np.random.default_rng([flow.seed, number]))
    result = own.run(study, world.shift)
    return {"truth": truth, **attrs.asdict(result.effect), "warned": bool(result.warnings)}
