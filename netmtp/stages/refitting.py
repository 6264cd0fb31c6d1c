"""Running an analysis again on other data sets, for a variance that refits."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import islice
from typing import Any
from weakref import WeakKeyDictionary

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.core import Estimand, Estimates, Predictions, Quantity, Split
from netmtp.data import Array, Network, Study, keep_links
from netmtp.families import family_of
from netmtp.folds.folds import require_enough
from netmtp.numerics.quantity import INFLUENCE
from netmtp.ratios.base import DensityRatio
from netmtp.runtime import ClusterError, InputError, require_count
from netmtp.runtime.limits import COUNTS
from netmtp.runtime.parallel import Runner
from netmtp.runtime.ranks import serious
from netmtp.stages.estimation import target
from netmtp.stages.fitting import fit
from netmtp.stages.identification import induce, summarise
from netmtp.stages.prediction import predict
from netmtp.summaries.base import Summary
from netmtp.variances.base import Covariance
from netmtp.variances.refitting import RefittingVariance, Resample

_LINKS_CUT = 0.1
"""The share of links that a data set may cut, over the share of units that it drops or repeats.

With more, much of what moves the estimate is summaries that the outcomes never felt.
"""


@attrs.frozen(eq=False)
class Refitter:
    """All that it takes to get predictions from a data set, in a form that a worker can be sent."""

    splits: Sequence[Split]
    summaries: Mapping[Any, Summary]
    learners: Mapping[str, Any]
    ratio: DensityRatio
    trim: float | None


@attrs.frozen(eq=False)
class Refits:
    """Each estimate's figures on a variance's data sets. They are kept, for later questions."""

    variance: RefittingVariance
    method: Refitter
    seed: int
    runner: Runner
    _done: Any = attrs.field(factory=WeakKeyDictionary, init=False)

    def covariance(self, quantities: Sequence[Quantity]) -> Covariance:
        """The covariance of quantities, from their values on each data set."""
        sources = list(dict.fromkeys(e for quantity in quantities for e in quantity.sources))
        if new := [each for each in sources if each not in self._done]:
            self._run(new)
        refitted = [
            q.estimate
            + sum(s * (self._done[e][name] - getattr(e, name)) for (e, name), s in q.slopes.items())
            for q in quantities
        ]
        found = self.variance.combine(np.transpose(refitted), sources[0].estimand.features)
        if not isinstance(found, Covariance):
            raise InputError("A variance's `combine` must return a netmtp.variances.Covariance.")
        warning = serious(
            "Resamples unlike the data",
            "The variance's data sets cut links, or repeat units at the same coordinates. So they "
            "are unlike the real one, and the interval cannot be trusted. Resample groups that "
            "have no links between them, or use the default variance.",
        )
        faithful = self._done[sources[0]]["faithful"].all()
        return found if faithful else attrs.evolve(found, warnings=(*found.warnings, warning))

    def _run(self, estimates: Sequence[Estimates]) -> None:
        features, residuals = estimates[0].estimand.features, estimates[0].residuals
        drawn = self.variance.resamples(
            features, residuals.copy(), np.random.default_rng(self.seed)
        )
        resamples = list(islice(drawn, COUNTS["replicates"] + 1))
        require_count("replicates", len(resamples), 2, "The number of a variance's data sets")
        units = np.arange(len(residuals))
        if not all(isinstance(each, Resample) and each.suits(units) for each in resamples):
            raise InputError(
                "A variance's data set must be a Resample, whose rows are positions or flags of "
                "the units, and whose residuals have a value for each unit."
            )
        usual = type(self.variance).combine is RefittingVariance.combine
        if usual and all(each.only_drops(units) for each in resamples):
            raise InputError(
                "These data sets only leave units out, as a jackknife's do, so their spread is not "
                "the estimate's. Give the variance a `combine` that scales it."
            )
        questions = [(e.estimand, e.targeting, e.importance) for e in estimates]
        shared = self.method, features.study, residuals, questions
        try:
            rows = np.array(self.runner.map(_refit, shared, resamples, "Refitting"))
        except ClusterError:
            raise
        except InputError as error:
            raise InputError(f"One of the variance's data sets was refused. {error}") from error
        for each, figures in zip(estimates, rows.transpose(1, 2, 0), strict=True):
            self._done[each] = dict(zip([*INFLUENCE, "faithful"], figures, strict=True))


def _refit(shared: Any, resample: Resample) -> list[list[float]]:
    """For each question, its figures on one data set, and whether that is like the real one."""
    method, original, residuals, questions = shared
    rows = np.arange(original.n_units)[slice(None) if resample.rows is None else resample.rows]
    change = 0 if resample.residuals is None else resample.residuals - residuals
    study, faithful = _resampled(original, rows, original.outcome_values + change)
    features = summarise(
        study,
        lambda spec: method.summaries[spec] if isinstance(spec, str) else spec,
        any(targeting.fills_islands for _, targeting, _ in questions),
    )
    splits = [split.take(rows) for split in method.splits]
    require_enough(study, splits[0])
    fits = [fit(features, split, **method.learners) for split in splits]

    @cache
    def predicted(estimand: Estimand) -> tuple[Estimand, list[Predictions]]:
        policy = induce(features, estimand.policy.shift, estimand.policy.through)
        fixed = not policy.tilts
        if fixed and not np.allclose(policy.exposure, estimand.policy.exposure[rows]):
            raise InputError("The shift moves its units otherwise. Keep its values in columns.")
        again = attrs.evolve(estimand, policy=policy)
        return again, [predict(again, each, method.ratio, method.trim) for each in fits]

    figures = []
    for estimand, targeting, importance in questions:
        if not importance[rows][study.observed].any():
            raise InputError("It has no outcome from one of the groups. Use larger groups.")
        weights = importance[rows] / importance[rows].mean()
        found = target(*predicted(estimand), targeting, importance=weights)
        figures.append([*(getattr(found, name) for name in INFLUENCE), faithful])
    return figures


def _resampled(study: Study, rows: Array, outcome: Array) -> tuple[Study, bool]:
    """The study of some rows with other outcomes, and whether it keeps their surroundings."""
    kept_whole = np.array_equal(outcome, study.outcome_values, equal_nan=True)
    if family_of(study).whole_numbers and not kept_whole:
        raise InputError(
            "A 0/1 outcome or a count cannot take other residuals. Resample its rows instead."
        )
    copy = pd.Series(rows).groupby(rows).cumcount().to_numpy()
    data = study.data.assign(**{study.outcome: outcome}).iloc[rows]
    data, kept = data.reset_index(drop=True) if copy.any() else data, [1.0]

    @cache
    def among(network: Network) -> Network:
        links = sparse.csr_array(network.matrix[rows][:, rows])
        taken = Network(
            keep_links(links, np.repeat(copy, np.diff(links.indptr)) == copy[links.indices])
        )
        kept.append((taken.degree.sum() + 1) / (network.degree[rows].sum() + 1))
        return taken

    summary, covariate_summary = (
        [attrs.evolve(term, network=among(term.network)) for term in terms]
        for terms in (study.summaries, study.covariate_summaries)
    )
    network = study.network and among(study.network)
    other = study.using(
        data=data, network=network, summary=summary, covariate_summary=covariate_summary
    )
    changed = np.mean(np.bincount(rows, minlength=study.n_units) != 1)
    return other, 1 - min(kept) <= _LINKS_CUT * changed and not (study.coordinates and copy.any())
