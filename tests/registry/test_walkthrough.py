"""The manual's new shift, as a package that the command line finds."""

import json
import re
import shlex
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

import netmtp
from netmtp.cli.app import app
from netmtp.registry import default_registry
from netmtp.testing import CHECKS, check_component

PAGE = (Path(__file__).parents[2] / "docs/extending.md").read_text("utf-8")
FILES = dict(re.findall(r"<!-- file: (\S+) -->\n```\w+\n(.*?)```", PAGE, re.S))


@pytest.fixture
def taper(install, tmp_path, monkeypatch):
    project = tomllib.loads(FILES["pyproject.toml"])["project"]
    ((point, module),) = project["entry-points"]["netmtp"].items()
    install(project["name"], FILES[f"{module}.py"], f"{point} = {module}")
    monkeypatch.chdir(tmp_path)
    default_registry.cache_clear()
    yield
    default_registry.cache_clear()


def test_the_new_shift_is_short_and_works_from_the_command_line(taper):
    assert len(FILES["netmtp_taper.py"].splitlines()) <= 15
    check_component("shift", "taper:1.5")
    draw = netmtp.simulate.design("erdos_renyi", 200).draw()
    to, source = draw.network.matrix.nonzero()
    Path("demo").mkdir()
    draw.data.to_csv("demo/units.csv", index_label="id")
    Path("demo/edges.csv").write_text("from,to\n" + "".join(map("{},{}\n".format, source, to)))

    command = re.search(r"^netmtp (estimate.*)", PAGE.replace("\\\n", ""), re.M)[1]
    ran = CliRunner().invoke(
        app, shlex.split(f"{command} --learner linear --exposure-learner linear --json")
    )
    assert ran.exit_code == 0, ran.output
    workflow = netmtp.Workflow(learner="linear", exposure_learner="linear")
    expected = workflow.run(draw.study, lambda a: a - 0.1 * (a > 6) * (a - 6)).effect
    assert json.loads(ran.stdout)["effect"]["estimate"] == pytest.approx(expected.estimate, 0.01)


def test_the_manual_names_every_check():
    assert [name for checks in CHECKS.values() for name in checks if f"`{name}`" not in PAGE] == []
