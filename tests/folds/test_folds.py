"""Folds keep neighbours together, and still share the units out evenly."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netmtp
from tests.worlds import World


def households(count, size):
    return sparse.kron(sparse.eye_array(count), np.ones((size, size)) - np.eye(size))


def fold_of(world, folds=5):
    return world.prepare(folds=folds).fits[0].split.fold


def test_households_are_not_divided():
    fold = fold_of(World(400, links=households(50, 8))).reshape(50, 8)
    assert (fold == fold[:, :1]).all()
    assert np.bincount(fold[:, 0]).tolist() == [10] * 5


def test_blocks_can_be_switched_off():
    world = World(400, links=households(50, 8))
    fold = fold_of(world, netmtp.Folds(5, blocks=False)).reshape(50, 8)
    assert (fold != fold[:, :1]).any(axis=1).all()


@pytest.mark.parametrize("shape", ["random", "star", "complete", "ring"])
def test_no_network_upsets_the_sizes_of_the_folds(shape):
    n = 150
    star = np.zeros((n, n))
    star[0, 1:] = star[1:, 0] = 1
    ring = np.roll(np.eye(n), 1, axis=0)
    links = {"random": None, "star": star, "complete": 1 - np.eye(n), "ring": ring}[shape]
    sizes = np.bincount(fold_of(World(n, links=links)))
    assert len(sizes) == 5
    assert sizes.max() - sizes.min() <= n / 15


def test_rare_events_are_spread_over_the_folds():
    world = World(400, links=households(50, 8))
    world.data["Y"] = 1 * (np.arange(400) < 10)
    assert np.bincount(fold_of(world)[:10]).tolist() == [2] * 5


def test_a_series_of_labels_is_matched_by_id_or_refused():
    data = World(60).data.set_axis([f"u{k}" for k in range(60)])
    labels = pd.Series(np.arange(60) // 20, data.index)

    def folds(table, given):
        study = netmtp.Study(table, exposure="A", outcome="Y")
        return netmtp.Folds(given).splits(study, 0)[0].fold.tolist()

    assert folds(data, labels[::-1]) == labels.tolist()
    assert folds(data, labels.reset_index(drop=True)) == labels.tolist()
    with pytest.raises(netmtp.InputError, match="are not the table's"):
        folds(data, labels[::-1].rename(str.upper))
    with pytest.raises(netmtp.InputError, match="could also be row numbers"):
        folds(data.set_axis(np.arange(60)[::-1]), labels.reset_index(drop=True))
