"""Designs in which units adopt an exposure at different dates, and keep it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

from netmtp.data import Array, Network, Study, divide, scale_rows
from netmtp.data.networks.network import as_network
from netmtp.runtime import InputError
from netmtp.shifts import Set, Shift
from netmtp.simulate.designs import Design, Draw, as_shift, as_summary
from netmtp.summaries import Mean, Summary

_STEPS = 12
"""Of a walk that spreads errors, or an effect that fades."""


def _growing(since: Array, cohort: Array) -> Array:
    return np.asarray(0.5 + 0.25 * since + 0.2 * (cohort == 2))


@attrs.frozen(eq=False, slots=False)
class Reform(Design):
    """Half of the units adopt, from the third period on; sooner and more often if they are unusual.

    They differ in a lasting trait, and in a covariate ``L`` that sets their trend. The policy is
    that nobody adopts, and its truth is that in the very units of each draw.

    Attributes
    ----------
    course
        The effect on an adopter, given the periods since it adopted and the period in which it did.
    spillover, fading
        The share of the neighbours' mean effect that a unit feels; and the share of that which
        each further link passes on.
    regions
        If above 0, so many compact regions adopt whole, and are named in the column ``region``.
        Each has its own shock in each period.
    shared, lingering
        How far errors are shared by neighbours, and by a unit's periods: each from 0 to 1.
    bent
        Whether the trend is a curve in ``L``, and a product of it with ``K``.
    doses, counts
        Whether adopters have doses of their own; and whether the outcome counts events.
    leaving
        The chance that a unit leaves in each period.
    """

    network: Network = attrs.field(converter=as_network)
    model: None = attrs.field(default=None, init=False)  # type: ignore[assignment]
    shift: Shift = attrs.field(default=Set(0), init=False, converter=as_shift)
    summary: Summary = attrs.field(default=Mean(), converter=as_summary, kw_only=True)
    periods: int = attrs.field(default=7, kw_only=True)
    course: Callable[[Array, Array], Array] = attrs.field(default=_growing, kw_only=True)
    spillover: float = attrs.field(default=0.5, kw_only=True)
    fading: float = attrs.field(default=0.0, kw_only=True)
    regions: int = attrs.field(default=0, kw_only=True)
    shared: float = attrs.field(default=0.0, kw_only=True)
    lingering: float = attrs.field(default=0.0, kw_only=True)
    bent: bool = attrs.field(default=False, kw_only=True)
    doses: bool = attrs.field(default=False, kw_only=True)
    counts: bool = attrs.field(default=False, kw_only=True)
    leaving: float = attrs.field(default=0.0, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.periods < 3:
            raise InputError("A reform needs three periods or more.")

    def draw(self, seed: int | Sequence[int] = 0) -> Draw:
        """Simulate one long table. `fitted` less `fitted_shifted` is each row's true effect."""
        rng, n = np.random.default_rng(seed), self.network.n_units
        region, t = self._regions(rng), np.arange(self.periods)[:, None]
        trait, L, K = rng.normal(size=(3, n))
        leaning = (rng.normal(size=n) + 0.5 * (trait + L + self.bent * L * K))[region]
        dates = np.r_[np.arange(self.periods - 1, 1, -2), np.inf]
        ranks = pd.Series(leaning).rank(method="dense").to_numpy() - 1
        upper = np.floor((2 * ranks / (ranks.max() + 1) - 1) * (len(dates) - 1))
        start = dates[np.maximum(upper, -1).astype(int)]
        L += 0.5 * np.isfinite(start) * bool(self.regions)
        dose = (t >= start) * (rng.uniform(0.5, 1.5, n)[region] if self.doses else 1.0)
        own = dose * self.course(np.maximum(t - start, 0), np.minimum(start, self.periods))
        effect = own + self.spillover * self._spread(self._near(own), self.fading, 1 - self.fading)
        usual = trait + 0.1 * t * (1 + L + self.bent * (L**2 + L * K) / 2)
        usual += self._errors(rng, region)
        columns: dict[str, Any] = {"id": np.arange(n), "period": t, "L": L, "K": K, "A": dose}
        roles: dict[str, Any] = {"id": "id", "time": "period", "unit_effects": True}
        outcome = usual + effect
        if self.counts:
            columns["N"], roles["at_risk"] = rng.integers(200, 2000, n), "N"
            without, means = (columns["N"] * np.exp(-4 + v / 4) for v in (usual, outcome))
            outcome, effect = rng.poisson(means), means - without
        if self.regions:
            columns["region"] = np.char.add("region ", region.astype(str))
        if self.network.ids is not None:
            columns["id"] = self.network.ids.to_numpy()
        seen = np.cumprod((rng.random(outcome.shape) >= self.leaving) | (t == 0), axis=0) > 0
        table = {
            k: np.broadcast_to(v, seen.shape)[seen] for k, v in (columns | {"Y": outcome}).items()
        }
        found = outcome[seen], (outcome - effect)[seen]
        return _Reformed(pd.DataFrame(table), self.network, self.summary, *found, None, roles)

    def _regions(self, rng: np.random.Generator) -> Array:
        """Each unit's nearest among some capitals; or itself."""
        units = np.arange(self.network.n_units)
        if not self.regions:
            return units
        capitals = rng.choice(units, self.regions, replace=False)
        nearest = dijkstra(self.network.links, False, capitals, True, True, min_only=True)[2]
        return np.where(nearest < 0, units, nearest)

    def _near(self, values: Array) -> Array:
        links = self.network.links
        return np.asarray(values @ scale_rows(links, divide(1.0, links.sum(axis=1))).T)

    def _spread(self, values: Array, share: float, first: float = 1.0) -> Array:
        """Values, and a share of the neighbours' mean of them, and so on."""
        total = walked = first * values
        for _ in range(_STEPS if share else 0):
            total = total + (walked := share * self._near(walked))
        return total

    def _errors(self, rng: np.random.Generator, region: Array) -> Array:
        noise, shocks = rng.normal(size=(2, self.periods, len(region)))
        errors = self._spread(noise, self.shared)
        errors = errors / errors.std() + 0.3 * bool(self.regions) * shocks[:, region]
        for now, before in zip(errors[1:], errors, strict=False):
            now[:] = self.lingering * before + np.sqrt(1 - self.lingering**2) * now
        return np.asarray(errors)


class _Reformed(Draw):
    """The regions are in the table to be found as clusters, and are no covariate."""

    @property
    def study(self) -> Study:
        roles: dict[str, Any] = {
            "exposure": "A",
            "outcome": "Y",
            "covariates": ["L", "K"],
            **self.roles,
        }
        return Study(self.data, self.network, summary=self.summary, **roles)
