"""Value labels, as Stata and SPSS keep them: a number in the cell, and its meaning beside it."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.tables.captions import Uncopied
from netmtp.runtime import InputError, few

_UNKNOWN = re.compile(
    r"refus|do(n.?t| not) know|unknown|missing|declin|suppress|no (answer|response|data)"
    r"|not (known|applicable|asked|stated|reported|available|ascertained|in universe|sure)"
    r"|^(dk|n/?a|niu|iap)\b|inapplicable",
    re.IGNORECASE,
)


def means_unknown(label: str) -> bool:
    """Whether a label says that the value is not known."""
    return bool(_UNKNOWN.search(label))


def labels_of(frame: pd.DataFrame | pd.Series, name: Any) -> Mapping[Any, str]:
    """A column's labels by code; empty if its file gave it none."""
    stored = frame.attrs.get("value_labels")
    return stored.get(name, {}) if isinstance(stored, Uncopied) else {}


def with_labels(
    frame: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]], notices: list[str]
) -> pd.DataFrame:
    """A table of codes, with each column as its labels say.

    A column whose values all have labels is categorical. In any other, a labelled value stays a
    number if it is one of the scale, as the ends of a rating are. If it lies apart, or means
    "unknown", it becomes its label, and so cannot be taken for a number.
    """
    kept = Uncopied()
    for name, given in labels.items():
        if name in frame and given and pd.api.types.infer_dtype(frame[name]) == "string":
            frame[name], kept[name] = _of_text(frame[name], given)
        if name not in frame or frame[name].dtype.kind not in "iuf":
            continue
        values, seen = frame[name], np.sort(frame[name].dropna().unique())
        used = {float(code): str(given[code]).strip() for code in seen.tolist() if code in given}
        uses = Counter(used.values())
        used = {k: f"{v} ({k:.15g})" if uses[v] > 1 or not v else v for k, v in used.items()}
        if not used:
            continue
        kept[name] = used
        if len(used) == len(seen):
            frame[name] = pd.Categorical(values.map(used), list(used.values()), ordered=True)
            continue
        plain = seen[~np.isin(seen, list(used))].astype(float)
        step = np.median(np.diff(plain)) if len(plain) > 1 else max(1, plain[0] - min(used))
        apart = {
            code: label
            for code, label in used.items()
            if _UNKNOWN.search(label)
            or code < 0 <= plain[0]
            or (code != 0 and not plain[0] - step <= code <= plain[-1] + step)
        }
        if apart:
            frame[name] = values.astype(object).mask(values.isin(apart), values.map(apart))
        if scale := [f"{k:.15g} = {v}" for k, v in used.items() if k not in apart]:
            notices.append(f"In column {name!r}, {few(scale)} was read as a number.")
    frame.attrs["value_labels"] = kept
    return frame


def _of_text(values: pd.Series, given: Mapping[Any, str]) -> tuple[pd.Series, dict[Any, str]]:
    """A column of text codes as categories, each under its label if it has one."""
    codes = values.str.strip().replace("", None)
    words = {str(code).strip(): str(label).strip() for code, label in given.items()}
    used = {code: words.get(code) or code for code in sorted(codes.dropna().unique())}
    uses = Counter(used.values())
    used = {code: f"{word} ({code})" if uses[word] > 1 else word for code, word in used.items()}
    return codes.map(used).astype(pd.CategoricalDtype(list(used.values()))), used


def as_codes(frame: pd.DataFrame, values: pd.Series) -> pd.Series:
    """A column of `frame` with each label turned back into its code."""
    codes = {label: code for code, label in labels_of(frame, values.name).items()}
    if not codes or values.dtype.kind in "iuf":
        return values
    found = values.astype(object).map(lambda value: codes.get(value, value)).infer_objects()
    whole = found.dtype.kind == "f" and (found % 1 == 0).all()
    return found.astype(np.int64) if whole else found


def _spelt(code: Any) -> str:
    return code if isinstance(code, str) else f"{code:.15g}"


def measured(frame: pd.DataFrame, values: pd.Series, notices: list[str]) -> pd.Series:
    """The codes of a wholly labelled column that is needed as numbers; any other as it is."""
    labels = labels_of(frame, values.name)
    if not (labels and isinstance(values.dtype, pd.CategoricalDtype)):
        return values
    present = set(values.dropna().unique())
    if unknown := [
        label for label in labels.values() if label in present and _UNKNOWN.search(label)
    ]:
        raise InputError(
            f"Column {values.name!r} is needed as numbers, but some units are labelled "
            f"{few(unknown)}. Name those labels with missing= (--missing)."
        )
    pairs = (f"{_spelt(code)} = {label}" for code, label in labels.items() if label in present)
    notices.append(f"Column {values.name!r} was read by its codes: {few(pairs)}.")
    return as_codes(frame, values)
