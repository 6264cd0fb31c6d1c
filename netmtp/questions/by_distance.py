"""The effect by distance: how far the exposure reaches, and how far the data can see."""

import math
from itertools import pairwise
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.special import ndtri

from netmtp.core.far import learned_candidates
from netmtp.data import Array, Over
from netmtp.data.tables.places import in_degrees
from netmtp.questions.bands import add_bands
from netmtp.questions.candidates import varied
from netmtp.questions.profile import Profile
from netmtp.questions.rate_ratios import add_rate_ratios
from netmtp.questions.rings import distance_unit, usual_edges
from netmtp.questions.source_rings import (
    SourceRings,
    learning_from_sources,
    longest_link,
    source_edges,
)
from netmtp.questions.tables import estimate_policies, figures_of, inferred, pooled, require_weights
from netmtp.questions.variants import refitted
from netmtp.results import Effects, Result
from netmtp.results.figures import ends, figures, ratio_text
from netmtp.runtime import InputError
from netmtp.runtime.ranks import caution
from netmtp.workflow import Analysis

_MOST = 0.9
"""The share of the effect that counts as most of it."""
_VISIBLE = 0.25
"""The data see a ring if they alone would fix its part to within this share of the effect."""

_ROWS = (
    "Distance 0 is the direct part. Each further row is what shifting the units at that distance "
    "adds, and the last cumulative effect is the whole. Each band covers all of its rows at once."
)
_REFITTED = (
    "The analysis's summary fixes the reach, so the models were fitted again with "
    "summary='decay'. The whole effect is that analysis's."
)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Reach(Effects):
    """A row for each ring of distance, labelled by its outer edge. The last is infinite.

    `to_frame` has each ring's part of the effect, with the same bands as a `Curve`'s. It adds
    ``cumulative``, ``cumulative_std_error``, the simultaneous band from ``cumulative_low`` to
    ``cumulative_high``, and whether the ring is ``seen``. With sources there is no row for 0, and
    ``per_source`` is what one source at that distance adds for each unit of its exposure.

    Attributes
    ----------
    unit
        That of the distances: "links", "km", or nothing for the coordinates' own.
    within
        The least distance that holds 90% of the effect; NaN if the effect may be 0.
    within_at_most
        The same, allowing for the error in what lies further; infinite if beyond the horizon.
    horizon
        The distance beyond which the data cannot see.
    """

    unit: str
    within: float
    within_at_most: float
    horizon: float

    @property
    def labels(self) -> list[str]:
        """Each row's distances, in words."""
        edges, labels = self._table.index, ["0"] * (0 in self._table.index)
        for inner, outer in pairwise(edges if labels else [0, *edges]):
            first = inner + (self.unit == "links")
            span = f"{outer:,g}" if first == outer else f"{first:,g} to {outer:,g}"
            labels.append(span if outer < math.inf else f"over {inner:,g}")
        return labels

    def formatted(self) -> pd.DataFrame:
        """The main figures as text, as they are printed."""
        table, band = self._table, f"{self._percent} band"
        text = {
            "part": figures(table["estimate"], table["cumulative_std_error"]),
            band: ends(table, "simultaneous", table["cumulative_std_error"]),
            "cumulative": figures(table["cumulative"], table["cumulative_std_error"]),
            f"its {band}": ends(table, "cumulative", table["cumulative_std_error"]),
            **ratio_text(table),
            "seen": np.where(table["seen"], "yes", "NO"),
            "supported": self._supported,
        }
        if "per_source" in table:
            text["for one source"] = [f"{x:.2g}".replace("nan", "") for x in table["per_source"]]
        return pd.DataFrame(text, index=pd.Index(self.labels, name=self.unit or "distance"))


