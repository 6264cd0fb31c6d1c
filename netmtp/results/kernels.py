"""What a learned reach found, in words."""

from collections.abc import Mapping

from netmtp.runtime.errors import joined

_NAMED = 3


def favoured_in_words(weights: Mapping[str, float]) -> str:
    """From the kernels' posterior weights, the heaviest first."""
    shares = {"nothing beyond the near summary": max(1 - sum(weights.values()), 0), **weights}
    best = sorted(shares, key=shares.__getitem__, reverse=True)[:_NAMED]
    named = [f"{name} ({shares[name]:.0%})" for name in best if shares[name] >= 0.005]
    return f"Of {len(weights)} kernels, or none, most weight went to {joined(named)}."
