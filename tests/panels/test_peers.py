"""Panels against the figures of lmtp, and of fixed-effects regressions."""

import numpy as np
import pandas as pd
import pytest

import netmtp

SIMULATED = {"exposure": "A", "outcome": "Y", "covariates": ["L"], "id": "id", "time": "time"}


def down(exposure):
    return np.where(exposure >= 2, exposure - 1, exposure)


def dynamic(exposure, data):
    return np.where((data.time == 1) | (data.L == 1), down(exposure), exposure)


@pytest.mark.slow
def test_the_defaults_find_lmtps_truths(shared):
    analysis = netmtp.prepare(pd.read_csv(shared / "lmtp_sim_t4" / "panel.csv"), **SIMULATED)
    always, sometimes = analysis.results([down, dynamic])
    assert always.mean.estimate == pytest.approx(0.305, abs=0.02)
    assert sometimes.mean.ci_low < 0.326 < sometimes.mean.ci_high
    assert always.warnings == sometimes.warnings == ()


@pytest.mark.parametrize(
    ("rule", "mean", "error"), [("tmle", 0.2469749, 0.0217558), ("sdr", 0.2500878, 0.0218028)]
)
def test_with_glms_the_sequential_estimators_are_lmtps(shared, rule, mean, error):
    wide = pd.read_csv(shared / "lmtp_sim_t4" / "units.csv")
    glms = {"learner": "linear", "density_ratio": "classifier", "folds": 1, "targeting": rule}
    table = netmtp.to_long(wide, ["L", "A"], final="Y")
    found = netmtp.estimate(table, **SIMULATED, **glms, shift=down).mean
    assert (found.estimate, found.std_error) == pytest.approx((mean, error), abs=1e-4)


def test_the_slopes_of_cigarette_sales_in_own_and_neighbouring_prices(shared):
    analysis = netmtp.prepare(
        pd.read_csv(shared / "cigar" / "panel.csv"),
        shared / "cigar" / "edges.csv",
        **{"exposure": "logp", "outcome": "logc", "covariates": ["logy"], "summary": "mean"},
        **{"id": "id", "time": "year", "unit_effects": True},
        **{"learner": "linear", "exposure_learner": "linear", "targeting": "plugin", "folds": 1},
    )
    parts = analysis.ask("decompose", 1)
    slopes = parts["direct"].estimate, parts["spillover"].estimate
    assert slopes == pytest.approx((-1.0172666, -0.2199753), abs=1e-6)
