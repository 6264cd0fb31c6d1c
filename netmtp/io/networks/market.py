"""Matrix Market files. SciPy's reader is not used, because it reads the weight ``1,5`` as 1."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from netmtp.data import Array, Network
from netmtp.io.decoding import open_text
from netmtp.io.networks.base import FileReader, as_path, count, split_lines
from netmtp.runtime import InputError, few, require_choice, require_within
from netmtp.runtime.files import parsing


class MatrixMarket(FileReader):
    """Matrix Market files, which have no ids and are matched to the table by position."""

    suffixes = (".mtx", ".mm")

    def read(
        self, source: Any, *, directed: bool | None = None, encoding: str | None = None
    ) -> Network:
        notices: list[str] = []
        text = open_text(as_path(source), encoding, notices)
        lines = split_lines(text)
        layout, field, symmetric = _banner(next(lines)[1])
        line, words = next((row for row in lines if not row[1][0].startswith("%")), (0, []))
        sizes = [count(word, line) for word in words]
        if len(sizes) != (3 if layout == "coordinate" else 2) or sizes[0] != sizes[1]:
            raise InputError(f"The file must give the size of a square matrix, not {sizes}.")
        n = sizes[0]
        require_within("units", n, "The file, by its header,")
        entries = sizes[2] if layout == "coordinate" else n * (n + 1) // 2 if symmetric else n * n
        require_within("links", entries, "The file, by its header,")
        width = 1 if layout == "array" else 2 if field == "pattern" else 3
        with parsing("Matrix Market"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # NumPy warns when there are no entries.
            body = np.loadtxt(text, comments="%", ndmin=2)
        if len(body) != entries or (entries and body.shape[1] != width):
            raise InputError(
                f"The header promises {entries:,} lines of {width} numbers, but there are "
                f"{len(body):,} of {body.shape[1]}. Check that the file is complete."
            )
        body = body.reshape(entries, width)
        to, origin = _dense_places(n, symmetric) if layout == "array" else _places(body, n)
        weights = np.ones(entries) if width == 2 else body[:, -1]
        matrix = sparse.coo_array((weights, (to, origin)), shape=(n, n))
        if layout == "array":
            matrix.eliminate_zeros()
        network = Network.from_matrix(matrix)
        if symmetric:
            network = Network(network.undirected().matrix, notices=network.notices)
        return network.with_notices(*notices)


def _banner(words: list[str]) -> tuple[str, str, bool]:
    words = [word.lower() for word in words]
    if len(words) != 5 or words[0].lstrip("%") != "matrixmarket" or words[1] != "matrix":
        raise InputError(
            "The file should start with a line such as '%%MatrixMarket matrix coordinate real "
            f"general', but has {few(words)}."
        )
    require_choice("The layout", words[2], ("coordinate", "array"))
    fields = ("real", "double", "integer", "unsigned-integer", "pattern")
    require_choice("The type of the weights", words[3], fields)
    require_choice("The symmetry", words[4], ("general", "symmetric"))
    return words[2], words[3], words[4] == "symmetric"


def _places(body: Array, n: int) -> tuple[Array, Array]:
    places = body[:, :2]
    wrong = ~((places >= 1) & (places <= n) & (places == np.floor(places)))
    if wrong.any():
        raise InputError(
            f"Rows and columns must be counted from 1 to {n}, but the file has "
            f"{few(f'{place:g}' for place in places[wrong])}."
        )
    return places[:, 0].astype(np.int32) - 1, places[:, 1].astype(np.int32) - 1


def _dense_places(n: int, symmetric: bool) -> tuple[Array, Array]:
    """Entries run down each column, starting at the diagonal if the matrix is symmetric."""
    columns, rows = np.triu_indices(n) if symmetric else np.divmod(np.arange(n * n), max(n, 1))
    return rows, columns
