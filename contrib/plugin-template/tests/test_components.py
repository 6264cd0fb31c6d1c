"""Components are asked for by name, so these tests also show that the entry point works."""

import json
import subprocess
import sys

import numpy as np
import pytest

import netmtp
from netmtp.testing import Example, parametrize_with_checks


@parametrize_with_checks(
    {
        "summary": ["spread"],
        "shift": ["towards:3"],
        "learner": ["splines", "convolution"],
        "splitter": ["blocks:x,y"],
        "question": ["returns"],
        "family": ["proportion"],
        "density_ratio": ["quadratic"],
        "targeting": ["normalised"],
        "variance": ["jackknife:group", "bootstrap:group,draws=40"],
    }
)
def test_conformance(component, check):
    check(component)


def test_spread_of_two_neighbours():
    network = netmtp.Network.from_matrix([[0, 1, 1], [1, 0, 0], [0, 0, 0]])
    spread = netmtp.Registry().create("summary", "spread")
    assert spread.apply(np.array([0.0, 1.0, 5.0]), network, None).tolist() == [2, 0, 0]


def test_together_they_recover_a_known_effect():
    example = Example.draw(2000)
    analysis = example.analysis.using(
        learner="splines",
        density_ratio="quadratic",
        targeting="normalised",
        variance="jackknife:group",
    )
    result = analysis.result("towards:3")
    # Exposures average 1, so they rise by 0.2 on average.
    truth = 0.2 * (2 + example.network.degree.mean())
    assert result.effect.estimate == pytest.approx(truth, abs=3 * result.effect.std_error)
    assert result.effect.std_error < 0.03
    assert (result.components["provider"] == "netmtp-template").sum() == 5


def test_blocks_and_a_convolution_recover_a_known_effect():
    example = Example.draw(1000)
    analysis = example.analysis.using(folds="blocks:x,y", learner="super:[linear,convolution]")
    effect = analysis.result(0.25).effect
    truth = 0.25 * (2 + example.network.degree.mean())
    assert effect.estimate == pytest.approx(truth, abs=3 * effect.std_error)
    assert effect.std_error < 0.05


def test_a_proportion_recovers_a_known_effect():
    example = Example.draw(1500)
    data, near = example.data, example.network.matrix @ example.data["A"]

    def share(add):
        own, others = data["A"] + add, near + add * example.network.degree
        return 1 / (1 + np.exp(3 - own - 0.3 * others - 0.5 * data["L1"]))

    table = data.assign(Y=np.random.default_rng(0).beta(20 * share(0), 20 * (1 - share(0))))
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L1"], "family": "proportion"}
    result = netmtp.estimate(table, example.network, **roles, shift=0.25)
    before, after = share(0).mean(), share(0.25).mean()
    assert result.effect.estimate == pytest.approx(after - before, abs=3 * result.effect.std_error)
    odds = result.quantities["odds ratio of the means"]
    assert odds.ci_low < after / (1 - after) / (before / (1 - before)) < odds.ci_high
    assert result.units["fitted_shifted"].between(0, 1).all()
    assert "was a proportion" in netmtp.paper.methods(result).text
    with pytest.raises(netmtp.InputError, match="must be from 0 to 1"):
        netmtp.estimate(table.assign(Y=100 * table["Y"]), example.network, **roles, shift=0.25)


def test_the_bootstrap_agrees_with_the_cluster_variance():
    analysis = Example.draw(800, within_groups=True).analysis
    found, known = (analysis.using(variance=f"{v}:group") for v in ("bootstrap", "cluster"))
    result = found.result(0.25)
    assert result.mean.std_error == pytest.approx(known.result(0.25).mean.std_error, rel=0.2)
    assert result.warnings == ()


def test_the_question_has_a_command_and_a_section(tmp_path):
    def run(line):
        command = [sys.executable, "-m", "netmtp", *line.split()]
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stdout

    run("demo --n 200 --save-data .")
    first, rest, difference = json.loads(run("returns analysis.toml --share 0.4 --json"))["rows"]
    effect = json.loads(run("report analysis.toml --question returns --json"))["effect"]
    assert 0.4 * first["estimate"] + 0.6 * rest["estimate"] == pytest.approx(effect["estimate"])
    assert difference["estimate"] == pytest.approx(rest["estimate"] - first["estimate"])
    assert "<h2>Diminishing returns</h2>" in (tmp_path / "report.html").read_text("utf-8")
