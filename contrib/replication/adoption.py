"""Units that adopt an exposure at different dates: the effect, and the event study."""

from functools import cache
from importlib import import_module

import numpy as np
import pandas as pd
import studies
import tables

import netmtp
from netmtp import questions, simulate

UNITS = 800


def passing(since, cohort):
    return 1.5 * np.exp(-since) - 0.3 * (cohort == 4)


DESIGNS = {
    "units adopt singly, with no spillover": {"spillover": 0},
    "40 regions adopt, and neighbours share errors": {"regions": 40, "shared": 0.6},
    "12 regions adopt": {"regions": 12},
    "an effect that passes, and errors that linger": {
        "regions": 40,
        "course": passing,
        "lingering": 0.7,
    },
    "trends that bend with the covariates": {"spillover": 0, "bent": True},
    "doses, and units that leave": {"regions": 40, "doses": True, "leaving": 0.05},
    "counts": {"regions": 40, "counts": True},
    "a spillover that fades, with `decay`": {"regions": 40, "fading": 0.5, "summary": "decay"},
}


@cache
def design(label):
    return simulate.Reform(simulate.graphs.planar(UNITS, seed=0), **DESIGNS[label])


def measured(seed, item):
    """One replicate's measures."""
    label, number = item
    draw = design(label).draw([seed, list(DESIGNS).index(label), number])
    study = draw.study if design(label).spillover else draw.study.with_network(None)
    analysis = netmtp.Workflow(seed=number, n_jobs=1).prepare(study)
    result, course = analysis.result("set:0"), questions.event_study(analysis)
    rows = draw.data.assign(effect=draw.fitted - draw.fitted_shifted).set_index(["id", "period"])
    rows = rows.loc[result.units.index].reset_index()
    truth, effect, table = -rows["effect"].mean(), result.effect, course.to_frame()
    since = rows["period"] - rows["period"].where(rows["A"] > 0).groupby(rows["id"]).transform(
        "min"
    )
    truths = rows["effect"].groupby(since).mean().reindex(table.index).where(table.index >= 0, 0)
    measures = {
        "truth": truth,
        "bias": effect.estimate - truth,
        "mse": (effect.estimate - truth) ** 2,
        "coverage": effect.ci_low <= truth <= effect.ci_high,
        "width": effect.ci_high - effect.ci_low,
        "warned": bool(result.warnings),
        "band": truths.between(table["simultaneous_low"], table["simultaneous_high"]).all(),
        "rejected": course.placebo_p_value < 0.05,
    }
    return {key: float(value) for key, value in measures.items()}


def main(arguments=None):
    options = studies.parser(__doc__).parse_args(arguments)
    items = [(label, k) for label in DESIGNS for k in range(options.replicates)]
    rows = pd.DataFrame(studies.each("adoption", measured, options.seed, items, options))
    groups = rows.groupby(pd.Series([label for label, _ in items], name="design"), sort=False)
    table = groups.mean().join(groups.sem().add_suffix("_mcse"))
    table.assign(method="netmtp", quantity="effect").to_csv(options.out / "adoption.csv")
    columns = {
        "design": list(table.index),
        "true effect": tables.numbers(table["truth"], 2),
        "bias": tables.with_error(table, "bias", 3),
        "coverage": tables.with_error(table, "coverage", 2),
        "width ratio": tables.numbers(table["width"] / 3.92 / table["mse"] ** 0.5, 2),
        "warned": table["warned"].map("{:.0%}".format),
        "coverage of the band": tables.with_error(table, "band", 2),
        "placebos rejected": table["rejected"].map("{:.0%}".format),
    }
    return {"adoption": tables.markdown(columns)}


if __name__ == "__main__":
    import_module("adoption").main()  # So that the workers can find `design`, and keep its cache.
