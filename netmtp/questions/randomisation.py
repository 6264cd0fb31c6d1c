"""Tests of an experiment that rest on its design alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Features
from netmtp.data import Array, standardise
from netmtp.questions.designs import Design
from netmtp.results import Answer
from netmtp.results.figures import p_text
from netmtp.runtime import InputError, references
from netmtp.runtime.threads import one_thread
from netmtp.workflow import Analysis

_FEWEST_DRAWS, _MOST_DRAWS = 19, 100_000

_LEGEND = {
    "no effect": "No effect: no unit's outcome depends on any exposure.",
    "no spillover": (
        "No spillover: a unit's outcome depends on its own exposure alone. It is tested in focal "
        "units, whose exposures stay as they were while the others' are drawn again."
    ),
}


@attrs.frozen(eq=False, repr=False, kw_only=True)
class RandomisationTests(Answer):
    """``tests["no effect"]`` is a p-value. `to_frame` adds the ``statistic`` and ``units``."""

    def __getitem__(self, hypothesis: str) -> float:
        if hypothesis not in self._table.index:
            raise InputError(f"This study has no test of {hypothesis!r}.")
        return float(self._table.loc[hypothesis, "p_value"])

    def formatted(self) -> pd.DataFrame:
        """The main figures as text, as they are printed."""
        table = self._table
        text = {"p-value": table["p_value"].map(p_text), "units": table["units"].map("{:,}".format)}
        return pd.DataFrame(text)


def randomisation_test(
    analysis: Analysis,
    shift: Any = None,
    *,
    clusters: Any = None,
    blocks: Any = None,
    draws: int = 1999,
) -> RandomisationTests:
    """Exact tests of no effect and of no spillover, by drawing the assignment again.

    The statistic is the size of the products of the exposure columns with what the covariates leave
    of the outcome. No model need be right, and errors may be shared in any way.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`, with ``propensity=``.
    shift
        Not used: the hypotheses are about every policy.
    clusters
        The groups that were assigned whole: a column's name, a Series indexed by id, or an array.
        By default they are any in which everyone has the same exposure.
    blocks
        The groups within which the numbers exposed were fixed.
    draws
        How many assignments to draw.

    Returns
    -------
    RandomisationTests
        The rows ``"no effect"`` and ``"no spillover"``, as far as the design can test them.
    """
    if not (isinstance(draws, int | np.integer) and _FEWEST_DRAWS <= draws <= _MOST_DRAWS):
        raise InputError(f"draws must be from {_FEWEST_DRAWS} to {_MOST_DRAWS:,}, not {draws!r}.")
    features, rng = analysis.features, np.random.default_rng(analysis.workflow.seed)
    features.require_one_period("A randomisation test is of one assignment. Give it one period.")
    design = Design.of(features, clusters, blocks)
    with one_thread():
        plans = _plans(features, design, rng)
        tests = {plan[0]: _test(features, design, *plan[1:], draws, rng) for plan in plans}
    table = pd.DataFrame.from_dict({k: row for k, row in tests.items() if row}, "index")
    if table.empty:
        raise InputError("No assignment that the design allows would differ from this one.")
    untested = [
        f"There is no test of {name}: drawing again changes nothing that it looks at."
        for name, row in tests.items()
        if not row
    ]
    return RandomisationTests(
        title="Randomisation tests",
        question=(
            f"Could chance alone, in the assignment of {analysis.study.exposure_label}, have made "
            f"it go with {analysis.study.outcome_label} as closely as it does?"
        ),
        table=table.rename_axis("hypothesis"),
        level=analysis.workflow.level,
        warnings=tuple(design.doubts(rng)),
        legend=(
            " ".join(_LEGEND[name] for name in table.index),
            f"The design: {design.words}.",
            *untested,
        ),
        method=(
            f"Each p-value came from {draws:,} draws of the assignment, in which {design.words}. "
            "The test of no spillover held the exposures of focal units fixed "
            f"({references.CONDITIONAL_RANDOMISATION.citation}).",
        ),
        cites=(references.CONDITIONAL_RANDOMISATION,),
    )


def _plans(
    features: Features, design: Design, rng: np.random.Generator
) -> Iterator[tuple[str, Array, Array, slice]]:
    """Each test's name, the units that it looks at, the senders held, and the columns that move."""
    study, own = features.study, features.n_own
    nobody, held = np.zeros(len(design.clusters), dtype=bool), study.members
    if features.senders is not features:
        yield "no effect", study.observed, nobody, slice(None)
        return
    # A study population that was chosen by its exposure is focal already.
    if np.ptp(features.exposures[study.members, :own], axis=0).any():
        yield "no effect", study.observed, nobody, slice(None)
        held = design.half(rng)
    if features.channels:
        yield "no spillover", study.observed & held, design.whole_clusters(held), slice(own, None)


def _test(
    features: Features,
    design: Design,
    seen: Array,
    held: Array,
    columns: slice,
    draws: int,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """The observed assignment counts as one of the draws throughout, which keeps the test exact."""
    if seen.sum() < 2:
        return {}
    fixed = np.hstack([features.exposures[:, : columns.start or 0], features.covariates])[seen]
    lines, outcomes = standardise(fixed), features.study.outcome_values[seen]
    rates = (
        outcomes
        - features.study.denominators[seen]
        * outcomes.sum()
        / features.study.denominators[seen].sum()
    )
    errors = np.zeros(len(seen))
    errors[seen] = rates - lines @ np.linalg.lstsq(lines, rates)[0]
    assignments = (design.draw(held, rng) if k else design.observed for k in range(draws + 1))
    products = np.array(
        [errors @ features.summarise_coded(each)[:, columns] for each in assignments]
    )
    size = np.abs(errors) @ np.abs(features.exposures[:, columns])
    products = (products - products.mean(axis=0))[:, products.std(axis=0) > 1e-9 * size]
    if not products.size:
        return {}
    products /= products.std(axis=0)
    inverse = np.linalg.pinv(products.T @ products / len(products), 1e-9, hermitian=True)
    sizes = ((products @ inverse) * products).sum(axis=1)
    p_value = np.mean(sizes >= sizes[0] * (1 - 1e-9))
    return {"p_value": p_value, "statistic": sizes[0], "units": int(seen.sum())}
