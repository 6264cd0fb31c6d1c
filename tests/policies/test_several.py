"""Several exposures at once."""

import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import InputError, paper, questions
from tests.policies.designs import near, of_pollutants, pollutants

BOTH = {"A": -0.3, "B": -0.3}


@pytest.fixture(scope="module")
def analysis():
    return of_pollutants(*pollutants())


def test_each_part_and_the_interaction(analysis):
    parts, data = questions.by_exposure(analysis, BOTH), analysis.study.data
    assert near(parts["A"], -0.3 * (1.6 + 0.4 * data["B"].mean()))
    assert near(parts["B"], -0.3 * (0.5 + 0.4 * data["A"].mean()))
    assert near(parts["interaction"], 0.4 * 0.09)
    estimates = parts.to_frame()["estimate"]
    assert estimates[:3].sum() == pytest.approx(analysis.result(BOTH).effect.estimate)


def test_support_is_joint():
    analysis = of_pollutants(*pollutants(together=0.99))
    assert analysis.result(BOTH).diagnostics["supported"]
    assert not analysis.result({"A": -0.3}).diagnostics["supported"]


def test_a_measured_and_a_randomised_exposure_together():
    table, network = pollutants()
    table["T"] = 1 * (np.random.default_rng(1).random(len(table)) < 0.5)
    table["Y"] += table["T"]
    analysis = of_pollutants(
        table, network, exposure=["B", "T"], covariates=["L", "A"], propensity={"T": 0.5}
    )
    truth = 0.7 - table["T"].mean() - 0.3 * (0.5 + 0.4 * table["A"].mean())
    assert near(analysis.result({"B": -0.3, "T": "chance:0.7"}).effect, truth)


def test_each_exposure_may_have_summaries_of_its_own():
    analysis = of_pollutants(*pollutants(), summary={"A": "sum", "B": []})
    assert analysis.features.exposure_names == ("A", "B", "A_sum")
    assert "entered not at all" in paper.methods(analysis.result(BOTH)).text


def test_twenty_correlated_exposures():
    rng = np.random.default_rng(4)
    values = 0.7 * rng.normal(size=(1500, 1)) + 0.7 * rng.normal(size=(1500, 20))
    table = pd.DataFrame(values).add_prefix("A")
    table["Y"] = 0.1 * values.sum(axis=1) + rng.normal(size=1500)
    result = of_pollutants(table, None, exposure=list(table)[:20], covariates=[]).result(-0.2)
    assert near(result.effect, -0.4)
    assert result.effect.std_error < 0.03


@pytest.mark.parametrize(("rule", "mean"), [("tmle", 0.00425602767), ("sdr", 0.00418157767)])
def test_two_exposures_agree_with_lmtp(rule, mean):
    """The figures are those of lmtp 1.5.3, with SL.glm and one fold."""
    L1, L2, common, e, f, noise = np.random.default_rng(31).normal(size=(6, 1000))
    A, B = 0.5 * L1 + 0.8 * common + 0.6 * e, 0.3 * L2 + 0.8 * common + 0.6 * f
    table = pd.DataFrame({"L1": L1, "L2": L2, "A": A, "B": B})
    table["Y"] = 0.5 * A + 0.3 * B + 0.3 * A * B + L1 + noise
    result = netmtp.estimate(
        table,
        exposure=["A", "B"],
        outcome="Y",
        covariates=["L1", "L2"],
        shift={"A": -0.25, "B": -0.15},
        learner="linear",
        density_ratio="classifier",
        targeting=rule,
        folds=1,
        variance="independent",
    )
    assert result.mean.estimate == pytest.approx(mean, abs=1e-4)
    assert result.mean.std_error == pytest.approx(0.05756, rel=0.01)


def test_a_cap_on_one_of_two(analysis):
    data = analysis.study.data
    change = (data["A"].clip(upper=1) - data["A"]) * (1.6 + 0.4 * data["B"])
    assert near(analysis.result({"A": "cap:1"}).effect, change.mean())


def test_a_saved_result_keeps_each_exposure(analysis, tmp_path):
    analysis.result({"B": -0.3}).save(tmp_path / "saved")
    units = netmtp.load_result(tmp_path / "saved").units
    assert (units["exposure_shifted: B"] - units["exposure: B"]).to_numpy() == pytest.approx(-0.3)
    assert units["exposure_shifted: A"].equals(units["exposure: A"])


def test_refusals_name_their_cause(analysis):
    with pytest.raises(InputError, match="'C'"):
        analysis.result({"A": -1, "C": -1})
    with pytest.raises(InputError, match="twice"):
        of_pollutants(*pollutants(), exposure=["A", "A"])
    with pytest.raises(InputError, match="two exposures or more"):
        questions.by_exposure(analysis, {"A": -0.3})
