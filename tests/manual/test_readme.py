"""The README's real result is what its command prints."""

import re
import shlex
from pathlib import Path

import pytest
from tooling.comparing import difference
from typer.testing import CliRunner

from netmtp.cli.app import app


@pytest.mark.slow
def test_california_is_as_stated(shared, monkeypatch):
    readme = (Path(__file__).parents[2] / "README.md").read_text("utf-8")
    command, shown = re.search(
        r"(?s)```sh\nnetmtp (.*?)```\s*<!--.*?-->\s*```text\n(.*?)```", readme
    ).groups()
    arguments = shlex.split(command.replace("\\\n", " "))
    monkeypatch.chdir(shared / "california")
    printed = CliRunner().invoke(app, arguments).stdout
    assert difference(shown, "\n".join(printed.split("\n\n")[:2])) is None
    whole_point = CliRunner().invoke(app, [*arguments, "--shift", "1"]).stdout
    assert "beyond the support" in whole_point
