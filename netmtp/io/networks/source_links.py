"""Reading the links from sources to units."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from scipy import io, sparse

from netmtp.data.tables.frames import fold
from netmtp.io.tables.read import read_table
from netmtp.runtime import InputError, suggest
from netmtp.runtime.files import existing_file, naming, parsing


def read_source_links(given: Any, columns: Iterable[Any], **options: Any) -> Any:
    """A file's edge list or matrix; or the name of one of the units' `columns`; or what was given.

    `options` are those of `read_table`.
    """
    if not isinstance(given, str | os.PathLike):
        return given
    path, columns = Path(given), list(columns)
    named = [name for name in columns if fold(name) in (fold(given), fold(path.name))]
    if named and not path.is_file():
        return str(named[0])
    if not (path.suffix or path.exists()):
        raise InputError(
            f"The links {path.name!r} are neither a file nor a column of the units' table. "
            f"{suggest(path.name, columns)}"
        )
    file = existing_file(given)
    if (ending := file.suffix.lower()) in (".mtx", ".npz"):
        with naming(file), parsing("a matrix"):
            return sparse.coo_array(io.mmread(file) if ending == ".mtx" else sparse.load_npz(file))
    return read_table(file, **options)
