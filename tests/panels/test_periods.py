"""Periods are put in order, and found again, by what they mean."""

import datetime
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netmtp
from netmtp import InputError, Study
from tests.panels.worlds import LONG, feedback, prepare, ring

N = 30
EDGES = pd.DataFrame(dict(zip(("to", "from"), ring(N).nonzero(), strict=True)))
MONTHS = pd.date_range("2019-11-01", periods=4, freq="MS")
DAYS = (
    *("%Y-%m-%d", "%m/%d/%y", "%d/%m/%Y", "%d.%m.%y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%Y%m%d"),
    *("%a %d %b %Y", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p", "%Y-%m-%d %H:%M:%S+02:00"),
)


def over(periods, units=N):
    table = feedback(units, len(periods))
    return table.assign(t=pd.Series(periods).take(table.t - 1).array)


def study(periods, **options):
    return Study(over(periods).sample(frac=1, random_state=0), **LONG | options)


@pytest.mark.parametrize(
    "periods",
    [
        *(MONTHS.strftime(form) for form in ("%b-%y", "%Y %b", "%Y/%m", "%m/%Y", "%B %Y", "%m/%y")),
        [201911, 201912, 202001],
        [202051, 202052, 202101],
        ["Week -2", "Week -1", "Week 0", "Week 1"],
        ["Week −3", "Week −2", "Week −1"],
        ["Week –3", "Week –2", "Week –1"],
        ["t-1", "t0", "t+1"],
        ["wave-9", "wave-10", "wave-11"],
        ["1 month", "2 months", "3 months"],
        ["9th wave", "10th wave", "11th wave"],
        ["2021 W51", "2021 W52", "2022 W01"],
        ["2014-W52", "2014-W53", "2015-W01"],
        ["Q4 99", "Q1 00", "Q2 00"],
        ["4Q2019", "1Q2020", "2Q2020"],
        ["98/99", "99/00", "00/01"],
        ["Jan-68", "Jan-69", "Jan-70"],
        ["Nov 2019", "2019-12", "January 2020"],
        pd.array(MONTHS.date, "date32[pyarrow]"),
        MONTHS.tz_localize("Europe/Paris"),
        pd.to_timedelta([7, 14, 21], "D"),
    ],
    ids=lambda periods: str(periods[0]),
)
def test_periods_are_put_in_order_without_a_word(periods):
    read = study(periods)
    assert list(read.panel.grid.periods) == list(periods)
    assert (read.warnings, len(read.notices)) == ((), 1)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.dates(datetime.date(1960, 1, 1), datetime.date(2030, 1, 1)),
    st.lists(st.integers(1, 400), min_size=1, max_size=4),
    st.sampled_from(DAYS),
)
def test_dates_in_any_form_get_their_order_or_a_word(start, steps, form):
    days = [start + datetime.timedelta(k) for k in itertools.accumulate([0, *steps])]
    labels = [day.strftime(form) for day in days]
    try:
        read = study(labels)
    except InputError as error:
        assert "could be read" in str(error)
    else:
        assert list(read.panel.grid.periods) == labels or "spaces them evenly" in read.notices[0]


@pytest.mark.parametrize(
    ("periods", "said"),
    [
        ([49, 50, 51, 52, 1, 2], "weeks that wrap around"),
        (["FY98", "FY99", "FY00", "FY01"], "years of two digits"),
        ([80, 90, 0, 10], "years of two digits"),
        ([60, 70, 80, 90, 0, 10], "years of two digits"),
        ([1119, 1219, 120, 220], "each followed by its year"),
        (["11.2019", "12.2019", "01.2020"], "each followed by its year"),
        ([9899, 9900, 1, 102], "pairs of years"),
        (["Nov-13", "Nov-20", "Nov-27", "Dec-04"], "without a year"),
        (["13-Nov", "13-Dec", "13-Jan"], "no year"),
        (["Nov", "Dec", "Jan"], "cannot be put in order"),
        (["t-3", "t-2", "t-1"], "cannot be put in order"),
        (["3 weeks before", "2 weeks before", "1 week before"], "cannot be put in order"),
        (pd.Categorical(["pre", "post"], ordered=True), "alphabetical order"),
        (pd.Categorical(["Dec", "Jan", "Feb"], ordered=True), "alphabetical order"),
    ],
    ids=str,
)
def test_an_order_in_doubt_is_refused_until_it_is_given(periods, said):
    with pytest.raises(InputError, match=f"{said}.*order="):
        study(periods)
    read = study(periods, order={"t": list(periods)})
    assert (list(read.panel.grid.periods), read.warnings) == (list(periods), ())
    assert list(read.with_network(EDGES).panel.grid.periods) == list(periods)


@pytest.mark.parametrize(
    "periods",
    [[11, 12, 1, 2], [98, 99, 0], [2020.9, 2020.11, 2020.12], ["Q3", "Q4", "Q1"]],
    ids=str,
)
def test_a_lesser_doubt_is_a_warning(periods):
    assert "order=" in study(periods).warnings[0]


