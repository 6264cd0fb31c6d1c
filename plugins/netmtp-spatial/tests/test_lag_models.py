"""The rows agree with spreg, called directly."""

import libpysal
import netmtp_spatial as spatial
import numpy as np
import pytest
import spreg

import netmtp
from netmtp.testing import check_component


@pytest.fixture
def analysis(georgia, roles):
    del roles["shift"]
    return netmtp.prepare(georgia, spatial.contiguity(georgia), **roles)


@pytest.mark.parametrize(
    ("name", "row", "lags"), [("spatial_lag", "spatial lag", 0), ("durbin", "spatial Durbin", 1)]
)
def test_the_impacts_are_spregs(analysis, georgia, name, row, lags):
    weights = libpysal.weights.Queen.from_dataframe(georgia, use_index=False)
    weights.transform = "r"
    columns = georgia[["PctPov"]].to_numpy(), georgia[["PctBach", "PctRural"]].to_numpy()
    fit = spreg.ML_Lag(*columns, weights, slx_lags=lags, spat_impacts="full")
    answer = netmtp.questions.regressions(analysis, 0.5, also=[name])
    own, (beta, theta) = answer.coefficients.loc[row], fit.betas.ravel()[[1, 3]] * [1, lags]
    assert own.loc["PctBach", "std_error"] == pytest.approx(fit.std_err[1], rel=1e-6)
    assert own.loc["rho", "estimate"] == pytest.approx(fit.rho, rel=1e-6)
    total = (beta + theta) / (1 - fit.rho)
    assert answer[row].estimate == pytest.approx(0.5 * total, rel=1e-6)
    assert own.loc["total impact of PctBach", "estimate"] == pytest.approx(total, rel=1e-6)
    links = weights.full()[0]
    direct = np.linalg.solve(
        np.eye(159) - fit.rho * links, beta * np.eye(159) + theta * links
    ).diagonal()
    assert own.loc["direct impact of PctBach", "estimate"] == pytest.approx(direct.mean(), rel=1e-6)
    assert answer[row].std_error >= 0.5 * own.loc["total impact of PctBach", "std_error"] * (
        1 - 1e-9
    )


def test_a_spreg_fit_is_a_column_of_a_table(analysis, georgia):
    weights = libpysal.weights.Queen.from_dataframe(georgia, use_index=False)
    weights.transform = "r"
    columns = georgia[["PctPov"]].to_numpy(), georgia[["PctBach"]].to_numpy()
    kinds = spreg.OLS, spreg.ML_Lag, spreg.GM_Lag, spreg.GM_Error
    fits = {kind.__name__: kind(*columns, w=weights, name_x=["PctBach"]) for kind in kinds}
    cells = netmtp.paper.table({"Ours": analysis.result(0.5), **fits}, decimals=6).to_frame()
    for name, fit in fits.items():
        assert cells.loc["Coefficient of PctBach", name] == f"−{-fit.betas[1, 0]:.6f}"
        assert cells.loc["PctBach: standard error", name] == f"{fit.std_err[1]:.6f}"


def test_without_a_network_there_is_no_row(georgia, roles):
    analysis = netmtp.prepare(georgia, exposure="PctBach", outcome="PctPov", learner="linear")
    answer = netmtp.questions.regressions(analysis, roles["shift"], also=["durbin"])
    assert any("needs a network among the units" in text for text in answer.warnings)


@pytest.mark.parametrize("name", ["spatial_lag", "durbin"])
def test_conformance(name):
    check_component("regression", name)
