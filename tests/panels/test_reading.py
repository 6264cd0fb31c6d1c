"""Long tables as people bring them."""

import datetime

import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import InputError, Study
from tests.panels.worlds import LONG, QUICK, events, feedback, prepare, ring

N = 120
TABLE = feedback(N, 3)
EDGES = pd.DataFrame(dict(zip(("to", "from"), ring(N).nonzero(), strict=True)))


def effect(table, network=EDGES, **options):
    return prepare(table, network, **{"window": 2, **options}).result(0.2).effect


@pytest.fixture(scope="module")
def usual():
    return effect(TABLE)


def same(one, other):
    return np.allclose([one.estimate, one.std_error], [other.estimate, other.std_error], rtol=1e-6)


@pytest.mark.parametrize(
    "periods",
    [
        [1999.5, 2000.0, 2000.5],
        ["9", "10", "11"],
        ["wave 9", "Wave 10", "wave 11"],
        ["2019Q4", "2020Q1", "2020Q2"],
        ["Q4 2019", "Q1 2020", "Q2 2020"],
        ["2019m11", "2019m12", "2020m1"],
        ["2019-11", "2019-12", "2020-01"],
        ["1999-00", "2000-01", "2001-02"],
        ["Nov 2019", "Dec 2019", "Jan 2020"],
        ["30/11/2019", "31/12/2019", "31/01/2020"],
        ["11/01/2019", "12/01/2019", "01/01/2020"],
        pd.date_range("2019-11-01", periods=3, freq="MS"),
        pd.period_range("2019Q4", periods=3, freq="Q"),
        [datetime.date(year, 1, 1) for year in (2019, 2020, 2021)],
        pd.Categorical(["pre", "mid", "end"], ["pre", "mid", "end"], ordered=True),
    ],
    ids=lambda periods: str(periods[0]),
)
def test_periods_of_any_kind_are_put_in_order(periods):
    table = TABLE.assign(t=pd.Series(periods).take(TABLE.t - 1).array).iloc[::-1]
    study = Study(table, **LONG)
    assert list(study.panel.grid.periods) == list(periods)
    assert not any("unevenly" in notice for notice in study.notices)


@pytest.mark.parametrize(
    ("periods", "said"),
    [
        (["pre", "mid", "end"], "cannot be put in order: 'pre', 'mid', 'end', in rows '1'"),
        (["2001", "2002", "later"], "cannot be put in order: 'later', in rows '241'"),
        (["01/02/2020", "02/01/2020", "03/03/2020"], "cannot be put in order"),
        (pd.Categorical(["w9", "w10", "w11"], ordered=True), "alphabetical order"),
        ([1, 2, np.nan], "missing in rows '241'"),
    ],
)
def test_periods_without_one_order_are_refused_with_their_rows(periods, said):
    with pytest.raises(InputError, match=said):
        Study(TABLE.assign(t=pd.Series(periods).take(TABLE.t - 1).array), **LONG)


def test_the_order_of_the_rows_and_the_kind_of_index_do_not_matter(usual):
    assert same(effect(TABLE.sample(frac=1, random_state=0)), usual)
    assert same(effect(TABLE.set_index(["id", "t"]), id=None), usual)
    named = EDGES.map("u{}".format)
    assert same(effect(TABLE.assign(id=TABLE.id.map("u{}".format)).iloc[::-1], named), usual)


def test_a_panel_of_one_period_is_the_cross_section():
    first = TABLE[TABLE.t == 1]
    panel, plain = (prepare(first, EDGES, time=time).result(0.2) for time in ("t", None))
    assert panel.effect == plain.effect
    assert panel.units.equals(plain.units)


