import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from typer.testing import CliRunner

import netmtp
from netmtp import InputError, paper, questions, report
from netmtp.cli.app import app
from netmtp.questions.encompassing import Neighbours, score_test

N, SHIFT, TRUTH = 300, 0.25, 0.625
ANY = "any of them"


def ring(step):
    """Each unit is linked to those `step` places before and after it."""
    return pd.DataFrame({"from": np.arange(N), "to": (np.arange(N) + step) % N})


def around(values, step):
    return (np.roll(values, step, axis=-1) + np.roll(values, -step, axis=-1)) / 2


def table_of(*steps, periods=1, binary=False):
    """Each ring carries a spillover of 1.5, and the first carries confounding too."""
    rng = np.random.default_rng(3)
    covariate, error, noise = rng.normal(size=(3, periods, N))
    exposure = (covariate + around(covariate, steps[0])) / 2 + error
    exposure = 1.0 * (exposure > 0) if binary else exposure
    outcome = exposure + 1.5 * sum(around(exposure, step) for step in steps) + noise / 2
    outcome += covariate + around(covariate, steps[0])
    period, unit = np.indices((periods, N))
    columns = {"id": unit, "t": period, "L": covariate, "A": exposure, "Y": outcome}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


@pytest.fixture(scope="module")
def settings(cheap):
    roles = {"id": "id", "exposure": "A", "outcome": "Y", "covariates": ["L"], "summary": "mean"}
    return roles | cheap | {"directed": False}


@pytest.fixture(scope="module")
def on_ring(settings):
    def on_ring(table, step=1, **options):
        folds = netmtp.Folds(2, repeats=1)
        return netmtp.prepare(table, ring(step), folds=folds, **settings | options)

    return on_ring


@pytest.fixture(scope="module")
def wrong(on_ring):
    """An analysis on the first ring, of data from the seventh."""
    return on_ring(table_of(7))


@pytest.fixture(scope="module")
def answer(wrong):
    return questions.networks(wrong, SHIFT, {"=<b>$7$": ring(7), "far": ring(40)})


def holds(interval, truth):
    return interval.ci_low < truth < interval.ci_high


def test_the_right_network_is_found_and_the_wrong_ones_are_rejected(answer, on_ring):
    table = answer.to_frame()
    assert table.index.tolist() == [ANY, "as analysed", "=<b>$7$", "far"]
    assert table["kept"].iloc[1:].tolist() == [False, True, False]
    assert answer.favoured == "=<b>$7$"
    assert holds(answer[ANY], TRUTH)
    assert not holds(answer["as analysed"], TRUTH)
    alone = on_ring(table_of(7), 7).result(SHIFT)
    assert answer[answer.favoured] == alone.effect
    assert answer.warnings == alone.warnings
    margin = stats.t.ppf(1 - 0.045 / 2, alone.effect.dof) * alone.effect.std_error
    assert answer[ANY].ci_high == pytest.approx(alone.effect.estimate + margin)


def test_if_every_candidate_is_rejected_it_warns_and_spans_them_all(on_ring):
    answer = questions.networks(on_ring(table_of(1, 7)), SHIFT, ring(7))
    table = answer.to_frame()
    assert (answer.warnings[0].rank, "reject every" in answer.warnings[0]) == ("serious", True)
    assert answer[ANY].ci_low < table["ci_low"].iloc[1:].min()
    assert answer[ANY].ci_high > table["ci_high"].iloc[1:].max()
    assert answer[ANY].estimate == pytest.approx((table["weight"] * table["estimate"]).sum())


def test_copies_add_nothing_and_the_own_network_counts_once(wrong, answer):
    copies = {"near": ring(1), "right": ring(7), "again": ring(7), "far": ring(40)}
    table = questions.networks(wrong, SHIFT, copies).to_frame()
    assert table.index.tolist() == [ANY, *copies]
    expected = answer.to_frame()["test_p_value"].tolist()
    assert table["test_p_value"].drop("again").tolist() == pytest.approx(expected, nan_ok=True)
    same = questions.networks(wrong, SHIFT, [ring(1), ring(1)]).to_frame()
    assert same["test_p_value"].iloc[1:].tolist() == [1, 1]


