"""Whether a policy that treats units differently chooses them by their exposure."""

from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Check, Estimates, InducedPolicy
from netmtp.data import standardise
from netmtp.diagnostics.base import Diagnostic, Finding
from netmtp.exposures import exposure_of
from netmtp.runtime import few
from netmtp.runtime.ranks import serious
from netmtp.variances.prewhitened import Prewhitened

_EVIDENCE = 3.5
"""Standard errors. With six tests, chance passes it in 0.3% of studies."""


@attrs.frozen
class Selection(Diagnostic):
    """Whether what a shift reads, which is taken as fixed, foretells the exposure."""

    each_period: ClassVar[bool] = True

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        policy, model = estimates.estimand.policy, estimates.exposure_model
        study, exposure = policy.features.study, exposure_of(policy.features.study)
        sizes, signs = map(standardise, exposure.selection(policy, model))
        if not sizes.size:
            return Finding()
        if not (policy.other_columns or _ignores_covariates(policy)):
            return Finding()
        source = few(policy.other_columns) or "values of its own for each unit"
        products = (sizes[:, :, None] * signs[:, None, :]).reshape(len(sizes), -1)
        means = products.mean(axis=0)
        rows = policy.features.senders
        scores, units = rows.by_unit(products - means), rows.of_units
        variances = np.diag(Prewhitened().covariance(scores, units).matrix)
        if not (means**2 > _EVIDENCE**2 * variances).any():
            notice = (
                f"The shift reads {source}, which is not a covariate. The estimate holds if that "
                "tells no more about the exposure and its effect than the covariates do."
            )
            return Finding(notices=(notice,) if policy.other_columns else ())
        detail = serious(
            "A confounded choice of units",
            f"The shift reads {source}, which predicts {study.exposure_label} beyond what the "
            "covariates do, so the weights are wrong and the estimate may be biased. If it was "
            "made from the exposure, write the rule in the exposure itself, as a piecewise shift "
            "does. If it was fixed earlier, add it to the covariates.",
        )
        return Finding(checks=(Check("Choice of units", "doubt", detail),))


def _ignores_covariates(policy: InducedPolicy) -> bool:
    study = policy.features.study
    return not policy.columns_besides(study.exposure_names)