@pytest.mark.parametrize(
    ("table", "options", "said"),
    [
        (
            pd.concat([TABLE, TABLE.iloc[[125]]]),
            {},
            "repeats a unit and period: '5 in 2', in rows '126', '361'",
        ),
        (TABLE, {"window": 4}, "window of 4 periods is longer than the data, which have 3"),
        (TABLE[TABLE.t == 1], {"window": 2}, "'t' has only one"),
        (TABLE[TABLE.t == 1], {"time": None, "unit_effects": True}, "time= "),
        (TABLE, {"time": None}, "repeats the ids.*time="),
        (TABLE, {"id": None}, "No unit has rows in two periods"),
        (TABLE.assign(t=np.arange(3 * N)), {}, "do not share the 360 periods"),
        (TABLE, {"window": 0}, "window must be a whole number from 1, or 'all'"),
        (TABLE, {"history": 1.5}, "history must be"),
        (TABLE, {"window": "all", "unit_effects": True}, "in two periods"),
        (TABLE, {"survival": True}, "0 until the event"),
        (TABLE.assign(A=TABLE.A.where(TABLE.t > 1)), {}, "No unit has 'A' in t 1"),
        (TABLE.assign(A=TABLE.id % 7), {"history": 1}, "never changes within a unit"),
        (TABLE, {"time": "A"}, "is not the time"),
        (TABLE.assign(Y=TABLE.id % 7), {}, "one final outcome"),
        (TABLE.assign(A=TABLE.t**2), {}, "same for all units in each period"),
        (TABLE.assign(A=TABLE.id % 7), {"unit_effects": True}, "never changes within a unit"),
        (
            TABLE.assign(A=TABLE.A.mask(TABLE.index == 125)),
            {},
            "missing in 1 rows: '5 in 2'",
        ),
        (TABLE.assign(L=TABLE.L.mask(TABLE.index == 125)), {}, "impute"),
    ],
)
def test_what_cannot_be_a_panel_is_refused(table, options, said):
    with pytest.raises(InputError, match=said):
        Study(table, **LONG | options)


def test_the_window_is_all_for_a_final_or_a_survival_outcome_and_otherwise_one():
    final = TABLE.assign(Y=TABLE.Y.where(TABLE.t == 3))
    windows = [Study(table, **LONG).panel.window for table in (TABLE, final, events(200)[0])]
    assert windows == [1, 3, 3]


def test_a_survival_outcome_is_known_by_never_going_back():
    table = events(200)[0]
    assert Study(table, **LONG).panel.survival
    assert not Study(table, **LONG, survival=False).panel.survival
    assert not Study(TABLE.assign(Y=TABLE.Y > 0), **LONG).panel.survival


def test_rows_after_an_event_may_be_absent_empty_or_ones():
    table = events(300)[0]
    whole = table.set_index(["id", "t"]).unstack().stack(future_stack=True).reset_index()
    ones = whole.assign(Y=whole.groupby("id").Y.ffill())
    first, *others = (prepare(each).result(0.2).effect for each in (table, whole, ones))
    assert all(same(first, other) for other in others)


def test_a_unit_counts_in_each_window_at_whose_start_it_is_present():
    table = TABLE[~(((TABLE.id == 0) & (TABLE.t == 1)) | ((TABLE.id == 1) & (TABLE.t == 2)))]
    result = prepare(table, EDGES, window=2).result(0.2)
    assert list(result.units.loc[[0, 1, 2]].index) == [(0, 3), (1, 2), (2, 2), (2, 3)]
    assert result.units.loc[(1, 2), ["outcome", "exposure"]].isna().all()
    assert any("1 enter late, 1 skip a period" in notice for notice in result.notices)
    assert any("out of sight" in notice for notice in result.notices)


def test_uneven_and_stray_periods_are_remarked_on():
    assert any("7 follows 2" in n for n in Study(TABLE.replace({"t": {3: 7}}), **LONG).notices)
    stray = pd.concat([TABLE, TABLE.iloc[:2].assign(t=1.5)])
    assert "Only 2 units have a row for t = '1.5'" in Study(stray, **LONG).warnings[0]


def test_a_fixed_covariate_is_not_taken_for_a_repeated_code():
    size = np.r_[np.random.default_rng(0).normal(size=N - 1), 40]
    table = feedback(N, 12).assign(size=lambda table: size[table.id])
    assert Study(table, **LONG | {"covariates": ["size"]}).warnings == ()


