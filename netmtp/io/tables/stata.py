"""Reading Stata files."""

import codecs
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from netmtp.data.tables.captions import with_captions
from netmtp.data.tables.value_labels import with_labels
from netmtp.runtime import InputError, require_within
from netmtp.runtime.files import parsing

_FIRST_UNICODE = 118
"""The format of Stata 14. Earlier files are in their system's code page, and do not say which."""


def read_stata(path: Path, notices: list[str], encoding: str | None = None) -> pd.DataFrame:
    """A Stata file's table, with its labels."""
    with parsing("Stata"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with pd.read_stata(path, iterator=True, convert_categoricals=False) as file:
            frame, sets, captions = file.read(), file.value_labels(), file.variable_labels()
            # pandas has no public way to tell each variable's set of labels, or the format.
            used, old = file._lbllist, file._format_version < _FIRST_UNICODE
    require_within("cells", frame.size, "The file")
    labels = [sets.get(name, {}) for name in used]
    texts = [captions.get(name, "") for name in frame.columns]
    if old:
        words = [name for name, values in frame.items() if values.dtype.kind == "O"]
        found = [*frame.columns, *texts, *(w for each in labels for w in each.values())]
        found += [each for name in words for each in frame[name].unique()]
        decode = _decoder([each for each in found if isinstance(each, str)], encoding, notices)
        frame = frame.assign(**{name: frame[name].map(decode) for name in words})
        frame, texts = frame.rename(columns=decode), list(map(decode, texts))
        labels = [{code: decode(word) for code, word in each.items()} for each in labels]
    frame = with_captions(frame, dict(zip(frame.columns, texts, strict=True)))
    return with_labels(frame, dict(zip(frame.columns, labels, strict=True)), notices)


def _decoder(texts: list[str], encoding: str | None, notices: list[str]) -> Callable[[Any], Any]:
    """What turns text that pandas took for Latin-1 into what was written."""
    foreign = [text for text in texts if not text.isascii()]
    for name in [encoding] if encoding else ["utf-8", "cp1252", "latin-1"]:
        try:
            decoded = {text: codecs.decode(text.encode("latin-1"), name) for text in foreign}
            break
        except (LookupError, UnicodeError) as error:
            if encoding:
                raise InputError(f"The file's text is not {encoding} ({error}).") from error
    if foreign and not encoding and name != "utf-8":
        notices.append(
            f"The file does not say what its encoding is. It was read as {name}, as in "
            f"{decoded[foreign[0]][:40]!r}. If that looks wrong, name it with encoding=."
        )
    return lambda value: decoded.get(value, value)
