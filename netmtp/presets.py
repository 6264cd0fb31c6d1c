"""Presets: other sets of defaults for a `Workflow`."""

from typing import Any

from netmtp.learners import Forest, Linear, QuickBoost, SuperLearner
from netmtp.ratios import Classifier
from netmtp.runtime import require_choice


class DefaultName(str):
    """A component's name that the user did not give, and that a preset may therefore replace."""


def _paper() -> dict[str, Any]:
    """Sections 3.3 to 3.5 of Balkus, Delaney and Hejazi, with the library of their section 4."""
    library = {"Linear": Linear(), "Forest": Forest(), "Boost": QuickBoost()}
    chosen = SuperLearner(library, discrete=True)
    return dict.fromkeys(("learner", "exposure_learner", "missing_learner"), chosen) | {
        "density_ratio": Classifier(chosen),
        "targeting": "tmle:link=logistic,form=covariate",
        "variance": "paper",
        "folds": {"repeats": 1, "blocks": False},
    }


_PRESETS = {None: dict, "paper": _paper}


def preset_named(name: str | None) -> dict[str, Any]:
    """A preset's value for each argument that it sets. Those of `folds` are a dictionary."""
    require_choice("preset", name, _PRESETS)
    return dict(_PRESETS[name]())  # type: ignore[operator]
