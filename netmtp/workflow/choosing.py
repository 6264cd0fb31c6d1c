"""From a workflow's arguments to its components: names, presets, and the defaults that follow."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs

from netmtp.data.tables.frames import fold
from netmtp.folds import Folds
from netmtp.presets import DefaultName, preset_named
from netmtp.registry import Registry
from netmtp.runtime import require_choice

LEARNERS = ("learner", "exposure_learner", "scale_learner", "missing_learner")
ROLES = dict.fromkeys(LEARNERS, "learner") | {
    k: k for k in ("density_ratio", "targeting", "variance")
}
"""The arguments that each take one component, and its kind."""


def as_folds(given: Any) -> Folds:
    """Folds, from any of the ways in which they can be given."""
    return given if isinstance(given, Folds) else Folds(given)


def left_open(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that name a component which the user did not choose."""
    unchosen = {name: each for name, each in arguments.items() if isinstance(each, DefaultName)}
    return unchosen | ({"targeting": None} if arguments["targeting"] is None else {})


def components(
    arguments: Mapping[str, Any], registry: Registry, columns: Iterable[str] | None
) -> dict[str, Any]:
    """The arguments with an instance for every name."""
    made = _with_preset(arguments)
    if made["targeting"] is None:  # Another ratio, or a trimmed one, is meant to be the weights.
        ratio = made["density_ratio"] = registry.create("density_ratio", made["density_ratio"])
        usual = registry.create("density_ratio", "auto")
        is_usual = type(ratio) is type(usual) and ratio == usual and made["trim"] is None
        made["targeting"] = "balanced" if is_usual else "tmle"
    made |= {role: registry.create(kind, made[role]) for role, kind in ROLES.items()}
    folds, splitters = as_folds(made["folds"]), registry.names("splitter")
    if splitters and isinstance(name := folds.folds, str) and (columns is not None or ":" in name):
        known = [] if columns is None else list(columns)
        if fold(name) not in map(fold, known):
            require_choice("folds", name.partition(":")[0], [*splitters, *known])
            made["folds"] = attrs.evolve(folds, folds=registry.create("splitter", name))
    extra = [made["diagnostics"]] if isinstance(made["diagnostics"], str) else made["diagnostics"]
    return made | {"diagnostics": [registry.create("diagnostic", each) for each in extra]}


def _with_preset(arguments: Mapping[str, Any]) -> dict[str, Any]:
    preset = preset_named(arguments["preset"])
    changes = {name: preset[name] for name in left_open(arguments).keys() & preset}
    if "folds" in preset:
        usual, folds = Folds(), as_folds(arguments["folds"])
        unchosen = (k for k in preset["folds"] if getattr(folds, k) is getattr(usual, k))
        changes["folds"] = attrs.evolve(folds, **{k: preset["folds"][k] for k in unchosen})
    return {**arguments, **changes}


def implied(given: Mapping[str, Any], made: Mapping[str, Any], registry: Registry) -> Iterator[str]:
    """A notice if the estimator was not chosen, and is not the default either."""
    unchosen = given["targeting"] is None and given["preset"] is None
    if unchosen and made["targeting"] != registry.create("targeting", "balanced"):
        yield (
            f"Choosing {'density_ratio' if given['trim'] is None else 'trim'}= made the estimator "
            "TMLE, which uses the ratio as its weights. For the default estimator, pass "
            "targeting='balanced' as well."
        )
