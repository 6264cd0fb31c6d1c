"""The base class of network readers."""

from abc import ABC, abstractmethod
from typing import Any

from netmtp.data.networks.network import Network


class NetworkReader(ABC):
    """Reads one file format, or converts one kind of object, into a `Network`.

    `read` may take more keyword arguments, which `read_network` passes on when they are given.
    A reader that names `weights` or `id` among them receives `read_network`'s.
    """

    @abstractmethod
    def accepts(self, source: Any) -> bool:
        """Whether `source`, a `pathlib.Path` or any other object, is this reader's to read."""

    @abstractmethod
    def read(self, source: Any, /, *, directed: bool | None = None) -> Network:
        """Read `source`. `directed` is the user's answer for formats that leave it open."""
