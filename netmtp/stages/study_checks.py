"""The assumptions that concern a study, whatever the policy."""

from functools import partial

import numpy as np

from netmtp.core import Check, Features
from netmtp.data import SMALL_STUDY, Array, Sparse, Study, divide, scale_rows
from netmtp.data.dependencies import columns_read
from netmtp.data.tables.codes import code_warnings
from netmtp.exposures import exposure_of
from netmtp.runtime import InputError
from netmtp.runtime.ranks import caution, serious

_FEWEST_NEIGHBOURHOODS = 10
_HARDLY_ANY = 30
"""With fewer units, an interval is not even a rough guide."""
_AS_ON_A_MAP = 12
"""So few links do not grow with a study. What a small one lacks is units, which is said anyway."""

_HUB = 30
"""A hub has this many times the usual number of links."""


def study_checks(features: Features) -> list[Check]:
    """The checks of the table, the summaries and the network; and what must be assumed."""
    study, units = features.study, features.of_units
    n = int(units.study.members.sum())
    checks = (
        [exposure_of(study).summary_check(features), _degree(units)] if features.networks else []
    )
    checks += [Check(f"The table ({k})", "doubt", text) for k, text in enumerate(study.warnings, 1)]
    checks += code_checks(study, _summaries_columns(features), "the summaries")
    if n < SMALL_STUDY:
        detail = (serious if n < _HARDLY_ANY else caution)(
            "Few units",
            f"{n} units are few: little can be learned from them, and the interval rests on a "
            "large-sample approximation. Treat it as a rough guide.",
        )
        checks.append(Check("Sample size", "doubt", detail))
    return checks + [Check(name, "assumed", detail) for name, detail in _assumed(features).items()]


def _assumed(features: Features) -> dict[str, str]:
    study, exposure, timeline = features.study, exposure_of(features.study), features.timeline
    assumed = exposure.assumptions | exposure.interference(features)
    if study.unobserved.any():
        assumed["Outcomes missing at random"] = (
            "Whether an outcome is missing depends only on exposures and covariates."
        )
    assumed |= timeline.adjustment.assumptions(exposure.randomised)
    if any(step.study.unobserved.any() for step in features.earlier):
        assumed["Dropout at random"] = "Whether a unit leaves depends only on what was seen of it."
    if features.networks and timeline.window > 1:
        assumed["A network that is given"] = "The exposures do not change who is linked to whom."
    return assumed


def _summaries_columns(features: Features) -> list[str]:
    study, found = features.study, []
    for channel in features.all_channels:
        summarise = partial(channel.summary.apply, study.exposure_values.copy(), channel.network)
        found += (read := columns_read(summarise, study.data, study.covariates))
        roles = dict.fromkeys(study.exposure_names, "exposure") | {study.outcome: "outcome"}
        for name, role in roles.items():
            if name in read:
                raise InputError(
                    f"The summary {channel.summary.name!r} reads the {role} {name!r} from the "
                    "table, which no policy changes. A summary must take the exposure from the "
                    "values that it is given, and cannot depend on the outcome."
                )
    return list(dict.fromkeys(found))


def _degree(features: Features) -> Check:
    """Judge the links that the summaries use, which trimming may have made far fewer."""
    n, name = features.study.n_units, "Maximum degree"
    channels = features.all_channels
    links = [c.neighbour_weights() for c in channels] or [net.links for net in features.networks]
    degree = np.max(
        [[np.diff(m.indptr), np.bincount(m.indices, minlength=n)] for m in links], (0, 1)
    )
    density = max(matrix.nnz for matrix in links) / (n * (n - 1))
    figures = (
        f"The largest degree is {degree.max()}, against {np.sqrt(n):.0f} for the square root of n"
    )
    if density > 0.5:
        detail = serious(
            "Nearly all units are linked",
            f"Very little can be learned from this network: {density:.0%} of all pairs are linked, "
            f"so the {n} units are closer to one observation than to {n} independent ones. "
            f"{figures}. Do not rely on the interval. If weak links do not matter, trim them, as "
            "in summary='mean:min_share=0.05'.",
        )
        return Check(name, "doubt", detail)
    # The theorem is about rates, so a few units a little over √n are no cause for alarm.
    over = int((degree > np.sqrt(n)).sum())
    if degree.max() <= 2 * np.sqrt(n) and over <= 0.05 * n:
        few_over = f"; only {over} units are over it" if over else ""
        return Check(name, "passed", f"{figures}{few_over}.")
    if degree.max() <= _AS_ON_A_MAP:
        return Check(name, "passed", f"{figures}. That is as on any map, however large.")
    detail = (
        f"{figures}, so the central limit theorem behind the interval is not guaranteed; it rests "
        "on simulation."
    )
    if _crowded(np.max([_strong_links(matrix) for matrix in links], axis=0)):
        advice = "Check that the estimate survives trimming weak links or hubs."
        return Check(name, "doubt", caution("Hubs, or a dense network", f"{detail} {advice}"))
    return Check(name, "assumed", detail)


def _strong_links(matrix: Sparse) -> Array:
    """Each unit's degree, in or out, with a link counted by its share of its row's heaviest."""
    shares = scale_rows(matrix, divide(1.0, matrix.max(axis=1).toarray().ravel()))
    return np.asarray(np.maximum(shares.sum(axis=0), shares.sum(axis=1)))


def _crowded(degree: Array) -> bool:
    """Whether there is a hub, or too few separate neighbourhoods for the variance to rest on."""
    root, large = np.sqrt(len(degree)), len(degree) / _FEWEST_NEIGHBOURHOODS
    hub = degree.max() > max(2 * root, min(large, _HUB * max(np.median(degree), 1)))
    return bool(hub or np.mean(degree > max(root, large)) > 0.05)


def code_checks(study: Study, names: list[str], reader: str) -> list[Check]:
    """Doubts about the values of further columns that a component reads."""
    columns = study.data[names].select_dtypes("number").items()
    doubts = (
        doubt
        for name, values in columns
        for doubt in code_warnings(f"Column {name!r}", values.to_numpy(float, na_value=np.nan))
    )
    return [Check(f"Values for {reader} ({k})", "doubt", text) for k, text in enumerate(doubts, 1)]
