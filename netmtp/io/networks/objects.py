"""Converting graphs, matrices and edge lists that are already in memory."""

from typing import Any

from netmtp.data import Network
from netmtp.data.networks.graphs import is_graph
from netmtp.data.networks.matrices import matrix_layout
from netmtp.data.networks.network import as_network, from_graph, is_plain_network
from netmtp.data.networks.reader import NetworkReader
from netmtp.data.tables.frames import as_frame, is_table
from netmtp.runtime import InputError, few


class PlainObject(NetworkReader):
    """Whatever `as_network` takes, with the options that name columns and edge attributes."""

    def accepts(self, source: Any) -> bool:
        return is_plain_network(source)

    def read(
        self,
        given: Any,
        /,
        *,
        directed: bool | None = None,
        weights: bool = True,
        source: Any = None,
        target: Any = None,
        weight: Any = None,
    ) -> Network:
        options = {"source": source, "target": target, "weight": weight}
        named = [name for name, value in options.items() if value is not None]
        if is_table(given) and (named or matrix_layout(as_frame(given)) is None):
            return Network.from_edges(given, directed=directed, weights=weights, **options)
        if is_graph(given) and set(named) <= {"weight"}:
            return from_graph(Network, given, weight or "weight", weights)
        if named:
            raise InputError(f"The options {few(named)} apply only to edge lists.")
        return as_network(given, directed=None if directed is None else True)
