"""Pajek files."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from netmtp.data import Network
from netmtp.io.decoding import open_text
from netmtp.io.networks.base import FileReader, as_path, count, weight_column
from netmtp.runtime import InputError, few, require_within

_Line = tuple[str, int, list[str]]
"""A line's section, number and words."""
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_TIMES = re.compile(r"\[[0-9][-0-9,*]*\]?")


class Pajek(FileReader):
    """Pajek files, in which an arc's first vertex reaches its second, and an edge goes both ways.

    networkx's reader is not used, because it reads a file's arcs as edges if it has both.
    """

    suffixes = (".net", ".pajek")

    def read(
        self,
        source: Any,
        *,
        directed: bool | None = None,
        weights: bool = True,
        encoding: str | None = None,
        relation: int | str | None = None,
    ) -> Network:
        notices: list[str] = []
        size, labels, links, rows = -1, {}, [], 0
        lines = _sections(open_text(as_path(source), encoding, notices))
        for section, line, words in _of_relation(list(lines), relation):
            if words[0] == "*vertices" and size < 0:
                size = count("".join(words[1:2]), line)
                require_within("units", size, "The file, by its header,")
            elif words[0] == section and section != "*vertices":
                if rows and section == "*matrix":
                    raise InputError(f"Line {line} starts a second matrix. Save one in the file.")
                rows = 0
            elif section == "*vertices" and len(words) > 1:
                labels[_vertex(words[0], size, line)] = words[1]
            elif section == "*matrix":
                rows += 1
                if len(words) != size or rows > size:
                    raise InputError(f"Line {line} is not a row of a matrix of {size} vertices.")
                links += [(rows, k, w, False) for k, w in enumerate(words, 1) if w != "0"]
            elif section != "*vertices":
                links += _links(section, words, size, line)
        if size < 0 or 0 < rows < size:
            raise InputError("The file has no line *Vertices, or its matrix is not complete.")
        edges = pd.DataFrame(links, columns=["from", "to", "weight", "both"])
        back = edges[edges.pop("both").astype(bool) & (edges["from"] != edges["to"])]
        edges = pd.concat([edges, back.rename(columns={"from": "to", "to": "from"})])
        edges["weight"] = weight_column(edges["weight"].tolist())
        numbers = pd.RangeIndex(1, size + 1)
        network = Network.from_edges(edges, directed=True, ids=numbers, weights=weights)
        if labels:
            names = [labels.get(number, str(number)) for number in numbers]
            notices += network.notices
            network = Network.from_matrix(network.matrix, names)
        return network.with_notices(*notices)


def _sections(lines: Iterator[str]) -> Iterator[_Line]:
    section = ""
    for line, text in enumerate(lines, 1):
        words = [quoted or bare for quoted, bare in _WORD.findall(text)]
        if not words or words[0].startswith("%") or words[0].lower() == "*network":
            continue
        if text.lstrip().startswith("*"):
            words = [*filter(None, re.split("(?=:)", words[0], maxsplit=1)), *words[1:]]
            section = words[0] = words[0].lower()
        if section not in ("*vertices", "*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix"):
            raise InputError(
                f"Line {line} is in no section of vertices, arcs or edges: {few(words)}. Save one "
                "network in the file."
            )
        yield section, line, words


def _of_relation(lines: list[_Line], wanted: int | str | None) -> list[_Line]:
    """The lines of one relation, which a section or a line names by its number, as in ``:2``."""
    tagged, names, current = [], dict[str, str](), ""
    for section, line, words in lines:
        own = current
        if words[0].startswith("*"):
            found = re.match(r": ?([0-9]+) ?(.*)", " ".join(words[1:]))
            own, current = "", found[1] if found else ""
            names |= {current: found[2] or names.get(current, current)} if found else {}
        elif section != "*vertices" and len(words) > 1 and re.fullmatch("[0-9]+:", words[0]):
            own, words = words[0][:-1], words[1:]
        is_link = section != "*vertices" and not words[0].startswith("*")
        tagged.append((own if is_link else None, (section, line, words)))
    used = {own: names.get(own, own) or "(unnamed)" for own, _ in tagged if own is not None}
    chosen = [own for own, name in used.items() if wanted is None or str(wanted) in (own, name)]
    if len(chosen) != 1 and (used or wanted is not None):
        raise InputError(
            f"The file's links are of the relations {few(used.values())}. Name one of them with "
            "relation=."
        )
    return [each for own, each in tagged if own is None or own in chosen]


def _links(section: str, words: list[str], size: int, line: int) -> list[Any]:
    both, first = section.startswith("*edges"), _vertex(words[0], size, line)
    if any(map(_TIMES.fullmatch, words[2:])):
        raise InputError(f"Line {line} gives a link's times. Save the network at one time.")
    if section.endswith("list"):
        return [(first, _vertex(word, size, line), "1", both) for word in words[1:]]
    weighted = len(words) > 2 and (
        not words[2].isalpha() or words[2].lower() in ("nan", "inf", "na")
    )
    return [(first, _vertex("".join(words[1:2]), size, line), words[2] if weighted else "1", both)]


def _vertex(word: str, size: int, line: int) -> int:
    if not 1 <= (number := count(word, line)) <= size:
        raise InputError(f"Line {line} has vertex {number}, but *Vertices gives {max(size, 0)}.")
    return number
