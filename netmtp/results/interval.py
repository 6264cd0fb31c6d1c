"""An estimate with its interval."""

from __future__ import annotations

import math

import attrs
from scipy.special import stdtr, stdtrit

from netmtp.results.figures import figure


@attrs.frozen
class Interval:
    """An estimate with its t interval. All but `estimate` are NaN when no interval is valid.

    Attributes
    ----------
    estimate, std_error
        The estimate, and its standard error.
    ci_low, ci_high
        The interval's ends.
    p_value
        Two-sided, for the hypothesis that the quantity is 0; or for a ratio, 1.
    dof
        The degrees of freedom of the t quantile; infinite for a normal one.
    """

    estimate: float
    std_error: float
    ci_low: float
    ci_high: float
    p_value: float
    dof: float

    @classmethod
    def from_variance(cls, estimate: float, variance: float, dof: float, level: float) -> Interval:
        """The Wald interval at a confidence level. A negative variance gives none."""
        estimate, dof = float(estimate), float(dof)
        if not variance >= 0:
            return cls(estimate, *[math.nan] * 5)
        error = math.sqrt(variance)
        margin = error * float(stdtrit(dof, (1 + level) / 2))
        p_value = 2 * stdtr(dof, -abs(estimate) / error) if error else estimate == 0
        return cls(estimate, error, estimate - margin, estimate + margin, float(p_value), dof)

    def within(self, low: float, high: float) -> Interval:
        """The interval cut to the values that the quantity can take."""
        if math.isnan(self.std_error):
            return self
        ci_low, ci_high = (min(max(end, low), high) for end in (self.ci_low, self.ci_high))
        return attrs.evolve(self, ci_low=ci_low, ci_high=ci_high)

    def as_ratio(self, level: float) -> Interval:
        """The interval formed on the log scale, with its p-value for a ratio of 1."""
        if not self.estimate > 0:
            return Interval(self.estimate, *[math.nan] * 5)
        relative = self.std_error / self.estimate
        log = Interval.from_variance(math.log(self.estimate), relative**2, self.dof, level)
        low, high = (math.inf if end > 700 else math.exp(end) for end in (log.ci_low, log.ci_high))
        return attrs.evolve(self, ci_low=low, ci_high=high, p_value=log.p_value)

    def of_kind(self, kind: str, level: float, bounds: tuple[float, float]) -> Interval:
        """The interval of a "difference", a "ratio", or a "mean" that has some `bounds`."""
        if kind == "mean":
            return attrs.evolve(self.within(*bounds), p_value=math.nan)
        return self.as_ratio(level) if kind == "ratio" else self

    def __str__(self) -> str:
        if math.isnan(self.std_error):
            return f"{self.estimate:.6g} (no valid interval)"
        values = self.estimate, self.ci_low, self.ci_high
        return "{} [{}, {}]".format(*(figure(value, self.std_error) for value in values))
