"""The real data sets, against their own counts and against pandas' reading of them."""

import json

import numpy as np
import pandas as pd
import pytest

from netmtp import Study, read_network, read_table


def test_weights_files_give_the_counts_in_their_manifest(shared):
    manifest = pd.read_csv(shared / "formats" / "manifest.csv")
    assert len(manifest) == len(list((shared / "formats").iterdir())) - 1
    for row in manifest.itertuples():
        network = read_network(shared / "formats" / row.file)
        found = network.n_units, network.matrix.nnz, (network.degree == 0).sum()
        assert found == (row.n_units, row.n_directed_links, row.n_islands), row.file


@pytest.mark.parametrize(
    ("folder", "units", "id", "edges", "n_units"),
    [
        ("california", "NO2_ZEV_ZCTAs.csv", "ZCTA", "zcta_adjacency.csv", 1652),
        ("columbus", "units.csv", "id", "edges.csv", 49),
        ("elect80", "units.csv", "id", "edges.csv", 3107),
        ("paris_commuting", "units.csv", "id", "edges.csv", 71),
        ("us_county_commuting", "units.csv", "id", "edges.csv", 3220),
    ],
)
def test_tables_and_edge_lists_agree_with_pandas(folder, units, id, edges, n_units, shared):
    units, edges = shared / folder / units, shared / folder / edges
    table = read_table(units, id=id)
    expected = pd.read_csv(units, dtype={id: str, "FIPS": str})
    pd.testing.assert_frame_equal(table.reset_index(drop=True), expected, rtol=1e-13, atol=0)
    assert len(table) == n_units

    matrix = read_network(edges).align(table.index).matrix
    listed = pd.read_csv(edges, dtype={"from": str, "to": str})
    to, source = (table.index.get_indexer(listed[end]) for end in ("to", "from"))
    assert matrix.nnz == len(listed)
    np.testing.assert_allclose(matrix[to, source], listed.get("weight", 1), rtol=1e-13)


@pytest.mark.parametrize("folder", ["columbus", "elect80"])
def test_gal_files_and_edge_lists_give_the_counts_that_r_gives(folder, shared):
    reference = json.loads((shared / folder / "reference.json").read_text())
    table = read_table(shared / folder / "units.csv")
    roles = {role: reference[role] for role in ("id", "exposure", "outcome", "covariates")}
    gal, listed = (
        Study(table, read_network(shared / folder / name), **roles).network
        for name in ("network.gal", "edges.csv")
    )
    assert (gal.matrix != listed.matrix).nnz == 0
    assert gal.matrix.nnz == reference["n_directed_links"]
    assert set(table["id"][gal.degree == 0]) == set(reference["islands"])


OTHER_LAYOUTS = ("source", "network", "h_zcta")


@pytest.mark.slow
def test_no_real_table_looks_misread(shared):
    """Every column of numbers is given a role, with and without the network."""
    folders = [path.parent for path in sorted(shared.glob("*/units.csv"))]
    sets = [(folder / "units.csv", folder / "edges.csv") for folder in folders]
    sets.append((shared / "california/NO2_ZEV_ZCTAs.csv", shared / "california/zcta_adjacency.csv"))
    for units, edges in sets:
        table = read_table(units)
        table = table.drop_duplicates("czone") if "czone" in table else table  # One of two periods.
        id = next((name for name in ("id", "ZCTA") if name in table), None)
        noise = np.random.default_rng(0).normal(size=(2, len(table)))
        roles = {"exposure": "a_", "outcome": "y_", "id": id, "impute": True, "drop_unknown": True}
        roles["covariates"] = [name for name in table.select_dtypes("number") if name != id]
        table = table.assign(a_=noise[0], y_=noise[1])
        # Other edge lists join two tables, hold several networks, or need their ends named.
        linked = edges.exists() and pd.read_csv(edges, nrows=0).columns[0] not in OTHER_LAYOUTS
        for network in [None, *([read_network(edges, directed=True)] if linked else [])]:
            assert Study(table, network, **roles).warnings == (), units


PANELS = {
    "cigar": ("year", "price", ["sales", "logc"], None),
    "pm25_mortality": ("year", "pm25", ["cmr"], None),
    "min_wage_counties": ("year", "treated", ["teen_emp", "lemp"], None),
    "lmtp_sim_t4": ("time", "A", ["Y"], None),
    "scotland_inhalers": ("year,month", "NO2", ["NumberBD", "NumberICS"], "ExpectedNumberRx"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PANELS)
def test_no_real_panel_seems_to_mean_something_else(shared, name):
    time, exposure, outcomes, at_risk = PANELS[name]
    table = read_table(shared / name / "panel.csv", id="id", time=time)
    for outcome in outcomes:
        roles = {"exposure": exposure, "outcome": outcome, "at_risk": at_risk}
        assert Study(table, id="id", time=time, **roles).warnings == ()
