"""The defaults' answers on a few draws, which tie the manual's figures to the code that made them.

The validation records them in answers.json, and a quick test fails once they have moved.
"""

import json
from pathlib import Path

import numpy as np

import netmtp
from netmtp import simulate

RECORD = Path(__file__).with_suffix(".json")
DRAWS = {
    "scale_free": 100,
    "erdos_renyi": 6500,
    "smooth_map": 600,
    "flows": 1100,
    "binary": 1100,
    "missing_outcomes": 700,
    "two_stage": 600,
    "three_levels": 1100,
    "counts": 700,
    "lasting": 250,
    "dropout": 1100,
}
"""Between them they take each kind of exposure, outcome and time, and each size's short cuts."""
LIMITS = {
    "an estimate, in standard errors": 0.3,
    "the estimates' root mean square, in standard errors": 0.1,
    "a width, as a share": 0.1,
    "the widths on average, as a share": 0.02,
}
"""Larger moves are material. Another processor or library can cause smaller ones."""


def current(**settings):
    """For each draw's effect and mean: the estimate, its standard error and interval's width."""
    found = {}
    for name, n in DRAWS.items():
        design = simulate.design(name, n)
        result = netmtp.Workflow(n_jobs=1, **settings).run(design.draw().study, design.shift)
        for quantity, each in (("effect", result.effect), ("mean", result.mean)):
            figures = each.estimate, each.std_error, each.ci_high - each.ci_low
            found[f"{name} {quantity}"] = [float(f"{value:.6g}") for value in figures]
    return found


def recorded():
    return json.loads(RECORD.read_text("utf-8"))


def record(found):
    lines = (f" {json.dumps(name)}: {json.dumps(figures)}" for name, figures in found.items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def material_moves(old, new):
    """How far the answers have moved, for each of `LIMITS` that they pass."""
    before, after = (np.array([each[name] for name in new]) for each in (old, new))
    moves, widths = (after[:, 0] - before[:, 0]) / before[:, 1], np.log(after[:, 2] / before[:, 2])
    sizes = abs(moves).max(), np.sqrt(np.mean(moves**2)), abs(widths).max(), abs(widths.mean())
    pairs = zip(LIMITS.items(), sizes, strict=True)
    return {what: round(float(size), 3) for (what, limit), size in pairs if not size <= limit}
