"""Reading and writing files."""

from netmtp.io.networks import read_network
from netmtp.io.tables import read_table

__all__ = ["read_network", "read_table"]
