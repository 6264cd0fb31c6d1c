"""Shifts against hand calculation, and the ways in which users write them."""

import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import InputError
from netmtp.shifts import Additive, Bounded, Multiplicative, Piecewise, Selected
from tests.worlds import World

EXPOSURE = np.array([1.0, 2.0, 3.0, 4.0])
TABLE = pd.DataFrame({"size": [2, 0.5, 1, 3], "urban": [1, 0, 0, 1]}, index=list("abcd"))

CASES = [
    (0.5, [1.5, 2.5, 3.5, 4.5]),
    ("additive:size", [3, 2.5, 4, 7]),
    ("additive:2,by=urban", [3, 2, 3, 6]),
    ("multiplicative:2", [2, 4, 6, 8]),
    ("multiplicative:size", [2, 1, 3, 12]),
    ("piecewise:1,lower=2,upper=3", [1, 3, 4, 4]),
    (Piecewise(Additive(1, by="size"), upper=lambda table: 2 + 2 * table.urban), [3, 2.5, 3, 7]),
    ("bounded:1,upper=3.5", [2, 3, 3, 4]),
    ("bounded:-1.5,lower=0", [1, 0.5, 1.5, 2.5]),
    ("bounded:'multiplicative:2',upper=5", [2, 4, 3, 4]),
    ("selected:1,where=urban", [2, 2, 3, 5]),
    (Selected(1, ["b", "c"]), [1, 3, 4, 4]),
    (Selected(1, np.array([True, False, False, True])), [2, 2, 3, 5]),
    (Selected(1, (TABLE["size"] > 1.5).iloc[[1, 0, 2, 3]]), [2, 2, 3, 5]),
    (Additive(TABLE["size"].iloc[::-1]), [3, 2.5, 4, 7]),
]
FUNCTIONS = [
    (np.square, [1, 4, 9, 16]),
    (lambda exposure, table: exposure + table.urban, [2, 2, 3, 5]),
    (lambda exposure, step=2: exposure + step, [3, 4, 5, 6]),
]


def made(spec):
    return netmtp.Workflow().create("shift", spec)


@pytest.mark.parametrize(("spec", "expected"), CASES + FUNCTIONS)
def test_each_shift_by_hand(spec, expected):
    np.testing.assert_allclose(made(spec).apply(EXPOSURE, TABLE), expected)


@pytest.mark.parametrize("spec", [spec for spec, _ in CASES])
def test_inverse_and_derivative_agree_with_apply(spec):
    shift, rng = made(spec), np.random.default_rng(0)
    for natural in rng.uniform(0, 6, (20, 4)):
        moved = shift.apply(natural, TABLE)
        origins = np.atleast_2d(shift.inverse(moved, TABLE))
        assert (np.isclose(origins, natural).sum(axis=0) == 1).all()
        for origin in origins:
            exists = np.isfinite(origin)
            np.testing.assert_allclose(shift.apply(origin, TABLE)[exists], moved[exists])
        numerical = netmtp.Shift.derivative(shift, natural, TABLE)
        np.testing.assert_allclose(shift.derivative(natural, TABLE), numerical, rtol=1e-5)


def test_a_mask_of_ones_and_zeros_is_not_read_as_the_ids_0_and_1():
    table = TABLE.reset_index()
    np.testing.assert_allclose(Selected(1, [0, 0, 1, 1]).apply(EXPOSURE, table), [1, 2, 4, 5])
    with pytest.raises(InputError, match="3 values for 4 units"):
        Selected(1, [0, 0, 1]).apply(EXPOSURE, table)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("additive:1,5", "decimals with a point"),
        ("bounded:0,5", "bounded"),
        ("additive:sise", "size"),
        ("bounded:1,lower=3,upper=2", "lower limit is above"),
        ("selected:1,where=size", "true or false"),
        ("selected:1,where=3", "column, a function or a list"),
        (Selected(1, ["z"]), "not in the table: 'z'"),
        (Additive([1, 2]), "one value for each unit"),
        (Additive(pd.Series(1.0, list("wxyz"))), "matched to the table by id"),
        (Bounded(1, upper=np.nan), "missing"),
        (lambda a: a + 1 if a < 3 else a, "numpy.where"),
    ],
)
def test_a_shift_that_cannot_be_meant_is_refused(spec, message):
    with pytest.raises(InputError, match=message):
        made(spec).apply(EXPOSURE, TABLE)


@pytest.mark.parametrize(
    ("through_table", "plain"),
    [
        (lambda exposure, table: table.A + 0.3, 0.3),
        (Additive(0.1, by="A"), Multiplicative(1.1)),
        (Selected(0.4, lambda table: table.A <= 2), lambda a: np.where(a <= 2, a + 0.4, a)),
    ],
)
def test_a_shift_may_read_the_exposure_from_the_table(through_table, plain):
    world = World(400)
    one, other = world.prepare().results([through_table, plain])
    np.testing.assert_allclose(one.units.weight, other.units.weight, rtol=1e-4)
    np.testing.assert_array_equal(world.data.A, world.exposure)
