"""The study runner, its journal and its measures."""

import numpy as np
import pytest

import netmtp
from netmtp import questions, simulate
from tests.worlds import CHEAP

DESIGN = simulate.design("linear", 60)


def study(method=questions.regression, **options):
    """The rows, and how many pieces of work they took."""
    events = []
    settings = {"replicates": 4, "truth_draws": 10, "progress": events.append} | options
    return simulate.run(DESIGN, method, **settings), events[0].total


@pytest.mark.slow
def test_the_measures_match_a_naive_rewrite():
    rows, _ = study(netmtp.Workflow(**CHEAP), replicates=12)
    found = simulate.performance(rows).set_index("quantity").loc["effect"]
    rows = rows[rows["quantity"] == "effect"]
    error, width = rows["estimate"].to_numpy() - 0.5, (rows["ci_high"] - rows["ci_low"]).mean()
    assert found["bias"] == pytest.approx(error.mean())
    assert found["bias_mcse"] == pytest.approx(error.std(ddof=1) / np.sqrt(12))
    assert found["variance"] == pytest.approx(error.var(ddof=1))
    assert found["mse"] == pytest.approx(np.mean(error**2))
    assert found["coverage"] == ((rows["ci_low"] < 0.5) & (rows["ci_high"] > 0.5)).mean()
    assert found["width_ratio"] == pytest.approx(width / 3.92 / error.std(ddof=1))


def test_a_study_resumes_from_a_journal_that_was_cut_short(tmp_path):
    journal = tmp_path / "journal"
    whole, pieces = study(journal=journal)
    journal.write_bytes(journal.read_bytes()[:-20])
    resumed, redone = study(journal=journal)
    assert (pieces, redone) == (5, 1)
    assert resumed.equals(whole)


@pytest.mark.slow
def test_replicates_of_other_settings_are_not_reused(tmp_path):
    def redone(folds=2, **options):
        return study(netmtp.Workflow(**CHEAP, folds=folds), journal=tmp_path / "j", **options)[1]

    assert [redone(), redone(), redone(folds=3), redone(seed=1)] == [5, 0, 4, 4]


def test_another_file_is_not_taken_for_a_journal(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("precious")
    with pytest.raises(netmtp.InputError, match="holds something else"):
        study(journal=path)
    assert path.read_text() == "precious"


def test_a_refused_replicate_counts_as_not_covering():
    def choosy(study, shift):
        if study.exposure_values[0] > 0:
            raise netmtp.InputError("No.")
        return {"effect": netmtp.Interval.from_variance(study.exposure_values.mean(), 4, 10, 0.95)}

    (found,) = simulate.performance(study(choosy, replicates=20)[0]).itertuples()
    assert 0 < found.failed < 20
    assert found.coverage == pytest.approx(1 - found.failed / 20)


def test_a_refused_replicate_covers_neither_the_effect_nor_the_mean():
    calls = []

    def fickle(study, shift):
        calls.append(shift)
        if len(calls) % 2:
            raise netmtp.InputError("Not this one.")
        noise = study.exposure_values.mean()
        return dict.fromkeys(["effect", "mean"], netmtp.Interval.from_variance(noise, 1e4, 9, 0.95))

    rows = simulate.run(simulate.design("linear", 30), fickle, replicates=4, truth_draws=5)
    table = simulate.performance(rows)
    assert table[["replicates", "failed", "coverage"]].to_numpy().tolist() == [[4, 2, 0.5]] * 2