def test_a_network_for_each_period_comes_as_a_dictionary_a_column_or_a_file(usual, tmp_path):
    dated = pd.concat([EDGES.assign(t=t) for t in (1, 2, 3)])
    dated.to_csv(tmp_path / "edges.csv", index=False)
    for network in (dict.fromkeys((1, 2, 3), EDGES), dated, tmp_path / "edges.csv"):
        assert same(effect(TABLE, network), usual)
    with pytest.raises(InputError, match="no network for the periods '3'"):
        effect(TABLE, dated[dated.t < 3])


def test_a_matrix_without_ids_needs_the_units_in_one_order():
    table = TABLE.assign(id=TABLE.id.map("u{}".format))
    assert same(effect(table, ring(N)), effect(TABLE.sample(frac=1, random_state=0), ring(N)))
    for unclear in (table.sample(frac=1, random_state=0), TABLE.iloc[::-1]):
        with pytest.raises(InputError, match="more than one order"):
            effect(unclear, ring(N))


def test_a_wide_table_is_one_call_away(usual):
    wide = TABLE.pivot(index="id", columns="t")
    wide = wide.set_axis([f"{name}_{t}" for name, t in wide.columns], axis=1).reset_index()
    assert same(effect(netmtp.to_long(wide, ["L", "A", "Y"], time="t")), usual)
    listed = netmtp.to_long(wide, {"A": ["A_1", "A_2"], "L": [None, "L_2"]}, final="Y_2")
    assert listed.loc[0, ["L", "Y_2"]].isna().to_numpy().tolist() == [[True, True], [False, False]]
    with pytest.raises(InputError, match=r"No column is 'a' and a number\. Did you mean 'A'"):
        netmtp.to_long(wide, ["a"])


def test_files_with_a_table_of_fixed_columns_give_the_joined_tables_answer(tmp_path):
    fixed = pd.DataFrame({"id": np.arange(N), "size": np.cos(np.arange(N))})
    for name, table in {"long": TABLE, "fixed": fixed.iloc[::-1], "edges": EDGES}.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    files = {"data": "long.csv", "unit_data": "fixed.csv", "network": "edges.csv"}
    settings = LONG | QUICK | {"folds": 5, "repeats": 1, "window": 2, "covariates": None}
    recipe = netmtp.Recipe(
        **{key: tmp_path / name for key, name in files.items()},
        **settings,
        covariates_except=[],
        shift=0.2,
    )
    recipe.write(tmp_path / "analysis.toml")
    found = netmtp.Recipe.read(tmp_path / "analysis.toml").run().effect
    assert same(found, effect(TABLE.merge(fixed), covariates=["L", "size"]))
    fixed.iloc[1:].to_csv(tmp_path / "fixed.csv", index=False)
    with pytest.raises(InputError, match="no row for '0'"):
        recipe.run()


def test_years_of_two_digits_are_warned_of_and_files_stacked_out_of_order_are_not():
    assert "years of two digits" in Study(TABLE.assign(t=(TABLE.t + 97) % 100), **LONG).warnings[0]
    assert Study(pd.concat(TABLE[TABLE.t == t] for t in (2, 3, 1)), **LONG).warnings == ()


@pytest.mark.parametrize("coded", [lambda y: 1 - y, lambda y: 1 + y])
def test_survival_in_another_coding_is_warned_of(coded):
    table = events(300)[0].assign(Y=lambda table: coded(table.Y))
    assert "never goes back" in Study(table, **LONG).warnings[0]
    assert Study(table, **LONG, survival=False).warnings == ()


def test_the_last_outcome_as_a_covariate_is_warned_of_with_unit_effects():
    table = TABLE.assign(L=TABLE.groupby("id").Y.shift()).dropna()
    assert "last period's Y" in Study(table, **LONG, unit_effects=True).warnings[0]
    assert Study(table, **LONG).warnings == ()


def test_a_covariate_in_the_first_row_alone_is_fixed():
    fixed = TABLE.assign(L=np.cos(TABLE.id))
    assert same(effect(fixed.assign(L=fixed.L.where(fixed.t == 1))), effect(fixed))


def test_an_edge_list_whose_periods_would_be_pooled_says_so():
    with pytest.raises(InputError, match="network that changes by period"):
        effect(TABLE, pd.concat([EDGES.assign(year=year) for year in (1, 2, 3)]))
