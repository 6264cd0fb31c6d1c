"""Tables of estimates: of one result, of several side by side, or of a follow-up question."""

from collections.abc import Sequence
from typing import Any

import attrs
import pandas as pd

from netmtp.data.tables.frames import listed
from netmtp.paper.facts import facts_of, note, warning_notes
from netmtp.paper.figure_styles import CELLS, Style
from netmtp.paper.formats.blocks import Grid, Row
from netmtp.paper.parts import Table
from netmtp.paper.side_by_side import MEANING, caption_of, measures, named, side_by_side
from netmtp.paper.wording import capitalised, with_minus
from netmtp.questions import Regressions
from netmtp.results import Answer, Effects, Interval, Result
from netmtp.runtime import InputError, require_choice


def table(
    results: Any,
    *,
    caption: str | None = None,
    decimals: int | None = None,
    layout: str = "columns",
    cells: Sequence[str] = CELLS,
    stars: bool | Sequence[float] = False,
    terms: Sequence[str] | None = None,
) -> Table:
    """A table of estimates, whose notes say what was estimated and give any warnings.

    Parameters
    ----------
    results
        One result; several, in a list or by heading in a dictionary; or the answer to a follow-up
        question. What differs between several is in the table, and what they share in its notes.
        Among several may be the answer of `questions.regressions`, and fits by statsmodels,
        pyfixest or spreg.
    caption
        By default, "The effect of <exposure> on <outcome>".
    decimals
        The decimal places of the figures. By default each goes as far as the second digit
        of its standard error, and so does a row that these would round to nothing.
    layout
        Whether several results take "columns", or "rows", which suits more than four.
    cells
        What follows each estimate: any of "std_error", "interval" and "p_value".
    stars
        Mark p-values below 0.1, 0.05 and 0.01; or below those that are listed.
    terms
        The regressions' coefficients to show. By default, those of your own fits that are named
        for the exposure.

    Examples
    --------
    >>> study = netmtp.simulate.design("linear", 200).draw(seed=1).study
    >>> small, large = netmtp.Workflow(learner="linear").prepare(study).results([0.1, 0.2])
    >>> table({"Small": small, "Large": large}).to_frame().loc["Policy"].tolist()
    ['add 0.1 to A', 'add 0.2 to A']
    """
    require_choice("layout", layout, ("columns", "rows"))
    style = Style.of(decimals, cells, stars)
    if isinstance(results, Answer) and not isinstance(results, Regressions):
        grid = _of_answer(results, style)
    elif isinstance(results, Result):
        grid = _of_one(results, style)
    else:
        grid = side_by_side(results, style, layout, None if terms is None else listed(terms))
    return Table(grid).using(caption=caption)


def _of_one(result: Result, style: Style) -> Grid:
    rows = tuple(Row(k, style.texts(row)) for k, row in named(result, measures(result)).items())
    notes = [f"{MEANING} {note(facts_of(result))}", *style.notes, *warning_notes({"": result})]
    return Grid(
        caption_of([result]), Row("", ["Estimate", *style.names(result.level)]), rows, notes
    )


def _styled(answer: Answer, style: Style) -> pd.DataFrame:
    """Its text. Estimates with intervals are shown as a result's are."""
    text, figures = answer.formatted(), answer.to_frame()
    plain = style == Style(None, CELLS, ())
    if not (isinstance(answer, Effects) and ("std. error" in text or not plain)):
        if not plain:
            raise InputError(
                "This answer rounds its own figures. Leave out decimals=, cells= and stars=."
            )
        return text
    rows = figures[list(attrs.fields_dict(Interval))].astype(float).to_numpy()
    names = ["estimate", *style.names(answer.level)]
    own = pd.DataFrame([style.texts(Interval(*row)) for row in rows], text.index, names)
    usual = text.columns.str.fullmatch(
        r"estimate|effect|part|gain|std\. error|p-value|\S+ (interval|pointwise)"
    )
    return pd.concat([own, text.loc[:, ~usual]], axis=1)


def _of_answer(answer: Answer, style: Style) -> Grid:
    text = _styled(answer, style)
    if "supported" in text and not text["supported"].eq("NO").any():
        text = text.drop(columns="supported")
    names = [name if name == "p-value" else capitalised(str(name)) for name in text.columns]
    effects = answer.outcome and text.index.name not in ("quantity", "ratio")
    unit = [f"Effects are changes in the mean of {answer.outcome}."] if effects else []
    corner = getattr(answer, "axis", None) or text.index.name or ""
    rows = tuple(
        Row(str(name), [with_minus(str(cell)) for cell in cells])
        for name, *cells in text.itertuples()
    )
    notes = [
        " ".join([answer.question, *unit, *answer.legend]),
        *style.notes,
        *warning_notes({"": answer}),
    ]
    return Grid(answer.title, Row(capitalised(str(corner)), names), rows, notes)
