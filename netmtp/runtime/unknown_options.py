"""What to say of an option that does not exist."""

from collections.abc import Iterable
from difflib import get_close_matches

from netmtp.runtime.errors import few

_ALIKE = 0.78
"""Enough for a slip of the hand, and too much for another word."""

_ELSEWHERE = {
    "weights weight sample_weight pweight": "For a weighted mean, ask the question 'weighted'.",
    "cluster clusters cluster_se vcov cov_type robust": (
        "The errors are chosen by 'variance', as in variance='cluster:state'."
    ),
    "controls control confounders baseline": "Name them in 'covariates'.",
    "treatment treat trt": "Name it in 'exposure'.",
    "offset population": "Name a count's number at risk in 'at_risk'.",
    "lags lag": "'history' is the past that is adjusted for, and 'window' how long a policy acts.",
    "fe fixed_effects absorb": "Use 'unit_effects'; and 'shocks' for effects of groups in periods.",
    "random_state": "Use 'seed'.",
    "alpha conf_level": "Use 'level', as in 0.95.",
    "coords": "Use 'coordinates'.",
}
"""What other programs' options are called here."""


def near_options(name: str, known: Iterable[str]) -> list[str]:
    """Those of which it may be a misspelling, or the beginning."""
    known = list(known)
    begun = [each for each in known if len(name) > 3 and each.startswith(name)]
    return get_close_matches(name.casefold(), known, n=2, cutoff=_ALIKE) or begun[:3]


def instead_of(name: str, known: Iterable[str]) -> str:
    """A sentence on what to write."""
    known = list(known)
    if said := next((text for names, text in _ELSEWHERE.items() if name in names.split()), None):
        return said
    near = near_options(name, known)
    return f"Did you mean {few(near)}?" if near else f"The choices are {few(known, 100)}."
