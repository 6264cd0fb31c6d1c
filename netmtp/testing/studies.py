"""The check that a component serves every kind of study that it does not refuse."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import attrs
import numpy as np

from netmtp.data import Study
from netmtp.folds import Folds
from netmtp.runtime import InputError
from netmtp.testing.example import Example
from netmtp.testing.requirements import ConformanceError, require
from netmtp.testing.splitters import needs_groups
from netmtp.workflow import Analysis

_UNITS = 120
_CRASH = re.compile(r"\b(?!Input)[A-Z]\w*Error\b")
"""netmtp passes on a learner's crash as a refusal, with the name of the exception."""


@cache
def _kinds() -> dict[str, tuple[Study, Any]]:
    """Each kind of study that the other checks leave out, with a policy that suits it."""
    example = Example.draw(_UNITS)
    study, data = example.analysis.study, example.data
    events = np.random.default_rng(1).poisson(5 * data["size"] * np.exp(data["A"] / 4))
    binary = (1 * (data["Y"] > data["Y"].median())).mask(np.arange(_UNITS) % 8 == 0)
    return {
        "a yes/no exposure": (example.yes_no.study, "chance:0.55"),
        "a binary outcome with gaps": (study.using(data=data.assign(Y=binary)), 0.25),
        "a count": (study.using(data=data.assign(Y=events), at_risk="size"), 0.25),
        "a panel": (example.panel.study, 0.25),
    }


def _analyses(role: str, component: Any) -> Iterator[tuple[str, Analysis, Any]]:
    flow = attrs.evolve(
        Example.draw(_UNITS).analysis.workflow,
        density_ratio="auto",
        missing_learner="linear",
        folds=Folds(2, repeats=1),
        n_jobs=1,
    )
    if role == "folds":
        component = Folds(component, groups="group" if needs_groups(component) else None)
    if role not in ("summary", "shift"):
        chosen: dict[str, Any] = {role: [component] if role == "diagnostics" else component}
        flow = attrs.evolve(flow, **chosen)
    for words, (study, shift) in _kinds().items():
        if role == "summary":
            study = study.using(summary=component, covariate_summary=None)
        yield words, flow.prepare(study), component if role == "shift" else shift


def on_every_study(role: str) -> Callable[[Any], None]:
    """The check for the components that a workflow takes in a role."""

    def serves_every_kind_of_study(component: Any) -> None:
        """With levels, a binary outcome, counts or a panel, it gives an estimate or a refusal."""
        for words, analysis, shift in _analyses(role, component):
            try:
                estimate = analysis.result(shift).effect.estimate
            except Exception as error:
                claimed = analysis.study.levels and getattr(component, "takes_levels", False)
                refused = isinstance(error, InputError) and not _CRASH.search(str(error))
                if refused and not (claimed and _accepts(analysis, shift)):
                    continue
                raise ConformanceError(
                    f"With {words} it must give an estimate, or else refuse with an InputError. "
                    f"It raised {error!r}."
                ) from error
            require(np.isfinite(estimate), f"With {words}, the estimate must be finite.")

    return serves_every_kind_of_study


def _accepts(analysis: Analysis, shift: Any) -> bool:
    try:
        analysis.identify(shift)
    except InputError:
        return False
    return True
