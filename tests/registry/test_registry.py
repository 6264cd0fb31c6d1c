import math
import pickle

import pytest
import sklearn
from sklearn.linear_model import Lasso

import netmtp
from netmtp import InputError, Registry
from netmtp.runtime.specs import parse_spec
from netmtp.shifts import Additive, Multiplicative

NOTEBOOK = """
import os
import netmtp
from sklearn.linear_model import LinearRegression

class Nudge(netmtp.Shift):
    def __init__(self, size):
        self.size = size
    def apply(self, exposure, data):
        return exposure + self.size

class Away(LinearRegression):
    home = os.getpid()
    def fit(self, X, y):
        assert os.getpid() != self.home, "This was to be fitted in a worker."
        return super().fit(X, y)
"""


def test_registries_share_nothing():
    one, other = Registry(plugins=False), Registry(plugins=False)
    one.register("shift", "plus", Additive)
    assert one.create("shift", "plus:2") == Additive(2)
    assert "plus" not in other.names("shift")
    with pytest.raises(InputError, match="no shift named 'plus'"):
        netmtp.Workflow().create("shift", "plus:2")


def test_a_cell_can_be_rerun_but_cannot_replace_a_built_in():
    registry = Registry(plugins=False)
    registry.register("shift", "mine", Additive)
    registry.register("shift", "mine", Multiplicative)
    assert registry.create("shift", "mine:2") == Multiplicative(2)
    with pytest.raises(InputError, match="taken by netmtp"):
        registry.register("shift", "additive", Multiplicative)


def test_an_object_can_be_a_plugin_and_the_registry_still_pickles():
    class Plugin:
        @netmtp.hookimpl
        def netmtp_shifts(self):
            return {"plus": Additive}

        @netmtp.hookimpl
        def netmtp_progress(self, event): ...

    registry = Registry(plugins=False)
    registry.add_plugin(Plugin())
    registry.add_plugin(Plugin())
    assert registry.problems == []
    assert pickle.loads(pickle.dumps(registry)).create("shift", "plus:1") == Additive(1)


@pytest.mark.slow
def test_classes_from_a_notebook_work_in_worker_processes(analyse):
    cells = {"__name__": "__main__"}
    exec(NOTEBOOK, cells)
    registry = Registry(plugins=False)
    registry.register("shift", "nudge", cells["Nudge"])
    registry.register("learner", "away", cells["Away"])
    results = analyse(["nudge:0.1", "nudge:0.2"], learner="away", registry=registry, n_jobs=2)
    for result, expected in zip(results, analyse([0.1, 0.2]), strict=True):
        assert result.effect.estimate == pytest.approx(expected.effect.estimate, rel=1e-5)
        assert result.components.set_index("role").loc["shift", "provider"] == "(local)"


def test_another_librarys_learner_is_recorded_with_its_version():
    made = Registry(plugins=False).provenance("learner", Lasso(alpha=2))
    assert (made["provider"], made["version"]) == ("sklearn", sklearn.__version__)


@pytest.mark.parametrize(
    ("kind", "spec", "words"),
    [
        ("shift", "aditive:1", "Did you mean 'additive'"),
        ("shift", "additive", "Cannot make the shift"),
        ("shift", Additive, "must be an instance"),
        ("shift", True, "instance of Shift"),
        ("variance", Additive(1), "instance of Variance"),
        ("shifts", 1, "Did you mean 'shift'"),
    ],
)
def test_a_wrong_request_is_explained(kind, spec, words):
    with pytest.raises(InputError, match=words):
        Registry(plugins=False).create(kind, spec)


def test_a_specification_holds_literals_and_words():
    arguments = [-1.5, "pop", ["a", "b c"]], {"low": -math.inf, "on": True, "off": None}
    assert parse_spec("x:-1.5, pop, [a,'b c'], low=-inf, on=true, off=None") == ("x", *arguments)


@pytest.mark.parametrize("spec", ["x:1+1", "x:print(1)", "x:a=1,a=2", "x:**{}", "x:1)(2", "x:a.b"])
def test_anything_else_in_a_specification_is_refused(spec):
    with pytest.raises(InputError, match="Cannot read"):
        parse_spec(spec)


@pytest.mark.parametrize("word", ["false", "False", "FALSE", "no"])
def test_a_switch_is_not_turned_on_by_a_word_for_off(word):
    ratio = Registry(plugins=False).create("density_ratio", f"auto:calibrate={word}")
    assert ratio.calibrate is False


def test_a_plugin_keeps_a_name_that_was_free_when_it_was_written():
    class Plugin:
        @netmtp.hookimpl
        def netmtp_shifts(self):
            return {"step": netmtp.shifts.Additive, "additive": netmtp.shifts.Multiplicative}

    registry = netmtp.Registry(plugins=False)
    registry.add_plugin(Plugin(), "older")
    assert registry.create("shift", "step:2") == registry.create("shift", "additive:2")
    assert len(registry.problems) == 1
