"""The default rule: against known truths, on maps with and without a hidden trend."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.special import expit

import netmtp
from netmtp import Folds, InputError
from netmtp.targeting import TMLE, Balanced
from tests.worlds import CHEAP, World

SIDE = 26
N = SIDE**2
PATH = sparse.diags_array([np.ones(SIDE - 1)] * 2, offsets=[-1, 1])
GRID = sparse.csr_array(sparse.kronsum(PATH, PATH))
MEAN = GRID.toarray() / GRID.sum(axis=1)[:, None]
ROLES = {"exposure": "A", "outcome": "Y", "covariates": ["L"], "summary": "mean", **CHEAP}


def grid_table(seed=0, trend=1.0, further=0.0, local=1.0):
    """Adding δ has an effect of (2 + further) × δ. The trend moves both A and Y."""
    x, y = np.divmod(np.arange(N), SIDE)
    hidden = trend * (np.sin(4 * x / SIDE + seed) + np.cos(3 * y / SIDE))
    covariate, error, noise = np.random.default_rng(seed).normal(size=(3, N))
    exposure = 0.7 * hidden + local * (covariate + error)
    two_steps = (MEAN @ MEAN > 0) - np.eye(N)
    outcome = exposure + MEAN @ exposure + covariate + 1.5 * hidden + 0.7 * noise
    outcome += further * two_steps @ exposure / two_steps.sum(axis=1)
    return pd.DataFrame({"L": covariate, "A": exposure, "Y": outcome, "x": x, "y": y})


def on_grid(data, **options):
    return netmtp.prepare(data, GRID, **ROLES | options)


@pytest.mark.parametrize("seed", range(3))
def test_place_takes_out_a_hidden_trend_and_says_so(seed):
    analysis = on_grid(grid_table(seed))
    result = analysis.result(0.25)
    assert abs(result.effect.estimate - 0.5) < 3 * result.effect.std_error < 0.1
    assert {each.heading for each in result.warnings} <= {
        "Another answer with no allowance for place"
    }
    assert "comparing each unit with its surroundings" in result.notices[-1]
    assert "that vary smoothly over the network may be unmeasured" in str(result.identification)
    for rule in ("tmle", "balanced:place=false"):
        assert analysis.using(targeting=rule).result(0.25).effect.ci_low > 0.6


def test_where_nothing_is_smooth_place_costs_nothing():
    analysis = on_grid(grid_table(trend=0))
    result = analysis.result(0.25)
    assert result.effect == analysis.using(targeting=Balanced(place=False)).result(0.25).effect
    assert (result.settings["repeats"], result.notices, result.warnings) == (2, (), ())


def test_coordinates_take_out_confounding_without_a_network():
    """The design of Gilbert, Datta, Casey and Ogburn (arXiv 2112.14946), whose effect is 1."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(-1, 1, (2, 1000))
    hidden = np.sin(2 * np.pi * x * y) + x + y
    exposure = hidden**3 + 5 * rng.normal(size=1000)
    outcome = 3 * hidden + exposure + rng.normal(size=1000)
    data = pd.DataFrame({"x": x, "y": y, "A": exposure, "Y": outcome})
    ask = {"exposure": "A", "outcome": "Y", "shift": 1, **CHEAP}
    placed = netmtp.estimate(data, coordinates=["x", "y"], **ask).effect
    assert abs(placed.estimate - 1) < 3 * placed.std_error < 0.03
    assert netmtp.estimate(data, **ask).effect.ci_low > 1.15


@pytest.mark.parametrize(("local", "warns"), [(0.02, True), (0.3, False)])
def test_an_exposure_that_is_only_smooth_is_named(local, warns):
    result = on_grid(grid_table(local=local)).result(0.002)
    assert any("almost wholly smooth" in text for text in result.warnings) == warns


def test_a_longer_reach_is_noticed_and_the_remedy_works():
    data = grid_table(trend=0, further=0.8)
    result = on_grid(data).result(0.2)
    assert "seems to reach further than the summaries say" in result.warnings[0]
    assert result.diagnostics["longer_reach_effect"] == pytest.approx(0.16, rel=0.4)
    wider = on_grid(data, summary=["mean", "two_step"]).result(0.2)
    assert wider.effect.ci_low < 0.56 < wider.effect.ci_high
    assert not wider.warnings


