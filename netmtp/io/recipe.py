"""`Recipe`: an analysis in plain values, which can be written as a TOML file and rerun from it."""

from __future__ import annotations

import inspect
import os
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from netmtp.data import Over, Study
from netmtp.data.periods.columns import time_names
from netmtp.data.tables.frames import ROW_NAMES, find_column, fold, notices_of
from netmtp.data.tables.keys import id_columns
from netmtp.folds import Folds
from netmtp.io.networks.in_time import read_in_time
from netmtp.io.networks.read import is_map
from netmtp.io.networks.source_links import read_source_links
from netmtp.io.settings import SETTINGS, checked
from netmtp.io.tables.fixed import with_fixed
from netmtp.io.tables.read import read_table
from netmtp.registry import Registry
from netmtp.results import Result
from netmtp.runtime import InputError, few, require_choice
from netmtp.runtime.atomic import atomic_write
from netmtp.runtime.files import existing_file, naming, parsing
from netmtp.workflow import Analysis, Workflow


class Recipe:
    """An analysis of files, in plain values.

    Parameters
    ----------
    **settings
        The keys of the TOML file, which are the options of ``netmtp estimate``. None is as absent.

    Examples
    --------
    >>> recipe = Recipe(data="units.csv", exposure="A", outcome="Y", shift=0.25)
    >>> recipe.using(shift=0.5).settings["shift"]
    0.5
    """

    def __init__(self, /, **settings: Any) -> None:
        given = {name: _plain(value) for name, value in settings.items() if value is not None}
        self.settings: Mapping[str, Any] = checked(given)
        self._source: list[Path] = []

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Recipe:
        """Read a TOML file. The paths in it are relative to its folder."""
        file = existing_file(path)
        with naming(file), parsing("TOML"):
            settings = checked(tomllib.loads(file.read_text("utf-8-sig")))
        recipe = cls(**_with_paths(settings, lambda inner: file.parent / _expanded(inner)))
        recipe._source = [file]
        return recipe

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML file, atomically, with paths relative to its folder."""
        text = self.to_toml(_expanded(path).parent)
        with atomic_write(path) as file:
            file.write(text.encode())

    def to_toml(self, folder: str | os.PathLike[str] = ".") -> str:
        """The text of the TOML file, as it would be written in a folder."""
        import tomlkit

        ordered = {name: self.settings[name] for name in SETTINGS if name in self.settings}
        return tomlkit.dumps(_with_paths(ordered, lambda inner: relative(inner, Path(folder))))

    @property
    def files(self) -> list[Path]:
        """The files that the analysis reads, its own included."""
        found = list(self._source)
        _with_paths(self.settings, found.append)
        return found

    def using(self, **changes: Any) -> Recipe:
        """The recipe with some settings changed."""
        changed = Recipe(**{**self.settings, **changes})
        changed._source = self._source
        return changed

    def workflow(self, **options: Any) -> Workflow:
        """The workflow. `options` are further arguments of it, such as ``n_jobs`` or ``client``."""
        return Workflow(
            **{"folds": Folds(**self._for("folds")), **self._for("workflow"), **options}
        )

    def study(self, registry: Registry | None = None) -> Study:
        """Read the files, and check them."""
        self._require("data", "exposure", "outcome")
        arguments = self._for("study")
        if "network" not in self.settings and self.settings.keys() & {
            "directed",
            "network_options",
        }:
            raise InputError("The analysis says how to read its network, but names no network.")
        table = self._table()
        if "covariates_except" in self.settings:
            arguments["covariates"] = others = self._other_columns(table)
            taken = f"These columns were taken as covariates: {few(others, 50) or 'none'}."
            table.attrs["notices"] = (*notices_of(table), taken)
        for name in arguments.keys() & {"summary", "covariate_summary"}:
            arguments[name] = [self._summary(item, registry) for item in arguments[name]]
        arguments.pop("directed", None)  # Each network is read with its own.
        if "sources" not in self.settings:
            return Study(table, self._network(self.settings, registry), **arguments)
        sources = read_table(self.settings["sources"], id=self.settings.get("source_id"))
        options = self.settings.get("network_options", {})
        links = read_source_links(self.settings.get("network"), table.columns, **options)
        return Study(table, links, sources=sources, **arguments)

    def prepare(self, **options: Any) -> Analysis:
        """The analysis, ready for any question. `options` are as in `workflow`."""
        workflow = self.workflow(**options)
        workflow.resolved()  # A misspelt name is refused before any file is read.
        analysis = workflow.prepare(self.study(workflow.registry))
        analysis.map = network if is_map(network := self.settings.get("network")) else None
        return analysis

    def run(self, **options: Any) -> Result:
        """Estimate the effect of the recipe's shift. `options` are as in `workflow`."""
        self._require("data", "exposure", "outcome", "shift")
        return self.prepare(**options).result(self.settings["shift"])

    def __repr__(self) -> str:
        return f"Recipe({', '.join(f'{name}={value!r}' for name, value in self.settings.items())})"

    def _for(self, part: str) -> dict[str, Any]:
        return {k: value for k, value in self.settings.items() if SETTINGS[k].goes_to == part}

    def _require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self.settings]:
            raise InputError(f"The analysis needs the settings {few(missing)}.")

    def _table(self) -> pd.DataFrame:
        options = self.settings.get("table_options", {})
        known = inspect.signature(read_table).parameters.keys() - {"path", "id", "missing", "time"}
        for name in options:
            require_choice("A table option", name, sorted(known))
        named = {name: self.settings[name] for name in ("id", "missing") if name in self.settings}
        table = read_table(
            self.settings["data"], time=self.settings.get("time"), **named, **options
        )
        if "unit_data" not in self.settings:
            return table
        self._require("id")
        if "missing" in named:  # Codes for one column are that table's alone.
            named["missing"] = [code for code in named["missing"] if not isinstance(code, dict)]
        return with_fixed(table, read_table(self.settings["unit_data"], **named), named["id"])

    def _other_columns(self, table: pd.DataFrame) -> list[str]:
        """The columns that have no other role, and are not left out."""
        if "covariates" in self.settings:
            raise InputError("Give either covariates or covariates_except, and not both.")
        single = "outcome", "groups", "at_risk", "competing", "shocks"
        roles = [self.settings.get(role) for role in single]
        if "sources" not in self.settings:
            roles += time_names(table.columns, self.settings["exposure"])
        roles += [c for c in table.columns if c == Path(self.settings.get("network", "")).name]
        roles += time_names(table.columns, self.settings.get("time"))
        chances = self.settings.get("propensity")
        roles += chances.values() if isinstance(chances, dict) else [chances]
        roles += [c for c in table.columns if fold(c) == fold(self.settings.get("among", ""))]
        roles += [c for c in table.columns if fold(c) == fold(self.settings.get("folds", ""))]
        named = [name for name in roles if isinstance(name, str)]
        named += self.settings.get("coordinates", [])
        taken = {find_column(table.columns, n) for n in named + self.settings["covariates_except"]}
        taken.update(id_columns(table.columns, self.settings.get("id")))
        return [n for place, n in enumerate(table.columns) if place not in taken and n != ROW_NAMES]

    def _network(self, given: Mapping[str, Any], registry: Registry | None) -> Any:
        if "network" not in given:
            return None
        options = {"id": self.settings.get("id"), **given.get("network_options", {})}
        if taken := options.keys() & {"directed", "registry"}:
            raise InputError(f"{few(sorted(taken))} cannot be among the network options.")
        options |= {"directed": given.get("directed"), "registry": registry}
        return read_in_time(given["network"], self.settings.get("time"), **options)

    def _summary(self, given: str | dict[str, Any], registry: Registry | None) -> str | Over:
        if isinstance(given, str):
            return given
        network = self._network(given, registry)
        return Over(
            given["summary"],
            network,
            given.get("columns"),
            given.get("name"),
            exposures=given.get("exposures"),
        )


def _plain(value: Any) -> Any:
    """Text for a path, and a Python number for a NumPy one, at any depth."""
    if isinstance(value, dict):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _with_paths(settings: Mapping[str, Any], move: Callable[[Path], object]) -> dict[str, Any]:
    """The settings with every path rewritten, those of summaries included."""
    moved = dict(settings)
    for name, value in settings.items():
        if name in ("data", "unit_data", "network", "sources"):
            moved[name] = move(Path(value))
        elif name != "missing" and isinstance(value, list):
            moved[name] = [_with_paths(v, move) if isinstance(v, dict) else v for v in value]
    return moved


def _expanded(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser can raise.)


def relative(path: Path, folder: Path) -> str:
    """A path as it is written from a folder."""
    path = _expanded(path).parent.resolve() / path.name
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # On Windows, the two are on different drives.
        return path.as_posix()
