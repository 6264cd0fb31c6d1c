"""Reading SPSS and SAS files, through pyreadstat."""

import codecs
import os
import re
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from netmtp.data.tables.captions import with_captions
from netmtp.data.tables.value_labels import with_labels
from netmtp.runtime import InputError, few, require_within
from netmtp.runtime.files import existing_file, parsing

READSTAT = {".sav": "sav", ".zsav": "sav", ".por": "por", ".sas7bdat": "sas7bdat", ".xpt": "xport"}
"""The name of pyreadstat's reader for each extension."""

_DATES = {
    "SPSS": ("QYR|MOYR|WKYR|YMDHMS", "1582-10-14", 86_400),
    "SAS": (
        "MONYY|YYMON|YYMM[CDNPS]?|MMYY[CDNPS]?|YYQR?[CDNPS]?|YEAR|WORDDAT[EX]|WEEKDAT[EX]"
        "|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|DATE|[BE]8601DA|NLDATE[A-Z]*",
        "1960-01-01",
        1,
    ),
}
"""The formats of dates that pyreadstat may leave as numbers; their day 0; and a day's length."""
_BUILT_IN = re.compile(
    r"\$?(|F|E|D|Z|BEST[DX]?|COMMAX?|DOLLARX?|EUROX?|PERCENTN?|NUMX|CHAR|UPCASE|QUOTE|HEX|SSN)"
)
"""SAS's own formats of plain numbers and text. Any other may be in a catalog."""
_ICONV = {"iso8859": "ISO-8859", "mac-roman": "MACINTOSH", "utf-8-sig": "UTF-8", "_": "-"}


def read_spss_or_sas(
    path: Path, notices: list[str], encoding: str | None = None, catalog: Any = None
) -> pd.DataFrame:
    """An SPSS or SAS file's table, with its labels. Its own missing codes are missing."""
    kind = READSTAT[path.suffix.lower()]
    program = "SPSS" if kind in ("sav", "por") else "SAS"
    if catalog is not None and program != "SAS":
        raise InputError("catalog= is for SAS files. An SPSS file holds its own labels.")
    options = {} if encoding is None else {"encoding": _for_iconv(encoding)}
    with parsing(program, extra=program.lower()), warnings.catch_warnings():
        import pyreadstat

        warnings.simplefilter("ignore")
        read: Any = getattr(pyreadstat, f"read_{kind}")
        about = read(str(path), metadataonly=True, **options)[1]
        require_within("cells", (about.number_rows or 0) * about.number_columns, "The file")
        frame, about = read(str(path), **options)
        formats = {
            name: re.sub(r"[0-9]*(\.[0-9]*)?$", "", (form or "").upper()).replace("NULL", "")
            for name, form in about.original_variable_types.items()
        }
        frame = _with_dates(frame, formats, *_DATES[program])
        labels = about.variable_value_labels
        if program == "SAS":
            plain = {name: form for name, form in formats.items() if not _is_time(frame[name])}
            labels = _from_catalog(path, catalog, plain, options, notices)
    return with_labels(with_captions(frame, about.column_names_to_labels), labels, notices)


def _for_iconv(encoding: str) -> str:
    """An encoding as the C library spells it, which takes "ISO-8859-1" and not "latin-1"."""
    try:
        name = codecs.lookup(encoding).name
    except LookupError:
        return encoding
    for python, iconv in _ICONV.items():
        name = name.replace(python, iconv)
    return name.upper().replace("SHIFT-JIS", "SHIFT_JIS")


def _is_time(values: pd.Series) -> bool:
    kinds = ("date", "time", "datetime", "datetime64")
    return pd.api.types.infer_dtype(values) in kinds


def _with_dates(
    frame: pd.DataFrame, formats: dict[str, str], forms: str, origin: str, per_day: int
) -> pd.DataFrame:
    start = (pd.Timestamp(0).toordinal() - pd.Timestamp(origin).toordinal()) * per_day
    for name, form in formats.items():
        if re.fullmatch(forms, form) and frame[name].dtype.kind in "iuf":
            frame[name] = pd.to_datetime((frame[name] - start) * (86_400 // per_day), unit="s")
    return frame


def _from_catalog(
    path: Path, given: Any, formats: dict[str, str], options: dict[str, Any], notices: list[str]
) -> dict[str, Any]:
    """Each column's value labels, from the catalog that was named or that lies beside the file."""
    import pyreadstat

    wanted = {name: form for name, form in formats.items() if not _BUILT_IN.fullmatch(form)}
    beside = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    file = next(filter(Path.is_file, beside), None) if given is None else existing_file(given)
    sets = {}
    if file is not None and wanted:
        with parsing(f"a SAS catalog, in {file.name}"):
            found = pyreadstat.read_sas7bcat(os.fspath(file), **options)[1].value_labels
        sets = {name.upper(): labels for name, labels in found.items()}
    labels = {name: sets[form] for name, form in wanted.items() if form in sets}
    if labels and file is not None and given is None:
        notices.append(f"The labels of {few(labels)} were read from {file.name}.")
    if lacking := [name for name in wanted if name not in labels]:
        notices.append(
            f"The columns {few(lacking)} have SAS formats whose labels were not found, and were "
            "read as they are stored. If they are codes, name the .sas7bcat file with catalog=, or "
            "the columns in categorical=."
        )
    return labels
