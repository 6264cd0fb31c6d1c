"""Finding installed plugins, and reading each one's hooks."""

import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib import import_module, metadata

import attrs
import pluggy

from netmtp._version import __version__
from netmtp.registry import hookspecs
from netmtp.runtime import InputError, suggest

_BUILT_IN = (
    *("summaries", "shifts", "families", "learners", "ratios", "targeting", "variances"),
    *("diagnostics", "regressions", "io.networks", "questions"),
)
"""The packages whose hooks register the built-ins. They are loaded as any plugin is."""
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


def find_plugins(
    disable: Iterable[str], report: Callable[[str], None]
) -> Iterator[tuple[Provider, Callable[[], object]]]:
    """The built-ins and then the installed plugins, in a stable order, each with its loader."""
    for module in _BUILT_IN:
        yield Provider("netmtp", __version__), partial(import_module, f"netmtp.{module}")
    listed = [disable] if isinstance(disable, str) else list(disable)
    off = set(map(_normal, listed + os.environ.get("NETMTP_DISABLE_PLUGINS", "").split(",")))
    if "all" in off:
        return
    for name, (provider, points) in sorted(_installed(report).items()):
        for point in sorted(points, key=lambda point: point.name):
            if not off & {name, _normal(point.name)}:
                yield provider, point.load


def _installed(report: Callable[[str], None]) -> dict[str, tuple[Provider, metadata.EntryPoints]]:
    """Each distribution's entry points. `metadata.entry_points` would stop at a damaged one."""
    found: dict[str, tuple[Provider, metadata.EntryPoints]] = {}
    damaged: dict[object, Exception] = {}
    for distribution in metadata.distributions():
        try:
            if "[netmtp]" in (distribution.read_text("entry_points.txt") or ""):
                provider = Provider(distribution.name, distribution.version)
                points = distribution.entry_points.select(group="netmtp")
                found.setdefault(_normal(provider.name), (provider, points))
        except Exception as error:  # One plugin must not stop the rest.
            damaged[distribution.metadata.json.get("name", "A plugin")] = error
    for name, cause in damaged.items():
        report(f"{name} was not loaded: its metadata is damaged ({cause!r}). Reinstall it.")
    return found


def read_hooks(plugin: object) -> dict[str, pluggy.HookCaller]:
    """The hooks that a plugin implements, by name.

    Each plugin has a manager of its own, so that one which raises aborts no other's call.
    """
    manager = pluggy.PluginManager("netmtp")
    manager.add_hookspecs(hookspecs)
    manager.register(plugin)
    hooks = {hook.name: hook for hook in manager.get_hookcallers(plugin) or ()}
    for name, hook in hooks.items():
        if name not in _HOOKS and not all(each.optionalhook for each in hook.get_hookimpls()):
            raise InputError(f"There is no hook named {name!r}. {suggest(name, _HOOKS)}")
    for name in dir(plugin):
        looks_like_hook = name.startswith("netmtp_") and inspect.isroutine(getattr(plugin, name))
        if looks_like_hook and manager.parse_hookimpl_opts(plugin, name) is None:
            raise InputError(f"{name} is not marked with @netmtp.hookimpl.")
    if not hooks:
        raise InputError("It has no function marked with @netmtp.hookimpl.")
    return hooks


def package_of(thing: object) -> str:
    """The top-level package of a module, or the one that defines an object."""
    module = thing.__name__ if inspect.ismodule(thing) else type(thing).__module__
    return module.partition(".")[0]


def provider_of(package: str) -> Provider | None:
    """A package that is no plugin, such as sklearn, with its version if it declares one."""
    version = getattr(sys.modules.get(package), "__version__", None)
    return Provider(package, str(version)) if version else None