@pytest.mark.parametrize("trend", [0, 1])
@pytest.mark.parametrize("shift", [0.2, -3, "multiplicative:1.5"])
def test_the_weights_balance_the_exposures_and_give_the_estimate(trend, shift):
    analysis = on_grid(grid_table(trend=trend), folds=Folds(repeats=1))
    estimand, result = analysis.identify(shift), analysis.result(shift)
    units, columns = result.units, ["A", "A_mean"]
    assert units.weight.mean() == pytest.approx(1, abs=1e-3)
    weighted = units.weight @ estimand.observed[columns] / N
    assert weighted.to_numpy() == pytest.approx(estimand.shifted[columns].mean(), abs=1e-3)
    held_out = analysis.estimate(estimand).predictions[0].policy
    kappa, m = result.diagnostics["trust_in_outcome_model"], held_out.fitted
    rest = units.outcome - kappa * m
    effect = kappa * np.mean(held_out.fitted_shifted - m)
    effect += np.mean((units.weight - 1) * (rest - rest.mean()))
    assert result.effect.estimate == pytest.approx(effect, rel=1e-5)


def test_past_the_support_the_weights_stay_small_and_the_interval_widens():
    analysis = on_grid(grid_table(trend=0))
    near, far = analysis.results([0.25, 5])
    spreads = [result.units.weight.std() for result in (near, far)]
    assert spreads[1] < 2 * 20 * spreads[0]
    assert far.effect.std_error > 1.1 * 20 * near.effect.std_error
    assert far.effect.ci_low < 10 < far.effect.ci_high
    assert "leans on the outcome model" in far.warnings[0]


@pytest.mark.parametrize("shift", [0.3, 4])
def test_a_binary_outcome_keeps_its_range(shift):
    data, rng = grid_table(trend=0), np.random.default_rng(0)
    chance = lambda add: expit(0.5 * (data.A + add) + data.L - 1)  # noqa: E731
    result = on_grid(data.assign(Y=1 * (rng.random(N) < chance(0)))).result(shift)
    assert result.effect.ci_low < (chance(shift) - chance(0)).mean() < result.effect.ci_high
    assert result.units[["fitted", "fitted_shifted"]].stack().between(0, 1).all()


def test_missing_outcomes_on_a_map():
    data = grid_table()
    data.loc[np.random.default_rng(1).random(N) < expit(data.A - 1.5), "Y"] = np.nan
    result = on_grid(data, missing_learner="linear").result(0.25)
    assert abs(result.effect.estimate - 0.5) < 3 * result.effect.std_error < 0.15
    assert not result.units.weight[data.Y.isna()].any()


@pytest.mark.parametrize("coordinates", [(), ["x", "y"]])
def test_on_a_map_the_order_of_rows_and_the_units_of_measure_change_nothing(coordinates):
    data, network = grid_table(), netmtp.Network.from_matrix(GRID, range(N))
    other = data.sample(frac=1, random_state=0)
    other = other.assign(Y=1e6 * other.Y + 3e7, A=other.A / 100, L=5 - 20 * other.L)
    first, second = (
        netmtp.estimate(table, network, shift=shift, coordinates=coordinates, **ROLES).effect
        for table, shift in ((data, 0.25), (other, 0.0025))
    )
    assert second.estimate == pytest.approx(1e6 * first.estimate, rel=1e-5)
    assert second.std_error == pytest.approx(1e6 * first.std_error, rel=1e-5)


def test_splits_are_repeated_on_a_map_and_in_a_small_study_unless_the_user_decides():
    def repeats(**options):
        return len(on_grid(grid_table().assign(part=np.arange(N) % 5), **options).fits)

    assert repeats() == 4
    assert repeats(folds=Folds(repeats=2)) == 2
    assert repeats(folds="part") == repeats(folds=1) == repeats(targeting="tmle") == 1
    assert [len(World(n).prepare().fits) for n in (500, 1000, 1001)] == [4, 2, 1]


def test_a_changed_rule_gives_what_a_fresh_analysis_does():
    data = grid_table()
    for first, second in (("balanced", "tmle"), ("tmle", "balanced")):
        analysis = on_grid(data, targeting=first)
        kept = analysis.fits[0]
        changed = analysis.using(targeting=second)
        assert changed.result(0.2).effect == on_grid(data, targeting=second).result(0.2).effect
        assert changed.fits[0] is kept


@pytest.mark.parametrize("choice", [{"trim": 5}, {"density_ratio": "riesz"}], ids=str)
def test_a_chosen_ratio_is_the_weights_unless_the_rule_is_named(choice):
    analysis = World(120).prepare()
    assert analysis.workflow.targeting == Balanced()
    assert analysis.using(**choice).workflow.targeting == TMLE()
    assert World(120).prepare(**choice).workflow.targeting == TMLE()
    named = World(120).prepare(targeting="balanced")
    assert named.using(**choice).workflow.targeting == Balanced()


