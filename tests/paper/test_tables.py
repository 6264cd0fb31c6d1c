"""Tables hold the results' own figures, and say what differs between them."""

import json
import math
from pathlib import Path

import attrs
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from netmtp import InputError, Interval, Recipe, Study, paper
from netmtp.cli.app import app


def test_figures_are_rounded_to_the_standard_errors_second_digit(result):
    effect = Interval(-0.12345, 0.0456, -0.21789, -0.02901, 0.0123, 20)
    rows = paper.table(attrs.evolve(result, effect=effect)).to_frame()
    assert list(rows.columns) == ["Estimate", "Standard error", "95% interval", "p-value"]
    assert list(rows.loc["Effect (percentage points)"]) == [
        "−0.123",
        "0.046",
        "−0.218 to −0.029",
        "0.012",
    ]
    assert rows.loc["Mean as observed (%)", "p-value"] == ""
    fixed = paper.table(attrs.evolve(result, effect=effect), decimals=1).to_frame()
    assert fixed.iloc[0, 2] == "−0.2 to −0.0"


@pytest.mark.parametrize(("p", "text"), [(0.00099, "<0.001"), (0.001, "0.001"), (1, "1.000")])
def test_a_small_p_value_is_never_0(result, p, text):
    changed = attrs.evolve(result, effect=attrs.evolve(result.effect, p_value=p))
    assert paper.table(changed).to_frame().iloc[0, 3] == text


def test_an_estimate_without_an_interval_says_so(analysis):
    table = paper.table(analysis.using(targeting="plugin").result(0.25))
    assert list(table.to_frame().iloc[0, 1:]) == ["", "no valid interval", ""]
    assert any(note.startswith("Serious warning: A plug-in") for note in table.notes)


def test_what_differs_is_in_the_table_and_what_is_shared_in_the_notes(analysis, result):
    other = analysis.using(variance="independent").result(0.1)
    table = paper.table({"Main": result, "Naive": other})
    rows = table.to_frame()
    assert list(rows.loc["Policy"]) == ["add 0.25 to dust (µg/m³)", "add 0.1 to dust (µg/m³)"]
    assert list(rows.loc["Variance"]) == ["prewhitened", "independent"]
    assert float(rows.loc["Effect (percentage points)", "Naive"]) == pytest.approx(
        other.effect.estimate, abs=0.06 * other.effect.std_error
    )
    assert "Estimator" not in rows.index
    assert "Outcome: poverty (%). Units: 150." in table.notes[0]
    assert table.notes[1].startswith("Serious warning for Naive: This variance treats units as")
    turned = paper.table({"Main": result, "Naive": other}, layout="rows")
    assert turned.to_frame().loc["Naive", "95% interval"] == rows.loc["95% interval", "Naive"]
    assert any(note.startswith("For Naive: Variance: independent.") for note in turned.notes)


def test_other_levels_and_units_never_share_a_heading(quick, result):
    other = quick(study={"covariates": ["L1"]}, level=0.9).result(0.25)
    table = paper.table([result, other])
    rows = table.to_frame()
    assert rows.loc["95% interval", "(2)"] == rows.loc["90% interval", "(1)"] == ""
    assert list(rows.loc["Outcome"]) == ["poverty (%)", "Y"]
    assert "Effect" in rows.index
    assert list(rows.loc["Covariates"]) == ["3", "1"]
    assert "Covariates of (1): age, L2 and L3." in table.notes


def test_a_wide_table_wraps_in_a_terminal_and_keeps_its_figures_whole(quick):
    results = [quick(study={"labels": {"A": "word " * k}}).result(0.1) for k in (15, 16)]
    table = paper.table(results)
    assert max(map(len, str(table).splitlines())) <= 100
    assert table.to_frame().loc["95% interval", "(2)"] in str(table)


def test_a_count_has_its_rate_ratio(quick):
    result = quick("counts").result(0.25)
    cell = paper.table([result], decimals=2).to_frame().loc["Rate ratio", "(1)"]
    ratio = result.rates["rate ratio"]
    assert cell == f"{ratio.estimate:.2f} ({ratio.ci_low:.2f} to {ratio.ci_high:.2f})"


