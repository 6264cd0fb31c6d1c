"""Studies drawn at random from textbook ingredients, each with its analysis and its truth."""

from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from netmtp.results import Result
from netmtp.runtime import InputError
from netmtp.simulate.equations import CHANCE, SHIFT, Equations
from netmtp.simulate.ingredients import Ingredients, draw_ingredients


@attrs.frozen(eq=False)
class RandomStudy:
    """A simulated data set, how to analyse it, and the true effect.

    Attributes
    ----------
    ingredients
        What it was made from.
    data, network
        The table, and the network, the sources' links, or None.
    arguments
        What a careful user would pass to `netmtp.estimate`, besides those two and the shift.
    shift
        The policy.
    effects
        What the policy adds to the expected outcome of each unit of the study population, by id.
        In a panel it is by id and outcome period, and includes the units that have left.
    """

    ingredients: Ingredients
    data: pd.DataFrame = attrs.field(repr=False)
    network: Any = attrs.field(repr=False)
    arguments: Mapping[str, Any]
    shift: float | str | dict[str, float | str]
    effects: pd.Series = attrs.field(repr=False)

    @classmethod
    def from_ingredients(cls, ingredients: Ingredients, seed: int = 0) -> Self:
        """Simulate a study from exactly these ingredients."""
        equations = Equations(ingredients, seed)
        table, arguments, network = _table(equations), _arguments(ingredients), equations.network
        if equations.reach is not None:
            network, arguments["sources"] = equations.reach, _sources(equations)
        return cls(ingredients, table, network, arguments, _shift(equations), _effects(equations))

    def truth(self, result: Result) -> float:
        """The true effect, averaged over the units and periods that a result of `shift` is about.

        Those are the rows of ``result.units`` that are in the study population. They can be fewer
        than the table's, since a panel's first rows may serve only as history.
        """
        rows = result.units.index
        if rows.names == self.effects.index.names:
            rows = rows[rows.get_level_values("id").isin(self.effects.index.unique("id"))]
            if len(rows) and rows.isin(self.effects.index).all():
                return float(self.effects.loc[rows].mean())
        raise InputError(
            "This result is not about the study's units and periods. Analyse the study's `data` "
            "with its `arguments`."
        )


def random_study(seed: int, **fixed: Any) -> RandomStudy:
    """Draw ingredients that go together, and simulate a study from them.

    Parameters
    ----------
    seed
        It decides the ingredients, the network and the data.
    **fixed
        Any of the `Ingredients`, which are then not drawn.

    Examples
    --------
    >>> study = random_study(1, periods=4, outcome="count")
    >>> study.arguments["time"], study.arguments["at_risk"]
    ('period', 'N')
    """
    return RandomStudy.from_ingredients(draw_ingredients(seed, fixed), seed)


def _table(equations: Equations) -> pd.DataFrame:
    chosen, periods = equations.ingredients, []
    present = np.ones(chosen.n_units, dtype=bool)
    for period in range(chosen.periods):
        shocks, state = equations.shocks[period], equations.states[period]
        columns = {
            "id": np.arange(chosen.n_units),
            "period": period + 1,
            "cluster": equations.cluster,
            "measured": equations.measured.astype(int),
            "N": equations.at_risk,
            "L1": shocks.first_covariate,
            "L2": shocks.second_covariate,
            **(_exposures(equations, period) if equations.reach is None else {}),
            "Y": np.where(equations.measured, state.outcome, np.nan),
        }
        periods.append(pd.DataFrame(columns)[present])
        present = present & ~equations.leaves(period)
    needed = {
        "period": chosen.periods > 1,
        "cluster": chosen.clustered,
        "measured": chosen.measured_share < 1,
        "N": chosen.outcome == "count",
    }
    table = pd.concat(periods, ignore_index=True)
    return table.drop(columns=[name for name, used in needed.items() if not used])


def _exposures(equations: Equations, period: int) -> dict[str, Any]:
    zeros = equations.ingredients.exposure_zero, 0
    each = zip("AB", equations.kinds, equations.states[period].dose, zeros, strict=True)
    return {
        name: (dose > 0).astype(int) if kind == "yes/no" else dose + zero
        for name, kind, dose, zero in each
        if kind != "none"
    }


def _sources(equations: Equations) -> pd.DataFrame:
    periods = range(equations.ingredients.periods)
    tables = [pd.DataFrame({"period": k + 1, **_exposures(equations, k)}) for k in periods]
    table = pd.concat(tables).rename_axis("source").reset_index()
    return table if len(periods) > 1 else table.drop(columns="period")


def _shift(equations: Equations) -> Any:
    chosen = equations.ingredients
    usual = {"measured": SHIFT, "yes/no": f"partly:'set:1',{CHANCE}", "none": None}
    first, second = map(usual.get, equations.kinds)
    first = f"cap:{equations.limit + chosen.exposure_zero:g}" if chosen.cap else first
    return first if second is None else {"A": first, "B": second}


def _arguments(chosen: Ingredients) -> dict[str, Any]:
    arguments: dict[str, Any] = {"id": "id", "exposure": "A", "outcome": "Y"}
    arguments["covariates"] = ["L1", "L2"]
    if chosen.second_exposure != "none":
        arguments["exposure"] = ["A", "B"]
    if chosen.sources != "none":
        arguments |= {"source_id": "source", "summary": "mean"}
    if chosen.graph != "none":
        arguments["summary"] = "decay" if chosen.contagion or chosen.second_step else "mean"
    if chosen.outcome == "count":
        arguments["at_risk"] = "N"
    if chosen.measured_share < 1:
        arguments["among"] = "measured"
    if chosen.periods > 1:
        arguments |= {"time": "period", "window": chosen.window}
    if chosen.unit_effects:
        arguments["unit_effects"] = True
    return arguments


def _effects(equations: Equations) -> pd.Series:
    chosen, members = equations.ingredients, np.flatnonzero(equations.measured)
    ends = np.arange(chosen.window - 1, chosen.periods)
    values = np.column_stack([equations.effects(int(end))[members] for end in ends])
    index = pd.MultiIndex.from_product([members, ends + 1], names=["id", "period"])
    effects = pd.Series(values.ravel(), index, name="effect")
    return effects if chosen.periods > 1 else effects.droplevel("period")
