"""What allowing for place did, and what it assumed."""

import attrs
import numpy as np

from netmtp.checks import Check
from netmtp.data.arrays import Array, standardise
from netmtp.dependence.fields import Field
from netmtp.diagnostics.base import Diagnostic, Finding
from netmtp.estimates import Estimates

_LEAST_LOCAL = 0.025
_NAME = "Smoothness of hidden causes"


@attrs.frozen
class Place(Diagnostic):
    """The figures of a rule's own correction, and the smooth fields that it took out."""

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        corrections, study = estimates.corrections, estimates.estimand.features.study
        names = corrections[0].figures if corrections else ()
        values = {name: float(np.mean([c.figures[name] for c in corrections])) for name in names}
        fields = next((c.fields for c in corrections if c.fields), ())
        if not fields:
            return Finding(values)
        exposure = standardise(study.exposure_values[study.observed])
        local = min(_local_share(field, exposure) for field in fields)
        strongest = max(fields, key=lambda field: field.strength)
        values |= {
            "field_strength": float(strongest.strength),
            "field_steps": float(1 / (1 - strongest.persistence)),
            "exposure_local_share": local,
        }
        sources = " and ".join(field.map.source for field in fields)
        notice = (
            f"What the covariates leave of {study.outcome} varies smoothly over {sources}, so "
            "the effect is estimated by comparing each unit with its surroundings. That takes out "
            "smooth noise, and most of the bias from unmeasured causes that are smoother than "
            f"{study.exposure}, {local:.0%} of whose variance is local."
        )
        assumed = (
            f"Unmeasured causes vary smoothly over {sources}, if they go with {study.exposure} at "
            "all; and the effect of a local difference in exposure is that of a general change."
        )
        warning = (
            f"{study.exposure} is itself almost wholly smooth over {sources}: only {local:.1%} of "
            "its variance is local. So allowing for place cannot tell its effect from that of an "
            "unmeasured smooth cause. Compare the effect with and without place, and use a "
            "negative control."
        )
        warnings = (warning,) if local < _LEAST_LOCAL else ()
        return Finding(
            values, warnings, checks=(Check(_NAME, "assumed", assumed),), notices=(notice,)
        )


def _local_share(field: Field, exposure: Array) -> float:
    """The share of the exposure's variance that its neighbours' mean does not explain."""
    linked = field.map.linked
    own, near = (standardise(v[linked]) for v in (exposure, field.map.step @ exposure))
    return float(1 - max(np.mean(own * near), 0) ** 2)
