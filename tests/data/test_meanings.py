"""Columns that do not mean what they seem to are noticed, and read as the user says."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from typer.testing import CliRunner

import netmtp
from netmtp import InputError, Study, paper, questions
from netmtp.cli.app import app
from tests.panels.worlds import LONG, QUICK, events, feedback, near, prepare, ring

N = 300
EDGES = pd.DataFrame(dict(zip(("to", "from"), ring(N).nonzero(), strict=True)))
COUNTS = LONG | {"at_risk": "people"}


def counts(rate, periods=1, seed=0, n=N):
    """Adding 0.2 to A multiplies the rate by exp(0.06)."""
    rng, table = np.random.default_rng([seed, 1]), feedback(n, periods, seed)
    table["A"] = 0.3 * table.L.clip(-2, 2) + rng.normal(size=len(table))
    table["people"] = rng.integers(5000, 15000, n)[table.id]
    mean = rate * table.people * np.exp(0.3 * table.A + 0.3 * rng.normal(size=len(table)))
    return table.assign(Y=rng.poisson(mean))


def headings(table, network=None, **options):
    return [warning.heading for warning in Study(table, network, **options).warnings]


@pytest.mark.parametrize("rate", [2e-5, 2e-4, 1e-3, 1e-2, 0.3])
def test_honest_counts_draw_no_warning(rate):
    for seed, periods in zip(range(6), [1, 4] * 3, strict=True):
        table = counts(rate, periods, seed)
        assert headings(table.assign(Y=table.Y.mask(table.id % 9 == 0)), **COUNTS) == []


@pytest.mark.parametrize(
    ("rate", "least", "most"), [(1.5e-3, 0, 9), (5e-4, 1, 4), (1.2e-3, 1, 10), (1.5e-4, 0, 0)]
)
def test_hidden_counts_are_noticed_and_then_allowed_for(rate, least, most):
    whole = counts(rate, n=900)
    shown = whole.assign(Y=whole.Y.mask(whole.Y.between(least, most)))
    assert (
        headings(shown, **COUNTS)
        == headings(shown.dropna(), **COUNTS)
        == ["Small counts are absent"]
    )
    assert headings(shown, **COUNTS, hidden_counts=False) == []
    right = prepare(whole, at_risk="people").result(0.2)
    result = prepare(shown, at_risk="people", hidden_counts=(least, most)).result(0.2)
    assert result.warnings == ()
    assert result.observed.estimate == pytest.approx(whole.Y.mean(), rel=0.02)
    assert abs(result.effect.estimate - right.effect.estimate) < right.effect.std_error
    assert result.effect.std_error >= 0.999 * right.effect.std_error
    assert f"{shown.Y.isna().sum()} " in paper.methods(result).text


def test_absent_rows_cannot_be_filled_in():
    table = counts(1.5e-4, 4).query("Y > 0")
    with pytest.raises(InputError, match="add it with its exposure"):
        Study(table, **COUNTS, hidden_counts=0)
    with pytest.raises(InputError, match="the least and the most"):
        Study(table, **COUNTS, hidden_counts=(9, 1))


def test_running_totals_are_noticed_and_then_differenced():
    table = counts(1e-3, 4)
    totals = table.assign(Y=table.groupby("id").Y.cumsum())
    assert headings(totals, **COUNTS) == headings(totals, **LONG) == ["Running totals"]
    assert headings(totals.assign(Y=100 + totals.Y / 7), **LONG) == []  # Such as a child's height.
    study = Study(totals, **COUNTS, running_totals=True)
    for each in (study, study.with_network(EDGES)):
        np.testing.assert_array_equal(each.outcome_values, table.Y.where(table.t > 1))
        assert (each.warnings, each.meanings.sentences) == ((), study.meanings.sentences)
    with pytest.raises(InputError, match="falls in"):
        Study(table, **COUNTS, running_totals=True)


def test_totals_of_a_year_to_date_are_noticed_and_begin_again():
    table = counts(1e-3, 8)
    totals = table.assign(Y=table.groupby([table.id, table.t > 4]).Y.cumsum())
    assert headings(totals, **COUNTS) == ["Running totals"]
    study = Study(totals, **COUNTS, running_totals=True)
    np.testing.assert_array_equal(study.outcome_values, table.Y.where(table.t > 1))
    assert "began again from 0 in '5'" in study.meanings.sentences[0]
    seasonal = table.assign(Y=table.Y * np.take([1, 3, 5, 3], (table.t - 1) % 4))
    assert headings(seasonal, **COUNTS) == []


@pytest.mark.parametrize(
    ("rate", "published", "remedy"),
    [
        (1e-3, lambda y: (5 * (y / 5).round()).mask(y.between(1, 7)), "1, 7"),
        (4e-3, lambda y: y.mask(y < 30), "0, 29"),
    ],
)
def test_counts_that_were_rounded_too_or_hidden_to_a_high_limit_are_noticed(
    rate, published, remedy
):
    table = counts(rate, 4)
    table.loc[:5, "Y"] = 0
    (warning,) = Study(table.assign(Y=published(table.Y)), **COUNTS).warnings
    assert f"hidden_counts=({remedy})" in warning


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"people": lambda d: np.log10(d.people)}, {"logged_at_risk": True}, "base 10"),
        ({"Y": lambda d: (d.Y % 2).mask(d.id < 9)}, {"hidden_counts": (1, 9)}, "yes or no"),
        ({"Y": lambda d: np.where(d.Y % 2, "dead", "alive")}, {}, "event="),
        ({"Y": lambda d: np.where(d.Y % 2, "dead", "ill")}, {"event": ["ill", "daed"]}, "'daed'"),
    ],
)
def test_a_meaning_that_the_column_contradicts_or_lacks_is_refused(change, options, cause):
    with pytest.raises(InputError, match=cause):
        Study(counts(1e-3).assign(**change), **COUNTS, **options)


@pytest.mark.parametrize(("name", "digits"), [("lnpop", 2), ("size", 12), ("size", 3)])
def test_a_logged_number_at_risk_is_noticed_by_its_name_or_its_values(name, digits):
    table = counts(2e-3)
    table[name], roles = np.log(table.people).round(digits), LONG | {"at_risk": name}
    assert headings(table, **roles) == ["A logarithm as the number at risk"]
    study = Study(table, **roles, logged_at_risk=True).with_network(EDGES)
    np.testing.assert_allclose(study.sizes, table.people, rtol=0.01)
    assert headings(table.assign(people=table.people / 1000), **COUNTS) == []


def test_a_status_is_noticed_and_its_other_events_end_follow_up():
    table = events(N)[0]
    status = table.assign(Y=table.Y * np.where(table.id % 3, 1, 2))
    assert headings(status, **LONG) == ["A status, read as a measurement"]
    right = prepare(status.assign(Y=1 * (status.Y == 1))).result(0.2).effect
    words = status.assign(Y=status.Y.map({0: "alive", 1: "relapse", 2: "dead"}))
    result = prepare(words, event="Relapse").result(0.2)
    assert result.effect == prepare(status, event=1).result(0.2).effect == right
    assert "reached dead counted as dropouts" in paper.methods(result).text
    np.testing.assert_array_equal(Study(status, **LONG, event=[1, 2]).outcome_values, table.Y)
    with pytest.raises(InputError, match="No row has Y = '3'"):
        Study(status, **LONG, event=3)


def test_a_rating_of_a_few_values_is_no_status():
    table = feedback(N, 3)
    assert headings(table.assign(Y=np.digitize(table.Y, [-1, 1])), **LONG) == []


@pytest.mark.parametrize("known", ["old", "new", "both", "neither"])
def test_ids_that_change_are_noticed_and_then_followed(known):
    table, changes = feedback(N, 4), {7: 1007, 150: 1150}
    changed = table.assign(id=table.id.mask(table.t > 2, table.id.replace(changes)))
    both = pd.concat([EDGES, EDGES.replace(changes)]).drop_duplicates()
    network = {"old": EDGES, "new": EDGES.replace(changes), "both": both}.get(known)
    assert headings(changed, network, **LONG) == ["Ids that change"]
    assert headings(changed, network, **LONG, new_ids={}) == []
    right = prepare(table, None if network is None else EDGES).result(0.2).effect
    found = prepare(changed, network, new_ids={"7": "1007", "150": "1150"}).result(0.2).effect
    assert (found.estimate, found.std_error) == pytest.approx((right.estimate, right.std_error))


def test_units_that_rotate_are_not_taken_to_be_renumbered():
    table = feedback(N, 5)
    assert headings(table[(table.t - table.id % 4).between(0, 2)], EDGES, **LONG) == []


def cohort(n, add=0.0, yes_no=False, seed=0):
    """One exposure, a later covariate that it moves, and dropout by that; and the risk."""
    rng, rows = np.random.default_rng(seed), []
    covariate = rng.normal(size=n)
    exposure = 0.5 * covariate + rng.normal(size=n) + add
    exposure = 1.0 * (exposure > 0) if yes_no else exposure
    had, present = np.zeros(n, bool), np.ones(n, bool)
    for t in (1, 2, 3):
        had |= rng.random(n) < expit(-2 + 0.4 * exposure + 0.5 * covariate)
        columns = {"L": covariate, "A": exposure, "Y": 1.0 * had}
        rows.append(pd.DataFrame({"id": np.arange(n), "t": t, **columns})[present])
        present &= ~had & (rng.random(n) > 0.4 * expit(covariate))
        covariate = 0.6 * covariate + 0.6 * exposure + rng.normal(size=n)
    return pd.concat(rows, ignore_index=True), had.mean()


@pytest.mark.parametrize("targeting", ["balanced", "tmle"])
@pytest.mark.parametrize(("yes_no", "shift", "add"), [(False, 0.4, 0.4), (True, "set:1", 99)])
def test_survival_after_one_exposure_has_the_right_risks(targeting, yes_no, shift, add):
    moved, left = (cohort(200_000, each, yes_no)[1] for each in (add, 0))
    result = prepare(cohort(2500, yes_no=yes_no)[0], targeting=targeting).result(shift)
    assert near(result.effect, moved - left)
    assert near(result.observed, left)
    assert result.effect.ci_low > 0
    assert "in t 1, for good" in result.question
    assert (result.units.exposure_shifted != result.units.exposure).any()


def test_one_exposure_may_stand_in_the_first_row_alone_and_has_a_curve_of_risk():
    table = cohort(400)[0]
    analysis = prepare(table.assign(A=table.A.where(table.t == 1)))
    whole = prepare(table).result(0.2).effect
    assert analysis.result(0.2).effect == whole
    course = questions.by_period(analysis, 0.2)
    assert course["3"].estimate == whole.estimate
    assert course.to_frame()["observed"].is_monotonic_increasing
    assert questions.curve(analysis, [0.1, 0.2])[0.2].estimate == pytest.approx(whole.estimate)
    with pytest.raises(InputError, match="no lags"):
        questions.by_lag(analysis, 0.2)


def test_the_meanings_are_options_and_keys_of_an_analysis_file(tmp_path):
    table = counts(1.5e-3, 3)
    table = table.assign(Y=table.Y.mask(table.Y < 10), t=table.t.map({1: "c", 2: "a", 3: "b"}))
    table.assign(id=table.id.mask((table.id == 7) & (table.t == "b"), 1007)).to_csv(
        tmp_path / "table.csv", index=False
    )
    flags = "--exposure A --outcome Y --id id --time t --at-risk people --order t=c,a,b"
    flags += " --hidden-counts 0,9 --new-id 7=1007 --no-running-totals --event false"
    printed = CliRunner().invoke(app, ["check", str(tmp_path / "table.csv"), *flags.split()])
    assert printed.exit_code == 0, printed.output
    meanings = {"order": {"t": list("cab")}, "hidden_counts": (0, 9), "new_ids": {7: 1007}}
    netmtp.Recipe(data=tmp_path / "table.csv", **COUNTS, **meanings).write(tmp_path / "a.toml")
    read = netmtp.Recipe.read(tmp_path / "a.toml").study()
    assert (read.n_units, read.warnings, read.observed.all()) == (N, (), True)
    assert all(word in " ".join(printed.output.split()) for word in ("from c to b", "hidden"))
    assert netmtp.Workflow(**QUICK).run(read, 0.2).effect.ci_low > 0
