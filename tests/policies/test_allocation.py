"""Whom to treat, and who benefits."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netmtp
from netmtp import InputError, paper, questions
from netmtp.report import plot_budgets, plot_map, write_report
from tests.policies.designs import QUICK, near, of_plants, of_pollutants, plants, pollutants, ring

N = 1200
YES_NO = {"shift": "set:1", "reference": "set:0"}


def friends():
    rng = np.random.default_rng(0)
    appeal = rng.pareto(3, N).clip(0, 4) + 0.3
    named = rng.choice(N, 3 * N, p=appeal / appeal.sum())
    links = sparse.csr_array((np.ones(3 * N), (np.repeat(np.arange(N), 3), named)), (N, N)).sign()
    return sparse.csr_array(sparse.triu(links, 1) + sparse.tril(links, -1))


def trial(response, network, seed=0, **options):
    rng = np.random.default_rng(seed)
    L, cost, x, y = rng.normal(size=N), *rng.uniform(0.5, 2, (3, N))
    A = 1 * (rng.random(N) < 0.4)
    table = pd.DataFrame({"L": L, "A": A, "cost": cost, "x": x, "y": y})
    table["Y"] = response(A, L) + L + 0.5 * rng.normal(size=N)
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L"], "propensity": 0.4}
    return netmtp.prepare(table, network, **roles | QUICK | options)


@pytest.fixture(scope="module")
def analysis():
    W = friends()
    return trial(lambda a, L: a * (0.5 + 0.4 * L) + 0.3 * (W @ a), W, coordinates=["x", "y"])


@pytest.fixture(scope="module")
def worth(analysis):
    return (0.5 + 0.4 * analysis.study.data["L"] + 0.3 * friends().sum(axis=0)).to_numpy()


@pytest.fixture(scope="module")
def answer(analysis):
    return questions.allocate(analysis, **YES_NO, budget=0.2, rule=True)


def test_the_choice_is_near_the_best_and_its_gain_is_honest(answer, worth):
    chosen = answer.chosen.to_numpy()
    gain, most = (
        (each.sum() - 0.2 * worth.sum()) / N for each in (worth[chosen], np.sort(worth)[-240:])
    )
    assert chosen.sum() == 240
    assert gain > 0.9 * most
    assert near(answer["gain"], gain)
    assert near(answer["value"], worth[chosen].sum() / N)
    assert answer["value"].estimate - answer["random"].estimate == pytest.approx(
        answer["gain"].estimate
    )
    assert answer["gain if the network is ignored"].estimate < answer["gain"].estimate
    assert not answer.warnings


def test_the_curve_passes_through_the_answer(answer):
    curve = answer.curve.to_frame()
    assert curve.loc[0.2, "estimate"] == pytest.approx(answer["gain"].estimate)
    assert (curve["simultaneous_low"] <= curve["ci_low"]).all()
    assert (answer.listing["budget"] <= 0.5).sum() == 600


def test_a_rule_reads_as_one_and_loses_little(answer):
    assert answer.rule.startswith("Choose all the units whose ")
    assert 0.6 < answer["gain by the rule"].estimate / answer["gain"].estimate < 1.05


@pytest.mark.parametrize("budget", [0.1, 150])
def test_costs_are_kept_within_the_budget(analysis, worth, budget):
    answer, cost = (
        questions.allocate(analysis, **YES_NO, budget=budget, cost="cost"),
        analysis.study.data["cost"],
    )
    amount = budget if budget > 1 else budget * cost.sum()
    assert amount - 2 < cost[answer.chosen].sum() <= amount
    order = np.argsort(-worth / cost).to_numpy()
    assert worth[answer.chosen].sum() > 0.9 * worth[order][cost[order].cumsum() <= amount].sum()


def test_a_low_goal_treats_only_those_whom_it_lowers(analysis, worth):
    chosen = questions.allocate(analysis, **YES_NO, budget=0.5, goal="low").chosen
    assert 0 < chosen.mean() < 0.15
    assert worth[chosen].mean() < 0.2


def test_saturation_spreads_the_choice():
    analysis = trial(lambda a, L: 1.5 * (ring(N) @ a > 0), ring(N))
    chosen = questions.allocate(analysis, **YES_NO, budget=0.3).chosen.to_numpy(float)
    assert (ring(N) @ chosen > 0).mean() > 0.56  # A random choice reaches 0.51, and the best 0.6.


def test_an_effect_that_the_model_has_no_term_for_is_still_counted():
    rng = np.random.default_rng(2)
    table = pd.DataFrame({"L": rng.normal(size=6000), "M": rng.normal(size=6000)})
    effect, table["A"] = 2 * (table.min(axis=1) > 0.3), 1 * (rng.random(6000) < 0.5)
    table["Y"] = effect * table["A"] + 0.3 * rng.normal(size=6000)
    analysis = netmtp.prepare(
        table, exposure="A", outcome="Y", covariates=["L", "M"], propensity=0.5, **QUICK
    )
    answer = questions.allocate(analysis, **YES_NO, budget=0.1)
    assert near(answer["gain"], (effect * (answer.chosen - 0.1)).mean())
    assert answer["gain"].std_error < 0.012


def test_the_lottery_is_among_those_whom_the_policy_changes():
    analysis = trial(lambda a, L: 1.0 * a, None)
    answer = questions.allocate(analysis, "set:1", budget=0.2)
    assert not analysis.study.data["A"][answer.chosen].any()
    assert near(answer["random"], 0.2)
    assert near(answer["gain"], 0)


def test_the_order_of_the_rows_changes_nothing(analysis, answer):
    rows = np.random.default_rng(1).permutation(N)
    study = analysis.study.using(
        data=analysis.study.data.iloc[rows], network=friends()[rows][:, rows]
    )
    other = questions.allocate(analysis.workflow.prepare(study), **YES_NO, budget=0.2)
    assert other.chosen.sort_index().equals(answer.chosen)


@pytest.mark.slow
def test_there_is_no_winners_curse():
    gains, varies = [], []
    for seed in range(40):
        analysis = trial(lambda a, L: 0.5 * a + 0.2 * (ring(N) @ a), ring(N), seed)
        gains.append(questions.allocate(analysis, **YES_NO, budget=0.2)["gain"])
        varies.append(questions.who_benefits(analysis, **YES_NO).p_value < 0.05)
    scores = np.array([each.estimate / each.std_error for each in gains])
    assert abs(scores.mean()) < 0.5
    assert scores.std() < 1.3
    assert np.mean(varies) <= 0.125


def test_sources_are_chosen_by_their_reach():
    units, _, sources, weights = plants(shared=0)
    weights *= np.where(np.arange(60) % 4, 1, 4)
    units["Y"] = weights @ sources["A"] + np.random.default_rng(0).normal(size=len(units))
    analysis = of_plants(units, weights, sources)
    answer = questions.allocate(analysis, -0.5, budget=0.25, goal="low")
    assert set(answer.chosen.index[answer.chosen]) == {f"p{k}" for k in range(0, 60, 4)}
    assert near(answer["value"], -0.5 * weights[:, ::4].sum(axis=1).mean())
    parts = questions.who_benefits(analysis, -0.2)
    assert parts["received"].estimate * 600 == pytest.approx(parts["passed on"].estimate * 60)


def test_one_of_several_exposures_goes_where_the_other_is_high():
    table, network = pollutants()
    answer = questions.allocate(of_pollutants(table, network), {"A": 0.3}, budget=0.3)
    assert table["B"][answer.chosen].mean() > 0.9
    assert near(answer["value"], (0.3 * (1.6 + 0.4 * table["B"]) * answer.chosen).mean())


def test_a_panel_of_counts_chooses_units():
    rng, n = np.random.default_rng(5), 150
    table = pd.DataFrame(
        {"id": np.tile(np.arange(n), 6), "t": np.arange(6).repeat(n), "people": 500}
    )
    table["L"], table["A"] = np.tile(rng.normal(size=n), 6), rng.normal(size=6 * n)
    rate = 0.1 * np.exp(table["A"] * (0.1 + 0.05 * table["L"]))
    table["Y"] = rng.poisson(500 * rate)
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L"], "at_risk": "people"}
    analysis = netmtp.prepare(table, id="id", time="t", **roles, **QUICK)
    answer = questions.allocate(analysis, -0.5, budget=0.2, goal="low")
    assert table["L"][:n][answer.chosen.to_numpy()].mean() > 1
    assert answer.to_frame().loc["gain", "rate_ratio_ci_high"] < 1


def test_who_benefits_parts_what_is_received_from_what_is_passed_on():
    W = ring(N)
    analysis = trial(lambda a, L: 0.5 * a + 0.4 * (W @ (a * (1 + 0.5 * L))), W)
    answer = questions.who_benefits(analysis, **YES_NO, groups=3)
    truths = {"own: L": 0, "received: L": 0, "passed on: L": 0.4}
    assert all(near(answer.linear[name], truth) for name, truth in truths.items())
    assert answer.linear["passed on: L"].ci_low > 0.2
    assert answer["received"].estimate == pytest.approx(answer["passed on"].estimate)
    assert near(answer["own"], 0.5)
    assert answer.p_value < 0.001
    assert (
        answer.groups["passed on: group 3"].estimate > answer.groups["passed on: group 1"].estimate
    )


def test_the_report_the_map_and_the_list(analysis, answer, tmp_path):
    write_report(analysis, tmp_path / "report.html", shift="set:1", answers=[answer])
    page = (tmp_path / "report.html").read_text()
    assert "Whom to treat" in page
    assert "The gain at each budget" in page
    assert len(plot_budgets(answer).lines) == 4
    assert len(plot_map(answer).collections[0].get_offsets()) == N
    answer.save_list(tmp_path / "list.csv")
    assert pd.read_csv(tmp_path / "list.csv")["chosen"][:240].all()
    assert "chosen greedily" in paper.methods(answer).text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 0}, "budget must be a share"),
        ({"budget": 20}, "budget must be a share"),
        ({"budget": 1e-5}, "enough for none"),
        ({"budget": 1e5, "cost": "cost"}, "up to the whole cost"),
        ({"cost": "L"}, "cost must be 0 or more"),
        ({"cost": [1, 2]}, "cost must be a column"),
        ({"goal": "hihg"}, "Did you mean 'high'"),
        ({"shift": "chance:0.5"}, "is random"),
        ({"shift": "set:0"}, "are the same"),
    ],
)
def test_refusals_name_their_cause(analysis, options, message):
    with pytest.raises(InputError, match=message):
        questions.allocate(analysis, **YES_NO | {"budget": 0.2} | options)


def test_subgroups_take_a_reference(analysis):
    found = questions.subgroups(analysis, "chance:0.5", "L", quantiles=2, reference="chance:0.3")
    each = [
        questions.subgroups(analysis, f"chance:{p}", "L", quantiles=2).to_frame()["estimate"]
        for p in (0.5, 0.3)
    ]
    assert found.to_frame()["estimate"].to_numpy() == pytest.approx((each[0] - each[1]).to_numpy())
    whole = questions.weighted(analysis, "chance:0.5", "cost", reference="chance:0.3")["unweighted"]
    contrast = questions.contrast(analysis, "chance:0.5", "chance:0.3")["difference"]
    assert (whole.estimate, whole.std_error) == pytest.approx(
        (contrast.estimate, contrast.std_error)
    )
