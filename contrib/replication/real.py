"""The defaults on real data: how far the seed moves them, and the manual's answers."""

from pathlib import Path

import numpy as np
import pandas as pd
import studies
import tables

import netmtp


def california(data):
    table = netmtp.read_table(data / "california/NO2_ZEV_ZCTAs.csv", id="ZCTA")
    roles = {"id": "ZCTA", "exposure": "ZEV_2019_pct", "outcome": "no2"}
    return netmtp.Study(
        table,
        netmtp.read_network(data / "california/zcta_adjacency.csv"),
        **roles,
        covariates=list(table.columns.drop([*roles.values(), "n2_2019", "p__2013"])),
        summary="mean",
        labels={"ZEV_2019_pct": "the zero-emission share", "no2": "the six-year change in NO₂"},
        measured_in={"ZEV_2019_pct": "%", "no2": "ppb"},
    )


def on_borders(folder, exposure, outcome, covariates, table=None, **options):
    """The study of a folder's table, with links between areas that touch."""
    table = netmtp.read_table(folder / "units.csv", id="id") if table is None else table
    roles = {"id": "id", "exposure": exposure, "outcome": outcome, "covariates": covariates}
    network = netmtp.read_network(folder / "edges.csv")
    return netmtp.Study(table, network, **roles, summary="mean", **options)


def maps(data):
    """For each data set and policy in words, the study and the shift."""
    zips, folder = california(data), data / "pm25_mortality"
    crime = on_borders(data / "columbus", "INC", "CRIME", ["HOVAL", "DISCBD"])
    votes = on_borders(
        data / "elect80", "pc_college", "pc_turnout", ["pc_homeownership", "pc_income"]
    )
    years, census = (
        pd.read_csv(folder / f"{name}.csv", dtype={"id": str}) for name in ("panel", "units")
    )
    table = years.merge(census, on="id")
    late, early = (list(census.filter(regex=each)) for each in ("_2010$|^pop", "_1990$"))
    one_year = on_borders(folder, "pm25", "cmr", late, table[table["year"] == 2010])
    panel = on_borders(folder, "pm25", "cmr", early, table, time="year")
    points = netmtp.read_table(data / "california/zcta_points.csv", id="ZCTA")
    placed = zips.data.reset_index(drop=True).merge(points[["ZCTA", "lon", "lat"]], on="ZCTA")
    far = {"summary": "decay", "covariate_summary": None}
    on_points = zips.using(data=placed, network=None, coordinates=["lon", "lat"], **far)
    return {
        ("California, 1,652 ZIP areas", "add 1 to `ZEV_2019_pct`"): (zips, 1),
        ("the same", "multiply `ZEV_2019_pct` by 1.2"): (zips, "multiplicative:1.2"),
        ("the same, with `decay`", "add 0.5"): (zips.using(**far), 0.5),
        ("the same, with `decay` over points alone", "add 0.25"): (on_points, 0.25),
        ("Columbus, 49 neighbourhoods", "add 1 to `INC`"): (crime, 1),
        ("the 1980 election, 3,107 counties", "add 0.01 to `pc_college`"): (votes, 0.01),
        ("deaths in 2010, 2,132 counties", "lower `pm25` by 0.5"): (one_year, -0.5),
        ("deaths in all 21 years, as a panel", "lower `pm25` by 0.1"): (panel, -0.1),
    }


def effect_with(questions, item):
    """One question's estimate and standard error, with one seed."""
    name, seed = item
    effect = netmtp.Workflow(seed=seed, n_jobs=1).run(*questions[name]).effect
    return effect.estimate, effect.std_error


def steadiness(questions, options):
    items = [(name, options.seed + k) for name in questions for k in range(options.replicates)]
    found = studies.each("seeds", effect_with, questions, items, options)
    estimates, errors = np.reshape(found, (len(questions), -1, 2)).T
    effect, error = estimates.mean(axis=0), errors.mean(axis=0)
    data, policies = zip(*questions, strict=True)
    digits = np.maximum(2 - np.floor(np.log10(error)), 0).astype(int)
    columns = {
        "data": data,
        "policy": policies,
        "effect": map(tables.number, effect, digits),
        "standard error": map(tables.number, error, digits),
        "spread over seeds, in standard errors": tables.numbers(
            estimates.std(0, ddof=1) / error, 2
        ),
    }
    return tables.markdown(columns)


def in_words(interval):
    return "{} ({} to {})".format(
        *tables.numbers([interval.estimate, interval.ci_low, interval.ci_high])
    )


def lmtp_answers(data):
    """The means under the two policies of lmtp's example with four periods."""

    def lowered(exposure):
        return np.where(exposure >= 2, exposure - 1, exposure)

    def dynamic(exposure, data):
        return np.where((data.time == 1) | (data.L == 1), lowered(exposure), exposure)

    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L"], "id": "id", "time": "time"}
    analysis = netmtp.prepare(pd.read_csv(data / "lmtp_sim_t4/panel.csv"), **roles)
    always, sometimes = (in_words(each.mean) for each in analysis.results([lowered, dynamic]))
    return {"lmtp lowered": always, "lmtp dynamic": sometimes}


def main(arguments=None):
    parser = studies.parser(__doc__, replicates=10)
    parser.add_argument("data", type=Path, help="the folder of the real data sets")
    options = parser.parse_args(arguments)
    half = netmtp.Workflow().run(california(options.data), 0.5)
    opening = "\n\n".join(str(half).split("\n\n")[:2])
    return {
        "seeds": steadiness(maps(options.data), options),
        "half a point": in_words(half.effect),
        "half a point, printed": f"\n```text\n{opening}\n```\n",
        **lmtp_answers(options.data),
    }


if __name__ == "__main__":
    main()
