"""Which components made a result, and who supplied them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from netmtp.core import Estimates
from netmtp.folds.splitters import is_splitter
from netmtp.registry import Registry
from netmtp.workflow.choosing import ROLES, as_folds


def components_table(
    estimates: Estimates, arguments: Mapping[str, Any], registry: Registry
) -> pd.DataFrame:
    """A row for each component, given the `arguments` of a resolved workflow, and any family."""
    features, folds = estimates.estimand.features, as_folds(arguments["folds"]).folds
    used: list[tuple[str, str, Any]] = [
        ("summary", "summary", c.summary)
        for c in dict.fromkeys(features.all_channels + features.passed_on)
    ]
    used.append(("shift", "shift", estimates.estimand.leading.policy.shift))
    used += [(role, kind, arguments[role]) for role, kind in ROLES.items()]
    used += [("family", "family", features.family)] * (arguments["family"] is not None)
    used += [("folds", "splitter", folds)] * is_splitter(folds)
    used += [("diagnostic", "diagnostic", each) for each in arguments["diagnostics"]]
    return pd.DataFrame([{"role": role, **registry.provenance(*each)} for role, *each in used])