@pytest.mark.parametrize("summary", ["mean", "max"])
@pytest.mark.parametrize("like", [3, -3, "multiplicative:4", "bounded:2,upper=3"])
@pytest.mark.slow
def test_there_is_one_largest_shift_and_it_draws_no_warning(summary, like):
    analysis = on_grid(grid_table(), summary=summary)
    largest = analysis.largest_shift(like)
    assert analysis.largest_shift(largest.scaled(0.1)).describe("A") == largest.describe("A")
    assert analysis.result(like).warnings[0].endswith(f"about: {largest.describe('A')}.")
    assert not [w for w in analysis.result(largest).warnings if "support" in w or "weight" in w]
    assert not analysis.result(largest.scaled(1.3)).diagnostics["supported"]


@pytest.mark.parametrize("like", [1, 7, -49])
def test_a_counts_largest_shift_is_whole(like):
    analysis = World(500, counts=True).prepare()
    largest = analysis.largest_shift(like)
    assert abs(largest.amount) in (1, 2)
    assert not analysis.result(largest).warnings


@pytest.mark.parametrize(
    ("columns", "names", "expected"),
    [
        ({}, ["x", "north"], "no column 'north'"),
        ({}, ["x", "x"], "different columns"),
        ({}, ["x", "A"], "not a coordinate"),
        ({"x": 1, "y": 2}, ["x", "y"], "same place"),
        ({"x": lambda t: t.x.where(t.index > 0)}, ["x", "y"], "missing"),
        ({"lon": 35.0, "lat": lambda t: t.x - 120}, ["lon", "lat"], "not swapped"),
    ],
)
def test_bad_coordinates_are_refused(columns, names, expected):
    with pytest.raises(InputError, match=expected):
        on_grid(grid_table().assign(**columns), coordinates=names)


@pytest.mark.parametrize(
    ("names", "degrees"),
    [
        (["lon", "lat"], True),
        (["Latitude", "Longitude"], True),
        (["INTPTLONG", "INTPTLAT"], True),
        (["centroid_lng", "centroidLat"], True),
        (["along", "lateral"], False),
    ],
)
def test_degrees_are_known_by_name_and_wrap_around(names, degrees):
    east, north = names if "lat" in names[1].lower() else names[::-1]
    data = grid_table().assign(**{east: np.resize([179.5, -179.5], N), north: 0.0})
    study = on_grid(data, coordinates=names).study
    apart = np.linalg.norm(study.places[0] - study.places[1])
    assert apart == pytest.approx(111.19 if degrees else 359, rel=1e-3)
    assert ("longitude and latitude" in study.notices[0]) == degrees


@pytest.mark.parametrize(("trend", "shrunk"), [(0, False), (1, True)])
def test_a_noisy_outcome_model_is_shrunk_only_on_a_map(trend, shrunk):
    result = on_grid(
        grid_table(trend=trend), learner="boost:trees=8,depth=8,learning_rate=1"
    ).result(0.2)
    assert (result.diagnostics["trust_in_outcome_model"] < 1) == shrunk


def uneven_effect(seed, column):
    """The error of a linear model's effect, when a slope goes with its column's spread."""
    network = netmtp.simulate.graphs.erdos_renyi(800, seed=0)
    mean = network.matrix / np.maximum(network.degree, 1)[:, None]
    covariate, level, error, noise = np.random.default_rng(seed).normal(size=(4, 800))
    own, others = (1 - level / 2, 1) if column == "own" else (1, network.degree / 3)
    exposure = covariate / 2 + np.exp(0.4 * level * (column == "own")) * error
    outcome = own * exposure + others * (mean @ exposure) + covariate + noise / 4
    data = pd.DataFrame({"L": covariate, "S": level, "A": exposure, "Y": outcome})
    options = ROLES | {"covariates": ["L", "S"], "scale_learner": "ridge"}
    effect = netmtp.estimate(data, network, shift=0.2, **options).effect
    return effect.estimate - 0.2 * np.mean(own + others * (network.degree > 0))


@pytest.mark.parametrize("column", ["own", "neighbours"])
def test_a_single_learner_does_not_lean_towards_the_units_that_vary_most(column):
    assert abs(np.mean([uneven_effect(seed, column) for seed in range(6)])) < 0.01


@pytest.mark.parametrize(("learner", "given"), [("linear", True), ("super:[linear,ridge]", False)])
def test_uneven_slopes_are_balanced_only_for_a_learner_without_rivals(learner, given):
    analysis = on_grid(grid_table(), learner=learner)
    (split, *_) = analysis.estimate(analysis.identify(0.2)).predictions
    assert (split.precision is not None) == given
