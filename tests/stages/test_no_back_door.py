"""The stages know each kind's base class, and no built-in component."""

import pkgutil
from importlib import import_module

import netmtp


def test_no_stage_imports_a_built_in():
    registry = netmtp.Registry(plugins=False)
    built_in = {registry.factory(*row) for row in registry.to_frame()[["kind", "name"]].to_numpy()}
    modules = [f"netmtp.stages.{m.name}" for m in pkgutil.iter_modules(netmtp.stages.__path__)]
    known = {thing for m in modules for thing in vars(import_module(m)).values() if callable(thing)}
    assert netmtp.Variance in known
    assert {thing.__name__ for thing in known & built_in} == {"Family"}  # Also the base class.
