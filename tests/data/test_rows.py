"""Rows that are not units."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from netmtp import InputError

N = 120
CODES = [f"{i // 20 + 1:02}{i % 20 * 2 + 1:03}" for i in range(N)]
RING = nx.relabel_nodes(nx.cycle_graph(N), dict(enumerate(CODES)))


@pytest.mark.parametrize("how", ["sum", "mean"])
@pytest.mark.parametrize("network", [RING, None])
def test_states_among_counties(study, table, how, network):
    counties = table(CODES)
    states = counties.groupby(counties["id"].str[:2] + "000")[["A", "Y"]].agg(how).reset_index()
    (warning,) = study(pd.concat([states, counties]), network, id="id").warnings
    assert warning.startswith("6 rows look like totals") and "'01000'" in warning
    assert not study(counties, network, id="id").warnings


def test_totals_known_by_their_values_or_names(study, table):
    towns = table([f"town {k}" for k in range(N)]).assign(region=np.resize(list("abc"), N))
    regions = towns.groupby("region", as_index=False)[["A", "Y"]].sum().assign(id=list("xyz"))
    everyone = towns[["A", "Y"]].sum().to_frame().T.assign(id="Ruritania")
    named = towns[["A", "Y"]].mean().to_frame().T.assign(id="All towns")
    for extra, shown in ((regions, "'x', 'y', 'z'"), (everyone, "Ruritania"), (named, "All towns")):
        assert shown in study(pd.concat([extra, towns]), id="id").warnings[0]


@pytest.mark.parametrize("ids", [range(1, 3001), range(100, 300_100, 100)])
def test_round_ids_and_small_counts_are_no_totals(study, table, ids):
    rng = np.random.default_rng(0)
    data = table(ids).assign(Y=rng.poisson(0.7, 3000), home=np.arange(3000) // 5)
    assert not study(data, id="id").warnings


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_infinite_value_in_an_unused_column_passes_quietly(study, table):
    assert not study(table(range(N)).assign(other=np.inf), id="id").warnings


def test_a_panel_is_not_one_period(study, table):
    panel = pd.concat([table(range(N)).assign(year=year) for year in (2019, 2020)])
    panel = panel.sort_values(["id", "year"], ignore_index=True)
    with pytest.raises(InputError, match="column 'id' repeats"):
        study(panel, nx.cycle_graph(N))
    with pytest.raises(InputError, match="column of periods with time="):
        study(panel, id="id")
    assert "each 'id' and 'year'" in study(panel).warnings[0]
    assert not study(panel[panel["year"] == 2020]).warnings
    born = np.random.default_rng(0).integers(1990, 2000, len(panel))
    assert not study(panel.assign(year=born, id=np.arange(len(panel)) // 8)).warnings
