"""The built-in network formats."""

from netmtp.hookspecs import Factories, hookimpl
from netmtp.io.formats.graphml import GraphML
from netmtp.io.formats.market import MatrixMarket
from netmtp.io.formats.npz import Npz
from netmtp.io.formats.spatial import Gal, Gwt
from netmtp.io.formats.tabular import EdgeList, LabelledMatrix


@hookimpl
def netmtp_network_readers() -> Factories:
    return {
        "edges": EdgeList,
        "matrix": LabelledMatrix,
        "gal": Gal,
        "gwt": Gwt,
        "graphml": GraphML,
        "mtx": MatrixMarket,
        "npz": Npz,
    }
