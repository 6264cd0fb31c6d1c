"""The effect if some of the links were never recorded."""

from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.data import Array, Network
from netmtp.data.panels.networks import ChangingNetwork
from netmtp.questions.candidates import varied
from netmtp.questions.rate_ratios import add_rate_ratios
from netmtp.questions.tables import figures_of
from netmtp.questions.variants import refitted
from netmtp.results import Effects
from netmtp.runtime import InputError, require_count
from netmtp.workflow import Analysis

_LARGEST_SHARE = 0.5
_DOUBT = 1 / 3
"""The line's own error, as a share of what it adds: about that seen on simulated maps."""


def missing_links(analysis: Analysis, shift: Any, share: Any, *, draws: int = 5) -> Effects:
    """The effect if a share of the true links, at random, was never recorded.

    What passes along an unrecorded link is taken for noise. To see how much that hides, the same
    share of the recorded links is dropped too, and the analysis repeated. The loss is then carried
    back to a network that lacks nothing: this is simulation-extrapolation, with a straight line.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`, with a network.
    shift
        As in `netmtp.estimate`.
    share
        A number above 0 and at most 0.5, or a list of them. The data cannot tell it.
    draws
        How many thinned networks to analyse for each share. More narrow the interval a little.

    Returns
    -------
    Effects
        The row ``"as recorded"``, and one such as ``"20% missing"`` for each share.
    """
    require_count("replicates", draws, 1, "draws")
    analysis, shares = analysis.suited_to(shift), _shares(share)
    analysis.features.require_own_exposure("This question is about a network among the units.")
    if analysis.study.network is None or not analysis.features.channels:
        raise InputError("Without a network and a summary, there are no links to have missed.")
    estimates = analysis.estimate(analysis.identify(shift))
    result = analysis.infer(estimates)
    recorded = np.r_[estimates.effect, estimates.influence]
    rows = {"as recorded": recorded}
    for each in shares:
        thinned = np.mean([_thinned(analysis, shift, each, k) for k in range(draws)], axis=0)
        rows[f"{100 * each:g}% missing"] = recorded + (recorded - thinned) / (1 - each)
    found = analysis.covariance(np.column_stack([row[1:] for row in rows.values()]))
    doubt = _DOUBT * np.array([row[0] - recorded[0] for row in rows.values()])
    found = attrs.evolve(found, matrix=found.matrix + np.outer(doubt, doubt))
    effects = {label: (row[0], [result]) for label, row in rows.items()}
    figures = figures_of(analysis, effects, found, "links")
    add_rate_ratios(figures["table"], result)
    return Effects(
        title="If links went unrecorded",
        question=(
            f"If we were to {result.settings['policy']}, how would the mean of "
            f"{analysis.study.outcome_label} in {analysis.whom} change, if the network lacks a "
            "share of the true links?"
        ),
        warnings=result.warnings,
        legend=(
            "Each row adds back what is lost when as large a share of the recorded links is "
            f"dropped too, on average over {draws} draws. It assumes that links go unrecorded at "
            "random, that those carry as much as the rest, and that the loss is about in "
            "proportion to the share. The intervals allow a standard error of a third of what is "
            "added, for that last assumption.",
        ),
        result=result,
        **figures,
    )


def _shares(given: Any) -> Array:
    try:
        shares = np.unique(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        shares = np.empty(0)
    if not (shares.size and ((shares > 0) & (shares <= _LARGEST_SHARE)).all()):
        raise InputError(
            f"share must be above 0 and at most {_LARGEST_SHARE}, as in 0.2; not {given!r}."
        )
    return shares


def _thinned(analysis: Analysis, shift: Any, share: float, draw: int) -> Array:
    """The effect, and then its influence values, on one network that lacks a share of the links."""
    network, key = analysis.study.network, (analysis.workflow.seed, draw)
    assert network is not None
    thin: Any = _without(network, share, key)
    if isinstance(network, ChangingNetwork):
        thin = {when: _without(each, share, key) for when, each in network.periods.items()}
    other = refitted(analysis, varied(analysis.study, thin))
    estimates = other.estimate(other.identify(shift))
    return np.asarray(np.r_[estimates.effect, estimates.influence])


def _without(network: Network, share: float, key: tuple[int, int]) -> Network:
    """A link's fate follows from its ids, so it is the same in every period and order of rows."""
    assert network.ids is not None
    links, names = network.matrix.tocoo(), pd.util.hash_array(network.ids.astype(str).to_numpy())
    ends = np.column_stack([names[links.row], names[links.col]])
    table = pd.DataFrame(ends if network.directed else np.sort(ends)).assign(key=str(key))
    kept = pd.util.hash_pandas_object(table, index=False).to_numpy() / 2**64 >= share
    kept |= links.row == links.col
    matrix = sparse.csr_array((links.data[kept], (links.row[kept], links.col[kept])), links.shape)
    return Network.from_matrix(matrix, network.ids)
