"""Sums and means."""

from typing import ClassVar

import attrs
import pandas as pd
from scipy import sparse

from netmtp.data import (
    Array,
    Network,
    Sparse,
    divide,
    keep_links,
    off_diagonal,
    scale_rows,
    with_values,
)
from netmtp.data.tables.columns import numbers
from netmtp.runtime import InputError
from netmtp.runtime.accounts import Account
from netmtp.summaries.base import LinearSummary, Summary

_WORDING = {
    "include_self=True": "with the unit itself",
    "include_self=False": "without the unit itself",
    "weighted=False": "ignoring link weights",
    "min_share": "links with over {value} of a unit's total link weight",
    "min_weight": "links heavier than {value}",
    "by": "by {value}",
}


@attrs.frozen(kw_only=True)
class Sum(LinearSummary):
    """The weighted sum over neighbours.

    Attributes
    ----------
    include_self
        True counts the unit itself (with weight 1, unless it has a self-loop); False never does;
        None follows the network's self-loops.
    min_weight, min_share
        Keep only links heavier than this, or carrying over this share of the unit's total weight.
    by
        A column by which each neighbour's weight is multiplied, such as its population.
    weighted
        False gives every kept link weight 1.
    """

    account: ClassVar[Account] = Account("sum", wording=_WORDING)

    include_self: bool | None = attrs.field(
        default=None, converter=attrs.converters.optional(attrs.converters.to_bool)
    )
    min_weight: float = attrs.field(default=0.0, converter=float)
    min_share: float = attrs.field(default=0.0, converter=float, validator=attrs.validators.lt(1))
    by: str | None = None
    weighted: bool = attrs.field(default=True, converter=attrs.converters.to_bool)

    def matrix(self, network: Network, data: pd.DataFrame) -> Sparse:
        weights = network.links if self.include_self is False else network.matrix
        if self.min_weight or self.min_share:
            shares = scale_rows(weights, divide(1.0, network.total_weight)).data
            weights = keep_links(
                weights, (weights.data > self.min_weight) & (shares > self.min_share)
            )
        if self.include_self:
            weights = sparse.csr_array(
                weights + sparse.diags_array(1.0 * (weights.diagonal() == 0))
            )
        if not self.weighted:
            weights = weights.sign()
        if self.by is not None:
            sizes = numbers(data, self.by)
            if (sizes < 0).any():
                raise InputError(f"Column {self.by!r} weighs neighbours, so it can't be negative.")
            weights = with_values(weights, weights.data * sizes[weights.indices])
        return weights


@attrs.frozen
class Mean(Sum):
    """The weighted mean over neighbours; 0 for an island. It takes the options of `Sum`."""

    account: ClassVar[Account] = Account("mean", wording=_WORDING)

    def matrix(self, network: Network, data: pd.DataFrame) -> Sparse:
        weights = super().matrix(network, data)
        return scale_rows(weights, divide(1.0, weights.sum(axis=1)))


@attrs.frozen
class Share(Mean):
    """The weighted share of neighbours that are exposed: the mean, under another name."""

    account: ClassVar[Account] = Account("share", wording=_WORDING)


@attrs.frozen
class TwoStep(LinearSummary):
    """The plain mean over the neighbours' neighbours that are not neighbours themselves."""

    account: ClassVar[Account] = Account("two-step summary")
    reach_in_steps: ClassVar[int] = 2

    @property
    def name(self) -> str:
        return "two_step"

    def matrix(self, network: Network, data: pd.DataFrame) -> Sparse:
        links = sparse.csr_array(network.links, dtype=bool)
        further = sparse.csr_array(
            off_diagonal(sparse.csr_array(links @ links > links)), dtype=float
        )
        return scale_rows(further, divide(1.0, further.sum(axis=1)))


@attrs.frozen
class Count(Summary):
    """The number of neighbours: those over `above`; or those exposed, if that is yes or no."""

    account: ClassVar[Account] = Account("count", wording={"above": "of those over {value}"})

    above: float = attrs.field(default=float("-inf"), converter=float)

    def for_indicators(self) -> Summary:
        return _Exposed(include_self=False, weighted=False) if self.above < 1 else self

    def apply(self, values: Array, network: Network, data: pd.DataFrame) -> Array:
        counts: Array = network.links.sign() @ (values > self.above)
        return counts


@attrs.frozen
class _Exposed(Sum):
    """A count of 1s is a sum, and so has closed-form weights."""

    account: ClassVar[Account] = Account("count", wording={"include_self": "", "weighted": ""})

    @property
    def name(self) -> str:
        return "count"
