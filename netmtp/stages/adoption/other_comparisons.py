"""Inference: what is checked of an imputation, and its rivals in the check of robustness."""

from collections.abc import Iterator

import attrs
import numpy as np

from netmtp.core import Estimates, Finding
from netmtp.diagnostics.base import Diagnostic
from netmtp.numerics.penalised import FREE
from netmtp.stages.adoption.clean_rows import first_beside
from netmtp.stages.adoption.imputing import Imputed
from netmtp.stages.robustness.rival import Rival
from netmtp.targeting.imputation.effects import Imputation


@attrs.frozen
class CleanRows(Diagnostic):
    """Support, which here is that there are clean rows. The `overlap` is their share."""

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        assert isinstance(estimates, Imputed)
        c = estimates.imputation.comparison
        values = {"supported": 1.0, "share_outside_support": 0.0}
        values["overlap"] = float(c.clean.sum() / c.population.sum())
        return Finding(values | estimates.corrections[0].figures)


def comparison_rivals(estimates: Estimates) -> Iterator[Rival]:
    """Each is set against the analysis in the rows that both can impute."""
    assert isinstance(estimates, Imputed)
    own = estimates.imputation
    if estimates.estimand.policy.through != "both":
        return
    for name, argument, meaning, other in _others(estimates):
        counted = estimates.importance.reshape(own.rows.base.shape) * other.comparison.population
        if not (counted * own.rows.imputed).any():
            continue
        ours, theirs = (each.total(counted / counted.sum()) for each in (own, other))
        yield Rival(
            name=name,
            argument=argument,
            change=ours.estimate - theirs.estimate,
            influence=ours.influence - theirs.influence,
            meaning=meaning,
            is_a_test=not argument,  # That of the trends is the only one with no remedy to try.
        )


def _others(estimates: Imputed) -> Iterator[tuple[str, str, str, Imputation]]:
    own, features = estimates.imputation, estimates.estimand.features
    c, touched = own.comparison, own.rows.imputed.any(axis=0)
    if (c.clean[:, touched].sum(axis=0) > 1).any() and not touched.all():
        drift = (touched * (c.periods - c.periods.mean())).reshape(-1, 1)
        yield (
            "the adopters' earlier trend going on",
            "",
            "Trends were not parallel before adoption. Look at questions.event_study, and adjust "
            "for what sets the trend: with covariates, or shocks=.",
            attrs.evolve(own.under(never=False), terms=[*own.terms, (drift, FREE)]),
        )
    yield (
        "another period of anticipation" if c.anticipation else "a period of anticipation",
        f"anticipation={c.anticipation + 1}",
        "The outcome moves before adoption: units foresee it, or adopt because of that move.",
        own.under(anticipation=c.anticipation + 1),
    )
    if not c.never:
        yield (
            "only the units that were never exposed as comparisons",
            "comparison='never'",
            "Those that adopt later have another trend than those that never do.",
            own.under(never=True),
        )
    if features.channels and not features.learns_reach:
        yield (
            "spillover one link further",
            "summary='decay'",
            "The neighbours of the adopters' neighbours seem to feel it too.",
            own.under(reached=np.minimum(c.reached, first_beside(features, c.reached))),
        )
