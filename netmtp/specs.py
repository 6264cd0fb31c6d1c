"""Reading ``"name:arg,key=value"``, and describing a component in a line."""

import ast
import re
from typing import Any

from netmtp.data.errors import InputError


def _literal(node: ast.expr) -> Any:
    """A literal; a bare word is text, so that column names need no quotes."""
    if isinstance(node, ast.Name):
        return {"true": True, "false": False, "inf": float("inf")}.get(node.id, node.id)
    if isinstance(node, ast.List | ast.Tuple):
        return [_literal(item) for item in node.elts]
    return ast.literal_eval(node)


def parse_spec(spec: str) -> tuple[str, list[Any], dict[str, Any]]:
    """Split a specification into a name and arguments. Nothing is evaluated."""
    name, _, arguments = spec.partition(":")
    try:
        match ast.parse(f"f({arguments})", mode="eval").body:
            case ast.Call(func=ast.Name(), args=args, keywords=keywords):
                named = {str(keyword.arg): _literal(keyword.value) for keyword in keywords}
                return name.strip(), [_literal(argument) for argument in args], named
        raise ValueError(arguments)
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError) as error:
        raise InputError(
            f"Cannot read {spec!r}. Write name:value,key=value with numbers, words or quoted "
            "text, as in additive:0.5 or piecewise:1,upper=10."
        ) from error


def describe(component: Any) -> str:
    """The component's settings in a line that is the same in every run."""
    if repr(component) == object.__repr__(component):
        return type(component).__name__
    return re.sub(r" at 0x[0-9a-fA-F]+", "", " ".join(repr(component).split()))[:300]
