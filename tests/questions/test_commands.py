import html
import json
import re

import pandas as pd
import pytest
from typer.testing import CliRunner

import netmtp
from netmtp import questions
from netmtp.cli.app import app
from netmtp.registry import default_registry
from tests.components import Halves


@pytest.fixture
def recipe(tmp_path, monkeypatch, draw, cheap):
    monkeypatch.chdir(tmp_path)
    data = draw.data.assign(size=1 + draw.data["L3"]).reset_index(drop=True)
    data.rename_axis("id").to_csv("units.csv")
    targets, sources = draw.network.links.nonzero()
    edges = pd.DataFrame({"from": sources, "to": targets})
    edges.to_csv("edges.csv", index=False)
    edges[edges.sum(axis=1) % 3 > 0].to_csv("fewer.csv", index=False)
    roles = {"id": "id", "exposure": "A", "outcome": "Y", "covariates": ["L1", "L2", "L3"]}
    recipe = netmtp.Recipe(
        data="units.csv", network="edges.csv", shift=0.2, summary="mean", folds=2, **roles, **cheap
    )
    recipe.write("a.toml")
    return recipe


def run(line, status=0):
    command, *options = line.split()
    ran = CliRunner().invoke(app, [command, "a.toml", *options], catch_exceptions=False)
    assert ran.exit_code == status, ran.output
    return ran


@pytest.mark.parametrize(
    ("line", "ask"),
    [
        ("curve --points 3", lambda a: questions.curve(a, [0, 0.1, 0.2])),
        ("curve --at -0.1 --at 0.3", lambda a: questions.curve(a, [-0.1, 0.3])),
        ("contrast --reference -0.1", lambda a: questions.contrast(a, 0.2, -0.1)),
        ("decompose", lambda a: questions.decompose(a, 0.2)),
        (
            "subgroups --by L1 --quantiles 2",
            lambda a: questions.subgroups(a, 0.2, "L1", quantiles=2),
        ),
        ("robustness", lambda a: questions.robustness(a, 0.2)),
        ("reach --distances 1,2", lambda a: questions.reach(a, 0.2, distances=[1, 2])),
        ("missing-links --share 0.1,0.3", lambda a: questions.missing_links(a, 0.2, [0.1, 0.3])),
        ("place", lambda a: questions.place(a, 0.2)),
        (
            "control --control-outcome L2",
            lambda a: questions.negative_control(a, 0.2, outcome="L2"),
        ),
        (
            "plant --replicates 2 --effect 1",
            lambda a: questions.plant(a, 0.2, effect=1, replicates=2),
        ),
        ("weighted --weights size", lambda a: questions.weighted(a, 0.2, "size")),
        (
            "compare --other-network fewer.csv --other-summary sum",
            lambda a: questions.compare(a, 0.2, networks={"f": "fewer.csv"}, summaries=["sum"]),
        ),
        (
            "sensitivity --strength 0.1 --strength 0.05,0.2",
            lambda a: questions.sensitivity(a, 0.2, [0.1, (0.05, 0.2)]),
        ),
    ],
)
@pytest.mark.slow
def test_a_command_gives_pythons_answer(recipe, line, ask):
    printed = json.loads(run(f"{line} --json --csv out.csv").stdout)
    expected = ask(recipe.prepare()).to_frame()["ci_low"].tolist()
    for table in (pd.DataFrame(printed["rows"]), pd.read_csv("out.csv")):
        assert table["ci_low"].tolist() == pytest.approx(expected, nan_ok=True)
    assert pd.notna(expected).any()


@pytest.mark.parametrize(("name", "start"), [("p.png", b"\x89PNG"), ("p.pdf", b"%PDF")])
def test_a_plot_is_written(recipe, tmp_path, name, start):
    assert "spillover" in run(f"decompose --plot {name}").stdout
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.slow
def test_a_report_quotes_the_settings_that_reproduce_it(recipe, tmp_path):
    effect = json.loads(run("report --by L3 --weights size --json").stdout)["effect"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Effects by L3" in page
    assert "Effect weighted by size" in page
    quoted = html.unescape(re.search("<pre>(.*)</pre>", page, re.S)[1])
    (tmp_path / "again.toml").write_text(quoted, "utf-8")
    assert netmtp.Recipe.read("again.toml").run().effect.estimate == effect["estimate"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("curve --plot curve.txt", ".png"),
        ("decompose --csv units.csv", "already used"),
        ("compare --other-network fewer.csv --csv fewer.csv", "already used"),
        ("subgroups --by region", "region"),
        ("sensitivity --strength 5%", "must be a share"),
        ("report --out absent/report.html", "folder that exists"),
        ("report --quantiles 3", "--by"),
    ],
)
def test_bad_input_exits_with_a_message(recipe, line, message):
    assert message in run(line, status=2).stderr


@pytest.fixture
def halves():
    netmtp.register("question", "halves", Halves)
    yield
    default_registry.cache_clear()


def test_a_registered_question_is_a_command(recipe, halves, tmp_path):
    line = "halves --by L2 --halves-level 0.3 --gap --tags 1,x --tags y --level 0.9 --plot p.svg"
    printed = json.loads(run(f"{line} --json").stdout)
    expected = recipe.using(level=0.9).prepare().ask(Halves("L2", 0.3, True), 0.2)
    assert [row["ci_low"] for row in printed["rows"]] == expected.to_frame()["ci_low"].tolist()
    assert printed["question"] == "The effect by L2, [1, 'x', 'y']."
    assert expected["gap"].estimate == pytest.approx(expected.difference("high", "low").estimate)
    assert "high" in (tmp_path / "p.svg").read_text("utf-8")
    assert "where a column is low" in run("halves --help").stdout
    assert "must be a number" in run("halves --halves-level x", status=2).stderr
    assert "No such command" in run("thirds", status=2).stderr


@pytest.mark.slow
def test_a_registered_question_gets_a_section_of_the_report(recipe, halves, tmp_path):
    run("report --question halves:L2,gap=true")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<h2>&lt;Halves&gt;</h2>" in page
    assert "--question halves:L2,gap=true" in page


def test_a_question_may_answer_with_any_table(recipe, halves, tmp_path):
    class Sizes(netmtp.Question):
        def __init__(self, most: int = 2):
            self.most = most

        def answer(self, analysis, shift):
            table = pd.DataFrame({"name": ["=a", "b", "c"], "n": [7, 8, 9]}).head(self.most)
            return questions.Answer(title="Sizes", question="How many?", table=table, level=0.95)

    netmtp.register("question", "sizes", Sizes)
    assert " ".join(run("sizes --csv out.csv").stdout.split()) == "How many? name n =a 7 b 8"
    assert "'=a" in (tmp_path / "out.csv").read_text("utf-8")
    assert "whole number" in run("sizes --most 2.5", status=2).stderr
    assert "no plot" in run("sizes --plot p.png", status=2).stderr