def test_an_answer_rounds_as_a_result_does(analysis, result):
    parts = analysis.ask("decompose", 0.25)
    for decimals in (None, 1):
        whole = paper.table(result, decimals=decimals).to_frame().iloc[0]
        assert list(paper.table(parts, decimals=decimals).to_frame().loc["total"]) == list(whole)


def test_an_answer_keeps_its_question_and_marks_what_is_unsupported(analysis):
    near, far = (analysis.ask("curve:points=2", shift) for shift in (0.1, 3))
    table, unit = (
        paper.table(near),
        "Effects are changes in the mean of poverty (percentage points).",
    )
    assert table.to_frame().index.name == "Amount added to dust (µg/m³)"
    assert table.notes == (f"{near.question} {unit} {near.notices[0]}",)
    assert "Supported" not in table.to_frame()
    assert paper.table(far).to_frame()["Supported"].iloc[-1] == "NO"


def test_a_result_saved_without_its_design_says_less_and_nothing_wrong(result):
    old = attrs.evolve(result, settings={k: v for k, v in result.settings.items() if k != "design"})
    assert paper.table(old).to_frame().equals(paper.table(result).to_frame())
    text = paper.methods(old).text
    assert "the mean of its neighbours' exposures" in text
    assert "links" not in text
    assert "does not record" in text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a, r: paper.table([]), "not of nothing"),
        (lambda a, r: paper.table(a), "not of Analysis"),
        (lambda a, r: paper.table(r, decimals=-1), "decimals must"),
        (lambda a, r: paper.table(r).save("table.pdf"), "ending cannot be '.pdf'"),
        (lambda a, r: paper.table(r).using(key="a}b"), "key takes"),
        (lambda a, r: paper.describe(r), "needs the data"),
        (lambda a, r: paper.describe(a, by="L1"), "150 values"),
        (lambda a, r: paper.methods([r, a]), "results and answers"),
        (lambda a, r: paper.write("a.docx", r), "its parts"),
    ],
)
def test_bad_arguments_are_refused(analysis, result, call, message):
    with pytest.raises(InputError, match=message):
        call(analysis, result)


@pytest.fixture
def six():
    data = pd.DataFrame(
        {
            "A": ["no", "yes", "no", "yes", "yes", "no"],
            "Y": [1, 2, 3, 4, math.nan, 10],
            "age": [20, 30, math.nan, 50, 60, 40],
            "kind": list("aabbbc"),
        }
    )
    network = nx.Graph([(0, 1), (1, 2), (3, 4)])
    network.add_node(5)
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["age", "kind"], "impute": True}
    return Study(data, network, **roles)


def test_the_description_matches_sums_by_hand(six):
    rows = paper.describe(six).to_frame()
    assert list(rows.loc["Y"]) == ["4.00 (3.54)", "3 (2 to 4)", "1 to 10", "1"]
    assert list(rows.loc["age"]) == ["40.0 (15.8)", "40 (30 to 50)", "20 to 60", "1"]
    first = rows.iloc[:, 0]
    assert [first["A: yes"], first["kind: c"]] == ["3 (50.0%)", "1 (16.7%)"]
    assert [first["Links"], first["Connected components"]] == ["3", "3"]
    assert first["No neighbours (islands)"] == "1 (16.7%)"


def test_a_description_is_by_group_and_of_the_study_population(six, analysis):
    rows = paper.describe(six, by="A").to_frame()
    assert list(rows.loc["Y"]) == ["4.00 (3.54)", "4.67 (4.73)", "3.00 (1.41)", "−0.48", "1"]
    first = paper.describe(analysis.study.using(among="L1 > 0")).to_frame().iloc[:, 0]
    ages = analysis.study.data.query("L1 > 0")["L1"]
    assert first["Units"] == str(len(ages))
    assert first["age"] == f"{ages.mean():.3f} ({ages.std():.3f})"


