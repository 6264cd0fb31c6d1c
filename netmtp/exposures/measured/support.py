"""Whether the data hold exposures like those that a policy asks for."""

from bisect import bisect_left

import attrs
import numpy as np

from netmtp.core.exposure_model import ExposureModel
from netmtp.core.features import Features
from netmtp.core.policy import InducedPolicy
from netmtp.data import Array, content_order, divide, solve_normal, standardise
from netmtp.runtime import InputError
from netmtp.runtime.ranks import caution, serious

_FAR = 9.0
"""A unit moved by three conditional standard deviations has left its support."""
_LEAST_OVERLAP = 0.15
_MOST_EXTRAPOLATED = 1 / 3
"""Past either of these, the outcome model has more say than the data."""
_BINS = 20
"""Enough to see a shift, and few enough that chance leaves none empty."""
_SLIGHT = 1e-3

AT_THE_EDGE = 0.85
"""If this share of a policy is supported, the rest is too little to tell it from the whole."""


@attrs.frozen(eq=False)
class Support:
    """How well the data support a policy.

    Attributes
    ----------
    outside
        Whether each unit is taken beyond the observed range of an exposure column or residual.
    overlap
        About the share of the sample that is left after weighting: exp(−mean squared move of the
        residuals), as under normal errors, or less if any column's histograms say so.
    extrapolated
        The share of an exposure column's total move that is made by units outside, in the column
        where that is largest. It shows a far shift of a few units.
    """

    outside: Array
    overlap: float
    extrapolated: float

    def among(self, counted: Array) -> "Support":
        """That of some of the units, if the policy left the others alone."""
        # The overlap is a geometric mean over units, to which those left alone each gave a 1.
        overlap = self.overlap ** (1 / counted.mean())
        return attrs.evolve(self, outside=self.outside[counted], overlap=overlap)

    @property
    def holds(self) -> bool:
        """Whether the policy is supported. A few units pass the sample's extremes by chance."""
        allowed = 0.05 * len(self.outside) + min(10, 0.2 * len(self.outside))
        within = self.outside.sum() <= allowed and self.extrapolated <= _MOST_EXTRAPOLATED
        return bool(within and self.overlap >= _LEAST_OVERLAP)


def linear_exposure_model(features: Features) -> ExposureModel:
    """A quick exposure model, for checks made before any learner is fitted."""
    seen, design = features.seen, standardise(features.covariates)
    exposure = features.study.exposure_values[seen]
    if not seen.all():
        design = design[seen] - design[seen].mean(axis=0)
    ridge = 1e-3 * np.eye(design.shape[1])
    slopes = solve_normal(design.T @ design + ridge, design.T @ (exposure - exposure.mean()))
    location = features.study.exposure_values.copy()
    location[seen] = exposure.mean() + design @ slopes
    spread = max((exposure - location[seen]).std(), 1e-6 * exposure.std())
    scale = np.full(len(seen), spread or 1.0)
    order = np.arange(len(seen)) if features.linear else content_order(features.study)
    return ExposureModel.build(features, location, scale, order)


def measure_support(model: ExposureModel, shifted: Array) -> Support:
    """Compare shifted exposure columns with the observed ones, in the study population."""
    observed, members = model.features.exposures, model.features.study.members
    before, after = model.residuals(observed), model.residuals(shifted)
    if not members.all():
        observed, shifted, before, after = (v[members] for v in (observed, shifted, before, after))
    distance = np.einsum("ij,ij->i", after - before, after - before)
    outside = distance > _FAR
    overlap = np.exp(-np.minimum(distance, _FAR).mean())
    for old, new in zip([*observed.T, *before.T], [*shifted.T, *after.T], strict=True):
        slack = 1e-9 * np.ptp(old)
        outside |= (new < old.min() - slack) | (new > old.max() + slack)
        overlap = min(overlap, _histogram_overlap(old, new, slack))
    moves = np.abs(shifted - observed)
    return Support(outside, float(overlap), float(divide(outside @ moves, moves.sum(axis=0)).max()))


