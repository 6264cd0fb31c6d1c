import json
import shlex

import pandas as pd
import pytest
from typer.testing import CliRunner

from netmtp import simulate
from netmtp.cli.app import app
from netmtp.registry import default_registry


def refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


class Terminal:
    """Runs commands, given as they would be typed."""

    study = "units.csv --network edges.csv --id id --exposure A --outcome Y --covariates L1,L2"
    cheap = "--learner linear --exposure-learner linear --scale-learner constant"
    estimate = f"estimate {study} {cheap} --shift 0.25"

    def run(self, line, status=0):
        ran = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
        assert ran.exit_code == status, ran.output
        return ran

    def json(self, line):
        return json.loads(self.run(f"{line} --json").stdout, parse_constant=refuse_constant)

    def refusal(self, line):
        ran = self.run(line, status=2)
        assert ran.stdout == ""
        assert "Traceback" not in ran.stderr
        return ran.stderr


@pytest.fixture(scope="session")
def draw():
    return simulate.design("linear", 150).draw(1)


@pytest.fixture
def terminal(draw, tmp_path, monkeypatch):
    """A terminal in a folder that holds units.csv and edges.csv."""
    monkeypatch.chdir(tmp_path)
    draw.data.rename_axis("id").to_csv("units.csv")
    reached, source = draw.network.matrix.nonzero()
    pd.DataFrame({"from": source, "to": reached}).to_csv("edges.csv", index=False)
    return Terminal()


@pytest.fixture
def registry():
    """The default registry, which is thrown away afterwards."""
    yield default_registry()
    default_registry.cache_clear()
