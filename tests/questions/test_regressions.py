"""The usual regressions, against statsmodels' and pyfixest's own fits; and their table."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import netmtp
from netmtp import InputError, paper, questions
from netmtp.testing import Example

QUICK = {"learner": "linear", "exposure_learner": "linear", "scale_learner": "constant"}


@pytest.fixture(scope="module")
def example():
    return Example.draw(300)


@pytest.fixture(scope="module")
def answer(example):
    return questions.regressions(example.analysis, 0.25)


def test_least_squares_with_and_without_neighbours(example, answer):
    links = example.network.matrix
    data = example.data.assign(degree=links.sum(axis=1))
    data = data.assign(**{f"{name}_sum": links @ data[name] for name in ("A", "L1", "L2")})
    plain = smf.ols("Y ~ A + L1 + L2", data).fit(cov_type="HC1")
    full = smf.ols("Y ~ A + A_sum + L1 + L2 + L1_sum + L2_sum + degree", data).fit(cov_type="HC1")
    table = answer.to_frame()
    for name, fit, moves in (
        ("least squares", plain, {"A": 1}),
        ("with neighbours", full, {"A": 1, "A_sum": data["degree"].mean()}),
    ):
        test = fit.t_test(0.25 * pd.Series(moves).reindex(fit.params.index, fill_value=0))
        assert table.loc[name, "estimate"] == pytest.approx(test.effect[0], rel=1e-9)
        assert table.loc[name, "usual_std_error"] == pytest.approx(test.sd[0, 0], rel=1e-9)
        assert answer[name].std_error >= test.sd[0, 0] * (1 - 1e-9)
    assert table.loc["least squares", "differs_by"] == "no spillover"


def test_poisson_with_an_offset(example):
    data = example.data.assign(
        Y=np.random.default_rng(0).poisson(9 * example.data["size"] * np.exp(example.data["A"] / 5))
    )
    analysis = netmtp.prepare(
        data, exposure="A", outcome="Y", covariates=["L1"], at_risk="size", **QUICK
    )
    answer, fit = (
        questions.regressions(analysis, 0.5),
        smf.poisson("Y ~ A + L1", data, exposure=data["size"]).fit(disp=0, cov_type="HC0"),
    )
    own = answer.coefficients.loc["Poisson", "A"]
    assert own["estimate"] == pytest.approx(fit.params["A"], rel=1e-7)
    assert own["std_error"] == pytest.approx(fit.bse["A"] * (300 / 297) ** 0.5, rel=1e-7)
    assert answer.to_frame().loc["Poisson", "rate_ratio"] == pytest.approx(
        np.exp(fit.params["A"] / 2)
    )


def test_two_way_effects_are_pyfixests_on_the_cigarette_panel(shared):
    """The figures are those of feols("logc ~ logp + logy | id + year", vcov={"CRV1": "id"})."""
    roles = {"exposure": "logp", "outcome": "logc", "covariates": ["logy"], "unit_effects": True}
    table, edges = pd.read_csv(shared / "cigar/panel.csv"), shared / "cigar/edges.csv"
    analysis = netmtp.prepare(table, edges, id="id", time="year", summary="mean", **roles, **QUICK)
    answer = questions.regressions(analysis, 0.02)
    own = answer.coefficients.loc["two-way fixed effects", "logp"]
    assert (own["estimate"], own["std_error"]) == pytest.approx(
        (-1.0348843967, 0.2189634771), rel=1e-7
    )
    assert not [each for each in answer.warnings if "degree" in each]


def test_the_table_has_a_column_for_each_model_and_for_ones_own(example, answer):
    fit = smf.ols("Y ~ A + L1", example.data).fit()
    table = paper.table({"ours": answer, "mine": fit}, cells=["std_error"], stars=True, decimals=4)
    cells = table.to_frame()
    assert list(cells) == ["netmtp", "least squares", "with neighbours", "mine"]
    assert cells.loc["Effect", "least squares"] == f"{answer['least squares'].estimate:.4f}***"
    assert cells.loc["Coefficient of A", "mine"] == f"{fit.params['A']:.4f}***"
    assert cells.loc["A: standard error", "mine"] == f"{fit.bse['A']:.4f}"
    assert (cells.loc["Effect", "mine"], cells.loc["Observations", "mine"]) == ("", "300")
    assert "95% interval" not in cells.index
    assert "*** p < 0.01" in " ".join(table.notes)


def test_cells_and_stars_serve_one_result_and_any_answer(example):
    one = paper.table(example.analysis.result(0.25), cells=["interval"], stars=[0.05]).to_frame()
    assert list(one) == ["Estimate", "95% interval"]
    assert [cell.count("*") for cell in one["Estimate"]] == [1, 0, 0]
    curve = paper.table(questions.curve(example.analysis, [0.1, 0.2]), cells=["p_value"]).to_frame()
    assert list(curve)[:2] == ["Estimate", "p-value"]
    with pytest.raises(InputError, match="Did you mean 'std_error'"):
        paper.table(example.analysis.result(0.25), cells=["stderr"])


def test_describe_has_weights_and_standardised_differences(example):
    data, cells = example.data, paper.describe(example.analysis, by="flag").to_frame()
    groups = data.groupby("flag")["L1"]
    difference = groups.mean().diff()[1] / groups.var().mean() ** 0.5
    assert cells.loc["L1", "Standardised difference"] == f"{difference:.2f}".replace("-", "−")
    weighed = paper.describe(example.analysis, weights="size").to_frame()
    assert (
        weighed.loc["Y"].iloc[0].startswith(f"{np.average(data['Y'], weights=data['size']):.2f} (")
    )


def test_methods_tells_several_things_and_repeats_nothing(example, answer):
    analysis = example.analysis
    made = paper.methods(
        {
            "Main": analysis.result(0.25),
            "One step": analysis.using(targeting="onestep").result(0.25),
        },
        answer,
    )
    first, second, third = made.text.split("\n\n")
    assert made.text.count("We adjusted for L1 and L2.") == made.text.count("We used netmtp") == 1
    assert "cross-fitted" in first
    assert second.startswith(
        "One step was like the first, but for what follows. The effect was estimated by"
    )
    assert "The model “least squares” was fitted by least squares on" in third
    assert "We adjusted for L1 and L2." in paper.methods(questions.decompose(analysis, 0.25)).text
