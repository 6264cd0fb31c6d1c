"""What allowing for place did, and what it assumed."""

from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Check, Estimates
from netmtp.core.dependence.groups import assigned
from netmtp.core.dependence.maps import SHARED_SOURCES, local_share, maps
from netmtp.diagnostics.base import Diagnostic, Finding
from netmtp.exposures import exposure_of
from netmtp.runtime.ranks import caution

_LEAST_LOCAL = 0.025
"""With less of its variance local, comparing neighbours has nothing to work on."""
_SHARED = "Units that share a source also share their errors, and were weighed accordingly."


@attrs.frozen
class Place(Diagnostic):
    """The figures of a rule's own correction, and the smooth fields that it took out."""

    each_period: ClassVar[bool] = True

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        corrections, features = estimates.corrections, estimates.estimand.features
        names = corrections[0].figures if corrections else ()
        values = {name: float(np.mean([c.figures[name] for c in corrections])) for name in names}
        places = features.once(maps) if corrections else ()
        if not places:
            return Finding(values)
        study, local = features.study, features.once(local_share)
        values["exposure_local_share"] = local
        warning = caution(
            "A smooth exposure",
            f"{study.exposure_label} is itself almost wholly smooth over the map: only {local:.1%} "
            "of its variance is local. So no allowance for place can tell its effect from that of "
            "an unmeasured smooth cause. Look for such causes with a negative control.",
        )
        designed = exposure_of(study).randomised or features.senders is not features
        designed = designed or assigned(features.of_units) is not None
        warnings = (warning,) if local < _LEAST_LOCAL and not designed else ()
        found = next((c.fields for c in corrections if c.fields), ())
        fields = [field for field in found if field.map.source != SHARED_SOURCES]
        if not fields:
            return Finding(values, warnings, notices=(_SHARED,) * bool(found))
        strongest = max(fields, key=lambda field: field.strength)
        values["field_strength"] = float(strongest.strength)
        values["field_steps"] = float(1 / (1 - strongest.persistence))
        sources = " and ".join(field.map.source for field in fields)
        notice = (
            f"What the covariates leave of {study.outcome_label} varies smoothly over {sources}, "
            "so the effect is estimated by comparing each unit with its surroundings. That takes "
            "out smooth noise, and most of the bias from unmeasured causes that are smoother than "
            f"{study.exposure_label}, {local:.0%} of whose variance is local."
        )
        if features.senders is not features:  # What a unit receives is smooth, whatever it is.
            notice = f"Smooth noise over {sources} was taken out of {study.outcome_label}."
            return Finding(values, notices=(notice,))
        return Finding(values, warnings, checks=_assumed(estimates, sources), notices=(notice,))


def _assumed(estimates: Estimates, sources: str) -> tuple[Check, ...]:
    """What comparing nearby units assumes, which is less about confounding."""
    label = estimates.estimand.features.study.exposure_label
    assumed = {
        check.name: f"{check.detail} Causes that vary smoothly over {sources} may be unmeasured."
        for check in estimates.estimand.identification.checks
        if check.name == "No unmeasured confounding"
    }
    assumed["Local comparisons"] = (
        f"A difference in {label} between nearby units is real, and has the effect that a general "
        "change would."
    )
    return tuple(Check(name, "assumed", detail) for name, detail in assumed.items())