def _histogram_overlap(old: Array, new: Array, slack: float) -> float:
    """1/Σ(q²/p) over bins of equal count, which an outlier or a gap in the data cannot mislead."""
    old, new = np.sort(old), np.sort(new)
    edges = np.r_[-np.inf, old[len(old) * np.arange(1, _BINS) // _BINS] + slack, np.inf]
    before, after = (np.diff(np.searchsorted(values, edges, "right")) for values in (old, new))
    return float(len(old) / np.sum(after**2 / np.maximum(before, 1)))


def supported_fraction(policy: InducedPolicy, model: ExposureModel | None = None) -> float:
    """The largest multiple of a policy that is supported, by the linear model and a fitted one.

    It tries mean moves of three digits, so it finds the same shift from any of the same kind.
    """
    features, observed = policy.features, policy.features.exposures
    models = dict.fromkeys(filter(None, (features.once(linear_exposure_model), model)))
    slight = policy.shift.scaled(_SLIGHT)
    moved = attrs.evolve(policy, shift=slight or policy.shift).exposure
    unit = np.abs(moved - observed[:, 0]).mean() / (_SLIGHT if slight else 1)
    if not unit:
        return 0.0
    smallest = np.floor(np.log10(observed[:, 0].std())) - 8

    def fraction(step: int) -> float:
        return float(f"{(100 + step % 900) * 10.0 ** (smallest + step // 900) / unit:.7g}")

    def fails(step: int) -> bool:
        if slight is None:
            shifted = observed + fraction(step) * (policy.shifted - observed)
        else:
            try:
                shift = policy.shift.scaled(fraction(step)) or slight
                other = attrs.evolve(policy, shift=shift)
                shifted = other.shifted
            except InputError:  # Not every multiple of a shift is one.
                return True
            # A bounded shift grows no larger once its bound stops most of the move.
            if np.abs(other.exposure - observed[:, 0]).mean() < unit * fraction(step) / 2:
                return True
        return not all(measure_support(each, shifted).holds for each in models)

    top = next((step for step in range(0, 9000, 900) if fails(step)), 9000)
    if not top:
        return 0.0
    largest = fraction(bisect_left(range(top), True, top - 899, key=fails) - 1)
    sizes = np.unique(np.abs(policy.exposure - observed[:, 0]).round(9))
    if features.counts and np.count_nonzero(sizes) == 1:  # A count moves by whole numbers.
        return float(np.floor(largest * sizes[-1] + 1e-6) / sizes[-1])
    return largest


def at_the_edge(overlap: float) -> str:
    """The warning for a policy so little beyond the support that a smaller one would not help."""
    return caution(
        "Beyond the support",
        f"The policy is just beyond the support of the data (positivity): the overlap is "
        f"{overlap:.0%}. The estimate leans somewhat on the outcome model. Compare it with that of "
        "a policy of half the size.",
    )


def support_warning(policy: InducedPolicy, support: Support, model: ExposureModel | None) -> str:
    """What is wrong with an unsupported policy, and the largest one that would do.

    Without a fitted `model`, that is only an upper limit.
    """
    fraction = supported_fraction(policy, model)
    if fraction >= AT_THE_EDGE:
        return at_the_edge(support.overlap)
    smaller = policy.shift.scaled(fraction)
    offer = "Use a smaller or bounded shift; the largest that the data support is "
    offer += "about" if model else "at most"
    if not fraction:
        offer = "Use a bounded shift, or another summary: the data support no shift of this kind"
    elif smaller is None:
        offer += f" {fraction:.1%} of this one"
    else:
        offer += f": {smaller.describe(policy.features.study.exposure_label)}"
        moved = attrs.evolve(policy, shift=smaller).exposure
        if policy.features.counts and not np.allclose(moved, moved.round()):
            offer += " (but a count must stay a whole number)"
    return serious(
        "Beyond the support",
        f"The shift goes beyond the support of the data (positivity): {support.outside.sum()} "
        f"units leave the exposures seen for units like them, they make {support.extrapolated:.0%} "
        f"of the move, and the overlap is {support.overlap:.0%}. The estimate is an extrapolation "
        "that leans on the outcome model, and its interval allows at best for gentle bends in it. "
        f"{offer}.",
    )
