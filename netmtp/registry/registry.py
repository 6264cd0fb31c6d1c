"""Looking components up by name."""

import copy
import inspect
import numbers
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import Any

import attrs
import pandas as pd
import pluggy

from netmtp._version import __version__
from netmtp.data.networks.reader import NetworkReader
from netmtp.diagnostics.base import Diagnostic
from netmtp.families import Family
from netmtp.folds.splitters import Splitter
from netmtp.learners.base import Estimator
from netmtp.ratios.base import DensityRatio
from netmtp.registry import discovery
from netmtp.registry.discovery import Provider
from netmtp.regressions.base import Regression
from netmtp.results import Question
from netmtp.runtime import InputError, Progress, require_choice, suggest
from netmtp.runtime.specs import describe, parse_spec
from netmtp.shifts.base import Shift
from netmtp.summaries.base import Summary
from netmtp.targeting.base import Targeting
from netmtp.variances.base import Variance


@attrs.frozen
class Kind:
    """A kind of component: its hook, its base class, and the names that take bare values."""

    hook: str
    base: type
    for_number: str | None = None
    for_function: str | None = None
    for_mapping: str | None = None


KINDS = {
    "summary": Kind("netmtp_summaries", Summary, for_function="function"),
    "shift": Kind(
        "netmtp_shifts", Shift, for_number="additive", for_function="function", for_mapping="joint"
    ),
    "family": Kind("netmtp_families", Family),
    "splitter": Kind("netmtp_splitters", Splitter),
    "learner": Kind("netmtp_learners", Estimator),
    "density_ratio": Kind("netmtp_density_ratios", DensityRatio, for_function="known"),
    "targeting": Kind("netmtp_targeting", Targeting),
    "variance": Kind("netmtp_variances", Variance),
    "diagnostic": Kind("netmtp_diagnostics", Diagnostic),
    "question": Kind("netmtp_questions", Question),
    "regression": Kind("netmtp_regressions", Regression),
    "network_reader": Kind("netmtp_network_readers", NetworkReader),
}
_LOCAL = Provider("(local)", "")
_YIELDING = {
    "shift": ("set", "step", "chance", "odds", "partly", "separate"),
    "summary": ("share",),
    "learner": ("quick_boost",),
    "density_ratio": ("chances",),
    "targeting": ("sdr",),
    "diagnostic": ("periods", "placebo"),
    "question": ("interference", "by_period", "by_lag"),
}
"""Built-in names that were free in a release, so that a plugin written for it may have them."""


@attrs.frozen
class _Entry:
    factory: Callable[..., Any]
    provider: Provider


