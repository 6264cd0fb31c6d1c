"""Text that changes when a method does, so that a journal's stale replicates are not reused."""

import dataclasses
import dis
import re
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import attrs
import joblib
import numpy as np
import pandas as pd
import sklearn
from scipy import sparse

from netmtp._version import __version__
from netmtp.workflow import Workflow

_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_RECORDING = {"append", "extend", "add"}
"""A function that calls these keeps a record in its outer lists, which is no setting of it."""


def method_fingerprint(method: Any) -> str:
    """A method's fingerprint, with those of scikit-learn's settings that change a fit."""
    output = sklearn.get_config()["transform_output"]
    return fingerprint(method) + ("" if output == "default" else output)


def fingerprint(thing: Any, within: tuple[int, ...] = ()) -> str:
    """The settings of anything, to any depth; and the code, if it is the user's own."""
    if id(thing) in within:
        return "..."
    if isinstance(thing, np.ndarray | pd.DataFrame | pd.Series | pd.Index) or sparse.issparse(
        thing
    ):
        return str(joblib.hash(thing))
    if (parts := _parts(thing)) is None:
        return re.sub(r" at 0x\w+", "", repr(thing))
    inner = (fingerprint(part, (*within, id(thing))) for part in (*parts, *_own_code(type(thing))))
    return f"{type(thing).__name__}/{__version__}({', '.join(inner)})"


def _parts(thing: Any) -> Any:
    """What a thing is made of; None if its `repr` says it all."""
    if isinstance(thing, type):
        return [thing.__name__, *code] if (code := _own_code(thing)) else None
    if attrs.has(type(thing)):
        fields = (f for f in attrs.fields(type(thing)) if f.metadata.get("in_fingerprint", True))
        forms = {f.name: f.metadata.get("fingerprinted_as", lambda value: value) for f in fields}
        return [form(getattr(thing, name)) for name, form in forms.items()]
    if isinstance(thing, partial):
        return thing.func, *thing.args, *thing.keywords.items()
    if isinstance(thing, FunctionType):
        return list(_function_parts(thing))
    if isinstance(thing, MethodType):
        return thing.__func__, thing.__self__
    if isinstance(thing, list | tuple):
        return thing
    if isinstance(thing, Mapping):
        return thing.items()
    if isinstance(thing, set | frozenset):
        return sorted(thing, key=repr)
    if hasattr(thing, "get_params"):
        return thing.get_params(deep=False).items()
    if hasattr(thing, "dist") and hasattr(thing, "kwds"):  # A SciPy distribution, in a search.
        return thing.dist.name, thing.args, thing.kwds
    if (
        dataclasses.is_dataclass(thing)
        or _is_own(type(thing))
        or repr(thing) == object.__repr__(thing)
    ):
        return getattr(thing, "__dict__", {}).items()
    return None


def _function_parts(function: FunctionType) -> Iterator[Any]:
    code = function.__code__
    plain = [c for c in code.co_consts if isinstance(c, str | int | float)]
    yield from (code.co_code, code.co_names, plain)
    yield from (
        c.cell_contents for c in function.__closure__ or () if c.cell_contents is not function
    )
    if not _is_own(function):
        return
    codes = list(_nested(code))
    yield from (c for c in code.co_consts if isinstance(c, tuple | frozenset))
    for inner in codes[1:]:
        yield (
            inner.co_code,
            inner.co_names,
            [c for c in inner.co_consts if not isinstance(c, CodeType)],
        )
    yield from filter(None, (function.__defaults__, function.__kwdefaults__))
    steps = [step for each in codes for step in dis.get_instructions(each)]
    written = {step.argval for step in steps if step.opname == "STORE_GLOBAL"}
    read = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"} - written
    records = any(_RECORDING.intersection(each.co_names) for each in codes)
    for name in sorted(read & function.__globals__.keys()):
        value = function.__globals__[name]
        home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
        if isinstance(value, ModuleType | FunctionType | type) and not _is_own(value):
            if str(home).partition(".")[0] == "netmtp":  # It may rely on the defaults.
                yield Workflow(n_jobs=1).resolved()
        elif not (records and isinstance(value, list | set)):
            yield value


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _own_code(kind: type) -> list[FunctionType]:
    """The methods that the user wrote for a class."""
    written = (part for base in kind.__mro__ if _is_own(base) for part in vars(base).values())
    return [part for part in written if isinstance(part, FunctionType) and _is_own(part)]


def _is_own(thing: Any) -> bool:
    """Whether a module, class or function is in the user's files, which no version describes."""
    name = thing.__name__ if isinstance(thing, ModuleType) else str(thing.__module__)
    if name == "__main__" and not isinstance(thing, FunctionType):
        return True
    if name.partition(".")[0] in ("netmtp", *sys.stdlib_module_names):
        return False
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    if isinstance(thing, FunctionType):
        file = thing.__code__.co_filename
    return not file.startswith((*_INSTALLED, "<attrs"))
