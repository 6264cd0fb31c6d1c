"""A journal notices any change of method, and nothing else."""

import numpy as np
import pytest
import sklearn
from sklearn.linear_model import Ridge

from netmtp import Workflow
from netmtp.learners import SuperLearner
from netmtp.simulate.fingerprints import method_fingerprint


def defined(source):
    scope = {"__name__": "__main__"}
    exec(source, scope)
    return scope["method"]


@pytest.mark.parametrize(
    "make",
    [
        lambda k: Workflow(
            learner=SuperLearner({"x": Ridge(np.r_[np.ones(999), k, np.ones(999)])})
        ),
        lambda k: Workflow(folds=np.r_[np.zeros(999), k, np.zeros(999)]),
        lambda k: defined(f"def method(study, shift, size={k}): return size"),
        lambda k: defined(f"OPTIONS = dict(size={k})\ndef method(study, shift): return OPTIONS"),
        lambda k: defined(f"def part(): return {k}\ndef method(study, shift): return part()"),
        lambda k: defined(f"def method(study, shift): return [x + {k} for x in study]"),
        lambda k: defined(f"def method(study, shift): return min((0, {k}))"),
        lambda k: defined(f"class M:\n def __call__(self, *_): return {k}\nmethod = M()"),
        lambda k: Workflow(seed=k).run,
    ],
)
def test_a_change_is_noticed(make):
    assert method_fingerprint(make(1)) == method_fingerprint(make(1)) != method_fingerprint(make(2))


def test_scikit_learns_output_is_a_setting():
    usual = method_fingerprint(Workflow())
    with sklearn.config_context(transform_output="pandas"):
        assert method_fingerprint(Workflow()) != usual


def test_a_record_of_calls_is_no_setting():
    method = defined("CALLS = []\ndef method(): CALLS.append(method)")
    before = method_fingerprint(method)
    method()
    assert method_fingerprint(method) == before
