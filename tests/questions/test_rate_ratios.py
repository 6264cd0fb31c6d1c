"""Every question gives rate ratios for a count; and planting, in a panel."""

import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import questions
from netmtp.testing import Example

QUICK = {"learner": "linear", "exposure_learner": "linear", "scale_learner": "constant"}


@pytest.fixture(scope="module")
def counts():
    example = Example.draw(300)
    data, links = example.data, example.network.matrix
    means = 30 * data["size"] * np.exp(0.2 * data["A"] + 0.1 * (links @ data["A"]))
    data = data.assign(Y=np.random.default_rng(0).poisson(means))
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L1"], "at_risk": "size"}
    return netmtp.prepare(data, example.network, **roles, **QUICK, folds=netmtp.Folds(2, repeats=1))


def test_the_parts_ratios_multiply_to_the_results(counts):
    table, whole = (
        questions.decompose(counts, 0.2).to_frame(),
        counts.result(0.2).rates["rate ratio"],
    )
    assert table["rate_ratio"][:2].prod() == pytest.approx(whole.estimate)
    assert table.loc["total", "rate_ratio_ci_low"] == pytest.approx(whole.ci_low)
    assert table.loc["direct", "rate_ratio"] == pytest.approx(np.exp(0.04), abs=0.01)


@pytest.mark.parametrize(
    "question",
    [
        *("curve:points=2", "subgroups:flag", "weighted:size", "compare", "place", "robustness"),
        *("sensitivity", "missing_links:0.2,draws=1", "networks:[None]", "control:exposure=L2"),
        *("regressions", "who_benefits", "allocate:budget=0.5", "reach"),
    ],
)
def test_each_question_shows_them(counts, question):
    answer = counts.ask(question, 0.2)
    assert "rate ratio" in answer.formatted()
    assert 0.95 < answer.to_frame()["rate_ratio_ci_high"].max() < 1.5


def panel(adoption):
    rng, n, periods = np.random.default_rng(1), 120, 6
    table = pd.DataFrame({"id": np.tile(np.arange(n), periods), "t": np.arange(periods).repeat(n)})
    starts = np.tile(rng.choice([2, 4, 99], n), periods)
    table["A"] = 1 * (table["t"] >= starts) if adoption else rng.normal(size=len(table))
    table["Y"] = table["A"] + np.tile(rng.normal(size=n), periods) + rng.normal(size=len(table))
    roles = {"exposure": "A", "outcome": "Y", "id": "id", "time": "t", "unit_effects": True}
    return netmtp.prepare(table, **roles, **QUICK, folds=netmtp.Folds(2, repeats=1))


@pytest.mark.parametrize(("adoption", "shift"), [(False, 0.5), (True, "set:0")])
def test_an_effect_is_planted_in_a_panel(adoption, shift):
    analysis = panel(adoption)
    planted = questions.plant(analysis, shift, effect=0.2, replicates=12)
    assert planted.truth == pytest.approx(0.2)
    assert abs(planted.bias) < planted.spread
    # With 80% power at the 5% level, that is 2.8 standard errors.
    assert planted.detectable == pytest.approx(2.8 * planted.std_error, rel=0.3)
