"""Follow-up questions, and the answers that they give."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import attrs
import pandas as pd

from netmtp.results.aliases import with_aliases
from netmtp.results.figures import interval_text, number, ratio_text
from netmtp.results.interval import Interval
from netmtp.results.pages import render
from netmtp.results.printout import foremost_notices, with_rank, wrapped
from netmtp.results.result import Result
from netmtp.runtime import InputError, printable, require_choice
from netmtp.runtime.ranks import RankedWarning, gravest_first
from netmtp.runtime.references import Reference


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Answer:
    """A table of figures, with the reasons to trust or doubt them.

    A subclass may define ``plot(self, ax)``, which then draws it in reports and for ``--plot``.

    Attributes
    ----------
    title, question
        The kind of question, and what was estimated, in words.
    level
        The intervals' confidence level.
    warnings
        What is wrong and what to do, gravest first; each is a string with a ``rank``.
    notices
        How to read the figures, and what was decided about the input.
    legend
        The notices without which the rows cannot be read. They lead `notices`, and are the notes
        of a table for a paper.
    outcome
        The label of the outcome that the effects are on, with its unit, if they share one.
    result
        One of the results that it rests on. Its notices end `notices`, and are not printed again.
    method, cites
        Sentences on how it was found, beyond the analysis's own method; and the works they cite.
    """

    title: str
    question: str
    _table: pd.DataFrame
    level: float
    warnings: tuple[RankedWarning, ...] = attrs.field(default=(), converter=gravest_first)
    notices: tuple[str, ...] = ()
    legend: tuple[str, ...] = ()
    outcome: str = ""
    result: Result | None = None
    method: tuple[str, ...] = ()
    cites: tuple[Reference, ...] = ()

    def __attrs_post_init__(self) -> None:
        rest = (text for text in self.notices if text not in self.legend)
        told = (text for text in self._told if not any(n.endswith(text) for n in self.notices))
        object.__setattr__(self, "notices", (*self.legend, *rest, *told))

    @property
    def _told(self) -> tuple[str, ...]:
        return self.result.notices if self.result else ()

    @property
    def _printed_notices(self) -> list[str]:
        own = [n for n in self.notices[len(self.legend) :] if not n.endswith(self._told)]
        return [*self.legend, *foremost_notices(own, "answer")]

    @property
    def further(self) -> tuple[Answer, ...]:
        """The answers that it holds, which are printed and reported after it."""
        return ()

    def to_frame(self) -> pd.DataFrame:
        """The figures. Those of an interval that is not valid are NaN."""
        return self._table.copy()

    def formatted(self) -> pd.DataFrame:
        """The main figures as text, as they are printed."""
        text = self._table.map(lambda cell: number(cell) if isinstance(cell, float) else str(cell))
        counted = isinstance(text.index, pd.RangeIndex) and text.index.name is None
        return text.set_index(text.columns[0]) if counted and text.shape[1] > 1 else text

    def summary(self) -> str:
        """The question, the figures and the warnings, as text."""
        table = self.formatted()
        rows = [[table.index.name or "", *table.columns], *table.itertuples()]
        cells = [[printable(" ".join(str(cell).split())) for cell in row] for row in rows]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = [wrapped(self.question, indent=""), ""]
        for label, *figures in cells:
            aligned = map(str.rjust, figures, widths[1:])
            lines.append("  ".join([label.ljust(widths[0]), *aligned]).rstrip())
        notes = [f"Warning: {with_rank(w)}" for w in self.warnings]
        notes += [f"Notice: {n}" for n in self._printed_notices]
        lines += ["", *map(wrapped, notes)]
        return "\n\n".join(["\n".join(lines).rstrip(), *(each.summary() for each in self.further)])

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        nothing = dict.fromkeys(["verdict", "trust", "assumed"])
        shown = {"table": self.formatted(), "notices": self._printed_notices}
        own = render("notebook.html", of=self, **shown, **nothing)
        return "".join([own, *(each._repr_html_() for each in self.further)])

    @property
    def _percent(self) -> str:
        return f"{100 * self.level:g}%"


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Effects(Answer):
    """Several estimates. ``effects[label]`` is one row's `Interval`.

    Attributes
    ----------
    covariance
        The rows' joint covariance; None if they come from separate analyses.
    aliases
        Other labels that find a row.
    """

    covariance: pd.DataFrame | None = None
    aliases: Mapping[Any, Any] = attrs.field(factory=dict)

    def to_frame(self) -> pd.DataFrame:
        """The figures. Those of an interval that is not valid are NaN."""
        return with_aliases(super().to_frame(), self.aliases)

    def __getitem__(self, label: Any) -> Interval:
        row = self._table.iloc[self._position(label)]
        return Interval(**{name: float(row[name]) for name in attrs.fields_dict(Interval)})

    def difference(self, first: Any, second: Any) -> Interval:
        """One row minus another, allowing for their covariance."""
        if self.covariance is None:
            raise InputError("These rows come from separate analyses, and have no covariance.")
        one, other, matrix = self[first], self[second], self.covariance.to_numpy()
        j, k = self._position(first), self._position(second)
        variance = matrix[j, j] + matrix[k, k] - 2 * matrix[j, k]
        dof = min((row.dof for row in (one, other) if row.std_error), default=one.dof)
        return Interval.from_variance(one.estimate - other.estimate, variance, dof, self.level)

    def _position(self, label: Any) -> int:
        label = self.aliases.get(label, label)
        labels = [str(each) for each in self._table.index]
        if label in self._table.index:
            return int(self._table.index.get_loc(label))
        require_choice("The row", str(label), labels)
        return labels.index(str(label))

    def formatted(self) -> pd.DataFrame:
        """The main figures as text, as they are printed."""
        text = interval_text(self._table, self.level).assign(**ratio_text(self._table))
        if "n_units" in self._table:
            text["units"] = self._table["n_units"].map("{:,}".format)
        return text.assign(supported=self._supported)

    @property
    def _supported(self) -> list[str]:
        flags = self._table["supported"]
        return ["" if pd.isna(flag) else "yes" if flag else "NO" for flag in flags]


class Question(ABC):
    """A follow-up question. The arguments of its constructor are the options of its command."""

    @abstractmethod
    def answer(self, analysis: Any, shift: Any) -> Answer:
        """Answer it for a shift, from an `Analysis`, whose fits it should reuse."""
