"""The default rule: balancing weights that know the map, in the steps of docs/method.md."""

from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Correction, Nuisances, Setting, Targeted
from netmtp.runtime.accounts import Account
from netmtp.runtime.references import Reference
from netmtp.targeting.base import Form, Targeting
from netmtp.targeting.evaluation import Evaluation
from netmtp.targeting.instrumented import target_with_instruments
from netmtp.targeting.policy_terms import policy_terms
from netmtp.targeting.regression import Regression
from netmtp.targeting.terms import standing_terms
from netmtp.targeting.tmle import TMLE
from netmtp.targeting.updates import Balance, by_period, corrected, overall
from netmtp.tuning import TUNING

_SOURCE = Reference(
    "hirshberg2021",
    "Hirshberg, D. A.; Wager, S.",
    2021,
    "Augmented minimax linear estimation",
    "The Annals of Statistics",
    "49",
    "3206–3227",
)

_SPLIT_ROWS, _SPLIT_ROWS_ON_A_FIELD = 2000, 5000
"""The noise falls as a study grows, so splits are added while they hold so many rows in all."""
_ONE_SPLIT = 10_000
"""A field gets a second split unless the study has so many rows."""


@attrs.frozen
class Balanced(Targeting):
    """Updates m by a regression that allows for smooth errors, and then averages m^d − m.

    That is the same as correcting the plug-in estimate by mean(w(Y − m)), for the weights w of
    least variance that balance the regression's terms. Unlike H, they grow only in step with the
    shift, and they cancel whatever is smooth over the map.

    Attributes
    ----------
    place
        Whether to look for a smooth field in the errors, on the coordinates and the network.
    """

    account: ClassVar[Account] = Account(
        "balancing",
        "an outcome model augmented by balancing weights",
        [_SOURCE],
        wording={"place=False": "no allowance for place"},
        unproven=True,
        ratio_use="supplied some of the terms that were balanced",
    )
    method_name: ClassVar[str | None] = "balancing"
    former_names: ClassVar[tuple[str, ...]] = ("TMLE",)
    needs_weights: ClassVar[bool] = False
    hands_back: ClassVar[Form] = "change"
    serves_periods: ClassVar[bool] = True
    instruments_outcomes: ClassVar[bool] = True
    imputes: ClassVar[bool] = True
    fills_islands: ClassVar[bool] = True
    thread_safe: ClassVar[bool] = True

    place: bool = attrs.field(default=True, converter=attrs.converters.to_bool)

    @property
    def allows_for_place(self) -> bool:
        return self.place

    def without_place(self) -> Targeting | None:
        return attrs.evolve(self, place=False) if self.place else None

    def splits_wanted(self, setting: Setting) -> int:
        """Several in a small study, and on a map: a filter magnifies the jumps between folds."""
        n, steps = len(setting.centre), 1 + len(setting.features.earlier)
        # A few sources are a small study, however many units they reach.
        telling = min(n, len(setting.features.senders.exposures)) if n < _ONE_SPLIT else n
        wanted = max(_SPLIT_ROWS // telling, 1)
        if n < _ONE_SPLIT and Regression.of(setting, self.place).fields:
            wanted = max(wanted, _SPLIT_ROWS_ON_A_FIELD // (n * steps), 2)
        return min(wanted, TUNING.most_splits)

    def outcome_weight(self, setting: Setting) -> float:
        """κ, which is near 0 on a very smooth map."""
        return Regression.of(setting, self.place).trust

    def target(self, nuisances: Nuisances) -> Targeted:
        n, setting = nuisances, nuisances.setting
        at = n.shifted.scenarios
        if setting is None or np.array_equal(at.columns, setting.features.exposures):
            return TMLE().target(n)
        if instruments := setting.features.timeline.adjustment.instruments:
            return target_with_instruments(n, setting, instruments)
        regression = Regression.of(setting, self.place)
        noise, spread = regression.noise, regression.noise.spread[n.known]

        # 1. The terms Φ, and the policy's change in them, whose total is d.
        seen, moved = regression.seen, Evaluation.of(at, n.shifted.fitted, noise)
        here, there = policy_terms(n, setting, (seen, moved), noise.excess)
        before = regression.standing.beside(here).values
        after = standing_terms(setting, moved, moved=True).beside(there).values
        # Fixed effects multiply a count, so the policy scales each row's own, whatever it is.
        growth = (moved.intercept / seen.intercept - 1) * (regression.absorber is not None)
        counted = n.importance + n.carried
        problem = Balance(before, after, counted * (1 + growth), counted)

        # 2. Regress Y − κm on them, with any field filtered out.
        further = here.map(noise.weigher(n.known))
        fit = (by_period if n.by_period else overall)(problem, regression, further, setting)

        # 3. Update m, and add its mean change to the observed mean.
        start = noise.level + regression.trust * (n.fitted - n.far - noise.level) + n.far
        stays = setting.baseline.weight
        fitted, effects = start + fit.before, fit.after - fit.before * (1 + growth)
        effects += regression.trust * (n.fitted_shifted - n.fitted)
        effects += (1 - regression.trust) * (n.far_shifted - n.far)
        effects += growth * (n.fitted - start + stays * (n.outcome - n.fitted))

        # 4. The weights 1 + γ that this amounts to, and each unit's part in the error.
        weight, contrast, residual, error = np.zeros((4, len(fitted)))
        weight[n.known] = regression.filter(fit.contrast, backwards=True) / spread
        weight += counted * (1 + growth) * stays
        contrast[n.known], residual[n.known] = fit.widening * fit.contrast, fit.residual
        error[n.known] = regression.filter(fit.residual, backwards=True) / spread
        unfiltered = fit.unfiltered / seen.intercept, error * seen.intercept
        figures = {
            "trust_in_outcome_model": regression.trust,
            "widening": float(np.mean(fit.widening)),
        }
        correction = Correction(
            weight, contrast, residual, figures, regression.fields, effects, unfiltered
        )
        return corrected(n, setting, fitted, correction)
