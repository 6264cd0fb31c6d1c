import numpy as np
import pytest
from netmtp_spatial import Conley
from scipy.spatial.distance import cdist
from scipy.stats import t

import netmtp
from netmtp.testing import Example, parametrize_with_checks

EXAMPLE = Example.draw(1000)
FEATURES = EXAMPLE.analysis.features
DISTANCE = cdist(*[EXAMPLE.data[["x", "y"]]] * 2)


def smooth(columns):
    """Values of mean 0 whose dependence reaches 3 map units."""
    return (DISTANCE <= 1.5) @ np.random.default_rng(0).normal(size=(1000, columns))


@parametrize_with_checks({"variance": ["conley:3,x=x,y=y", "conley:5,x=x,y=y,kernel=bartlett"]})
def test_conformance(component, check):
    check(component)


@pytest.mark.parametrize("kernel", ["uniform", "bartlett"])
def test_it_matches_a_naive_double_sum(kernel):
    values = smooth(2)
    values -= values.mean(axis=0)
    weights = {"uniform": DISTANCE <= 3, "bartlett": np.maximum(1 - DISTANCE / 3, 0)}[kernel]
    found = Conley(3, x="x", y="y", kernel=kernel).covariance(values, FEATURES)
    assert found.matrix == pytest.approx(values.T @ weights @ values / (1000**2 - weights.sum()))
    assert not found.warnings


def test_intervals_cover_where_independent_ones_do_not():
    values = smooth(1000)
    means, rates = values.mean(axis=0), []
    for variance in (Conley(3, x="x", y="y"), netmtp.variances.Independent()):
        found = variance.covariance(values - means, FEATURES)
        margin = t.ppf(0.975, found.dof) * np.sqrt(np.diag(found.matrix))
        rates.append(np.mean(np.abs(means) < margin))
    assert 0.93 < rates[0] < 0.97
    assert rates[1] < 0.6


def test_a_negative_sum_falls_back_to_independence():
    chessboard = (-1.0) ** (EXAMPLE.data["x"] + EXAMPLE.data["y"]).to_numpy()[:, None]
    found = Conley(1, x="x", y="y").covariance(chessboard, FEATURES)
    assert found.matrix.item() == pytest.approx(1 / 999)


@pytest.mark.parametrize(
    ("cutoff", "words"), [(0.5, "independent"), (1.5, "too short"), (100, "100% of all pairs")]
)
def test_a_doubtful_cutoff_draws_a_warning(cutoff, words):
    result = EXAMPLE.analysis.using(variance=Conley(cutoff, x="x", y="y")).result(0.25)
    assert any(words in warning for warning in result.warnings)
    assert result.effect.std_error > 0


def test_shapes_and_degrees_give_the_same_kilometres(georgia, roles):
    centres = georgia.centroid.to_crs(4326)
    table = georgia.assign(east=centres.x, north=centres.y)
    by_shape, by_column = (
        netmtp.estimate(table, table, variance=variance, **roles).mean.std_error
        for variance in ("conley:70", "conley:70,x=east,y=north,degrees=true")
    )
    assert by_shape == pytest.approx(by_column)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("conley:3", "needs each unit's place"),
        ("conley:0", "above 0"),
        ("conley:3,x=x", "both columns"),
        ("conley:3,x=x,y=why", "'why'"),
        ("conley:3,kernel=flat", "'bartlett'"),
    ],
)
def test_bad_settings_are_refused(spec, words):
    with pytest.raises(netmtp.InputError, match=words):
        Example.draw().analysis.using(variance=spec).result(0.25)
