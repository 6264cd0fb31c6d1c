"""Place, negative controls and planted effects, on a map with a hidden trend."""

import numpy as np
import pytest

from netmtp import Folds, InputError, Over, questions
from netmtp.report import plot_planted, write_report
from tests.targeting.test_balanced import N, grid_table, on_grid

ONCE = Folds(repeats=1)


def test_with_and_without_place():
    analysis = on_grid(grid_table(), folds=ONCE)
    answer = questions.place(analysis, 0.25)
    plain = analysis.using(targeting="balanced:place=false").result(0.25).effect
    assert answer["with place"].estimate == pytest.approx(analysis.result(0.25).effect.estimate)
    assert answer["without place"].estimate == pytest.approx(plain.estimate)
    assert answer["difference"].ci_high < 0
    assert "differ by more than chance" in answer.notices[0]


def test_place_where_nothing_is_smooth_and_where_there_is_no_map(prepare):
    answer = questions.place(on_grid(grid_table(trend=0)), 0.25)
    assert (answer["difference"].estimate, answer["difference"].std_error) == (0, 0)
    assert "Nothing smooth" in answer.notices[0]
    with pytest.raises(InputError, match="have no place"):
        questions.place(prepare(network=None), 0.25)


@pytest.mark.slow
def test_a_report_on_a_map_shows_place(tmp_path):
    write_report(on_grid(grid_table(), folds=ONCE), tmp_path / "map.html", shift=0.25)
    page = (tmp_path / "map.html").read_text()
    assert "With and without place" in page
    assert "Local comparisons" in page


@pytest.mark.parametrize("confounded", [False, True])
def test_negative_controls_show_a_hidden_cause(confounded):
    hidden, first, second = np.random.default_rng(5).normal(size=(3, N))
    data = grid_table(trend=0).assign(before=hidden + first, later=hidden + second)
    data = data.assign(A=data.A + confounded * hidden, Y=data.Y + 3 * confounded * hidden)
    answer = questions.negative_control(on_grid(data), 0.2, outcome="before", exposure="later")
    assert list(answer.to_frame().index) == ["effect", "control outcome", "control exposure"]
    assert sum("where there should be none" in text for text in answer.warnings) == 2 * confounded


def test_a_control_exposure_is_adjusted_for_the_real_one():
    data = grid_table(trend=0)
    data["later"] = data.A + np.random.default_rng(5).normal(size=N)
    analysis = on_grid(data, covariate_summary=Over("mean", columns=["L"]))
    control = questions.negative_control(analysis, 0.2, exposure="later")["control exposure"]
    assert control.ci_low < 0 < control.ci_high < 0.1


def test_a_covariate_can_be_the_control_outcome(analysis, prepare):
    answer = questions.negative_control(analysis, 0.2, outcome="L1")
    by_hand = prepare(outcome="L1", covariates=["L2", "L3"]).result(0.2)
    assert answer["control outcome"] == by_hand.effect


@pytest.mark.parametrize(
    ("controls", "expected"),
    [({}, "Name a negative"), ({"outcome": "Y"}, "another column"), ({"exposure": "Z"}, "'Z'")],
)
def test_bad_controls_are_refused(analysis, controls, expected):
    with pytest.raises(InputError, match=expected):
        questions.negative_control(analysis, 0.2, **controls)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.slow
def test_a_planted_effect_is_found(binary):
    data = grid_table()
    data["Y"] = 1 * (data.Y.median() < data.Y) if binary else data.Y
    planted = questions.plant(on_grid(data, folds=ONCE), 0.25, effect=0.03, replicates=12)
    assert planted.truth == pytest.approx(0.03, rel=0.4 if binary else 1e-9)
    assert abs(planted.bias) < planted.spread
    assert planted.std_error == pytest.approx(planted.spread, rel=0.6)
    assert planted.coverage > 0.8
    assert not planted.warnings
    assert "coverage of the 95% interval" in str(planted)
    assert sum(len(lines.get_segments()) for lines in plot_planted(planted).collections) == 12


@pytest.mark.slow
def test_planting_shows_up_a_variance_that_is_too_small():
    data = grid_table(trend=3, local=0.2)
    analysis = on_grid(data, targeting="tmle", variance="independent")
    planted = questions.plant(analysis, 0.02, replicates=15)
    assert planted.coverage < 0.7
    assert "likely too narrow" in planted.warnings[0]


@pytest.mark.parametrize(
    ("shift", "options", "expected"),
    [
        (0.2, {"replicates": 1}, "replicates must be"),
        (0.2, {"replicates": 10_001}, "replicates must be"),
        (0.2, {"effect": "big"}, "effect must be"),
        (0, {}, "moves something"),
    ],
)
def test_bad_planting_is_refused(analysis, shift, options, expected):
    with pytest.raises(InputError, match=expected):
        questions.plant(analysis, shift, **options)