def test_a_panel_is_described_over_its_rows_in_any_order(quick):
    study = quick("dropout").study
    study = study.using(data=study.data.sample(frac=1, random_state=0))
    first = paper.describe(study).to_frame().iloc[:, 0]
    assert [first["Units"], first["Unit-periods"]] == ["150", str(len(study.data))]
    degree = pd.Series(study.network.degree)
    assert first["Number of neighbours"] == f"{degree.mean():.2f} ({degree.std():.2f})"


def test_a_survival_outcome_is_described_by_the_units_that_had_the_event(quick):
    study = quick("survival").study
    events = int(study.data.groupby(level=0)["Y"].max().sum())
    first = paper.describe(study).to_frame().iloc[:, 0]
    assert first["Y: units with the event"] == f"{events} ({events / 150:.1%})"


def test_a_changing_network_is_described_period_by_period(quick):
    graphs = {p: nx.gnm_random_graph(150, 200 + 10 * p, seed=p) for p in range(1, 6)}
    changes = {"network": graphs, "summary": "mean", "covariate_summary": None}
    analysis = quick("lasting", changes)
    first = paper.describe(analysis).to_frame().iloc[:, 0]
    assert first["Links"] == "230"
    assert first["Number of neighbours"].startswith(f"{2 * 230 / 150:.2f}")
    islands = sum(map(nx.number_of_isolates, graphs.values()))
    assert first["No neighbours (islands)"].startswith(f"{islands} (")
    text = paper.methods(analysis.result(0.1)).text
    assert "unweighted, with 230 links in the average period" in text
    assert "link weight" not in text


def test_awkward_columns_are_described_as_they_are(analysis):
    data, order = analysis.study.data, ["lo", "mid", "hi"]
    data = data.assign(
        grade=pd.Categorical(["hi", "lo", "mid", "mid", "mid"] * 30, ["none", *order], True),
        site=[1234567, 1234568] * 75,
        fixed=5.3,
        tail=[0.5] * 149 + [1e5],
        year=[2001, 2003, 2005] * 50,
    )
    study = analysis.study.using(data=data, covariates=["grade", "fixed", "tail", "year"])
    rows = paper.describe(study).to_frame()
    grades = rows.filter(like="grade", axis=0).iloc[:, 0]
    assert list(grades.index) == [f"grade: {level}" for level in order]
    assert grades["grade: mid"] == "90 (60.0%)"
    assert rows.loc["fixed"].iloc[0] == "5.3 (0)"
    assert rows.loc["tail"].iloc[1] == "0.5 (0.5 to 0.5)"
    assert rows.loc["year", "Range"] == "2001 to 2005"
    assert list(paper.describe(study, by="site").to_frame().loc["Units"]) == ["150", "75", "75", ""]


def test_a_full_stop_in_a_label_does_not_cut_a_warning_short(quick, analysis):
    data = analysis.study.data.assign(A=analysis.study.data["A"].clip(lower=0))
    result = quick(study={"data": data, "labels": {"A": "U.S. Dust"}}).result(0.2)
    assert "have U.S. Dust = 0 exactly" in " ".join(paper.table(result).notes)


def test_the_commands_write_what_python_does(analysis, result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result.save("a.netmtp")
    analysis.study.data.to_csv("units.csv")
    Recipe(data="units.csv", exposure="A", outcome="Y", shift=0.1, learner="linear").write("b.toml")

    def run(line, status=0):
        ran = CliRunner().invoke(app, line.split())
        assert ran.exit_code == status, ran.output
        return ran.output

    run("table a.netmtp --out a.tex --out a.docx")
    assert Path("a.tex").read_text("utf-8") == paper.table(result).to_latex()
    both = json.loads(run("table a.netmtp b.toml --heading Net --heading None --json"))
    assert both["columns"] == ["Net", "None"]
    assert ["Neighbours' exposures", "mean", "left out"] in both["rows"]
    run("methods a.netmtp --out a.bib")
    assert Path("a.bib").read_text("utf-8") == paper.methods(result).to_bibtex()
    assert f"{np.mean(analysis.study.data['Y']):.2f}" in run("describe b.toml").replace("−", "-")
    assert "ending of --out" in run("table b.toml --out units.csv", 2)
    assert "for each of the 2 files" in run("table a.netmtp b.toml --heading Net", 2)
