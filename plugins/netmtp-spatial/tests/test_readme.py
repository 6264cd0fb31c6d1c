import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from netmtp_spatial import nearest

import netmtp

PAGE = (Path(__file__).parents[1] / "README.md").read_text("utf-8")


def test_the_tutorial_runs_and_the_command_agrees_with_it(tmp_path, monkeypatch, georgia_file):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", PAGE, re.S)), names)
    assert Path("georgia.png").stat().st_size

    counties = names["counties"].set_crs(None, allow_override=True)  # The file has none.
    counties.drop(columns="geometry").to_csv("counties.csv")
    command = shlex.split(re.search(r"^netmtp (.*?)```", PAGE.replace("\\\n", ""), re.S | re.M)[1])
    command[command.index("G_utm.shp")] = str(georgia_file)
    printed = subprocess.check_output([sys.executable, "-m", "netmtp", *command, "--json"])
    expected = netmtp.estimate(counties, nearest(counties, 5), **names["question"]).effect
    assert json.loads(printed)["effect"]["estimate"] == pytest.approx(expected.estimate)