@pytest.mark.parametrize("periods", [[4, 8, 12, 52], [0, 30, 90], [1, 3, 4], [0, 1, 3, 6, 12]])
def test_a_trials_visits_draw_no_doubt(periods):
    assert study(periods).warnings == ()


def test_dates_that_only_even_spacing_settles_get_a_notice():
    read = study(periods := [112019, 122019, 12020])
    assert list(read.panel.grid.periods) == periods
    assert "alone spaces them evenly" in read.notices[0]


def test_a_fiscal_years_months_are_doubted_from_the_order_of_the_rows():
    assert "lists them as '7'" in Study(over([*range(7, 13), *range(1, 7)]), **LONG).warnings[0]
    assert "lists them as 'Q3'" in Study(over(["Q3", "Q4", "Q1", "Q2"]), **LONG).warnings[0]
    assert Study(over(range(1, 13)), **LONG).warnings == ()


def test_an_order_must_list_every_period_and_name_a_column_that_has_one():
    with pytest.raises(InputError, match="lacks its periods 'c'"):
        study(list("abc"), order={"t": ["a", "b"]})
    with pytest.raises(InputError, match="for the time and the exposure"):
        study([1, 2], order={"L": [1]})


@pytest.mark.parametrize(
    ("own", "theirs"),
    [
        (MONTHS, MONTHS.strftime("%b-%y")),
        (MONTHS.strftime("%Y %b"), MONTHS + pd.offsets.MonthEnd()),
        (MONTHS.to_period(), MONTHS.strftime("%Y%m").astype(int)),
        (MONTHS.strftime("%m/%d/%Y"), MONTHS.strftime("%d/%m/%Y")),
        (pd.date_range("2018", periods=3, freq="YS"), [2018, 2019, 2020]),
        (np.float32([2018, 2019, 2020]), ["2018", "2019", "2020"]),
        (["wave 1", "wave 2", "wave 3"], [1, 2, 3]),
    ],
    ids=lambda periods: str(periods[0]),
)
def test_each_period_gets_its_own_network_however_that_spells_it(own, theirs):
    dated = [EDGES.iloc[k:].assign(t=period) for k, period in enumerate(theirs)]
    for network in (
        pd.concat(dated[::-1]),
        {each.t.iloc[0]: each[["to", "from"]] for each in dated},
    ):
        found = study(own, network=network, directed=True).network.periods.values()
        assert [each.links.nnz for each in found] == [len(each) for each in dated]


@pytest.mark.parametrize("periods", [["FY20 Q1", "FY20 Q2"], ["2019-20", "2020-21"]])
def test_fiscal_and_school_years_are_not_matched_with_dates(periods):
    dates = pd.date_range("2019-01", periods=2, freq="YS").union(["2020-04-01"])
    with pytest.raises(InputError, match="no network for the periods"):
        study(periods, network=dict.fromkeys(dates, EDGES))


def test_networks_of_finer_periods_are_not_merged():
    with pytest.raises(InputError, match="all for the table's period '2019'"):
        study([2019, 2020], network=dict.fromkeys(MONTHS, EDGES))


@pytest.mark.parametrize("months", [MONTHS.month, MONTHS.strftime("%b")])
def test_a_year_and_a_month_may_have_a_column_each(months, tmp_path):
    table = feedback(N, 4).assign(
        year=lambda d: MONTHS.year[d.t - 1], month=lambda d: months[d.t - 1]
    )
    table.to_csv(tmp_path / "table.csv", index=False)
    edges = pd.concat(
        EDGES.assign(year=y, month=m) for y, m in zip(MONTHS.year, months, strict=True)
    )
    recipe = netmtp.Recipe(data=tmp_path / "table.csv", **LONG | {"time": "month,year"})
    for read in (recipe.study(), Study(table, edges, **LONG | {"time": ["year", "month"]})):
        assert list(read.panel.grid.periods) == list(MONTHS.strftime("%Y-%m"))
        assert read.using(covariates=[]).panel.grid.cells[0].tolist() == (table.t - 1).tolist()


@pytest.mark.parametrize("periods", [MONTHS, MONTHS.strftime("%b-%y"), MONTHS.date])
@pytest.mark.parametrize(
    ("among", "kept"),
    [("t >= '2020-01-01'", [3, 4]), ("t == 'Dec 2019'", [2]), ("t <= '2019Q4'", [1, 2])],
)
def test_a_condition_on_time_goes_by_meaning(periods, among, kept):
    read = Study(over(periods), **LONG, among=among)
    assert read.members.tolist() == feedback(N, 4).t.isin(kept).tolist()


def test_a_rule_compares_periods_in_their_order():
    def effect(periods, first):
        return prepare(over(periods, 60)).result(lambda a, d: a + 0.2 * (d["t"] >= first)).effect

    assert effect(MONTHS.strftime("%b-%y"), "2020-01") == effect([1, 2, 3, 4], 3)
