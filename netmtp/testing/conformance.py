"""Running the checks, directly or through pytest."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from netmtp.registry import Registry, default_registry
from netmtp.runtime import require_choice
from netmtp.runtime.specs import describe
from netmtp.runtime.threads import one_thread
from netmtp.testing import (
    diagnostics,
    families,
    learners,
    questions,
    ratios,
    readers,
    shifts,
    splitters,
    summaries,
    targeting,
    usual_models,
    variances,
)
from netmtp.testing.requirements import ConformanceError
from netmtp.testing.studies import on_every_study

_LISTS: dict[str, Iterable[Callable[[Any], None]]] = {
    "summary": [*summaries.CHECKS, on_every_study("summary")],
    "shift": [*shifts.CHECKS, on_every_study("shift")],
    "splitter": [*splitters.CHECKS, on_every_study("folds")],
    "learner": [*learners.CHECKS, on_every_study("learner")],
    "density_ratio": [*ratios.CHECKS, on_every_study("density_ratio")],
    "targeting": [*targeting.CHECKS, on_every_study("targeting")],
    "variance": [*variances.CHECKS, on_every_study("variance")],
    "diagnostic": [*diagnostics.CHECKS, on_every_study("diagnostics")],
    "family": families.CHECKS,
    "question": questions.CHECKS,
    "regression": usual_models.CHECKS,
    "network_reader": readers.CHECKS,
}
CHECKS: Mapping[str, Mapping[str, Callable[[Any], None]]] = {
    kind: {check.__name__: check for check in checks} for kind, checks in _LISTS.items()
}
"""For each kind, its checks by name. A check takes an instance, and raises if it is faulty."""


def _run(kind: str, name: str, registry: Registry | None, component: Any) -> None:
    instance = (registry or default_registry()).create(kind, component)
    if kind == "shift":  # Of policies by exposure, the one for the example's is checked.
        (instance,) = instance.for_each(["A"])
    with one_thread():
        CHECKS[kind][name](instance)


def check_component(kind: str, component: Any, *, registry: Registry | None = None) -> None:
    """Run every check of a kind on a component.

    Parameters
    ----------
    kind
        A key of `CHECKS`, such as ``"shift"``.
    component
        An instance or a name. It may use the columns of `Example`.
    registry
        Where names are looked up.

    Raises
    ------
    ConformanceError
        Naming each check that failed, and why.

    Examples
    --------
    >>> check_component("shift", "piecewise:1,upper=2")
    """
    require_choice("kind", kind, CHECKS)
    component = (registry or default_registry()).create(kind, component)
    failures = {}
    for name in CHECKS[kind]:
        try:
            _run(kind, name, registry, component)
        except Exception as error:  # A crash is a failure too, and the other checks still run.
            failures[name] = error
    if failures:
        lines = [
            f"\n  {name}: {error if isinstance(error, ConformanceError) else repr(error)}"
            for name, error in failures.items()
        ]
        first = next(iter(failures.values()))
        raise ConformanceError(f"{describe(component)} fails:{''.join(lines)}") from first


def parametrize_with_checks(
    components: Mapping[str, Iterable[Any]], *, registry: Registry | None = None
) -> Any:
    """A pytest decorator that makes a test of each check on each component.

    Parameters
    ----------
    components
        For each kind, a list of instances or names.
    registry
        Where names are looked up.

    Examples
    --------
    >>> @parametrize_with_checks({"shift": ["additive:1"], "summary": ["sum", "max"]})
    ... def test_conformance(component, check):
    ...     check(component)
    """
    import pytest

    cases = []
    for kind, listed in components.items():
        require_choice("kind", kind, CHECKS)
        for component in [listed] if isinstance(listed, str) else listed:
            label = component if isinstance(component, str) else describe(component)
            for name in CHECKS[kind]:
                check = partial(_run, kind, name, registry)
                cases.append(pytest.param(component, check, id=f"{kind}-{label}-{name}"))
    return pytest.mark.parametrize(("component", "check"), cases)