def reach(analysis: Analysis, shift: Any, *, distances: Any = None) -> Reach:
    """The effect by distance, with bands that cover every distance at once.

    Distance is the number of links on the shortest path along which exposure is felt. Without a
    network it is that between the coordinates, in kilometres if they are degrees.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`. If its summary is fixed, it is fitted again with ``"decay"``.
    shift
        As in `netmtp.estimate`.
    distances
        The rings' outer radii; by default round numbers. Those that lie beyond nearly all of every
        kernel's weight are left out.

    Returns
    -------
    Reach
        A row for distance 0, and one for each ring.
    """
    require_weights(analysis, shift, "Use event_study, with by='distance'.")
    given = analysis.suited_to(shift)
    if given.features.senders is not given.features:
        return _from_sources(given, shift, distances)
    analysis = _learning(given)
    network = analysis.features.channels[0].network
    unit = distance_unit(network)
    edges = usual_edges(network) if distances is None else _edges(distances, unit)
    estimands = [analysis.identify(shift, through="own"), analysis.identify(shift)]
    if estimands[1].changes_nothing or estimands[1].policy.through == "own":
        raise InputError("This policy changes no neighbour's exposure, so it has no reach.")
    estimates = estimate_policies(analysis, estimands)
    direct, whole = inferred(analysis, estimates).values()
    with analysis.workflow.runner.here():
        profile = Profile.of(estimates[0], estimates[1], edges)

    same, (horizon, free) = np.eye(len(profile.cumulative)), _sight(profile, whole)
    parts = same - np.eye(len(same), k=-1)
    # The kernels agree on a ring's part more closely than the data can check.
    of_shape = np.r_[0, np.where(profile.rings.edges <= horizon, free**2, np.nan)]
    found, cumulative, rest = (
        _figures(analysis, profile, contrasts, direct, whole, doubt)
        for contrasts, doubt in ((parts, of_shape), (same, 0), (same[-1] - same, 0))
    )
    within, at_most = _within(rest["table"], whole)
    at_most = math.inf if at_most > horizon else at_most
    found["table"] = _with_cumulative(found, cumulative, horizon)
    unseen = caution(
        "The effect may reach out of sight",
        f"Over {1 - _MOST:.0%} of the effect is put beyond {_length(horizon, unit)}, where the "
        "data cannot see, so it rests on the kernels' shapes. More units, or an exposure that "
        "varies more between neighbours, would show more.",
    )
    warnings = pooled({"the direct part": direct.warnings, "the whole": whole.warnings})
    return Reach(
        title="The effect by distance",
        question=_question(analysis, whole, within, at_most, horizon, unit),
        unit=unit,
        within=within,
        within_at_most=at_most,
        horizon=horizon,
        warnings=(*warnings, *[unseen] * (within > horizon)),
        legend=(
            _ROWS,
            f"A ring is seen if the data alone would fix its part to within {_VISIBLE:.0%} of the "
            "effect. Further out a ring's part has no band. The cumulative figures there rest on "
            "the kernels' shapes, and an effect of another shape could be missed.",
            *[_REFITTED] * (analysis is not given),
        ),
        result=whole,
        **found,
    )


def _from_sources(given: Analysis, shift: Any, distances: Any) -> Reach:
    """Each ring is a policy of its own, which a unit feels only from the sources within it."""
    analysis = learning_from_sources(given)
    unit, horizon = "km" * bool(in_degrees(analysis.study.coordinates)), longest_link(analysis)
    edges = source_edges(analysis) if distances is None else _edges(distances, unit)
    rings = SourceRings.of(analysis, shift, edges[edges < horizon])
    whole = rings.results[rings.estimates[-1]]
    found, cumulative, rest = (rings.figures(kind) for kind in ("part", "cumulative", "rest"))
    within, at_most = _within(rest["table"], whole)
    found["table"] = _with_cumulative(found, cumulative, horizon)
    found["table"][["per_source", "per_source_std_error"]] = rings.per_source(found["table"])
    return Reach(
        title="The effect by distance",
        question=_question(analysis, whole, within, at_most, horizon, unit),
        unit=unit,
        within=within,
        within_at_most=at_most,
        horizon=horizon,
        warnings=whole.warnings,
        legend=(
            "Each row is what changing the sources at that distance from a unit adds, and the last "
            "cumulative effect is the whole. Each band covers all of its rows at once. The rows "
            "share the kernels' shapes, so a ring that breaks with its neighbours would be missed.",
            *[_REFITTED] * (analysis is not given),
        ),
        result=whole,
        **found,
    )


def _with_cumulative(parts: dict[str, Any], cumulative: dict[str, Any], horizon: float) -> Any:
    return parts["table"].assign(
        cumulative=cumulative["table"]["estimate"],
        cumulative_std_error=cumulative["table"]["std_error"],
        cumulative_low=cumulative["table"]["simultaneous_low"],
        cumulative_high=cumulative["table"]["simultaneous_high"],
        seen=parts["table"].index <= horizon,
    )


def _question(
    analysis: Analysis, whole: Result, within: float, at_most: float, horizon: float, unit: str
) -> str:
    return (
        f"If we were to {whole.settings['policy']}, how much of the change in the mean of "
        f"{analysis.study.outcome_label} in {analysis.whom} would come from each distance? "
        f"{_verdict(within, at_most, unit)} The data cannot see beyond {_length(horizon, unit)}."
    )


