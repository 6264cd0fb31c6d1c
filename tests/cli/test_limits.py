"""Every count that is typed has a limit, and no output replaces an input."""

import pandas as pd
import pytest

HUGE = 100_000_000


@pytest.mark.parametrize(
    "option",
    [
        f"--repeats {HUGE}",
        f"--folds {HUGE**3}",
        f"--jobs {HUGE}",
        f"--summary top:{HUGE}",
        f"--variance network:{HUGE}",
        f"--variance hac:{HUGE}",
        f"--learner forest:{HUGE}",
        f"--learner boost:depth={HUGE}",
        f"--learner super:nested=true,folds={HUGE}",
        f"--table-option skip_rows={HUGE**3}",
    ],
)
def test_a_huge_count_in_an_analysis(terminal, option):
    refusal = " ".join(terminal.refusal(f"{terminal.estimate} {option}").split())
    assert any(words in refusal for words in ("whole number from", "too few", "up to"))


@pytest.mark.parametrize(
    "line",
    [
        f"demo --n {HUGE}",
        f"simulate linear --n {HUGE}",
        f"simulate linear --replicates {HUGE}",
        f"simulate linear --truth-draws {HUGE}",
    ],
)
def test_a_huge_count_in_a_simulation(terminal, line):
    assert "whole number from" in " ".join(terminal.refusal(line).split())


@pytest.mark.parametrize("outputs", ["--units UNITS.csv", "--save out.a --units OUT.A"])
def test_letter_case_does_not_make_another_file(terminal, outputs):
    assert "already used" in terminal.refusal(f"{terminal.estimate} {outputs}")


def test_codes_and_levels(terminal):
    units = pd.read_csv("units.csv").astype({"Y": object})
    units.loc[:3, "Y"] = ["Suppressed", -9, 99, 99]
    units.assign(L2=units.index % 3).to_csv("units.csv", index=False)
    options = "--missing Suppressed,-9 --missing Y=99 --categorical L2"
    checked = terminal.json(f"check {terminal.study} {options}")
    assert "L2_2" in checked["features"] and checked["columns"][1]["missing"] == 4
