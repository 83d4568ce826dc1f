import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from covbench._errors import InputError
from covbench.plotting._pvalues import (
    plot_pvalue_diagnostics_grid,
    plot_pvalue_ecdf,
    plot_pvalue_histogram,
    plot_pvalue_qq,
)

pytestmark = pytest.mark.filterwarnings("error")
UNIFORM = np.random.default_rng(0).random(500)


def band_at(ax, x):
    vertices = ax.collections[0].get_paths()[0].vertices
    heights = vertices[np.isclose(vertices[:, 0], x, rtol=1e-12, atol=0), 1]
    return [heights.min(), heights.max()]


@pytest.mark.parametrize("plot", [plot_pvalue_histogram, plot_pvalue_qq, plot_pvalue_ecdf])
def test_a_panel_draws_on_the_given_axes(plot):
    figure = Figure()
    other, ax = figure.subplots(1, 2)
    assert plot(UNIFORM, ax=ax) is figure
    assert ax.has_data()
    assert not other.has_data()
    with pytest.raises(InputError, match="outside"):
        plot([0.1, 2])


def test_histogram_is_a_density_whose_bars_include_their_right_edge():
    (ax,) = plot_pvalue_histogram([0, 0.25, 0.3, 1, np.nan], n_bins=4).axes
    assert [bar.get_height() for bar in ax.patches] == [2, 1, 0, 1]


def test_qq_points_and_band():
    (ax,) = plot_pvalue_qq(UNIFORM).axes
    x, y = ax.lines[1].get_data()
    np.testing.assert_allclose(y, -np.log10(np.sort(UNIFORM)))
    assert x[9] == pytest.approx(stats.beta(10, 491).expect(lambda u: -np.log10(u)))
    assert band_at(ax, x[9]) == pytest.approx(-np.log10(stats.beta.ppf([0.975, 0.025], 10, 491)))


def test_qq_shows_zeros_above_the_rest():
    (ax,) = plot_pvalue_qq([0, 0, 1e-20, 0.5]).axes
    zeros = ax.lines[2]
    assert zeros.get_label() == "p = 0 (2 of 4)"
    assert 20 < zeros.get_ydata()[0] < ax.get_ylim()[1]


@pytest.mark.parametrize("m", [1, 7, 500, 100_000])
def test_ecdf_and_its_band(m):
    p = np.random.default_rng(0).random(m)
    (ax,) = plot_pvalue_ecdf(p).axes
    x, y = ax.lines[1].get_data()
    np.testing.assert_allclose(y, stats.ecdf(p).cdf.evaluate(x))
    for level in (0, 0.001, 0.05, 0.5, 0.999, 1):
        assert band_at(ax, level) == pytest.approx(stats.binom.ppf([0.025, 0.975], m, level) / m)


def test_a_long_list_is_thinned_but_keeps_its_tail():
    p = np.random.default_rng(0).random(100_000)
    y = plot_pvalue_qq(p).axes[0].lines[1].get_ydata()
    assert len(y) <= 2000
    np.testing.assert_allclose(y[:1000], -np.log10(np.sort(p)[:1000]))


@pytest.mark.parametrize("p", [[0.3], [0, 0], [1, 1]])
def test_degenerate_lists_can_be_drawn(p):
    figure = plot_pvalue_diagnostics_grid(p)
    figure.draw_without_rendering()
    assert [ax.has_data() for ax in figure.axes] == [True] * 3


@pytest.mark.parametrize(("name", "files"), [("grid.svg", ["grid.svg"]), ("rho0.3", ["rho0.3.pdf", "rho0.3.png"])])
def test_grid_is_saved_under_its_name(tmp_path, name, files):
    plot_pvalue_diagnostics_grid(UNIFORM, sname=tmp_path / "new" / name)
    assert sorted(path.name for path in (tmp_path / "new").iterdir()) == files


def test_a_place_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        plot_pvalue_diagnostics_grid(UNIFORM, sname=tmp_path / "file" / "grid.png")
