"""Plugins and contributed scripts are written from netmtp's public names alone."""

import ast
import inspect
from importlib import import_module
from pathlib import Path

import pytest

import netmtp

ROOT = Path(__file__).parents[1]
FILES = [
    path
    for folder in ("plugins", "contrib")
    for path in sorted((ROOT / folder).rglob("*.py"))
    if not any(part.startswith(".") or part == "build" for part in path.relative_to(ROOT).parts)
]


def exported(module):
    """A module's ``__all__``; without one, what it defines itself."""
    own = [n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__]
    return getattr(module, "__all__", own)


def is_public(dotted):
    """Whether each step of ``netmtp.a.b`` is exported, and has no underscore."""
    found = netmtp
    for name in dotted.split(".")[1:]:
        if name.startswith("_"):
            return name.endswith("__")
        if inspect.ismodule(found) and name not in exported(found):
            return False
        if inspect.ismodule(found) and not hasattr(found, name):
            import_module(f"{found.__name__}.{name}")
        found = getattr(found, name, None)
    return True


def private_names(source):
    nodes, bound, used = list(ast.walk(ast.parse(source))), {"netmtp": "netmtp"}, set()
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            used |= {prefix + alias.name for alias in node.names}
            bound |= {alias.asname or alias.name: prefix + alias.name for alias in node.names}
    for node in nodes:
        if isinstance(node, ast.Attribute):
            root, _, rest = ast.unparse(node).partition(".")
            if root in bound and rest.replace(".", "_").isidentifier():
                used.add(f"{bound[root]}.{rest}")
    return sorted(name for name in used if name.startswith("netmtp.") and not is_public(name))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_only_public_names_are_used(path):
    assert private_names(path.read_text("utf-8")) == []


@pytest.mark.parametrize(
    "source",
    [
        "from netmtp.data.arrays import Array",
        "from netmtp.ratios.base import Weights",
        "import netmtp.specs",
        "import netmtp as n; n.registry.KINDS",
        "from netmtp import ratios; ratios.classifier",
        "from netmtp import Registry; Registry._claim",
    ],
)
def test_a_private_name_is_noticed(source):
    assert private_names(source)
