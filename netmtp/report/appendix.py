"""The end of the report: the diagnostics, the learners, and the record of what was run."""

import hashlib
import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from netmtp._version import __version__
from netmtp.report import diagnostic_plots
from netmtp.report.canvas import NARROW
from netmtp.report.pictures import embedded, pictures_of
from netmtp.results import Result
from netmtp.results.figures import p_text

_HALF = (NARROW, 2.9)
_MOST_SOURCES = 10
_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "statsmodels")
_YES_NO = {
    "supported": "The data support the policy",
    "converged": "The targeting step converged",
    "exposures_correlated": "Neighbours' exposures are dependent",
}
_SHARES = {
    "share_outside_support": "Units moved outside the support",
    "overlap": "Overlap",
    "overlap_over_window": "Overlap over the whole window",
    "share_of_five_largest_weights": "Share of the five largest weights",
    "exposure_local_share": "Share of the exposure's variance that is local",
    "least_chance_observed": "Least chance of having an outcome",
}
_NUMBERS = {
    "effective_sample_size": "Effective sample size",
    "trimmed_weights": "Weights that were trimmed",
    "largest_imbalance": "Largest imbalance, in standard deviations",
    "outcome_r2": "Held-out R² of the outcome model",
    "exposure_r2": "Held-out R² of the exposure model",
    "estimating_equation": "Mean weighted residual",
    "residual_correlation": "Correlation of neighbours' residuals",
    "variance_reach": "Steps of dependence that the variance allows",
    "residual_correlation_beyond_reach": "Correlation of residuals one step further",
    "moran_i": "Moran's I of the residuals",
    "moran_p_value": "p-value of Moran's I",
    "longer_reach_p_value": "p-value of a reach beyond the near summary",
    "trust_in_outcome_model": "Reliance on the outcome model's shape",
    "widening": "Widening of the interval",
    "field_strength": "Strength of the smooth noise over the map",
    "field_steps": "Its range, in steps",
    "longer_reach_z": "Evidence of spillover one step further (z)",
    "longer_reach_effect": "What that spillover would add",
    "instruments_p_value": "p-value of Hansen's test of the instruments",
    "placebo_effect": "Placebo effect",
    "placebo_std_error": "Standard error of the placebo effect",
}


def appendix(result: Result) -> dict[str, Any]:
    """The figures and tables that bear a result out."""
    return {
        "figures": _diagnostic_figures(result),
        "balance": _balance(result),
        "diagnostics": _diagnostics(result),
        "periods": _periods(result),
        "sources": _sources(result),
        "learners": _learners(result),
        "components": _components(result),
        "record": _record(result),
    }


def _short(value: float) -> str:
    return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def _diagnostic_figures(result: Result) -> list[dict[str, str]]:
    captions = {
        diagnostic_plots.plot_weights: "Weights. With a long tail, a few units carry the estimate.",
        diagnostic_plots.plot_overlap: "Overlap. Good weights move the observed exposures "
        "towards the policy's.",
    }
    if result.units["n_neighbours"].any():
        captions[diagnostic_plots.plot_degrees] = (
            "Degrees. The theory behind the interval wants them well below √n."
        )
    return [{"image": embedded(p, result, _HALF), "caption": c} for p, c in captions.items()]


def _balance(result: Result) -> dict[str, str] | None:
    if "balance" not in result.tables:
        return None
    rows = min(len(result.tables["balance"]), diagnostic_plots.MOST_COLUMNS)
    return pictures_of(diagnostic_plots.plot_balance, result, 1 + 0.28 * rows, 1 + 0.33 * rows)


def _learners(result: Result) -> pd.DataFrame:
    table = result.learners
    text = pd.DataFrame(
        {
            "candidate": table["candidate"],
            "held-out risk": table["risk"].map(_short),
            "weight": table["weight"].map("{:.2f}".format),
        }
    )
    if table["failure"].fillna("").astype(bool).any():
        text["failure"] = table["failure"].fillna("")
    return text.set_axis(table["model"].mask(table["model"].duplicated(), ""))


def _periods(result: Result) -> pd.DataFrame | None:
    if (table := result.tables.get("periods")) is None:
        return None
    text = {
        "exposure's period": table["exposure_period"],
        "units": table["units"].map("{:,}".format),
        "outside the support": table["share_outside_support"].map("{:.1%}".format),
        "overlap": table["overlap"].map("{:.0%}".format),
        "supported": table["supported"].map({True: "yes", False: "NO"}),
    }
    outcomes = table["period"].mask(table["period"].duplicated(), "").rename("outcome's period")
    return pd.DataFrame(text).set_axis(outcomes)


def _sources(result: Result) -> pd.DataFrame | None:
    if (table := result.tables.get("sources")) is None:
        return None
    table = table.set_index("source").head(_MOST_SOURCES)
    text = {
        "units reached": table["units_reached"].map("{:,}".format),
        "share of the reach": table["share_of_reach"].map("{:.1%}".format),
        "share of the variance": table["share_of_variance"].map("{:.1%}".format),
        "exposure": table["exposure"].map(_short),
        "under the policy": table["exposure_shifted"].map(_short),
    }
    return pd.DataFrame(text)


def _diagnostics(result: Result) -> dict[str, str]:
    def text(name: str, value: float) -> str:
        if name in _YES_NO:
            return "yes" if value else "no"
        if name in _SHARES:
            return f"{value:.1%}"
        return p_text(value) if name.endswith("p_value") else _short(value)

    names = _YES_NO | _SHARES | _NUMBERS
    return {
        names.get(name, name[:1].upper() + name[1:].replace("_", " ")): text(name, value)
        for name, value in result.diagnostics.items()
    }


def _components(result: Result) -> pd.DataFrame:
    table = result.components.reindex(columns=["role", "component", "provider", "version", "uses"])
    rows = [
        (role, component, ", ".join(filter(None, [f"{provider} {release}".strip(), uses])))
        for role, component, provider, release, uses in table.fillna("").to_numpy()
    ]
    return pd.DataFrame(rows, columns=["role", "component", "from"]).set_index("role")


def _record(result: Result) -> dict[str, str]:
    """The settings, a digest of the exposures and outcomes, and the software."""
    record = {"units": f"{len(result.units):,}", "confidence level": f"{result.level:g}"}
    settings = result.settings
    given = {settings.get(role) for role in ("exposure", "outcome", "at_risk", "time")}
    given.update(settings.get("covariates", ()))
    for name, value in settings.items():
        if name == "design":  # The methods paragraph has it in words.
            continue
        if isinstance(value, Mapping):
            kept = given if name == "labels" else value  # The other labels follow from these.
            value = [f"{key}: {text}" for key, text in value.items() if key in kept]
        listed = value if isinstance(value, list | tuple) else [] if value is None else [value]
        record[name.replace("_", " ")] = ", ".join(map(str, listed)) or "none"
    values = np.ascontiguousarray(result.units[["exposure", "outcome"]], dtype="<f8")
    record["SHA-256 of exposures and outcomes"] = hashlib.sha256(values.tobytes()).hexdigest()
    software = [f"netmtp {__version__}", f"Python {platform.python_version()}"]
    record["report written with"] = ", ".join(software + [f"{n} {version(n)}" for n in _LIBRARIES])
    return record
