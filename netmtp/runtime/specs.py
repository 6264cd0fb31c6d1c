"""Reading ``"name:arg,key=value"``, and describing a component in a line."""

import ast
import math
import re
from typing import Any

from netmtp.runtime.errors import InputError

_WORDS = {"true": True, "TRUE": True, "false": False, "FALSE": False, "inf": math.inf}


def _literal(node: ast.expr) -> Any:
    """A literal; a bare word is text, so that column names need no quotes."""
    if isinstance(node, ast.Name):
        return _WORDS.get(node.id, node.id)
    if ast.unparse(node) == "-inf":
        return -math.inf
    if isinstance(node, ast.List | ast.Tuple):
        return [_literal(item) for item in node.elts]
    return ast.literal_eval(node)


def parse_spec(spec: str) -> tuple[str, list[Any], dict[str, Any]]:
    """Split a specification into a name and arguments. Nothing is evaluated."""
    name, _, arguments = spec.partition(":")
    try:
        match ast.parse(f"f({arguments})", mode="eval").body:
            case ast.Call(func=ast.Name(), args=args, keywords=keywords):
                named = {word.arg: _literal(word.value) for word in keywords if word.arg}
                if len(named) == len(keywords):
                    return name.strip(), [_literal(argument) for argument in args], named
        raise ValueError(arguments)
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError) as error:
        raise InputError(
            f"Cannot read {spec!r}. Write name:value,key=value with numbers, words or quoted "
            "text, and each key once, as in additive:0.5 or piecewise:1,upper=10. Keys that "
            "are not plain words go in braces: chance:{1: 0.3, 'None': 0.5}."
        ) from error


def describe(component: Any) -> str:
    """The component's settings in a line that is the same in every run."""
    try:
        text = repr(component)
    except AttributeError:  # scikit-learn's, for an estimator that does not store its arguments.
        text = object.__repr__(component)
    if text == object.__repr__(component):
        held = getattr(component, "__dict__", {}).items()
        settings = ", ".join(f"{key}={value!r}" for key, value in held if not key.startswith("_"))
        text = type(component).__name__ + (f"({settings})" if settings else "")
    return re.sub(r" at 0x[0-9a-fA-F]+", "", " ".join(text.split()))[:300]


def declares(component: Any, flag: str) -> bool:
    """Whether a component's own class sets a flag. What holds of a parent may not of a subclass."""
    return flag in vars(type(component)) and bool(getattr(component, flag))
