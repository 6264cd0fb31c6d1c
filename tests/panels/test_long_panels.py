"""Every period's effect from one pass, against known truths and against a pass for each period."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from netmtp import questions
from netmtp.questions import courses
from tests.panels.worlds import prepare, ring

N, T = 200, 18
KINDS = ["plain", "window", "unit effects", "missing", "count", "yes or no", "leavers"]


def changing_slopes(kind, seed=0, periods=T):
    """Each period has its own slopes and spread. Gives an analysis, a policy and its effects."""
    rng, options, shift = np.random.default_rng(seed), {}, 0.2
    slope, spread = rng.uniform(0.5, 2, (2, periods, 1))
    (L, error, noise), trait = rng.normal(size=(3, periods, N)), rng.normal(size=N)
    lasting = trait * (kind == "unit effects")
    A = L / 2 + spread * error + lasting

    def mean(A):
        linear = slope * A + (2 - slope) / 2 * (A @ ring(N).T) + L + 2 * lasting
        return 5 * np.exp(0.15 * linear) if kind == "count" else linear

    if kind == "yes or no":
        A, shift = 1.0 * (A > 0), "chance:0.7"
    truth = (mean(0 * A + 0.7 if kind == "yes or no" else A + 0.2) - mean(A)).mean(axis=1)
    Y = rng.poisson(mean(A)) if kind == "count" else mean(A) + noise
    Y = np.where(rng.random(Y.shape) < 0.2 * (kind == "missing"), np.nan, Y)
    t, unit = np.divmod(np.arange(N * periods), N)
    table = pd.DataFrame({"id": unit, "t": t, "L": L.ravel(), "A": A.ravel(), "Y": Y.ravel()})
    table = table[t <= rng.integers(5, 40, N)[unit]] if kind == "leavers" else table
    options = {
        "window": {"window": 2},
        "unit effects": {"unit_effects": True},
        "count": {"at_risk": "people"},
    }.get(kind, {})
    return prepare(table.assign(people=50), ring(N), **options), shift, truth


def errors(table, truth):
    return (table.estimate - truth[table.index.astype(int)]) / table.std_error


@pytest.mark.parametrize("kind", KINDS)
def test_each_period_has_its_own_effect(kind):
    analysis, shift, truth = changing_slopes(kind)
    answer = questions.by_period(analysis, shift)
    table = answer.to_frame()
    assert "one pass" in " ".join(answer.legend)
    assert np.sqrt(np.mean(errors(table, truth) ** 2)) < 1.4
    assert truth.std() > table.std_error.mean() / 2  # A common effect would not do.
    assert np.allclose(table["mean"] - table.observed, table.estimate)


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["balanced", "tmle", "sdr"])
@pytest.mark.parametrize("kind", ["plain", "window", "missing", "unit effects"])
def test_one_pass_agrees_with_a_pass_for_each_period(kind, rule, monkeypatch):
    analysis, shift, _ = changing_slopes(kind)
    analysis = analysis.using(targeting=rule)
    once = questions.by_period(analysis, shift).to_frame()
    monkeypatch.setattr(courses, "_MOST_PASSES", T)
    each = questions.by_period(analysis, shift).to_frame()
    assert np.sqrt(np.mean(((once.estimate - each.estimate) / each.std_error) ** 2)) < 0.4
    assert np.mean(once.std_error / each.std_error) == pytest.approx(1, abs=0.12)
    assert np.allclose(once.observed, each.observed, atol=0.02)


def test_these_very_units_have_each_periods_effect_too():
    analysis, shift, _ = changing_slopes("plain")
    like, these = (
        questions.by_period(analysis.using(conditional=each), shift).to_frame()
        for each in (False, True)
    )
    assert np.allclose(these[["estimate", "observed"]], like[["estimate", "observed"]])
    assert (these.std_error / like.std_error).between(0.8, 1.1).all()


def test_a_period_with_two_outcomes_gets_a_pass_of_its_own(monkeypatch):
    table = changing_slopes("plain")[0].study.data
    analysis = prepare(table.assign(Y=table.Y.mask((table.t == 7) & (table.id > 1))), ring(N))
    found = questions.by_period(analysis, 0.2)
    monkeypatch.setattr(courses, "_MOST_PASSES", T)
    alone = questions.by_period(analysis, 0.2)
    assert found["7"].estimate == pytest.approx(alone["7"].estimate)
    assert found["7"].std_error == pytest.approx(alone["7"].std_error)
    assert found["7"].std_error > 3 * found["8"].std_error


@pytest.mark.parametrize("rows", [T, 5])
def test_unit_effects_do_not_flatten_the_periods_even_of_units_seen_briefly(rows):
    rng, n = np.random.default_rng(0), 600
    (A, L, noise), trait = rng.normal(size=(3, T, n)), rng.normal(size=n)
    slope, (t, unit) = 0.5 + 2 * (np.arange(T) % 2), np.divmod(np.arange(n * T), n)
    Y = slope[:, None] * (A + trait) + L + 2 * trait + 0.3 * noise
    columns = {"id": unit, "t": t, "L": L.ravel(), "A": (A + trait).ravel(), "Y": Y.ravel()}
    table = pd.DataFrame(columns)[(t - rng.integers(T, size=n)[unit]) % T < rows]
    found = questions.by_period(prepare(table, unit_effects=True), 0.2).to_frame()
    truth = 0.2 * slope[found.index.astype(int)]
    assert np.polyfit(truth, found.estimate, 1)[0] == pytest.approx(
        1, abs=0.05 if rows == T else 0.2
    )


@pytest.mark.slow
def test_the_periods_intervals_cover():
    studies = (changing_slopes(kind, seed) for kind in KINDS for seed in range(1, 5))
    found = [errors(questions.by_period(*asked).to_frame(), truth) for *asked, truth in studies]
    assert 0.7 < np.sqrt(np.mean(pd.concat(found) ** 2)) < 1.07


@pytest.mark.slow
def test_memory_grows_with_the_rows():
    def peak(periods):
        analysis, shift, _ = changing_slopes("plain", periods=periods)
        tracemalloc.start()
        questions.by_period(analysis, shift)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(120) < 13 * peak(12)