def _learning(analysis: Analysis) -> Analysis:
    """The analysis, or one like it that learns the reach; if distance has a meaning in it."""
    study, features = analysis.study, analysis.features
    features.require_one_step(
        "Over several periods an effect travels from unit to unit in steps, and is not split "
        "by distance. This question needs window=1 and no survival outcome."
    )
    if len({channel.network for channel in features.channels}) > 1:
        raise InputError(
            "The summaries are over several networks, so distance has no one meaning. Ask this of "
            "an analysis with one."
        )
    if not features.learns_reach and (features.networks or study.places is not None):
        network = study.summaries[0].network if study.summaries else None
        summary = Over("decay", None if network is study.network else network)
        analysis = refitted(analysis, varied(study, study.network, summary))
    if analysis.features.once(learned_candidates) is None:
        raise InputError(
            "Distance needs a network with links, or the columns that say where the units are, as "
            "in coordinates=['lon', 'lat']."
        )
    return analysis


def _edges(distances: Any, unit: str) -> Array:
    try:
        edges = np.unique(np.asarray(distances, dtype=float))
    except (TypeError, ValueError):
        edges = np.empty(0)
    valid = edges.size and (np.isfinite(edges) & (edges > 0)).all()
    if not valid or (unit == "links" and (edges % 1).any()):
        kind = "whole numbers of links" if unit == "links" else "numbers"
        raise InputError(f"distances must be {kind} above 0, as in [1, 2, 5]; not {distances!r}.")
    return edges


def _figures(
    analysis: Analysis,
    profile: Profile,
    contrasts: Array,
    direct: Result,
    whole: Result,
    doubt: Any,
) -> dict[str, Any]:
    """Those of ``contrasts @ profile.cumulative``, whose variances `doubt` adds to, with bands."""
    found = analysis.covariance(np.c_[profile.influence(contrasts), profile.whole.influence])
    # A variance that refits the models may give the whole effect more than its influence values do.
    widening = np.fmax(whole.effect.std_error**2 / (found.matrix[-1, -1] or np.nan), 1)
    matrix = widening * found.matrix[:-1, :-1] + profile.sampling(contrasts)
    matrix[np.diag_indices(len(matrix))] += doubt
    dof = np.broadcast_to(found.dof, len(found.matrix))[:-1]
    found = attrs.evolve(found, matrix=matrix, dof=dof)
    values = zip(np.r_[0, profile.rings.edges], contrasts @ profile.cumulative, strict=True)
    rows = {edge: (value, [direct, whole] if edge else [direct]) for edge, value in values}
    answer = figures_of(analysis, rows, found, "distance")
    add_bands(answer, analysis.features.family.largest_effect)
    add_rate_ratios(answer["table"], whole)
    return answer


def _sight(profile: Profile, whole: Result) -> tuple[float, Array]:
    """The inner edge of the first ring that is not seen, and each ring's `free_errors`.

    The last ring has no end, so it is never seen.
    """
    effect, quantile = whole.effect, ndtri((1 + whole.level) / 2)
    sizes = [abs(effect.estimate), abs(profile.direct.effect), quantile * effect.std_error]
    size = float(np.nanmax(sizes)) or 1.0
    free = profile.free_errors(size)
    seen = quantile * free <= _VISIBLE * size
    seen |= profile.rings.near.cumsum() - profile.rings.near / 2 <= 0.5  # Mostly near neighbours.
    return float(np.r_[0, profile.rings.edges][np.argmin(np.r_[seen[:-1], False])]), free


def _within(rest: pd.DataFrame, whole: Result) -> tuple[float, float]:
    """The distances from which on the rest of the effect is small: as estimated, and at most."""
    effect = whole.effect
    if effect.ci_low <= 0 <= effect.ci_high:
        return math.nan, math.nan

    def first(sizes: pd.Series) -> float:
        large = np.flatnonzero(~(sizes.iloc[:-1] <= (1 - _MOST) * abs(effect.estimate)))
        return float(rest.index[large[-1] + 1 if len(large) else 0])

    return first(rest["estimate"].abs()), first(rest[["ci_low", "ci_high"]].abs().max(axis=1))


def _verdict(within: float, at_most: float, unit: str) -> str:
    if math.isnan(within):
        return "The effect may be 0, so no distance can be said to hold most of it."
    if within == math.inf:
        return f"None of these distances holds {_MOST:.0%} of the effect."
    where = f"falls within {_length(within, unit)}" if within else "is direct"
    further = f"; allowing for error, within {_length(at_most, unit)}" * (at_most > within)
    further = ", though it may reach much further" if at_most == math.inf else further
    return f"By the estimate, {_MOST:.0%} or more of the effect {where}{further}."


def _length(distance: float, unit: str) -> str:
    if not unit:
        return f"a distance of {distance:,g}"
    return "1 link" if (distance, unit) == (1, "links") else f"{distance:,g} {unit}"
