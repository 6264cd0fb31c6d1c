"""The effect under the other reasonable assumptions."""

from typing import Any

import attrs
import pandas as pd

from netmtp.questions.rate_ratios import add_rate_ratios
from netmtp.results import Effects, Result
from netmtp.results.figures import figures
from netmtp.runtime import InputError
from netmtp.workflow import Analysis

_LEGEND = (
    "Each row changes one assumption. Its estimate is the result's, plus the difference that a "
    "quick refit finds, so a whole analysis with its argument may give another figure. ± is the "
    "difference's standard error. A row differs if chance gives such a difference as seldom as "
    "three standard errors of a normal estimate, and if it exceeds both the effect's standard "
    "error and 3% of the effect."
)
_ASSUMES_MORE = (
    "A row that assumes more differs too, but the data speak against it. It shows what the "
    "adjustment did, and draws no warning."
)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Robustness(Effects):
    """The check of robustness. Its table adds these columns to those of `Effects`.

    ``argument`` asks for the row's assumption. ``difference`` is its estimate less the result's,
    with a joint ``difference_std_error``; ``could_be`` is the largest size that its interval
    allows. ``verdict`` is "agrees", "within chance", "differs" or "assumes more".
    """

    @classmethod
    def of(cls, result: Result) -> "Robustness":
        """From a result, which may have been saved."""
        if "robustness" not in result.tables:
            raise InputError(
                "There is no check of robustness without a policy that changes something and a "
                "valid interval, nor in a result that an earlier release saved."
            )
        table, outcome = (
            result.tables["robustness"].set_index("assumption"),
            result.settings["outcome"],
        )
        add_rate_ratios(table, result)
        alone = "This study has no place, past or groups to make other assumptions about."
        legend = [_LEGEND, *[_ASSUMES_MORE] * int(table["verdict"].eq("assumes more").any())]
        if asked := [f"for {name}, {how}" for name, how in table["argument"].items() if how]:
            legend.append(f"The arguments are: {'; '.join(asked)}.")
        return cls(
            title="Under other assumptions",
            question=(
                f"If we were to {result.settings['policy']}, how would the mean of "
                f"{result.labels.full(outcome)} change, under each other reasonable assumption?"
            ),
            table=table.assign(supported=bool(result.diagnostics.get("supported", True))),
            level=result.level,
            outcome=result.labels.of_change(outcome),
            warnings=result.warnings,
            result=result,
            method=("Each assumption was changed alone, in a quick refit.",),
            legend=tuple(legend) if len(table) > 1 else (alone,),
        )

    def formatted(self) -> pd.DataFrame:
        """The main figures as text, as they are printed."""
        table = self._table
        sizes = (
            figures(table[k], table["std_error"]) for k in ("difference", "difference_std_error")
        )
        text = super().formatted().drop(columns=["std. error", "p-value", "supported"])
        text["difference"] = [
            size and f"{size} ± {error}" for size, error in zip(*sizes, strict=True)
        ]
        return text.assign(verdict=table["verdict"])


def robustness(analysis: Analysis, shift: Any) -> Robustness:
    """The effect under the other reasonable assumptions, about the past, place and clusters.

    Every result runs this check, and warns of a row that differs. This is the whole table.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`.
    shift
        As in `netmtp.estimate`.

    Returns
    -------
    Robustness
        The row ``"as analysed"``, and one for each other assumption that the study has room for.
    """
    return Robustness.of(analysis.result(shift))
