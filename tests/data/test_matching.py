import networkx as nx
import numpy as np
import pandas as pd
import pytest

from netmtp.runtime import InputError


def edges(*pairs):
    return pd.DataFrame(pairs, columns=["from", "to"])


def test_units_are_matched_by_id_and_kept_in_the_tables_order(table, study, links):
    found = study(table(["10", "2", "b", "a"]), edges(("a", 10), (2, "b")), id="id", directed=True)
    assert list(found.network.ids) == ["10", "2", "b", "a"]
    assert links(found.network) == {("a", "10"): 1, ("2", "b"): 1}


@pytest.mark.parametrize(
    "pair", [(1001, 100000), (1001.0, 1e5), ("1001.0", "1e+05"), ("001001", 100000)]
)
def test_other_spellings_match_with_a_notice(pair, table, study, links):
    found = study(table(["01001", "7", "100000"]), edges(pair), id="id", directed=True)
    assert links(found.network) == {("01001", "100000"): 1}
    assert "matched across spellings" in found.notices[0]


def test_ids_that_differ_by_zeros_need_exact_spellings(table, study, links):
    units = table(["01001", "1001", "7"])
    found = study(units, edges(("01001", "1001")), id="id", directed=True)
    assert links(found.network) == {("01001", "1001"): 1}
    with pytest.raises(InputError, match="could each mean several"):
        study(units, edges((1001, 7)), id="id", directed=True)


@pytest.mark.parametrize("drop", [False, True])
def test_two_spellings_of_one_unit_are_refused(drop, table, study):
    network = edges(("01001", "7"), ("7", "1001"))
    with pytest.raises(InputError, match="one unit in several ways: '01001', '1001'"):
        study(table(["01001", "7", "8"]), network, id="id", directed=True, drop_unknown=drop)


def test_long_ids_stay_apart(table, study, links):
    big = 2**60
    network = pd.DataFrame({"from": np.array([big + 1], np.uint64), "to": [big + 2]})
    found = study(table([big, big + 1, big + 2]), network, id="id", directed=True)
    assert links(found.network) == {(big + 1, big + 2): 1}


def test_tuples_are_ids(table, study):
    grid = nx.grid_2d_graph(2, 3)
    units = table(sorted(grid, key=lambda node: node[::-1]))
    indexed = units.set_axis(pd.MultiIndex.from_tuples(units["id"]))
    for found in (study(units, grid, id="id"), study(indexed, grid)):
        assert found.network.degree.tolist() == [2, 2, 3, 3, 2, 2]


def test_id_may_name_the_index(table, study):
    found = study(table(list("cab")).set_index("id"), nx.path_graph("abc"), id="id")
    assert found.network.degree.tolist() == [1, 1, 2]


@pytest.mark.parametrize("drop", [False, True])
def test_ids_from_one_do_not_match_rows_from_zero(drop, table, study):
    with pytest.raises(InputError, match="as if counted from 1"):
        study(table(range(5))[["A", "Y"]], nx.path_graph(range(1, 6)), drop_unknown=drop)


@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.parametrize("kind", [int, str])
@pytest.mark.parametrize("start", [0, 1])
def test_counting_from_zero_on_one_side_only_is_refused(start, kind, drop, table, study):
    units = table([kind(k + start) for k in (3, 0, 4, 1, 2)])
    with pytest.raises(InputError, match=f"as if counted from {1 - start}"):
        study(units, nx.path_graph(range(1 - start, 6 - start)), id="id", drop_unknown=drop)


def test_a_first_unit_that_is_really_absent_can_be_dropped(table, study):
    found = study(table(range(1, 6)), nx.path_graph(6), id="id", drop_unknown=True)
    assert found.network.degree.tolist() == [1, 2, 2, 2, 1]


@pytest.mark.parametrize("rows", [[3, 1, 2, 0, 5, 4], [1, 2, 3, 4]])
def test_a_forgotten_id_column_is_named_after_sorting_or_filtering(rows, table, study):
    units = table([2, 4, 0, 5, 1, 3]).iloc[rows]
    with pytest.raises(InputError, match="Pass id='id'"):
        study(units, nx.path_graph(6), drop_unknown=True)


def test_an_index_of_ids_is_used_whatever_other_columns_hold(table, study):
    units = table([2, 0, 1, 3]).set_axis([2, 0, 1, 3]).assign(rank=[0, 1, 2, 3])
    assert study(units, nx.path_graph(4)).network.degree.tolist() == [2, 1, 2, 1]


def test_a_bare_matrix_beside_reordered_rows_gets_a_notice(table, study, links):
    found = study(table(range(3)).iloc[[2, 0, 1]], np.eye(3, k=2))
    assert links(found.network) == {(1, 2): 1}
    assert "matched by position" in found.notices[0]


def test_unicode_forms_of_an_id_match(table, study, links):
    network = edges(("Don\u0303a\u00a0Ana", "Kent"))
    found = study(table(["Kent", "Doña Ana", "Lee"]), network, id="id", directed=True)
    assert links(found.network) == {("Doña Ana", "Kent"): 1}


def test_row_numbers_without_zero_get_a_notice(table, study):
    found = study(table(range(5))[["A", "Y"]], nx.path_graph(range(1, 5)))
    assert "counted from 0" in found.notices[0]


@pytest.mark.parametrize("ids", [[2, 0, 1, 3], ["2", "0", "1", "3"], list("abcd")])
def test_a_forgotten_id_column_is_named(ids, table, study):
    with pytest.raises(InputError, match="Pass id='id'"):
        study(table(ids), nx.path_graph(sorted(ids)))


def test_an_id_column_that_agrees_with_the_rows_is_harmless(table, study):
    assert study(table(range(4)), nx.path_graph(4)).network.degree.tolist() == [1, 2, 2, 1]


def test_a_sparse_list_leaves_islands(table, study):
    found = study(table(range(2000)), nx.path_graph(20), id="id")
    assert found.notices == ("1980 units have no neighbours, and are kept as islands.",)


@pytest.mark.parametrize("drop", [False, True])
def test_a_wrong_id_column_is_refused(drop, table, study):
    with pytest.raises(InputError, match=r"Only 5 of .* right id column"):
        study(table(range(95, 195)), nx.path_graph(100), id="id", drop_unknown=drop)


def test_unknown_ids_are_refused_or_dropped(table, study):
    units, network = table([7, 5, 6]), nx.path_graph(100)
    with pytest.raises(InputError, match=r"97 ids are in the network .*drop_unknown"):
        study(units, network, id="id")
    found = study(units, network, id="id", drop_unknown=True)
    assert found.network.degree.tolist() == [1, 1, 2]
    assert found.notices[0].startswith("Dropped 194 links of 97 ids")


def test_a_bare_matrix_is_matched_by_position(table, study, links):
    assert links(study(table(list("cab")), np.eye(3, k=2), id="id").network) == {("b", "c"): 1}
    with pytest.raises(InputError, match="4 rows and the table 3"):
        study(table(list("cab")), np.eye(4))


@pytest.mark.parametrize("network", [edges(), nx.Graph(), nx.empty_graph(4), np.zeros((4, 4))])
def test_no_edges_at_all(network, table, study):
    found = study(table(range(4)), network)
    assert found.network.degree.tolist() == [0] * 4
    assert "no links" in found.notices[0]


def test_a_star_and_a_complete_graph(table, study):
    assert study(table(range(4)), nx.star_graph(3)).network.degree.tolist() == [3, 1, 1, 1]
    assert study(table(range(4)), nx.complete_graph(4)).network.degree.tolist() == [3] * 4
