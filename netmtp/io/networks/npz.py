"""NumPy archives. Nothing in them is unpickled."""

from typing import Any

import numpy as np
from scipy import sparse

from netmtp.data import Network
from netmtp.io.networks.base import FileReader, as_path
from netmtp.runtime import InputError, few, require_within
from netmtp.runtime.files import parsing, require_small_archive


class Npz(FileReader):
    """A matrix saved by ``scipy.sparse.save_npz`` or ``numpy.savez``, with any ids in ``ids``."""

    suffixes = (".npz",)

    def read(self, source: Any, *, directed: bool | None = None) -> Network:
        path = as_path(source)
        with parsing("a NumPy archive of numbers and text"):
            require_small_archive(path)
            with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                ids = archive.get("ids")
                if ids is not None:
                    ids = (ids.astype(str) if ids.dtype.kind == "S" else ids).reshape(-1).tolist()
                names = [name for name in archive if name != "ids"]
                if {"format", "shape"} <= set(names):
                    require_within("units", int(archive["shape"].max()), "The matrix")
                    matrix = sparse.load_npz(path)
                    if hasattr(matrix, "check_format"):
                        matrix.check_format(full_check=True)
                elif len(names) == 1:
                    matrix = archive[names[0]]
                else:
                    raise InputError(
                        f"The archive holds {few(names)}. Save one matrix in it, and optionally "
                        "its ids as 'ids'."
                    )
        return Network.from_matrix(matrix, ids)
