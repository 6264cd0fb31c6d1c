"""The built-in network formats."""

from netmtp.io.networks.drawings import Gexf, Gml
from netmtp.io.networks.exports import CensusAdjacency, StataWeights
from netmtp.io.networks.graphml import GraphML
from netmtp.io.networks.market import MatrixMarket
from netmtp.io.networks.npz import Npz
from netmtp.io.networks.pajek import Pajek
from netmtp.io.networks.spatial import Gal, Gwt
from netmtp.io.networks.tabular import EdgeList, LabelledMatrix
from netmtp.runtime import Factories, hookimpl


@hookimpl
def netmtp_network_readers() -> Factories:
    return {
        # These two know their files by content, so are asked before the reader of any text.
        "spmatrix": StataWeights,
        "census": CensusAdjacency,
        "edges": EdgeList,
        "matrix": LabelledMatrix,
        "gal": Gal,
        "gwt": Gwt,
        "graphml": GraphML,
        "gml": Gml,
        "gexf": Gexf,
        "pajek": Pajek,
        "mtx": MatrixMarket,
        "npz": Npz,
    }
