"""The answer does not depend on how the same study is written down."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import netmtp

QUICK = dict.fromkeys(("learner", "exposure_learner", "missing_learner"), "ridge")
QUICK |= {"scale_learner": "constant", "folds": netmtp.Folds(3, repeats=1)}
KINDS = ("linear", "binary", "missing_outcomes", "counts", "yes_no", "two_stage", "three_levels")
KINDS += ("lasting", "dropout", "survival")
LEVELS = {2: ["control", "treated"], 3: ["zero", "some", "all"]}
NAMES = ["x_lag1", "x_lead1", "x_lasting", "A_mean", "n_neighbours", "period", "<b>", "z z"]


def written(kind):
    """A design's table, its edge list, and its arguments."""
    design = netmtp.simulate.design(kind, 150)
    study = design.draw(seed=1).study
    ids, (to, source) = study.network.ids, study.network.links.nonzero()
    options = {name: getattr(study, name) for name in ("exposure", "outcome", "at_risk", "time")}
    options |= {"covariates": list(study.covariates), "propensity": study.propensity}
    options |= {"shift": design.shift, "summary": "mean", "id": "id"}
    options |= study.panel.given if study.panel else {}
    table = study.data.assign(id=study.data.index).reset_index(drop=True)
    if study.levels:
        options["categorical"] = ["A"]
    return table, pd.DataFrame({"from": ids[source], "to": ids[to]}), options


def figures(table, edges, options):
    result = netmtp.estimate(table, edges, **options, **QUICK)
    return np.array([result.effect.estimate, result.effect.std_error])


def renamed(table, edges, options):
    names = dict(zip(["A", "Y", *options["covariates"]], NAMES, strict=False))
    names |= {"period": "wave"}
    changed = {
        role: names.get(options[role], options[role]) for role in ("exposure", "outcome", "time")
    }
    changed |= {
        k: [names[n] for n in options[k]] for k in ("covariates", "categorical") if k in options
    }
    return table.rename(columns=names), edges, options | changed


def respelt(table, edges, options):
    """Other ids, periods and levels, with the rows and the links shuffled."""
    table, edges = table.assign(id=table.id.map("unit {}".format)), edges.map("unit {}".format)
    if options["time"]:
        months = pd.date_range("2019-10", periods=9, freq="MS").strftime("%b-%y")
        table = table.assign(period=months[table.period])
    if "categorical" in options:
        words = LEVELS[table.A.nunique()]
        table = table.assign(A=np.take(words, table.A.astype(int)))
        options = options | {"order": {"A": words}}
        if len(words) == 3:
            options["shift"] = netmtp.shifts.Chance(dict(zip(words, (0.2, 0.3, 0.5), strict=True)))
    return *(each.sample(frac=1, random_state=0) for each in (table, edges)), options


def rescaled(table, edges, options):
    """Other units for the exposure and the covariates."""
    table = table.assign(**{name: 1000 * table[name] for name in options["covariates"]})
    if "categorical" in options:
        return table, edges, options
    return table.assign(A=1.8 * table.A), edges, options | {"shift": 1.8 * options["shift"].amount}


def with_islands(table, edges, options):
    return table, edges[~edges.isin(table.id.unique()[::15]).any(axis=1)], options


def moved(table, edges, options):
    """Another zero for each measurement, as from Celsius to kelvin."""
    names = [*options["covariates"], *["A"] * ("categorical" not in options)]
    names += ["Y"] * (table.Y.nunique() > 2 and not options["at_risk"])
    return table.assign(**{name: table[name] + 273 for name in names}), edges, options


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_the_zero_of_a_measurement_changes_nothing(kind):
    study = with_islands(*written(kind))
    usual = figures(*study)
    np.testing.assert_allclose(figures(*moved(*study)), usual, atol=1e-3 * usual[1])


@pytest.mark.parametrize("summary", ["max", "top:2", "two_step"])
def test_nor_does_it_with_another_summary_that_has_blanks(summary):
    table, edges, options = with_islands(*written("linear"))
    options |= {"summary": summary, "covariate_summary": "mean"}
    usual = figures(table, edges, options)
    np.testing.assert_allclose(figures(*moved(table, edges, options)), usual, atol=1e-3 * usual[1])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_names_spellings_order_and_units_change_nothing(kind):
    study = written(kind)
    usual = figures(*study)
    for change in (renamed, respelt, rescaled):
        found = figures(*change(*study))
        np.testing.assert_allclose(found, usual, atol=1e-4 * usual[1], err_msg=change.__name__)


@pytest.mark.slow
def test_the_hash_seed_changes_nothing():
    code = "from tests.workflow.test_invariance import *\n"
    code += "for kind in KINDS: print(figures(*respelt(*written(kind))).tolist())"
    printed = {
        subprocess.run(
            [sys.executable, "-c", code],
            env=os.environ | {"PYTHONHASHSEED": seed},
            capture_output=True,
            check=True,
        ).stdout
        for seed in "12"
    }
    assert [len(each.splitlines()) for each in printed] == [len(KINDS)]
