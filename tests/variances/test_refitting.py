"""A variance may have the whole analysis run again on other data sets."""

import numpy as np
import pytest

import netmtp
from netmtp import questions
from netmtp.testing import Example, check_component
from netmtp.variances import Resample
from tests.components import LeaveOut, Wild


def grouped(within_groups=True):
    example = Example.draw(200, within_groups=within_groups)
    data = example.data.assign(band=example.data["y"] // 2, fold=example.data["x"] // 4 % 2)
    return Example(data, example.network)


def test_the_jackknife_equals_analyses_run_by_hand():
    example, effects = grouped(), []
    for band in range(5):
        rest = example.take(np.flatnonzero(example.data["band"] != band))
        effects.append(rest.analysis.using(folds="fold").result(0.25).effect.estimate)
    result = example.analysis.using(folds="fold", variance=LeaveOut("band")).result(0.25)
    assert result.effect.std_error == pytest.approx(np.sqrt(4 * np.var(effects)), rel=1e-6)
    assert result.effect.dof == 4
    assert not [warning for warning in result.warnings if "cut links" in warning]


def test_copies_of_a_unit_share_its_fold_and_its_links():
    class Twice(netmtp.RefittingVariance):
        def resamples(self, features, residuals, rng):
            return [Resample(), Resample(np.tile(np.arange(200), 2))]

    analysis = grouped().analysis.using(variance=Twice(), targeting="plugin")
    quantity = analysis.estimate(analysis.identify(0.25)).quantity()
    assert analysis.covariance([quantity]).matrix.item() == pytest.approx(0, abs=1e-12)


def test_cutting_links_draws_a_warning():
    result = grouped(False).analysis.using(variance=LeaveOut("x")).result(0.25)
    assert any("cut links" in warning for warning in result.warnings)


@pytest.mark.slow
def test_it_serves_questions_and_workers():
    analysis = grouped().analysis.using(variance=Wild(8))
    parts = questions.decompose(analysis.using(n_jobs=2), 0.25)
    assert parts["total"].std_error == pytest.approx(analysis.result(0.25).effect.std_error)
    assert parts.covariance.iloc[:2, :2].sum().sum() == pytest.approx(parts["total"].std_error ** 2)


@pytest.mark.slow
def test_a_wild_bootstrap_conforms():
    check_component("variance", Wild(25))


@pytest.mark.parametrize(
    ("resamples", "message"),
    [
        ([Resample()], "data sets"),
        ([Resample(np.arange(6) // 2)] * 2, "refused"),
        ([Resample(np.arange(190))] * 2, "jackknife"),
        ([np.arange(200)] * 2, "Resample"),
        ([Resample(np.arange(300))] * 2, "positions"),
        ([Resample(residuals=np.zeros(3))] * 2, "each unit"),
    ],
)
def test_unusable_data_sets_are_refused(resamples, message):
    variance = type("Given", (Wild,), {"resamples": lambda *_: resamples})()
    with pytest.raises(netmtp.InputError, match=message):
        grouped().analysis.using(variance=variance).result(0.25)
