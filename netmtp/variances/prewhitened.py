"""The default variance. The steps are numbered as in docs/method.md."""

from functools import partial
from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Features
from netmtp.core.dependence.degrees import EVERY, Rows, basis_among, centred
from netmtp.core.dependence.groups import assigned
from netmtp.core.dependence.maps import maps
from netmtp.core.dependence.pieces import pieces
from netmtp.core.dependence.sources import few_share_sources, maps_among
from netmtp.data import Array, divide
from netmtp.runtime.accounts import Account
from netmtp.runtime.references import Reference
from netmtp.tuning import TUNING
from netmtp.variances.attribution import attributed_parts
from netmtp.variances.base import Covariance, Variance
from netmtp.variances.classical import Independent
from netmtp.variances.clustering import cluster_notices, cluster_warnings, clustered
from netmtp.variances.network import NetworkVariance
from netmtp.variances.recolouring import enough, recoloured
from netmtp.variances.sums import small_sample_factor, widest

_SOURCE = Reference(
    "andrews1992",
    "Andrews, D. W. K.; Monahan, J. C.",
    1992,
    "An improved heteroskedasticity and autocorrelation consistent covariance matrix estimator",
    "Econometrica",
    "60",
    "953–966",
    "10.2307/2951574",
)
_LEVERAGE = Reference(
    "bell2002",
    "Bell, R. M.; McCaffrey, D. F.",
    2002,
    "Bias reduction in standard errors for linear regression with multi-stage samples",
    "Survey Methodology",
    "28",
    "169–181",
)


@attrs.frozen
class Prewhitened(Variance):
    """Fits a smooth field to the influence values, and sums the noise that drives it.

    This is prewhitening (Andrews and Monahan, 1992) with a spatial autoregression. Every link
    counts by its weight, and the degrees of freedom follow from how well the field is known.
    If the network falls into separate groups, or the exposure is constant within the groups of
    some column, the interval is at least as wide as a cluster variance makes it.

    Attributes
    ----------
    find_clusters
        Whether to look for such a column.
    """

    account: ClassVar[Account] = Account(
        "prewhitened",
        "a prewhitened variance, which allows for dependence that fades with distance",
        [_SOURCE],
        wording={"find_clusters=False": "no search for clusters"},
        unproven=True,
    )

    find_clusters: bool = attrs.field(default=True, converter=attrs.converters.to_bool)

    def acts_as(self, features: Features) -> "Variance | _Told":
        """With no network and no coordinates, there is no field to fit. Clusters are named."""
        mapped = bool(features.networks or features.study.coordinates)
        found = assigned(features) if self.find_clusters else None
        over = ["the network's separate groups"] * (features.once(pieces) is not None)
        if found:
            over.append(f"the {found.count:,} groups of {found.column!r} that shared an exposure")
        if not over:
            return self if mapped else Independent()
        phrase = f"a leverage-corrected cluster variance over {' or '.join(over)}"
        short, works = "clustered", [_LEVERAGE]
        if mapped:
            phrase = f"the wider of {phrase}, and {self.account.phrase}"
            short, works = self.account.short, [_LEVERAGE, _SOURCE]
        return _Told(Account(short, phrase, works, wording={"account": ""}, unproven=True))

    def clusters(self, features: Features) -> Array | None:
        found = assigned(features) if self.find_clusters else None
        return found.groups if found else None

    def covariance(self, influence: Array, features: Features) -> Covariance:
        return self.covariance_given(influence, features, np.zeros(len(influence)))

    def covariance_given(
        self, influence: Array, features: Features, residuals: Array
    ) -> Covariance:
        study, found = features.study, [_of_fields(influence, features, residuals, EVERY)]
        if features.once(maps) and not study.members.all():
            found.append(_of_fields(influence, features, residuals, study.members))
        if features.once(few_share_sources):
            found.append(NetworkVariance().covariance(influence, features))
        for groups in (features.once(pieces), self.clusters(features)):
            if groups is not None:
                found.append(clustered(influence, features, groups))
        if not self.find_clusters:
            return widest(found)
        warnings, notices = tuple(cluster_warnings(features)), tuple(cluster_notices(features))
        return attrs.evolve(widest(found), warnings=warnings, notices=notices)


@attrs.frozen
class _Told:
    """Stands in for the variance in a methods paragraph, to say what it did on one study."""

    account: Account


def _of_fields(influence: Array, features: Features, residuals: Array, rows: Rows) -> Covariance:
    """The covariance by fields on the map of the units in `rows`. Others count as independent."""
    # The outcome's errors get a field of their own, which the rest of a mean would drown.
    n, observed = len(influence), features.study.observed
    errors = observed * (residuals - residuals[observed].mean())
    slopes = features.once(_separable) * errors @ influence / (errors @ errors or 1)
    sources = np.column_stack([influence - np.outer(errors, slopes), errors])
    if observed.all():
        sources, inverse_dofs = _independent(sources, features, EVERY)
    else:
        inverse_dofs = np.empty(sources.shape[1])
        for units, part in ((rows, slice(-1)), (observed, slice(-1, None))):
            sources[units, part], inverse_dofs[part] = _independent(
                sources[units, part], features, units
            )
    values = sources[:, :-1] + np.outer(sources[:, -1], slopes)

    # 4. Each field's 1 / degrees of freedom counts by its share of the variance.
    sizes = np.square(sources).sum(axis=0)
    share = divide(slopes**2 * sizes[-1], slopes**2 * sizes[-1] + sizes[:-1])
    inverse_dof = (
        share * inverse_dofs[-1]
        + (1 - share) * inverse_dofs[:-1]
        + _inverse_dof_of_tails(values[rows])
    )
    count, fitted = basis_among(features, rows).shape
    dof = np.clip(1 / np.maximum(inverse_dof, 1 / count), TUNING.fewest_dof, count - 1)

    # 5. Sum, allowing for the centring and for a small study.
    factor = count / (count - fitted) * small_sample_factor(features, count)
    return Covariance(values.T @ values / n**2 * factor, dof)


def _independent(parts: Array, features: Features, rows: Rows) -> tuple[Array, Array]:
    """Independent values with each column's total (v), and 1 / their degrees of freedom."""
    # 1. Attribute. 2. Centre. 3. Fit a field on each map.
    even, uneven = (centred(v, features, rows) for v in attributed_parts(parts, features, rows))
    inverse_dofs = np.zeros(parts.shape[1])
    for where in maps_among(features, rows):
        varied = np.flatnonzero(even[where.linked].any(axis=0))
        found = where.each(partial(recoloured, where=where), (even[:, k] for k in varied))
        for k, (values, inverse_dof) in zip(varied, found, strict=True):
            even[:, k] = values
            inverse_dofs[k] += inverse_dof
    return even + uneven, inverse_dofs


def _separable(features: Features) -> float:
    """The share of the errors to fit apart: all, if the maps have many separate areas."""
    steps = (where.step for where in maps_among(features, features.study.observed))
    areas = min((np.square(step.data).sum() for step in steps), default=0.0)
    least = TUNING.least_separate
    return least + (1 - least) * float(enough(areas, TUNING.areas_for_two_fields))


def _inverse_dof_of_tails(values: Array) -> Array:
    """Satterthwaite's: a variance is unsure if a few units carry it."""
    squares = np.square(values)
    concentration = divide((squares**2).sum(axis=0), squares.sum(axis=0) ** 2)
    return np.asarray(np.maximum(concentration - 1 / len(values), 0) / 2)
