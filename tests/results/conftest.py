import math

import numpy as np
import pandas as pd
import pytest

from netmtp import Interval, Result
from netmtp.core import Check, Identification


@pytest.fixture
def result():
    """The result that version_1.netmtp holds."""
    ids = pd.Index(["01001", "=1+1", "é"], name="fips", dtype=object)
    components = {"role": ["learner"], "component": ["Gone(depth=2)"], "provider": ["netmtp-gone"]}
    return Result(
        question="How would the mean of Y change?",
        effect=Interval(-0.0123456, 0.0031, -0.0184, -0.0062, 0.00032, 41.5),
        mean=Interval(1234.5678, 12.3, 1210.4, 1258.7, 0.0, math.inf),
        observed=Interval(1234.58, *[math.nan] * 5),
        level=0.95,
        warnings=("Weights are large.",),
        notices=("1 outcome is missing.",),
        units=pd.DataFrame(
            {
                "weight": [0.1 + 0.2, 1.0, -2.5],
                "outcome": [1.0, math.nan, math.inf],
                "n_neighbours": np.array([0, 2, 1], dtype=np.int64),
            },
            index=ids,
        ),
        identification=Identification(
            (Check("Positivity", "doubt", "Thin."), Check("A correct network", "assumed", "Yes."))
        ),
        diagnostics={"effective_sample_size": 2.4, "overlap": math.nan},
        tables={
            "learners": pd.DataFrame(),
            "components": pd.DataFrame(components, dtype=object),
            "extra": pd.DataFrame({"level": pd.Categorical([2, 1, None]), "ok": [True] * 3}),
        },
        settings={"covariates": ["L1"], "trim": None, "folds": 5, "binary": False, "pair": (1, 2)},
    )
