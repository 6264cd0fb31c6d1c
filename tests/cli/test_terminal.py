import io
import os
import subprocess
import sys
import textwrap

import pandas as pd
import pytest

import netmtp
from netmtp.cli import progress
from netmtp.cli.tables import table_text

ODD_NAME = "[bold]x[/red]\x1b[2J\u202e"


@pytest.mark.parametrize("arguments", [["--help"], ["estimate", "--help"], ["--version"]])
def test_help_imports_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "netmtp", *arguments]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert "netmtp" in ran.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "sklearn", "matplotlib"}


def test_markup_and_control_characters_stay_text(terminal, draw):
    draw.data.rename(columns={"A": ODD_NAME}).to_csv("odd.csv", index=False)
    study = f"odd.csv --outcome Y --shift 0.2 {terminal.cheap} --exposure"
    texts = [
        terminal.run(f"estimate {study} '{ODD_NAME}' --details").stdout,
        terminal.run(f"check {study} '{ODD_NAME}'").stdout,
        terminal.refusal(f"estimate {study} A --network '{ODD_NAME}'"),
    ]
    for text in texts:
        assert r"[bold]x[/red]\x1b[2J\u202e" in text
        assert not {"\x1b", "\u202e"} & set(text)
    assert terminal.json(f"estimate {study} '{ODD_NAME}'")["settings"]["exposure"] == ODD_NAME


def test_a_component_that_prints_does_not_spoil_the_json(terminal, registry):
    class Talkative(netmtp.Shift):
        def apply(self, exposure, data):
            print("Shifting")
            return exposure + 0.25

    registry.register("shift", "talkative", Talkative)
    line = f"{terminal.estimate} --shift talkative"
    assert terminal.json(line)["effect"]["estimate"] > 0
    assert "Shifting" in terminal.run(line).stderr


def test_nor_does_writing_past_python_or_an_output_that_takes_only_ascii():
    script = """
        import os
        from netmtp.cli import app

        def noisy(output):
            os.write(1, b"noise")
            output.show("é", {})

        app.app.command()(app.command(noisy))
        app.main()
    """
    script = textwrap.dedent(script)
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    ran = subprocess.run(
        [sys.executable, "-c", script, "noisy"], capture_output=True, text=True, env=environment
    )
    assert (ran.stdout, ran.stderr) == ("\\xe9\n", "noise")


def test_a_log_gets_progress_on_standard_error(terminal, monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 0)
    monkeypatch.setattr(progress, "_NEXT_LINE_SECONDS", 0)
    ran = terminal.run(f"{terminal.estimate} --json")
    assert "10 of 10" in ran.stderr
    assert "10 of 10" not in ran.stdout


def test_the_answer_comes_after_the_progress_has_ended(terminal, monkeypatch):
    monkeypatch.setattr(progress.ProgressBars, "__exit__", lambda *_: print("Gone", flush=True))
    shown = terminal.run(terminal.estimate).output
    assert shown.index("Gone") < shown.index("How would")


def test_a_terminal_gets_a_bar(monkeypatch):
    class Screen(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", screen := Screen())
    monkeypatch.setenv("TERM", "xterm")
    with progress.ProgressBars() as show:
        for event in [("First", 0, 1), ("First", 1, 1), ("[/b]Next", 0, 4), ("[/b]Next", 1, 4)]:
            show(netmtp.Progress(*event))
    assert "[/b]Next" in screen.getvalue()
    assert "25%" in screen.getvalue()


def test_tables_align_wide_characters_and_keep_a_row_on_one_line():
    frame = pd.DataFrame({"name": ["東京", "a\nb"], "value": [12345.678, float("nan")]})
    assert table_text(frame).splitlines() == ["name    value", "東京  12345.7", r"a\nb        -"]
