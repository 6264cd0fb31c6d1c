"""Every conformance check catches a component with the fault that it looks for."""

import threading

import attrs
import numpy as np
import pytest
from sklearn.model_selection import KFold, ShuffleSplit

from netmtp import Diagnostic, Family, Network, NetworkReader, Registry
from netmtp.diagnostics import Finding
from netmtp.families import Link, Reported
from netmtp.learners import Linear
from netmtp.ratios import LocationScale, Weights
from netmtp.regressions import Usual
from netmtp.shifts import Additive
from netmtp.summaries import Decay, Max, Sum
from netmtp.targeting import OneStep
from netmtp.testing import CHECKS, ConformanceError, check_component
from netmtp.variances import Independent
from tests.components import Halves, NeighbourLinear, Wild

NOISE = np.random.default_rng(0)


class Sound(Diagnostic):
    def examine(self, estimates, reach):
        return Finding({"largest": estimates.weight.max()})


class Reporting(Family):
    def quantities(self, figures):
        return {"twice the effect": Reported(2 * figures["effect"])}


class Slow(Link):
    def slope(self, means):
        return super().slope(means) / 2


class Reader(NetworkReader):
    def accepts(self, source):
        return False

    def read(self, source, directed=None):
        return Network.from_matrix(np.eye(2))


class FirstRows(NeighbourLinear):
    def fit_network(self, X, *others):
        super().fit_network(X.reset_index(drop=True), *others)


class ByUniqueIds(Max):
    """A panel's ids repeat."""

    def apply(self, values, network, data):
        return super().apply(values[network.ids.get_indexer(data.index)], network, data)


class Offering(Decay):
    def __init__(self, offer):
        object.__setattr__(self, "offer", offer)

    def kernels(self, network, data):
        return self.offer(network.links, data)


class Timid(Wild):
    def resamples(self, features, residuals, rng):
        return super().resamples(features, residuals / 3, rng)


def shuffled_folds(X):
    return KFold(3, shuffle=True, random_state=NOISE.integers(1000)).split(X)


SOUND = {
    "summary": (Sum, (), "apply"),
    "shift": (Additive, (1.0,), "apply"),
    "learner": (Linear, (), "predict"),
    "density_ratio": (LocationScale, (), "weights"),
    "targeting": (OneStep, (), "target"),
    "variance": (Independent, (), "covariance"),
    "diagnostic": (Sound, (), "examine"),
    "splitter": (KFold, (3,), "split"),
    "question": (Halves, (), "answer"),
    "regression": (Usual, (), "fit"),
    "family": (Reporting, (), "quantities"),
    "network_reader": (Reader, (), "accepts"),
}


def spoilt(kind, fault, method=None):
    """A sound component, but for one method, whose answer is `fault(answer, *arguments)`."""
    base, arguments, main = SOUND[kind]
    sound = getattr(base, method or main)
    methods = {method or main: lambda self, *given: fault(sound(self, *given), *given)}
    return type("Faulty", (base,), methods)(*arguments)


def plus(kind, extra):
    """A component that adds `extra(a number from its input)` to its numbers."""
    faults = {
        "density_ratio": lambda w, p: Weights(w.observed + extra(w.observed[0]), w.shifted),
        "targeting": lambda t, n: attrs.evolve(t, estimate=t.estimate + extra(n.outcome[0])),
        "variance": lambda c, v, _: attrs.evolve(c, matrix=c.matrix + extra(v[0, 0])),
        "splitter": lambda sets, *_: list(sets)[:: 1 + 0 * extra(0)],
        "question": lambda a, *_: attrs.evolve(a, table=a.to_frame()[["estimate"]] + extra(0)),
        "family": lambda _, of: {"q": Reported(of["effect"] + extra(of["mean"].influence[0]))},
        "regression": lambda f, p: attrs.evolve(f, effect=f.effect + extra(p.outcome[0])),
        "diagnostic": lambda _, e, reach: Finding({"value": extra(e.weight[0])}),
    }
    return spoilt(kind, faults.get(kind, lambda values, *_: values + extra(values[0])))


def scribbles(kind):
    def fault(answer, *given):
        table = {
            "summary": lambda: given[2],
            "shift": lambda: given[1],
            "density_ratio": lambda: given[0].estimand.features.study.data,
            "variance": lambda: given[1].study.data,
            "diagnostic": lambda: given[0].estimand.features.study.data,
            "question": lambda: given[0].study.data,
        }[kind]()
        table["scratch"] = 0
        return answer

    return spoilt(kind, fault)


def locked(kind):
    lock = threading.Lock()
    return plus(kind, lambda _: lock.locked())


def estimating(estimate):
    return spoilt("targeting", lambda t, n: attrs.evolve(t, estimate=estimate(n)))


def weighing(weights):
    return spoilt("density_ratio", lambda w, problem: Weights(*weights(w, problem.estimand)))


def linked(link, **others):
    return type("Faulty", (Family,), {"link": link, **others})()


def varying(matrix):
    return spoilt("variance", lambda c, v, _: attrs.evolve(c, matrix=matrix(c.matrix, v)))


