"""The built-in network formats."""

from netmtp.hookspecs import Factories, hookimpl
from netmtp.io.formats.drawings import Gexf, Gml, Pajek
from netmtp.io.formats.exports import CensusAdjacency, StataWeights
from netmtp.io.formats.graphml import GraphML
from netmtp.io.formats.market import MatrixMarket
from netmtp.io.formats.npz import Npz
from netmtp.io.formats.spatial import Gal, Gwt
from netmtp.io.formats.tabular import EdgeList, LabelledMatrix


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
