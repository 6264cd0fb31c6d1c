"""A rule of a few lines that comes near to the best choice."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from netmtp.data import Array
from netmtp.questions.benefits.budgets import Budget
from netmtp.questions.benefits.switching import Switch

_LEAST_LEAF = 0.02
"""Of the holders."""

_Bounds = dict[int, tuple[float, float]]


class ShortRule(NamedTuple):
    """Each holder's chance of being chosen, and the rule's lines."""

    chances: Array
    lines: list[str]


def short_rule(switch: Switch, worth: Array, budget: Budget, depth: int) -> ShortRule:
    """The leaves of a tree, from the best until nothing is left.

    The tree tells those who are worth their price from the rest, weighted by what a mistake loses.
    """
    from sklearn.tree import DecisionTreeRegressor

    columns, names = _readable(switch)
    columns, worth = columns[budget.open_to], worth[budget.open_to]
    costs = np.maximum(budget.costs, 1e-6 * budget.costs.mean())[budget.open_to]
    leaves: list[_Bounds] = [{}]
    if names:
        tree = DecisionTreeRegressor(max_depth=depth, min_samples_leaf=_LEAST_LEAF, random_state=0)
        regret = worth - _price(worth, costs, budget.share) * costs
        tree.fit(columns, 1.0 * (regret > 0), np.abs(regret) / (np.abs(regret).max() or 1) + 1e-9)
        leaves = list(_leaves(tree.tree_, columns, 0, {}))
    groups = [(bounds, inside) for bounds in leaves if (inside := _inside(bounds, columns)).any()]
    groups.sort(key=lambda group: -worth[group[1]].sum() / costs[group[1]].sum())
    chances, taken, left = np.zeros(len(costs)), list[tuple[_Bounds, float]](), budget.share
    for bounds, inside in groups:
        chance = np.floor(100 * min(left / costs[inside].sum() + 1e-9, 1)) / 100
        if worth[inside].sum() <= 0 or chance <= 0:
            break
        chances[inside], left = chance, (left - costs[inside].sum()) * (chance == 1)
        taken = _with(taken, bounds, chance)
    lines, which = [], " that it would change" * (not budget.open_to.all())
    for bounds, chance in taken:
        how = "all the" if chance == 1 else f"a random {chance:.0%} of the"
        tests = " and ".join(
            _in_words(names[k], *ends, columns[:, k]) for k, ends in bounds.items()
        )
        lines.append(f"{how} {switch.noun}{which}{f' whose {tests}' * bool(tests)}")
    everyone = np.zeros(len(budget.costs))
    everyone[budget.open_to] = chances
    return ShortRule(everyone, lines)


def _with(
    taken: list[tuple[_Bounds, float]], new: _Bounds, chance: float
) -> list[tuple[_Bounds, float]]:
    """The lines so far and another, which is merged with one that it adjoins."""
    for place, (old, its_chance) in enumerate(taken):
        differing = [k for k in new if old.get(k) != new[k]]
        if its_chance == chance and old.keys() == new.keys() and len(differing) == 1:
            (low, middle), (start, high) = sorted(each[differing[0]] for each in (old, new))
            if middle == start:
                both = {
                    k: v
                    for k, v in (new | {differing[0]: (low, high)}).items()
                    if np.isfinite(v).any()
                }
                return _with(taken[:place] + taken[place + 1 :], both, chance)
    return [*taken, (new, chance)]


def _price(worth: Array, costs: Array, share: float) -> float:
    """The worth for the cost of the first holder that the budget does not reach."""
    order = np.argsort(-worth / costs)
    last = order[min(int(np.searchsorted(np.cumsum(costs[order]), share)), len(order) - 1)]
    return max(float(worth[last] / costs[last]), 0)


def _readable(switch: Switch) -> tuple[Array, list[str]]:
    """What an official can look up: a holder's own covariates, and how many it reaches."""
    senders = switch.features.senders
    study, labels = senders.study, switch.features.labels
    found = {
        labels.name(name): values
        for covariate in senders.of_units.study.covariates
        for name, values in study.covariate_values.get(covariate, {}).items()
    }
    for route in switch.routes[:1]:
        found["number of links"] = np.bincount(route.links.indices, minlength=study.n_units)
    columns = np.reshape(list(found.values()), (len(found), study.n_units)).T
    return switch.mean_by_holder(columns), list(found)


def _leaves(tree: Any, columns: Array, node: int, bounds: _Bounds) -> Iterator[_Bounds]:
    if tree.children_left[node] < 0:
        yield bounds
        return
    k, cut = int(tree.feature[node]), _rounded(tree.threshold[node], columns[:, tree.feature[node]])
    low, high = bounds.get(k, (-np.inf, np.inf))
    yield from _leaves(tree, columns, tree.children_left[node], bounds | {k: (low, min(high, cut))})
    yield from _leaves(
        tree, columns, tree.children_right[node], bounds | {k: (max(low, cut), high)}
    )


def _rounded(cut: float, values: Array) -> float:
    """As it will be written, so that the rule which is judged is the one which is read."""
    if (values == values.round()).all():
        return float(np.floor(cut))
    return round(float(cut), 1 - int(np.floor(np.log10(values.std()))))


def _inside(bounds: _Bounds, columns: Array) -> Array:
    found = np.ones(len(columns), dtype=bool)
    for k, (low, high) in bounds.items():
        found &= (low < columns[:, k]) & (columns[:, k] <= high)
    return found


def _in_words(name: str, low: float, high: float, values: Array) -> str:
    if np.isin(values, (0, 1)).all():
        return f"{name} is {int(low == 0)}"
    ends = [f"above {low:,.12g}"] * (low > -np.inf) + [f"at most {high:,.12g}"] * (high < np.inf)
    return f"{name} is {' but '.join(ends)}"