COMMON = {
    "gives_finite_numbers": lambda kind: plus(kind, lambda _: np.nan),
    "is_repeatable": lambda kind: plus(kind, lambda _: NOISE.random()),
    "ignores_row_order": lambda kind: plus(kind, lambda first: first),
    "leaves_inputs_alone": scribbles,
    "survives_pickling": locked,
    "serves_every_kind_of_study": lambda kind: spoilt(kind, lambda *_: 1 / 0),
}
PARTICULAR = {
    "summary": {
        "follows_the_links": spoilt("summary", lambda _, v, net, data: net.matrix.T @ v),
        "serves_every_kind_of_study": ByUniqueIds(),
        "matrix_matches_apply": plus("summary", lambda _: 1),
        "reads_only_its_values": spoilt("summary", lambda s, _, __, data: s * data["A"].to_numpy()),
        "kernels_are_sound": Offering(lambda links, data: {}),
        "kernels_are_weights": Offering(lambda links, data: {"negative": -links}),
    },
    "shift": {
        "uses_own_exposure_only": spoilt("shift", lambda a, *_: a + a.mean()),
        "inverse_undoes_apply": spoilt("shift", lambda a, *_: a + 2, "inverse"),
        "derivative_matches_apply": spoilt("shift", lambda a, *_: 2 * a),
    },
    "splitter": {
        "is_repeatable": spoilt("splitter", lambda _, X, *y: shuffled_folds(X)),
        "holds_out_each_unit_once": ShuffleSplit(3),
        "leaves_enough_to_learn_from": spoilt("splitter", lambda s, *_: [(a[:9], b) for a, b in s]),
    },
    "question": {
        "fills_a_section_of_the_report": spoilt(
            "question", lambda a, *_: attrs.evolve(a, title="")
        ),
        "passes_on_warnings": spoilt("question", lambda a, *_: attrs.evolve(a, warnings=())),
    },
    "learner": {
        "finds_units_by_position": FirstRows(),
        "predicts_the_mean": plus("learner", lambda _: 1),
        "predicts_chances": spoilt("learner", lambda chances, _: chances.round()),
        "predicts_rows_separately": spoilt("learner", lambda m, _: m - m.mean()),
    },
    "density_ratio": {
        "is_not_negative": weighing(lambda w, _: (2 * w.observed - 1, w.shifted)),
        "averages_one": weighing(lambda w, e: (w.observed * e.coarea_weights, w.shifted)),
        "recovers_a_normal_ratio": weighing(lambda w, _: (1 / w.observed, 1 / w.shifted)),
        "weighs_both_points_alike": weighing(lambda w, _: (w.observed, w.observed)),
    },
    "targeting": {
        "leaves_inputs_alone": estimating(lambda n: np.add(n.fitted, 1, out=n.fitted).mean()),
        "recovers_the_mean": estimating(lambda n: n.average(n.fitted)),
        "solves_its_equation": estimating(lambda n: n.average(n.fitted_shifted)),
        "ignores_missing_outcomes": estimating(lambda n: n.average(n.weight_natural * n.outcome)),
        "respects_importance": estimating(lambda n: n.fitted_shifted.mean()),
    },
    "variance": {
        "refits_to_the_right_size": Timid(20),
        "is_symmetric": varying(lambda matrix, _: np.tril(matrix)),
        "is_right_for_independent_units": varying(lambda matrix, values: matrix / len(values)),
        "follows_the_units_of_measure": varying(lambda matrix, _: matrix + 1e-6),
        "treats_columns_separately": varying(lambda matrix, values: matrix * values.shape[1]),
    },
    "diagnostic": {
        "is_quiet_when_all_is_well": spoilt("diagnostic", lambda *_: Finding({}, ("Beware.",))),
    },
    "regression": {
        "is_on_the_scale_of_the_policy": spoilt(
            "regression",
            lambda fit, _: attrs.evolve(fit, effect=fit.coefficients["estimate"].sum()),
        ),
    },
    "family": {
        "keeps_means_within_its_bounds": linked(Link(), bounds=(0.0, 1.0)),
        "has_a_link_that_moves_means_by_its_slope": linked(Slow()),
    },
    "network_reader": {
        "declines_other_sources": spoilt("network_reader", lambda _, path: path.suffix == ".net"),
        "refuses_a_damaged_file": Reader(),
    },
}


@pytest.mark.parametrize(("kind", "name"), [(kind, n) for kind in CHECKS for n in CHECKS[kind]])
@pytest.mark.filterwarnings("ignore:The groups parameter")
def test_each_check_catches_its_fault(kind, name):
    faulty = PARTICULAR[kind].get(name) or COMMON[name](kind)
    with pytest.raises(ConformanceError):
        CHECKS[kind][name](faulty)


def test_check_component_names_each_failure_and_no_other():
    registry = Registry(plugins=False)
    check_component("shift", spoilt("shift", lambda a, *_: a), registry=registry)
    with pytest.raises(ConformanceError) as caught:
        check_component("shift", spoilt("shift", lambda a, *_: 2 * a), registry=registry)
    named = [name for name in CHECKS["shift"] if name in str(caught.value)]
    assert named == ["inverse_undoes_apply", "derivative_matches_apply"]