def test_the_statistic_is_the_clustered_wald_test_at_the_smaller_models_residuals():
    rng = np.random.default_rng(0)
    held, added = rng.normal(size=(2, 4000, 2))
    groups = np.arange(4000) // 2
    y = held[:, 0] + 0.1 * added[:, 1] + rng.normal(size=2000)[groups] * (1 + abs(added[:, 0]))
    left = np.column_stack([sm.OLS(column, held).fit().resid for column in added.T])
    scores = pd.DataFrame(left * sm.OLS(y, held).fit().resid[:, None]).groupby(groups).sum()
    found = score_test(np.column_stack([scores, scores.sum(axis=1)]))
    assert found.dof == 2
    assert found.statistic == pytest.approx(2000 - sm.OLS(np.ones(2000), scores).fit().ssr)
    whole = sm.OLS(y, np.hstack([held, added])).fit(cov_type="cluster", cov_kwds={"groups": groups})
    wald = whole.wald_test(np.eye(4)[2:], scalar=True).statistic
    assert found.statistic == pytest.approx(wald, rel=0.03)


def test_a_candidate_with_other_periods_summarises_those_that_it_shares():
    other = Neighbours((np.kron(np.eye(2), [[0, 1], [1, 0]]),), np.array([2, 3]))
    (found,) = other.summarise(np.arange(1.0, 7)[:, None], np.array([1, 2, 3]))
    assert found.ravel().tolist() == [0, 0, 4, 3, 6, 5]


def test_a_yes_no_exposure_and_no_interference_as_a_candidate(on_ring):
    table = table_of(7, binary=True)
    analysis = on_ring(table)
    answer = questions.networks(analysis, "set:1", {"none": None, "right": ring(7)}, own=False)
    assert answer.to_frame()["kept"].iloc[1:].to_dict() == {"none": False, "right": True}
    assert holds(answer[ANY], 2.5 * (1 - table["A"].mean()))


def test_a_panel_of_counts_with_one_edge_list_by_network_and_period(on_ring):
    table = table_of(7, periods=3).assign(size=50)
    table["Y"] = np.random.default_rng(0).poisson(50 * np.exp(0.1 * table["Y"]))
    edges = pd.concat(ring(k).assign(kind=f"0{k}", t=t) for k in (1, 7) for t in range(3))
    analysis = on_ring(table, time="t", at_risk="size", unit_effects=True)
    answer = questions.networks(analysis, SHIFT, edges, by="kind")
    assert answer.to_frame()["kept"].iloc[1:].to_dict() == {"01": False, "07": True}
    assert holds(answer[ANY], table["Y"].mean() * np.expm1(0.1 * TRUTH))


@pytest.mark.parametrize(
    ("candidates", "options", "words"),
    [
        ({}, {}, "at least two"),
        ([ring(1)], {}, "at least two"),
        ([ring(7)], {"own": False}, "at least two"),
        ({1: ring(2), "1": ring(3)}, {}, "Several candidates are called '1'"),
        ({ANY: ring(2)}, {}, "Rename that candidate"),
        ({"as analysed": ring(2)}, {}, "Rename that candidate"),
        ({"good": ring(2), "bad": ring(3) + 5}, {}, "The candidate 'bad': "),
        (ring(2), {"by": "kind"}, "no column 'kind'"),
        (ring(2).assign(network=["a", None] * (N // 2)), {}, "no 'network' in rows '2', '4'"),
    ],
)
def test_bad_candidates_are_refused(wrong, candidates, options, words):
    with pytest.raises(InputError, match=words):
        questions.networks(wrong, SHIFT, candidates, **options)


def test_tables_and_reports_take_it_and_names_stay_text(answer, wrong, tmp_path):
    assert paper.table(answer).to_frame()["Weight"].tolist() == ["", "rejected", "100%", "rejected"]
    report.write_report(wrong.result(SHIFT), tmp_path / "r.html", answers=[answer], maps=False)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "=&lt;b&gt;$7$" in page
    assert "<b>$7$" not in page


def test_the_command_reads_one_file_of_several_networks(settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table_of(7).to_csv("units.csv", index=False)
    ring(1).to_csv("own.csv", index=False)
    both = pd.concat([ring(1).assign(network="01"), ring(7).assign(network="=7")])
    both.to_csv("all.csv", index=False)
    files = {"data": "units.csv", "network": "own.csv"}
    netmtp.Recipe(shift=SHIFT, folds=2, repeats=1, **files, **settings).write("a.toml")
    line = "networks a.toml --other-network all.csv --json --csv out.csv"
    ran = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert [row["kept"] for row in json.loads(ran.stdout)["rows"]] == [None, False, True]
    assert pd.read_csv("out.csv")["network"].tolist() == [ANY, "01", "'=7"]
