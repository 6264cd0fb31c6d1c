import re
from pathlib import Path


def test_the_readmes_example_runs(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.S)), {})
    assert "Mean under the policy" in capsys.readouterr().out
