"""Finding plugins, and attaching each to a plugin manager whole or not at all."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib import import_module, metadata
from typing import Any

import attrs
import pluggy

from netmtp import hookspecs
from netmtp._version import __version__
from netmtp.data.errors import InputError, suggest

_BUILT_IN = (
    "netmtp.summaries",
    "netmtp.shifts",
    "netmtp.learners",
    "netmtp.ratios",
    "netmtp.targeting",
    "netmtp.variances",
    "netmtp.diagnostics",
    "netmtp.io.formats",
)
_HOOKS = [name for name in vars(hookspecs) if name.startswith("netmtp_")]


@attrs.frozen
class Provider:
    """The distribution that a component came from."""

    name: str
    version: str

    def __str__(self) -> str:
        return f"{self.name} {self.version}".strip()


def _normal(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name.strip().lower())


def find_plugins(disable: Iterable[str]) -> Iterator[tuple[Provider, Callable[[], object]]]:
    """The built-ins and then the installed plugins, in a stable order, each with its loader."""
    for module in _BUILT_IN:
        yield Provider("netmtp", __version__), partial(import_module, module)
    listed = [disable] if isinstance(disable, str) else list(disable)
    off = set(map(_normal, listed + os.environ.get("NETMTP_DISABLE_PLUGINS", "").split(",")))
    if "all" in off:
        return
    found = [
        (Provider(point.dist.name, point.dist.version), point)
        for point in metadata.entry_points(group="netmtp")
        if point.dist
    ]
    for provider, point in sorted(found, key=lambda pair: (pair[0].name, pair[1].name)):
        if not off & {_normal(provider.name), _normal(point.name)}:
            yield provider, point.load


def new_manager() -> pluggy.PluginManager:
    """A plugin manager that knows the hooks and no plugins."""
    manager = pluggy.PluginManager("netmtp")
    manager.add_hookspecs(hookspecs)
    return manager


def attach(manager: pluggy.PluginManager, plugin: object) -> dict[str, Callable[..., Any]]:
    """Register a plugin, and give its own implementation of each hook.

    It is tried on a spare manager first, because pluggy can leave a faulty plugin half registered.
    """
    trial = new_manager()
    trial.register(plugin)
    hooks = {hook.name: hook.get_hookimpls()[0] for hook in trial.get_hookcallers(plugin) or ()}
    for name, hook in hooks.items():
        if name not in _HOOKS and not hook.optionalhook:
            raise InputError(f"There is no hook named {name!r}. {suggest(name, _HOOKS)}")
    for name in _HOOKS:
        if hasattr(plugin, name) and name not in hooks:
            raise InputError(f"{name} is not marked with @netmtp.hookimpl.")
    manager.register(plugin)
    return {name: hook.function for name, hook in hooks.items()}


def provider_of(module: str) -> Provider | None:
    """The top-level package of a module with its version, if it declares one."""
    package = module.partition(".")[0]
    version = getattr(sys.modules.get(package), "__version__", None)
    return Provider(package, str(version)) if version else None
