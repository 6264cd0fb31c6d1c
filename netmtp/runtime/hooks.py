"""The marker with which a plugin, built in or not, offers its components."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import pluggy

hookimpl = pluggy.HookimplMarker("netmtp")

Factories: TypeAlias = Mapping[str, Callable[..., Any]]
