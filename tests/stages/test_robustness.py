"""The check of robustness finds each fault, gives the other answer, and is quiet on clean data."""

import attrs
import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import InputError, questions
from netmtp.results.trust import standing
from tests.panels.worlds import QUICK, dynamic, lagged_feedback, near, prepare, ring

FAULTS = {
    "a deeper past": ({"last": 1, "traits": "separate"}, {"history": 1}),
    "no first rows": ({"answers": 0.6, "lingers": 0.5}, {"from_start": True}),
    "earlier outcomes": ({"answers": 0.6, "lingers": 0.4}, {"earlier_outcomes": False}),
    "unit effects": ({"traits": "shared"}, {"history": 1}),
}


@pytest.mark.parametrize("assumption", FAULTS)
def test_a_wrong_past_is_warned_of_with_the_right_answer_and_its_argument(assumption):
    design, options = FAULTS[assumption]
    answer = questions.robustness(prepare(dynamic(2000, 5, **design), **options), 0.2)
    row = answer.to_frame().loc[assumption]
    assert not near(answer["as analysed"], 0.1)
    assert row["verdict"] == "differs"
    assert abs(row["estimate"] - 0.1) < abs(row["difference"]) / 2
    (warning,) = (each for each in answer.warnings if each.startswith(f"With {assumption},"))
    assert row["argument"] in warning
    assert f"about {row['estimate']:.4f}" in warning


@pytest.mark.parametrize(
    ("design", "options", "assumption"),
    [
        ({"traits": "shared"}, {"unit_effects": True}, "no unit effects"),
        ({"answers": 0.6, "lingers": 0.4}, {}, "no earlier outcomes"),
    ],
)
def test_an_adjustment_that_was_needed_is_shown_and_is_no_fault(design, options, assumption):
    answer = questions.robustness(prepare(dynamic(2000, 5, **design), **options), 0.2)
    assert answer.to_frame().loc[assumption, "verdict"] == "assumes more"
    assert not answer.warnings


def test_two_periods_cannot_tell_feedback_from_a_collider():
    result = prepare(dynamic(3000, 2, last=1, traits="separate")).result(0.2)
    assert not near(result.effect, 0.1)
    assert "earlier_outcomes=False" in " ".join(result.warnings)


def test_a_row_is_near_the_whole_analysis_with_its_argument():
    table = dynamic(1500, 5, last=1, traits="shared")
    row = questions.robustness(prepare(table, unit_effects=True), 0.2)["no earlier exposures"]
    whole = prepare(table, unit_effects=True, history=0).result(0.2).effect
    assert row.estimate == pytest.approx(whole.estimate, abs=whole.std_error)


@pytest.mark.slow
def test_differences_have_their_stated_errors_on_clean_data():
    tables = (prepare(dynamic(300, 4, s, lingers=0.4)).result(0.2).tables for s in range(60))
    rows = pd.concat(each["robustness"] for each in tables)
    sizes = (rows["difference"] / rows["difference_std_error"]).dropna()
    assert 0.7 < sizes.std() < 1.2
    assert rows["verdict"].eq("differs").sum() <= 2


def grouped(shared):
    rng, groups = np.random.default_rng(0), np.arange(1200) % 40
    covariate, surprise, error = rng.normal(size=(3, 1200))
    exposure = rng.normal(size=40)[groups] + surprise
    outcome = exposure + covariate + shared * rng.normal(size=40)[groups] + error
    table = pd.DataFrame({"L": covariate, "A": exposure, "Y": outcome, "school name": groups})
    return netmtp.prepare(table, exposure="A", outcome="Y", covariates=["L"], **QUICK)


def test_groups_that_share_errors_are_found_and_the_argument_works():
    assert not grouped(0).result(0.2).warnings
    analysis = grouped(1)
    answer = questions.robustness(analysis, 0.2)
    row = answer.to_frame().loc["clusters by school name"]
    assert row["argument"] == "variance=\"cluster:'school name'\""
    assert row["argument"] in answer.warnings[0]
    clustered = analysis.using(variance="cluster:'school name'").result(0.2)
    assert row["std_error"] == pytest.approx(clustered.effect.std_error, rel=0.25)
    assert not clustered.warnings


@pytest.fixture(scope="module")
def result():
    return prepare(dynamic(300, 5, traits="shared"), ring(300), unit_effects=True).result(0.2)


def test_the_verdict_says_how_large_a_fault_could_be_unseen(result):
    row = result.tables["robustness"].set_index("assumption").loc["a trend for each unit"]
    assert row["could_be"] > abs(row["difference"]) + 1.9 * row["difference_std_error"]
    assert result.trust.startswith("No check found a fault")
    assert f"{row['could_be']:.3f} for a trend for each unit" in result.trust


@pytest.mark.parametrize(
    ("figures", "said"),
    [
        ({"placebo_effect": -0.2}, "as large as its effect"),
        ({"effective_sample_size": 16.0}, "only 16 of 1,500"),
        ({"overlap": 0.01}, "only 1.0%"),
    ],
)
def test_a_weak_spot_is_no_clean_bill(result, figures, said):
    weak = attrs.evolve(result, diagnostics={**result.diagnostics, **figures})
    assert weak.trust.startswith("Use this answer with care")
    assert said in weak.trust
    assert standing(weak) == "caution"


def test_a_saved_result_keeps_the_table_and_its_report_shows_it(result, tmp_path):
    result.save(tmp_path / "saved.netmtp")
    saved = netmtp.load_result(tmp_path / "saved.netmtp")
    assert str(questions.Robustness.of(saved)) == str(questions.Robustness.of(result))
    netmtp.report.write_report(saved, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "Under other assumptions" in page
    assert "earlier_outcomes=True" in page


def test_a_policy_that_changes_nothing_has_no_table():
    with pytest.raises(InputError, match="changes something"):
        questions.robustness(grouped(0), 0)


@pytest.mark.parametrize("periods", [3, 4])
def test_feedback_is_not_taken_for_a_lasting_trait(periods):
    for seed in range(3):
        table = dynamic(800, periods, seed, answers=0.3, lingers=0.4)
        assert not prepare(table).result(0.2).warnings


@pytest.mark.parametrize("unit_effects", [False, True])
def test_an_effect_that_grows_is_no_fault(unit_effects):
    table = dynamic(1000, 6, traits="shared" if unit_effects else "separate")
    table["Y"] += 0.2 * table["t"] * table["A"]
    assert not prepare(table, unit_effects=unit_effects).result(0.2).warnings


def test_a_season_is_found_and_its_argument_mends_it():
    table, roles = lagged_feedback(400, 12, lag=4, before=20), {"id": None, "covariates": []}
    assert "history=7" in " ".join(prepare(table, **roles).result(0.2).warnings)
    assert near(prepare(table, **roles, history=7).result(0.2).effect, 0.1)
