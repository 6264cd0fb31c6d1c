"""The sequential estimators, against naive rewrites and known truths."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from netmtp import InputError, Summary, shifts
from netmtp.numerics.fixed_effects import FixedEffects
from netmtp.targeting.panel_terms import ratio_share
from tests.panels.worlds import events, feedback, lasting, near, prepare, ring

RULES = ["balanced", *(pytest.param(rule, marks=pytest.mark.slow) for rule in ("tmle", "sdr"))]


def naive(table, rule, folds):
    """Three periods of independent units, with the whole backward pass inside each fold."""
    wide = table.pivot(index="id", columns="t")
    steps = []
    for t in (1, 2, 3):
        past = [wide[name, s] for s in range(1, t) for name in "LA"]
        here = np.column_stack([wide["A", t], np.ones(len(wide)), wide["L", t], *past])
        there = here + np.eye(here.shape[1])[0] * 0.3
        labels = np.repeat([0, 1], len(wide))
        odds = sm.Logit(labels, np.vstack([here, there])).fit(disp=0).params
        steps.append((here, there, np.exp(here @ odds)))
    found, weights = np.zeros(len(wide)), np.cumprod([ratio for *_, ratio in steps], axis=0)
    for fold in np.unique(folds):
        train, values = (folds != fold) | (folds.max() == 0), wide["Y", 3].to_numpy()
        for (here, there, ratio), weight in zip(steps[::-1], weights[::-1], strict=True):
            slopes = np.linalg.lstsq(here[train], values[train])[0]
            residuals = values - here @ slopes
            added = {"tmle": weight @ residuals / weight.sum(), "sdr": ratio * residuals}
            values = there @ slopes + added.get(rule, 0)
        found[folds == fold] = values[folds == fold]
    return found


@pytest.fixture(scope="module")
def final():
    table = feedback(1500, 3, seed=1, links=[0 * ring(1500)] * 3)
    return table.assign(Y=np.where(table.t == 3, table.Y + table.A**2, np.nan))


@pytest.mark.parametrize("rule", ["tmle", "sdr"])
def test_without_cross_fitting_they_match_a_naive_rewrite(final, rule):
    result = prepare(final, targeting=rule, density_ratio="classifier", folds=1).result(0.3)
    assert result.mean.estimate == pytest.approx(
        naive(final, rule, np.zeros(1500)).mean(), abs=2e-3
    )


def test_the_whole_backward_pass_runs_inside_each_fold(final):
    analysis = prepare(final.assign(fold=final.id % 3), targeting="plugin", folds="fold")
    first = analysis.estimate(analysis.identify(0.3)).predictions[0].steps[-1]
    expected = naive(final, "plugin", np.arange(1500) % 3)
    assert np.allclose(first.policy.fitted_shifted, expected)


def test_all_of_a_units_periods_share_a_fold():
    analysis = prepare(feedback(200, 4), ring(200))
    assert np.ptp(analysis.fits[0].split.fold.reshape(4, 200), axis=0).max() == 0
    with pytest.raises(InputError, match="one label for all its periods, but 't' changes"):
        analysis.using(variance="cluster:t").result(0.2)


@pytest.mark.parametrize("rule", RULES)
def test_on_a_ring_the_effect_through_neighbours_covariates_is_found(rule):
    analysis = prepare(feedback(6000), ring(6000), window=2, targeting=rule)
    result = analysis.result(0.25)
    assert near(result.effect, 0.25 * 4.1)
    assert result.effect.std_error < 0.04
    assert result.warnings == ()
    assert analysis.result(0).effect.estimate == 0


def test_the_parts_by_lag_and_by_route_are_the_rings():
    analysis = prepare(feedback(6000, seed=2), ring(6000), window=2)
    lags, parts = analysis.ask("by_lag", 0.25), analysis.ask("decompose", 0.25)
    assert near(lags[0], 0.25 * 1.5)
    assert near(lags[1], 0.25 * 2.6)
    assert near(parts["direct"], 0.25 * 1.7)
    assert lags.to_frame().estimate.sum() == pytest.approx(parts["total"].estimate)


@pytest.mark.parametrize("rule", RULES)
def test_an_exposure_travels_over_the_networks_of_the_later_periods(rule):
    links = [ring(5000, 1), ring(5000, 7)]
    analysis = prepare(
        feedback(5000, links=links), dict(enumerate(links, 1)), window=2, targeting=rule
    )
    effect = analysis.result(0.2).effect
    assert near(effect, 0.2 * 4.1)
    assert effect.std_error < 0.05


@pytest.mark.parametrize("rule", RULES)
def test_survival_with_dropout_gives_the_risk_that_nobody_leaving_would(rule):
    table, _ = events(6000, dropout=0.25)
    usual, moved = (events(400_000, add=add)[1] for add in (0, 0.3))
    result = prepare(table, targeting=rule).result(0.3)
    assert near(result.observed, usual)
    assert near(result.effect, moved - usual)
    assert result.effect.std_error < 0.008
    assert abs(table.groupby("id").Y.max().mean() - usual) > 4 * result.observed.std_error


def test_with_a_window_of_one_those_who_had_the_event_count_and_do_not_change():
    table, _ = events(1000)
    result = prepare(table, window=1, history=0).result(0.3)
    cumulative = table.pivot(index="id", columns="t", values="Y").ffill(axis=1)
    assert result.observed.estimate == pytest.approx(cumulative.to_numpy().mean())
    at_risk = prepare(table.assign(id=np.arange(len(table))), time=None).result(0.3).effect
    assert near(result.effect, at_risk.estimate * len(table) / 3000, errors=1)


@pytest.mark.parametrize("rule", RULES)
def test_dropout_may_follow_the_last_outcome_and_leavers_still_reach_their_neighbours(rule):
    table, rng = feedback(6000, seed=3), np.random.default_rng(0)
    first, truth = table[table.t == 1], table[table.t == 2].Y.mean()
    left = first.id[rng.random(6000) < expit(0.6 * first.Y - 1.2)]
    table = table[(table.t == 1) | ~table.id.isin(left)]
    result = prepare(table, ring(6000), window=2, targeting=rule).result(0.25)
    assert near(result.effect, 0.25 * 4.1)
    assert near(result.observed, truth)
    assert truth - table[table.t == 2].Y.mean() > 3 * result.observed.std_error


def test_leavers_who_go_reach_nobody():
    present = np.random.default_rng(0).random(4000) < 0.6
    table = feedback(4000, links=[ring(4000), ring(4000) * present])
    table = table[(table.t == 1) | present[table.id]]
    found = {
        how: prepare(table, ring(4000), leavers=how, among="t == 2").result(0.25).effect
        for how in ("go", "stay")
    }
    assert near(found["go"], 0.25 * (1 + 0.5 * 0.6))
    assert near(found["stay"], 0.25 * 1.5)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("policy", "chance"),
    [
        ("set:1", lambda p: 1.0),
        ("chance:0.3", lambda p: 0.3),
        ("odds:3", lambda p: 3 * p / (1 + 2 * p)),
    ],
)
def test_policies_for_a_yes_no_exposure(rule, policy, chance):
    def world(n, chance):
        rng, exposure, rows = np.random.default_rng(0), np.zeros(n), []
        for t in (1, 2):
            covariate, before = exposure + rng.normal(size=n), exposure
            exposure = 1.0 * (rng.random(n) < chance(expit(0.7 * covariate - 0.3)))
            outcome = exposure * (1 + before) + covariate + rng.normal(size=n)
            rows.append(pd.DataFrame({"t": t, "L": covariate, "A": exposure, "Y": outcome}))
        return pd.concat(rows)

    result = prepare(world(4000, lambda p: p), id=None, window=2, targeting=rule).result(policy)
    assert near(result.mean, world(400_000, chance).query("t == 2").Y.mean())
    assert result.mean.std_error < 0.06


def test_a_rule_reads_the_history_that_the_policy_made():
    table = feedback(8000, links=[0 * ring(8000)] * 2)
    # 0.5 at first; and then a fifth of the first exposure, which has had its 0.5.
    rule = lambda a, data: a + np.where(data.t == 1, 0.5, 0.2 * data.A_lag1)  # noqa: E731
    effect = prepare(table, window=2).result(rule).effect
    assert near(effect, 0.5 * (0.5 + 0.2) + 0.2 * 0.5)
    assert effect.std_error < 0.02


@pytest.mark.parametrize(
    "shift",
    [
        lambda a, data: a + data.groupby("id").L.shift().fillna(0).to_numpy(),
        shifts.Additive(np.linspace(0, 0.2, 400)),
    ],
)
def test_a_rule_that_reads_other_rows_is_refused(shift):
    with pytest.raises(InputError, match="A_lag1"):
        prepare(feedback(200), window=2).identify(shift)


def test_a_rule_cannot_read_its_own_periods_outcome():
    with pytest.raises(InputError, match="depends on the outcome"):
        prepare(feedback(200)).identify(lambda a, data: a + (data.Y > 0))


@pytest.mark.parametrize("seed", range(3))
def test_fixed_effects_are_those_of_weighted_least_squares(seed):
    rng = np.random.default_rng(seed)
    weights, values = rng.random((4, 9)) * (rng.random((4, 9)) < 0.8), rng.normal(size=36)
    dummies = np.hstack([np.kron(np.eye(4), np.ones((9, 1))), np.tile(np.eye(9), (4, 1))])
    root = np.sqrt(weights.ravel())
    expected = dummies @ np.linalg.lstsq(dummies * root[:, None], values * root)[0]
    assert np.allclose(root * FixedEffects(weights, units=True).fitted(values), root * expected)


def test_a_linear_model_with_unit_effects_is_two_way_fixed_effects_even_if_unbalanced():
    table = lasting(60).sample(frac=0.8, random_state=0)
    slope = smf.ols("Y ~ A + L + C(id) + C(t)", table).fit().params["A"]
    result = prepare(table, unit_effects=True, targeting="plugin", folds=1).result(1)
    assert result.effect.estimate == pytest.approx(slope, abs=1e-6)


@pytest.mark.parametrize(("periods", "carryover"), [(2, 0), (5, 0), (5, 0.7)])
def test_unit_effects_remove_a_lasting_trait(periods, carryover):
    table = lasting(2000, periods, carryover=carryover)
    result = prepare(table, ring(2000), unit_effects=True).result(0.2)
    assert near(result.effect, 0.2 * 1.5)
    assert result.effect.std_error < 0.02
    assert result.warnings == ()
    assert not near(prepare(table, ring(2000), history=1).result(0.2).effect, 0.2 * 1.5)


def test_with_unit_effects_a_window_adds_up_the_lags():
    analysis = prepare(lasting(1500, 6, carryover=0.7), ring(1500), unit_effects=True, window=2)
    assert near(analysis.result(0.2).effect, 0.2 * 2.2)


@pytest.mark.parametrize("unit_effects", [True, False])
def test_for_counts_the_fixed_effects_multiply(unit_effects):
    table, rng = lasting(800), np.random.default_rng(0)
    size = rng.integers(50, 2000, 800)[table.id]
    mean = size * np.exp(-5 + 0.2 * table.A + np.sin(table.t))
    mean *= np.exp(0.5 * unit_effects * table.groupby("id").A.transform("mean"))
    table = table.assign(size=size, Y=rng.poisson(mean))
    ratio = (
        prepare(table, unit_effects=unit_effects, at_risk="size").result(0.3).rates["rate ratio"]
    )
    assert near(ratio, np.exp(0.06))
    assert ratio.std_error < 0.005


def test_the_future_exposure_shows_trends_that_differ():
    result = prepare(lasting(1500, 10, trend=0.5), ring(1500), unit_effects=True).result(0.2)
    assert "different trends" in " ".join(result.warnings)
    assert result.diagnostics["placebo_effect"] > 3 * result.diagnostics["placebo_std_error"]


def test_periods_count_equally_whatever_their_spread():
    table = feedback(2000, 3, links=[0 * ring(2000)] * 3)
    table = table.assign(A=table.A * table.t, Y=table.Y - table.A + table.A * table.t**2)
    analysis = prepare(table)
    assert near(analysis.result(0.2).effect, 0.2 * 2)
    course = analysis.ask("by_period", 0.2)
    assert all(near(course[t], 0.2 * t) for t in (1, 2, 3))


def test_copies_of_a_period_do_not_narrow_the_interval():
    first, rng = feedback(500, 1), np.random.default_rng(0)
    copies = pd.concat([first.assign(t=t, Y=first.Y + rng.normal(0, 0.01, 500)) for t in range(6)])
    one, many = (
        prepare(table, ring(500), history=0).result(0.2).effect for table in (first, copies)
    )
    assert 0.85 < many.std_error / one.std_error < 1.25


def test_a_long_course_that_nobody_follows_is_warned_of():
    table = feedback(300, 6, links=[0 * ring(300)] * 6).assign(A=lambda t: 1 * (t.index % 7 < 3))
    table["A"] = table.A.sample(frac=1, random_state=0).to_numpy()
    doubts = [" ".join(prepare(table, window=w).result("set:1").warnings) for w in (2, 6)]
    assert ["every period of the window" in each for each in doubts] == [False, True]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"conditional": True}, "Leave out conditional"),
        ({"learner": LogisticRegression()}, "is a classifier"),
    ],
)
def test_choices_that_a_panel_cannot_take_are_refused(options, said):
    with pytest.raises(InputError, match=said):
        prepare(events(200)[0], **options).result(0.2)


def test_an_exposure_that_never_changes_is_not_adjusted_for_its_own_earlier_effects():
    table, rng = feedback(500, 4), np.random.default_rng(0)
    exposure, trait = rng.normal(size=(2, 500))[:, table.id]
    table = table.assign(A=exposure, Y=exposure + trait + rng.normal(0, 0.3, 2000))
    assert near(prepare(table).result(0.2).effect, 0.2)


def test_a_rule_is_given_earlier_levels_as_it_is_given_this_periods():
    table = feedback(300, 3).assign(A=lambda table: 1 * (table.A > 0))
    found = [
        prepare(each).result(lambda a, data: np.where(data.A_lag1 == 1, 1, 0)).effect.estimate
        for each in (table, table.assign(A=table.A.map({0: "no", 1: "yes"})))
    ]
    assert found[0] == pytest.approx(found[1])
    with pytest.raises(InputError, match="NaN before a unit's first row"):
        prepare(feedback(300, 3)).identify(lambda a, data: a + data.Y_lag1)


def test_the_exposures_own_lag_may_be_a_covariate():
    table = lasting(600, 7, carryover=0.7)
    table = table.assign(before=table.groupby("id").A.shift()).dropna()
    analysis = prepare(table, ring(600), covariates=["L", "before"], unit_effects=True, window=2)
    effect = analysis.result(0.2).effect
    assert near(effect, 0.2 * 2.2)
    assert effect.std_error < 0.1


def test_counts_over_a_window_with_unit_effects():
    table, rng = lasting(500), np.random.default_rng(0)
    rate = np.exp(0.2 * table.A + 0.1 * table.groupby("id").A.shift().fillna(0))
    table = table.assign(size=1000.0, Y=rng.poisson(3 * rate * rng.gamma(4, 0.25, 500)[table.id]))
    result = prepare(table, unit_effects=True, at_risk="size", window=2).result(-0.3)
    assert near(result.rates["rate ratio"], np.exp(-0.09))


def test_a_treatment_that_units_adopt_for_good_is_a_difference_in_differences():
    table, rng = lasting(600, 6), np.random.default_rng(0)
    trait = table.groupby("id").A.mean().to_numpy()
    adopted = 1.0 * (table.t >= np.where(trait > 0, rng.integers(2, 7, 600), 9)[table.id])
    table = table.assign(A=adopted, Y=adopted + 2 * trait[table.id] + table.t + table.L)
    table["Y"] += rng.normal(size=3600)
    effect = prepare(table, unit_effects=True).result("set:0").effect
    assert near(effect, -adopted.mean())
    assert effect.std_error < 0.06


@pytest.mark.parametrize(("slope", "warned"), [(0.3, False), (1.5, True)])
def test_dropout_that_leaves_few_to_stand_in_is_warned_of(slope, warned):
    table = feedback(1500, 4, links=[0 * ring(1500)] * 4)
    leaves = np.random.default_rng(0).random(6000) < expit(slope * table.Y - 1)
    table = table[leaves.groupby(table.id).cumsum() - leaves == 0]
    warnings = prepare(table, window="all").result(0.1).warnings
    assert any("of those who stay" in each for each in warnings) == warned


def test_a_summary_that_would_mix_the_periods_is_refused():
    class Relative(Summary):
        def apply(self, values, network, data):
            return values - values.mean()

    with pytest.raises(InputError, match="would mix the periods"):
        prepare(feedback(200), ring(200), summary=Relative()).identify(0.2)


def test_a_wrong_model_of_dropout_is_made_up_for_by_a_right_one_of_the_outcome():
    rng, n = np.random.default_rng(0), 6000
    first = pd.DataFrame({"t": 1, "L": rng.normal(size=n), "A": rng.normal(size=n)})
    last = pd.DataFrame({"t": 2, "L": first.L**2 + rng.normal(0, 0.3, n), "A": rng.normal(size=n)})
    last["Y"] = last.A * last.L + rng.normal(size=n)
    stays = rng.random(n) < np.where(first.L.abs() > 1, 0.3, 0.9)
    curved = make_pipeline(PolynomialFeatures(2), LinearRegression())
    effect = prepare(pd.concat([first, last[stays]]), id=None, learner=curved).result(0.3).effect
    assert near(effect, 0.3)
    assert not near(effect, 0.3 * last.L[stays].mean())


@pytest.mark.slow
def test_a_short_window_of_survival_has_the_risks_of_all_despite_dropout_and_blanks():
    table, rng = events(8000)[0], np.random.default_rng(0)
    risks = table.pivot(index="id", columns="t", values="Y").ffill(axis=1).mean()
    left = table[table.t <= rng.geometric(0.25, 8000)[table.id]]
    blank = table.assign(Y=table.Y.mask((table.t == 1) & (rng.random(len(table)) < 0.4)))
    found = prepare(left, window=1).ask("by_period", 0.2).to_frame().observed
    assert np.allclose(found, risks, atol=0.02)
    assert near(prepare(blank).result(0.2).observed, risks[3])


def test_what_a_late_entrant_brings_is_not_adjusted_for_before_it_enters():
    rng, n = np.random.default_rng(0), 6000
    first = pd.DataFrame({"t": 1, "L": rng.normal(size=n), "A": rng.normal(size=n)})
    first["Y"] = first.A + rng.normal(size=n)
    last = first.assign(t=2, L=2 * ring(n) @ first.Y + rng.normal(size=n), A=rng.normal(size=n))
    table = pd.concat([first[rng.random(n) < 0.6], last.assign(Y=np.nan)])
    assert near(prepare(table, ring(n), id=None, window=1).result(0.5).effect, 0.5)


@pytest.mark.parametrize("lost", ["rows", "outcomes"])
def test_rows_whose_last_period_is_unseen_do_not_confound(lost):
    rng, outcome, rows = np.random.default_rng(0), np.zeros(3000), []
    for t in range(1, 6):
        exposure = 0.6 * outcome + rng.normal(size=3000)
        outcome = 0.5 * outcome + 0.5 * exposure + rng.normal(size=3000)
        rows.append(pd.DataFrame({"t": t, "A": exposure, "Y": outcome}))
    table, kept = pd.concat(rows), rng.random(15_000) > 0.2
    table = table[kept] if lost == "rows" else table.assign(Y=table.Y.where(kept))
    assert near(prepare(table, id=None, covariates=[]).result(0.5).effect, 0.25)
    doubts = prepare(pd.concat(rows[2:]), id=None, covariates=[], window="all").identify(0.2)
    assert "a period shorter" in doubts.identification.warnings[0]


@pytest.mark.parametrize(("noise", "share"), [(0.1, 0), (1, 1)])
def test_the_ratios_terms_count_unless_the_exposure_is_almost_wholly_smooth(noise, share):
    table = feedback(300, 3)
    table["A"] = np.sqrt(2) * np.sin(table.id * np.pi / 30 + table.t) + noise * table.A
    assert ratio_share(prepare(table, ring(300)).features) == share
    assert ratio_share(prepare(table[table.t == 1], ring(300)).features) == 1
