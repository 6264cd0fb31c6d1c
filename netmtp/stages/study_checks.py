"""The assumptions that concern a study, whatever the policy."""

from functools import partial

import numpy as np

from netmtp.core import Check, Features
from netmtp.data import SMALL_STUDY, Array, Sparse, Study, divide, scale_rows
from netmtp.data.dependencies import columns_read
from netmtp.data.tables.codes import code_warnings
from netmtp.runtime import InputError, few
from netmtp.runtime.ranks import caution, serious
from netmtp.stages import panel_checks

_FEWEST_NEIGHBOURHOODS = 10
_HARDLY_ANY = 30
"""With fewer units, an interval is not even a rough guide."""
_HUB = 30
"""A hub has this many times the usual number of links."""


def study_checks(features: Features) -> list[Check]:
    """The checks of the table, the summaries and the network; and what must be assumed."""
    study, units = features.study, features.of_units
    n = int(units.study.members.sum())
    responds = _spillover if study.levels else _coarea
    checks = [responds(features), _degree(units)] if features.networks else []
    checks += [Check(f"The table ({k})", "doubt", text) for k, text in enumerate(study.warnings, 1)]
    checks += code_checks(study, _summaries_columns(features), "the summaries")
    if n < SMALL_STUDY:
        detail = (serious if n < _HARDLY_ANY else caution)(
            "Few units",
            f"{n} units are few: little can be learned from them, and the interval rests on a "
            "large-sample approximation. Treat it as a rough guide.",
        )
        checks.append(Check("Sample size", "doubt", detail))
    assumed = {
        "No unmeasured confounding": (
            "The covariates and their summaries hold every common cause of exposures and outcome."
        )
    }
    if study.chances is not None:
        assumed = {"Random assignment": "Each unit's exposure was drawn with the stated chances."}
    if features.learns_reach:
        assumed["A reach that the kernels hold"] = (
            "Other units' exposures act only through the near summaries and, linearly, through "
            "some mixture of the kernels. An effect that is spread more widely cannot be seen."
        )
    elif features.networks:
        assumed["A correct network"] = (
            "Other units' exposures act only through this network, and through these summaries."
        )
    else:
        assumed["No interference"] = "No unit's exposure affects another unit's outcome."
    if study.unobserved.any():
        assumed["Outcomes missing at random"] = (
            "Whether an outcome is missing depends only on exposures and covariates."
        )
    if features.layout:
        assumed |= panel_checks.assumed(features)
    return checks + [Check(name, "assumed", detail) for name, detail in assumed.items()]


def _summaries_columns(features: Features) -> list[str]:
    study, found = features.study, []
    for channel in features.all_channels:
        summarise = partial(channel.summary.apply, study.exposure_values.copy(), channel.network)
        found += (read := columns_read(summarise, study.data, study.covariates))
        for role, name in (("exposure", study.exposure), ("outcome", study.outcome)):
            if name in read:
                raise InputError(
                    f"The summary {channel.summary.name!r} reads the {role} {name!r} from the "
                    "table, which no policy changes. A summary must take the exposure from the "
                    "values that it is given, and cannot depend on the outcome."
                )
    return list(dict.fromkeys(found))


def _spillover(features: Features) -> Check:
    """A discrete exposure needs no coarea, but its summaries should depend on it."""
    name, others = "Summaries of the exposure", slice(features.n_own, None)
    nobody = features.summarise(0 * features.study.exposure_values)
    if features.channels and np.array_equal(nobody[:, others], features.exposures[:, others]):
        detail = caution(
            "No spillover",
            "No summary depends on the neighbours' exposures, so the estimate has no spillover in "
            "it. If it should, use summary='count' or 'share'.",
        )
        return Check(name, "doubt", detail)
    return Check(name, "passed", "The summaries respond to the exposures.")


def _coarea(features: Features) -> Check:
    """Nudge every exposure: a summary with positive coarea responds."""
    natural = features.study.exposure_values
    nudge = 1e-6 * natural.std() * np.random.default_rng(0).uniform(0.5, 1.5, len(natural))
    still = (features.summarise(natural + nudge) == features.exposures)[:, 1:]
    # A column that ignores the exposures altogether, as a degree does, is only a covariate.
    probes = (np.roll(natural, 1), natural + np.ptp(natural), natural - np.ptp(natural))
    fixed = np.full(still.shape[1], True)
    for probe in probes if still.all(axis=0).any() else ():
        fixed &= (features.summarise(probe) == features.exposures)[:, 1:].all(axis=0)
    names = np.array(features.exposure_names[1:])
    if still.all() and fixed.all():
        detail = caution(
            "No spillover",
            "No summary depends on the neighbours' exposures, so the estimate has no spillover in "
            "it. If it should, use a sum or a mean, and check that trimming leaves some links.",
        )
        return Check("Summary coarea", "doubt" if len(names) else "passed", detail)
    flat, still = list(names[still.all(axis=0) & ~fixed]), still[:, ~still.all(axis=0)]
    if flat and not features.counts:
        detail = caution(
            "A summary with steps",
            f"The summaries {few(flat)} do not change smoothly with the exposures (zero coarea), "
            "so the paper's theory does not cover them. Prefer a sum or a mean.",
        )
        return Check("Summary coarea", "doubt", detail)
    detail = "The summaries respond to the exposures."
    if unmoved := still.any(axis=1).sum():
        detail += f" The exceptions are {unmoved:,} units, such as islands, which is allowed for."
    return Check("Summary coarea", "passed", detail)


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
