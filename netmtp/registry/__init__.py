"""The hooks, finding the plugins that implement them, and components by name."""

from netmtp.registry.registry import Registry, default_registry, register

__all__ = ["Registry", "default_registry", "register"]
