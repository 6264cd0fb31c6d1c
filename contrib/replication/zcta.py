"""The California table, and its commuting networks or a stand-in for them."""

from pathlib import Path

import numpy as np

import netmtp
from netmtp import simulate

_KM_PER_DEGREE = 111.2
DIRECTIONS = {"home-to-work": ("h_zcta", "w_zcta"), "work-to-home": ("w_zcta", "h_zcta")}


def add_options(parser):
    parser.add_argument(
        "folder",
        type=Path,
        help="holds NO2_ZEV_ZCTAs.csv; and ZEV_commuters_2013.csv and ZEV_commuters_2019.csv, "
        "or else zcta_points.csv (ZCTA, lat, lon) for a gravity stand-in",
    )
    parser.add_argument(
        "--flows",
        choices=DIRECTIONS,
        default="home-to-work",
        help="who feels whom: work areas their drivers' homes, as the paper says; or home areas "
        "their residents' workplaces, as the authors' code has it",
    )


def read(folder, flows="home-to-work"):
    """The table indexed by ZCTA, the networks by name, and a label that says which they are."""
    table = _by_zcta(folder / "NO2_ZEV_ZCTAs.csv")
    files = {year: folder / f"ZEV_commuters_{year}.csv" for year in ("2013", "2019")}
    if all(path.exists() for path in files.values()):
        networks = {year: _commuters(path, table.index, flows) for year, path in files.items()}
        return table, networks, f"commuting flows, {flows}"
    points = _by_zcta(folder / "zcta_points.csv").loc[table.index]
    east = points["lon"] * np.cos(np.radians(points["lat"].mean()))
    places = _KM_PER_DEGREE * np.column_stack([east, points["lat"]])
    gravity = simulate.graphs.gravity(places, table["pop"].to_numpy(float) + 1)
    if flows == "work-to-home":
        gravity = netmtp.Network.from_matrix(gravity.matrix.T)
    return table, {"gravity": gravity.align(table.index)}, "the stand-in network"


def part_of_the_flows(table, path):
    """The areas in a file of h_zcta, w_zcta and jobs; and their links, weighted by drivers."""
    flows = netmtp.read_table(path).astype({"h_zcta": str, "w_zcta": str})
    flows = flows[flows["h_zcta"] != flows["w_zcta"]]
    drivers = flows["jobs"] * flows["h_zcta"].map(table["pct_aut"]) / 100
    network = netmtp.read_network(
        flows[["h_zcta", "w_zcta"]].assign(weight=drivers),
        source="h_zcta",
        target="w_zcta",
        directed=True,
    )
    return table[table.index.isin(network.ids)], network


def _by_zcta(path):
    table = netmtp.read_table(path)
    return table.set_index(table.pop("ZCTA").astype(str))


def _commuters(path, ids, flows):
    source, target = DIRECTIONS[flows]
    network = netmtp.read_network(path, source=source, target=target, directed=True)
    return network.align(ids, drop_unknown=True)
