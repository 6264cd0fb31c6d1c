"""``netmtp check``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from netmtp.cli.output import Output
from netmtp.cli.tables import table_text

if TYPE_CHECKING:
    import pandas as pd

    from netmtp.data import Network, Study
    from netmtp.io.recipe import Recipe


def check(recipe: Recipe, output: Output) -> None:
    """Say how the inputs were understood, without fitting.

    It takes the settings of 'netmtp estimate'. With --shift, the policy is checked too.
    """
    from netmtp.core import Identification
    from netmtp.core.summary_use import use_notices
    from netmtp.exposures import exposure_of
    from netmtp.results.printout import wrapped

    shift = recipe.settings.get("shift")
    analysis = recipe.prepare().suited_to(0 if shift is None else shift)
    study, features, workflow = analysis.study, analysis.features, analysis.workflow
    workflow.folds.splits(features.of_units.study, workflow.seed)
    workflow.variance.check(features.of_units)
    estimand = analysis.identify(0 if shift is None else shift)
    checks, policy = estimand.identification.checks, None
    if shift is None:
        # The checks that no policy changes are the very same objects for every policy.
        again = analysis.identify(0).identification.checks
        checks = tuple(one for one in checks if any(one is other for other in again))
    else:
        policy = estimand.leading.policy.describe()
    identification = Identification(checks)
    used = (term.network for term in (*study.summaries, *study.covariate_summaries))
    networks = [_network(each) for each in dict.fromkeys([study.network, *used]) if each]
    columns, notices = (
        _columns(study),
        (*study.notices, *features.family.notices(study), *use_notices(features)),
    )
    parts = [
        f"{study.n_units:,} units\n{table_text(columns)}",
        *(
            map(_network_text, networks)
            if networks
            else [
                exposure_of(study).feeling(features)
                if features.passed_on
                else "No network: no interference."
            ]
        ),
        wrapped(f"The outcome model sees: {', '.join(features.names)}"),
        "\n".join(wrapped(f"Notice: {notice}") for notice in notices),
        wrapped(f"The policy is to {policy}." if policy else "Give --shift to check a policy too."),
        str(identification),
    ]
    data = {
        "n_units": study.n_units,
        "columns": columns,
        "networks": networks,
        "features": features.names,
        "policy": policy,
        "identification": checks,
        "warnings": identification.warnings,
        "ranks": [warning.rank for warning in identification.warnings],
        "notices": notices,
    }
    output.show("\n\n".join(filter(None, parts)), data)


def _columns(study: Study) -> pd.DataFrame:
    import pandas as pd

    levels = {each.exposure: each.levels for each in study.exposures}
    roles = dict.fromkeys(levels, "exposure") | {study.outcome: "outcome"}
    further = (study.at_risk, "at risk"), (study.competing, "competing event")
    roles |= {name: role for name, role in further if name is not None}
    rows = []
    for name in dict.fromkeys([*roles, *study.covariates]):
        values = study.data[name]
        known = values.dropna()
        kind, low, high = f"category of {known.nunique()}", float("nan"), float("nan")
        if values.dtype.kind in "biuf" and len(known):
            known = known.astype(float)
            low, high = known.min(), known.max()
            kind = "whole number" if (known == known.round()).all() else "number"
            kind = "binary" if known.isin((0, 1)).all() else kind
        if own := levels.get(name):
            kind = "yes or no" if own.yes_no else f"category of {len(own)}"
        rows.append((name, roles.get(name, "covariate"), kind, len(values) - len(known), low, high))
    table = pd.DataFrame(rows, columns=["column", "role", "type", "missing", "smallest", "largest"])
    return table.assign(label=table["column"].map(study.labels.full)) if study.labels else table


def _network(network: Network) -> dict[str, Any]:
    import numpy as np

    degree = network.degree
    return {
        "links": int(network.links.nnz),
        "directed": network.directed,
        "weighted": network.weighted,
        "islands": int((degree == 0).sum()),
        "self_loops": int(np.count_nonzero(network.matrix.diagonal())),
        "degree": {
            "smallest": int(degree.min()),
            "median": float(np.median(degree)),
            "mean": float(degree.mean()),
            "largest": int(degree.max()),
        },
    }


def _network_text(facts: dict[str, Any]) -> str:
    direction = "directed" if facts["directed"] else "undirected"
    pairs = "" if facts["directed"] else f" ({facts['links'] // 2:,} pairs, linked both ways)"
    degrees = ", ".join(f"{name} {round(value, 1):,g}" for name, value in facts["degree"].items())
    return (
        f"Network: {direction}, {'weighted' if facts['weighted'] else 'unweighted'}\n"
        f"  links       {facts['links']:,}{pairs}\n"
        f"  neighbours  {degrees}\n"
        f"  islands     {facts['islands']:,}\n"
        f"  self-loops  {facts['self_loops']:,}"
    )
