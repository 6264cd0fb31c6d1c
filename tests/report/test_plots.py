import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from netmtp import questions, report


@pytest.fixture
def ax():
    return Figure().subplots()


def key(ax):
    return ax.get_legend_handles_labels()[1]


def test_the_curve_draws_its_bands_and_marks_unsupported_shifts(analysis, ax):
    curve = questions.curve(analysis, [0, 0.2, 2])
    table = curve.to_frame()
    assert report.plot_curve(curve, ax, band="bonferroni") is ax
    ax.figure.draw_without_rendering()  # The label would fail as mathematics.
    assert ax.get_xlabel() == "Amount added to $x_^$"
    assert key(ax) == ["95% Bonferroni", "95% pointwise", "beyond the data's support"]
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == table["bonferroni_high"].max()
    np.testing.assert_array_equal(np.isnan(ax.lines[-1].get_ydata()), [True, True, False])


def test_a_plug_in_curve_has_no_band(analysis, ax):
    report.plot_curve(questions.curve(analysis.using(targeting="plugin"), [0, 0.2]), ax)
    assert not ax.collections


def test_a_comparison_draws_each_interval_by_its_label(analysis, ax):
    groups = questions.subgroups(analysis, 0.2, "group")
    report.plot_comparison(groups, ax).figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_yticklabels()] == [r"$\no$", "<i>"]
    ends = [segment[:, 0] for segment in ax.collections[0].get_segments()]
    np.testing.assert_allclose(ends, groups.to_frame()[["ci_low", "ci_high"]])


@pytest.mark.parametrize("plot", [report.plot_weights, report.plot_degrees])
def test_histograms_count_every_unit(result, ax, plot):
    assert plot(result, ax).patches[0].get_data().values.sum() == 200


def test_overlap_draws_three_distributions(result, ax):
    report.plot_overlap(result, ax)
    assert [patch.get_data().values.sum() for patch in ax.patches] == pytest.approx([1, 1, 1])


def test_balance_puts_the_furthest_columns_first(result, ax):
    report.plot_balance(result, ax)
    assert ax.get_yticklabels()[0].get_text().startswith("$x_^$")


def test_without_axes_a_plot_makes_its_own(analysis):
    pyplot.switch_backend("agg")
    ax = report.plot_sensitivity(questions.sensitivity(analysis, 0.2, [0.1, (0.1, 0.2)]))
    pyplot.close(ax.figure)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["10%", "10%, 20%"]
