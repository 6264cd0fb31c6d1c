"""The options that commands share. A command asks for a group of them by a parameter's name.

=========== =========================================================================
``recipe``  a `Recipe`, from a table or TOML file and an option for each setting
``method``  a `Recipe` with the workflow's settings alone, for commands without files
``workers`` `Workflow` arguments, from ``--jobs`` and ``--scheduler``, with progress
``output``  an `Output`, which heeds ``--json``
``ask``     an `Ask`, from those three and ``--plot`` and ``--csv``
=========== =========================================================================
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import ExitStack
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from netmtp.cli import parsing
from netmtp.cli.answers import Ask
from netmtp.cli.output import Output, fail, without_dask_logs
from netmtp.cli.progress import ProgressBars
from netmtp.io.settings import SETTINGS
from netmtp.runtime import InputError

Command = Callable[..., None]


def option(metavar: str, text: str) -> Any:
    """The help of one of a command's own options."""
    return typer.Option(metavar=metavar, help=text, show_default=False)


def parameter(
    name: str, kind: Any, *flags: str, default: Any = None, **how: Any
) -> inspect.Parameter:
    """An option, as Typer would find it in a function's signature."""
    annotation = Annotated[kind, typer.Option(*flags, show_default=False, **how)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _setting(name: str) -> Any:
    form = parsing.FORMS[SETTINGS[name].kind]
    flag = parsing.flag(name)
    if form.type is bool:
        flag += "/--undirected" if name == "directed" else f"/--no-{flag[2:]}"
    return parameter(name, form.type | None, flag, metavar=form.metavar, help=SETTINGS[name].help)


_DATA = Annotated[
    str, typer.Argument(metavar="DATA", help="A table of units, or an analysis as a .toml file.")
]
GROUPS = {
    "recipe": [
        inspect.Parameter("data", inspect.Parameter.KEYWORD_ONLY, annotation=_DATA),
        *(_setting(name) for name in SETTINGS if name != "data"),
    ],
    "method": [
        _setting(name)
        for name, setting in SETTINGS.items()
        if setting.goes_to in ("workflow", "folds") and name not in ("seed", "groups")
    ],
    "workers": [
        parameter(
            "jobs", int | None, "--jobs", metavar="N", help="Worker processes; 1 for one core."
        ),
        parameter(
            "scheduler", str | None, "--scheduler", metavar="ADDRESS", help="A Dask scheduler."
        ),
    ],
    "output": [parameter("json", bool, "--json", default=False, help="Print one JSON object.")],
}
GROUPS["ask"] = [
    *(each for group in ("recipe", "workers", "output") for each in GROUPS[group]),
    parameter("plot", Path | None, metavar="FILE", help="Draw it in a .png, .svg or .pdf file."),
    parameter("csv", Path | None, metavar="FILE", help="Write the figures as a CSV file."),
]


def command(function: Command) -> Command:
    """Expand a function's groups into options for Typer, and make bad input exit with status 2."""
    parameters = inspect.signature(function).parameters
    groups = {name: GROUPS[name] for name in _BUILDERS if name in parameters}

    @wraps(function)
    def run(**given: Any) -> None:
        try:
            with ExitStack() as stack:
                for name, options in groups.items():
                    values = {each.name: given.pop(each.name) for each in options}
                    given[name] = _BUILDERS[name](stack, **values)
                function(**given)
        except InputError as error:
            fail(f"{error}{parsing.hint(str(error))}")

    expanded = [
        each
        for name, own in parameters.items()
        for each in groups.get(name) or [_own(function, own)]
    ]
    del run.__wrapped__
    vars(run)["__signature__"] = inspect.Signature(expanded)
    run.__annotations__ = {each.name: each.annotation for each in expanded}
    return run


def _own(function: Command, own: inspect.Parameter) -> inspect.Parameter:
    """A command's own parameter. The groups' annotations are never evaluated; these must be."""

    def alone() -> None: ...

    alone.__annotations__ = {"annotation": own.annotation}
    hints = inspect.get_annotations(alone, globals=function.__globals__, eval_str=True)
    return own.replace(kind=inspect.Parameter.KEYWORD_ONLY, annotation=hints["annotation"])


def _recipe(_: ExitStack, /, data: str | None = None, **options: Any) -> Any:
    from netmtp.io.recipe import Recipe

    recipe = Recipe.read(data) if data and data.lower().endswith(".toml") else Recipe(data=data)
    changes = {
        name: parsing.FORMS[SETTINGS[name].kind].read(value)
        for name, value in options.items()
        if value not in (None, [])
    }
    for name, value in changes.items():
        if SETTINGS[name].kind in ("options", "texts", "lists", "renamings"):
            changes[name] = recipe.settings.get(name, {}) | value
    alternatives = {"covariates": None, "covariates_except": None}
    return recipe.using(**(alternatives | changes if alternatives.keys() & changes else changes))


def _workers(stack: ExitStack, /, jobs: int | None, scheduler: str | None) -> dict[str, Any]:
    from netmtp.runtime.cluster import connected

    client = None
    if scheduler is not None:
        stack.enter_context(without_dask_logs())
        client = stack.enter_context(connected(scheduler))
    return {"n_jobs": jobs, "client": client, "progress": stack.enter_context(ProgressBars())}


def _output(stack: ExitStack, /, json: bool) -> Output:
    return stack.enter_context(Output(json))


def _ask(stack: ExitStack, /, **given: Any) -> Ask:
    output, files = _output(stack, given.pop("json")), (given.pop("plot"), given.pop("csv"))
    where = given.pop("jobs"), given.pop("scheduler")
    return Ask(output, _recipe(stack, **given), _workers(stack, *where), *files)


# The output opens first and closes last, so the answer is printed after the progress bar has gone.
_BUILDERS: dict[str, Callable[..., Any]] = {
    "output": _output,
    "recipe": _recipe,
    "method": _recipe,
    "workers": _workers,
    "ask": _ask,
}