class Registry:
    """The components that can be asked for by name. Registries share nothing.

    Parameters
    ----------
    plugins
        Whether to load installed plugins, as well as the built-ins.
    disable
        Distributions or entry points to leave out. The environment variable
        ``NETMTP_DISABLE_PLUGINS`` lists more, separated by commas; ``all`` leaves out every one.

    Attributes
    ----------
    problems
        What went wrong with plugins, each with its distribution.
    """

    def __init__(self, *, plugins: bool = True, disable: Iterable[str] = ()) -> None:
        self.problems: list[str] = []
        self._entries: dict[str, dict[str, _Entry]] = {kind: {} for kind in KINDS}
        self._packages: dict[str, Provider] = {}
        self._listeners: list[tuple[Provider, pluggy.HookCaller]] = []
        off = disable if plugins else ["all"]
        for provider, load in discovery.find_plugins(off, self.problems.append):
            try:
                plugin = load()
                self._add(plugin, provider)
                self._packages.setdefault(discovery.package_of(plugin), provider)
            except (Exception, SystemExit) as error:  # One plugin must not stop the rest.
                self.problems.append(f"{provider} was not loaded: {type(error).__name__}: {error}")

    def add_plugin(self, plugin: object, provider: str = _LOCAL.name, version: str = "") -> None:
        """Add a module or object whose hooks are marked with `netmtp.hookimpl`.

        A misspelt hook is refused. A hook that fails, or a taken name, goes into `problems`.
        """
        self._add(plugin, Provider(provider, version))

    def _add(self, plugin: object, provider: Provider) -> None:
        hooks = discovery.read_hooks(plugin)
        if "netmtp_progress" in hooks:
            self._listeners.append((provider, hooks["netmtp_progress"]))
        for kind, rules in KINDS.items():
            try:
                answers = hooks[rules.hook]() if rules.hook in hooks else []
                factories = [pair for answer in answers for pair in answer.items()]
            except Exception as error:
                self.problems.append(f"{provider}: {rules.hook} failed: {error!r}")
                continue
            for name, factory in factories:
                try:
                    self._claim(kind, name, _Entry(factory, provider))
                except InputError as error:
                    self.problems.append(f"{provider}: {error}")

    def register(self, kind: str, name: str, factory: Callable[..., Any]) -> None:
        """Give a class or factory a name. A name given in this way may be given again."""
        require_choice("kind", kind, KINDS)
        self._claim(kind, name, _Entry(factory, _LOCAL))

    def _claim(self, kind: str, name: str, entry: _Entry) -> None:
        if not (isinstance(name, str) and re.fullmatch(r"[^\s:]+", name)):
            raise InputError(f"The {kind} name {name!r} must be text without ':' or spaces.")
        if not callable(entry.factory):
            raise InputError(f"The {kind} {name!r} must be given as a class or a function.")
        taken = self._entries[kind].get(name)
        if taken and taken.provider.name == "netmtp" and name in _YIELDING.get(kind, ()):
            taken = None
        if taken and not taken.provider == entry.provider == _LOCAL:
            raise InputError(f"The {kind} name {name!r} is taken by {taken.provider}.")
        self._entries[kind][name] = entry

    def names(self, kind: str) -> list[str]:
        """The registered names of one kind, built-ins first."""
        require_choice("kind", kind, KINDS)
        return list(self._entries[kind])

    def create(self, kind: str, spec: Any) -> Any:
        """A component from a name, ``"name:arg,key=value"``, or an instance.

        A component that holds others declares ``parts = {attribute: kind}``; those attributes may
        be given by name too, singly or in a list or dictionary.
        """
        require_choice("kind", kind, KINDS)
        rules = KINDS[kind]
        if isinstance(spec, str):
            name, args, named = parse_spec(spec)
            spec = self.make(kind, name, *args, **named)
        elif rules.for_number and isinstance(spec, numbers.Real) and not isinstance(spec, bool):
            spec = self.make(kind, rules.for_number, spec)
        elif rules.for_mapping and isinstance(spec, Mapping):
            spec = self.make(kind, rules.for_mapping, spec)
        elif isinstance(spec, type):
            raise InputError(f"The {kind} must be an instance: write {spec.__name__}(...).")
        elif rules.for_function and callable(spec) and not isinstance(spec, rules.base):
            spec = self.make(kind, rules.for_function, spec)
        if not isinstance(spec, rules.base):
            raise InputError(
                f"The {kind} must be a registered name or an instance of {rules.base.__name__}, "
                f"not {describe(spec)}."
            )
        if parts := getattr(spec, "parts", None):
            spec = copy.copy(spec)
            for attribute, part in parts.items():
                object.__setattr__(spec, attribute, self._parts(part, getattr(spec, attribute)))
        return spec

    def _parts(self, kind: str, given: Any) -> Any:
        if isinstance(given, dict):
            return {name: self.create(kind, item) for name, item in given.items()}
        if isinstance(given, list | tuple):
            return [self.create(kind, item) for item in given]
        return None if given is None else self.create(kind, given)

    def factory(self, kind: str, name: str) -> Callable[..., Any]:
        """The class or function that has a name."""
        entries = self._entries[kind]
        entry = entries.get(name) or entries.get(name.replace("-", "_"))  # As a command is spelt.
        if entry is None:
            failed = "".join(f" Note: {problem}" for problem in self.problems)
            raise InputError(
                f"There is no {kind} named {name!r}. {suggest(name, self._entries[kind])}{failed}"
            )
        return entry.factory

    def make(self, kind: str, name: str, /, *args: Any, **named: Any) -> Any:
        """What the factory of that name makes of some arguments."""
        factory = self.factory(kind, name)
        try:
            return factory(*args, **named)
        except (TypeError, ValueError) as error:
            raise InputError(f"Cannot make the {kind} {name!r}: {error}") from error

    def provenance(self, kind: str, component: Any) -> dict[str, str]:
        """What a component is, who supplied it, and whose parts it ``uses``."""
        provider, *inner = self._providers(kind, component)
        return {
            "kind": kind,
            "component": describe(component),
            "provider": provider.name,
            "version": provider.version,
            "uses": ", ".join(dict.fromkeys(str(each) for each in inner if each != provider)),
            "netmtp": __version__,
        }

    def _providers(self, kind: str, component: Any) -> Iterator[Provider]:
        package = discovery.package_of(component)
        named = (e.provider for e in self._entries[kind].values() if e.factory is type(component))
        yield self._packages.get(package) or discovery.provider_of(package) or next(named, _LOCAL)
        for attribute, part in getattr(component, "parts", {}).items():
            given = getattr(component, attribute)
            held = list(given.values()) if isinstance(given, dict) else given
            for each in held if isinstance(held, list | tuple) else [held]:
                yield from () if each is None else self._providers(part, each)

    def to_frame(self) -> pd.DataFrame:
        """Every component's kind, name, provider, version and one-line description."""
        rows = [
            (kind, name, entry.provider.name, entry.provider.version, _headline(entry.factory))
            for kind, entries in self._entries.items()
            for name, entry in entries.items()
        ]
        return pd.DataFrame(rows, columns=["kind", "name", "provider", "version", "description"])

    def notify(self, event: Progress) -> None:
        """Pass a progress event to the plugins that listen. One that fails hears no more."""
        for provider, hook in list(self._listeners):
            try:
                hook(event=event)
            except Exception as error:  # A broken progress bar must not cost an analysis.
                self._listeners.remove((provider, hook))
                self.problems.append(f"{provider}: netmtp_progress failed: {error!r}")
                warnings.warn(self.problems[-1], stacklevel=2)

    def __getstate__(self) -> dict[str, Any]:
        """A copy in another process knows the same names, but has no listeners."""
        return vars(self) | {"_listeners": []}


def _headline(factory: Any) -> str:
    factory = inspect.unwrap(factory)
    return (getattr(factory, "func", factory).__doc__ or "").strip().partition("\n")[0]


@cache
def default_registry() -> Registry:
    """The registry that is used when none is given."""
    return Registry()


def register(kind: str, name: str, factory: Callable[..., Any]) -> None:
    """Give a component a name in the default registry, as from a script or notebook.

    Parameters
    ----------
    kind
        The kind of component, such as ``"shift"``, ``"summary"`` or ``"learner"``.
    name
        The name by which settings will ask for it.
    factory
        The class or function that makes it, from the arguments in ``"name:arg,key=value"``.
    """
    default_registry().register(kind, name, factory)
