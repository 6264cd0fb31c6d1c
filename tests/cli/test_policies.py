"""Sources, several exposures, budgets and regressions on the command line."""

import numpy as np
import pandas as pd
import pytest

import netmtp


def test_sources(terminal):
    rng = np.random.default_rng(0)
    plants = pd.DataFrame({"plant": [f"p{k}" for k in range(30)], "SO2": rng.normal(size=30)})
    towns = pd.DataFrame({"plant": plants["plant"].repeat(5), "Y": plants["SO2"].repeat(5)})
    towns.assign(Y=towns["Y"] + 0.1 * rng.normal(size=150)).to_csv("towns.csv", index=False)
    plants.to_csv("plants.csv", index=False)
    line = "estimate towns.csv --sources plants.csv --source-id plant --network plant"
    found = terminal.json(f"{line} --exposure SO2 --outcome Y --shift 0.2 {terminal.cheap}")
    assert found["effect"]["estimate"] == pytest.approx(0.2, abs=0.03)


def test_each_exposure_has_a_policy(terminal, draw):
    line = "units.csv --id id --exposure A,L1 --outcome Y --shift A=0.2 --shift L1=0.1"
    rows = terminal.json(f"by-exposure {line} {terminal.cheap}")["rows"]
    cheap = {"learner": "linear", "exposure_learner": "linear", "scale_learner": "constant"}
    same = netmtp.estimate(
        draw.data, exposure=["A", "L1"], outcome="Y", shift={"A": 0.2, "L1": 0.1}, **cheap
    )
    assert rows[-1]["estimate"] == pytest.approx(same.effect.estimate)


def test_allocate_writes_a_list_and_a_curve(terminal, tmp_path):
    line = f"allocate {terminal.study} {terminal.cheap} --shift 0.25 --budget 0.2"
    found = terminal.json(f"{line} --listing list.csv --plot curve.svg")
    assert [row["row"] for row in found["rows"][:2]] == ["gain", "value"]
    assert len(found["curve"]["rows"]) == 10
    assert pd.read_csv("list.csv")["chosen"].sum() == 30
    assert "Budget" in (tmp_path / "curve.svg").read_text()
    assert "budget must be" in terminal.refusal(line.replace("0.2", "20"))


def test_who_benefits(terminal):
    found = terminal.json(
        f"who-benefits {terminal.study} {terminal.cheap} --shift 0.25 --modifiers L1"
    )
    assert [row["slope"] for row in found["linear"]["rows"]] == [
        "own: L1",
        "received: L1",
        "passed on: L1",
    ]


def test_a_table_with_its_regressions(terminal, write):
    lines = [
        'data = "units.csv"',
        'exposure = "A"',
        'outcome = "Y"',
        "shift = 0.25",
        'learner = "linear"',
    ]
    write("\n".join(lines), "study.toml")
    found = terminal.json("table study.toml --regressions --cells std_error,stars")
    assert found["columns"] == ["netmtp", "least squares"]
    assert found["rows"][0][2].endswith("***")


def test_an_unknown_flag_is_matched_to_no_unrelated_one(terminal):
    assert "--source-clusters" not in terminal.refusal(f"{terminal.estimate} --cluster L1")
    assert "--summary" in terminal.refusal(f"{terminal.estimate} --sumary mean")
