"""The paper's model on networks of any size, and the default analysis of it."""

import numpy as np
from scipy import sparse

import netmtp
from netmtp import simulate

ROLES = {"exposure": "A", "outcome": "Y", "covariates": ["L1", "L2", "L3", "L4"]}


def random_links(n_units, degree=6, hub=False):
    """A matrix with `degree` random links a unit, each going both ways; unit 0 may join all."""
    rng = np.random.default_rng(0)
    ends = rng.integers(n_units, size=(2, n_units * degree // 2), dtype=np.int32)
    if hub:
        ends = np.hstack([ends, [np.zeros(n_units, np.int32), np.arange(n_units, dtype=np.int32)]])
    ends = ends[:, ends[0] != ends[1]]
    links = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(n_units, n_units))
    return (links + links.T).sign()


def lattice(n_units):
    """A square grid of about so many units, each linked to the four beside it."""
    side = round(n_units**0.5)
    path = sparse.diags_array([np.ones(side - 1)] * 2, offsets=[1, -1])
    return sparse.csr_array(sparse.kronsum(path, path))


def table(matrix):
    """One draw of the paper's model."""
    return simulate.Design(simulate.Synthetic(), matrix, 0.25).draw().data


class YesNo(simulate.Synthetic):
    """The paper's model, with its exposure cut at the median."""

    def exposure(self, data, network, rng):
        measured = super().exposure(data, network, rng)
        return 1.0 * (measured > np.median(measured))

    def outcome_mean(self, exposure, data, network):
        return super().outcome_mean(2 * exposure - 1, data, network)


def yes_no_table(matrix):
    """One draw of that."""
    return simulate.Design(YesNo(), matrix, 0).draw().data


def panel(matrix):
    """Three periods with feedback through neighbours, and a window of one."""
    return simulate.PanelDesign(simulate.Feedback(), matrix, 0.25).draw().study


def analyse(data, matrix, shifts=(0.25,), **options):
    """From a table and a matrix to results."""
    return netmtp.prepare(data, matrix, **ROLES, **options).results(shifts)


def warm_up(**options):
    """Make the imports, and start any workers."""
    matrix = random_links(200)
    analyse(table(matrix), matrix, **options)
    netmtp.learners.QuickBoost().build(False, 10_000)
