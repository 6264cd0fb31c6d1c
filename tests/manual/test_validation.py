"""The manual's figures are those of today's defaults, and `make validate` can rewrite them."""

import re

import attrs
import numpy as np
import pandas as pd
import pytest

from contrib.replication import answers, baseline, manual
from netmtp.learners import quick
from netmtp.tuning import TUNING


def test_the_defaults_give_the_answers_that_the_figures_were_made_with():
    if not quick._lightgbm():
        pytest.skip("without LightGBM the defaults are other ones")
    moves = answers.material_moves(answers.recorded(), answers.current())
    assert not moves, f"The defaults have moved, so run `make validate`: {moves}"


@pytest.mark.parametrize(
    ("rows", "move", "stretch", "material"),
    [
        (slice(None), 0.03, 1.01, False),
        (slice(None), 0.12, 1, True),
        (slice(None), 0, 0.97, True),
        (slice(1), 0.4, 1, True),
        (slice(1), 0, 1.12, True),
        (slice(1), np.nan, 1, True),
    ],
)
def test_only_a_material_move_is_reported(rows, move, stretch, material):
    old = answers.recorded()
    values = np.array(list(old.values()))
    values[rows, 0] += move * values[rows, 1]
    values[rows, 2] *= stretch
    assert bool(answers.material_moves(old, dict(zip(old, values, strict=True)))) == material


def test_figures_go_to_their_places_or_nothing_is_written(tmp_path):
    form = "It covers <!-- figure: a -->{0}<!-- end -->.\n\n<!-- figure: b -->{1}<!-- end -->\n"
    (page := tmp_path / "README.md").write_text(form.format("1%", "\n| old |\n"), "utf-8")
    for figures in ({"a": "2%"}, {"a": "2%", "b": "", "c": ""}):
        with pytest.raises(ValueError, match="lack a place in the manual, or a study"):
            manual.rewrite(figures, tmp_path)
        assert "1%" in page.read_text("utf-8")
    manual.rewrite({"a": r"\1 ± 2", "b": "\n| new |\n"}, tmp_path)
    assert page.read_text("utf-8") == form.format(r"\1 ± 2", "\n| new |\n")


def test_only_what_is_worse_beyond_its_monte_carlo_error_is_reported():
    old = baseline.recorded().iloc[:3]
    steps = pd.Series([2, 4, -4], old.index)
    new = old.assign(
        coverage=old.coverage - steps * old.coverage_mcse, width=old.width - steps * old.width_mcse
    )
    first, second = baseline.worse(old, new)
    assert first.startswith(f"{', '.join(old.index[1])}: coverage went from")
    assert second.startswith(f"{', '.join(old.index[2])}: width went from")


def test_the_manual_lists_the_tuned_constants_and_the_code_uses_each():
    assert TUNING.table() in (manual.ROOT / "docs/tuning.md").read_text("utf-8")
    source = "".join(path.read_text("utf-8") for path in (manual.ROOT / "netmtp").rglob("*.py"))
    assert set(re.findall(r"TUNING\.(\w+)", source)) == attrs.asdict(TUNING).keys()
