import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from covbench._errors import InputError
from covbench.diagnostics import eigen_spectrum
from covbench.plotting._matrices import plot_matrix, plot_spectrum

pytestmark = pytest.mark.filterwarnings("error")
MATRIX = np.array([[2.0, -1.0], [-1.0, 2.0]])


@pytest.mark.parametrize("plot", [plot_matrix, plot_spectrum])
def test_draws_on_the_given_axes(plot):
    figure = Figure()
    other, ax = figure.subplots(1, 2)
    assert plot(MATRIX, ax=ax, title="$a_$") is figure
    figure.draw_without_rendering()
    assert ax.has_data()
    assert not other.has_data()


@pytest.mark.parametrize(
    ("matrix", "limit", "span"),
    [(MATRIX, None, 2), (MATRIX, 0.5, 0.5), ([[0.0, np.nan]], None, 1), ([[-3.0]], None, 3)],
)
def test_colours_are_centred_on_zero(matrix, limit, span):
    (image,) = plot_matrix(matrix, limit=limit).axes[0].images
    np.testing.assert_array_equal(image.get_array().filled(np.nan), matrix)
    assert image.get_clim() == (-span, span)


def test_names_of_a_frame_stay_text():
    figure = plot_matrix(pd.DataFrame(MATRIX, index=["a", "b"], columns=["$a_$", "c"]))
    figure.draw_without_rendering()
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == [r"\$a_\$", "c"]
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == ["a", "b"]


@pytest.mark.parametrize("prepare", [np.asarray, eigen_spectrum])
def test_spectrum_of_wide_data_has_its_range_and_no_forced_zeros(prepare):
    x = np.random.default_rng(0).standard_normal((11, 40))
    (ax,) = plot_spectrum(prepare(x)).axes
    np.testing.assert_allclose(ax.lines[0].get_ydata(), np.linalg.eigvalsh(np.cov(x.T))[::-1][:10])
    variance = x.var(axis=0, ddof=1).mean()
    (band,) = ax.patches
    assert [band.get_y(), band.get_y() + band.get_height()] == pytest.approx([variance, 9 * variance])
    assert "10 of 40" in ax.get_xlabel()


@pytest.mark.parametrize("x", [MATRIX, [1, 3]])
def test_spectrum_of_a_covariance_matrix_or_of_eigenvalues(x):
    (ax,) = plot_spectrum(x, log=True).axes
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [3, 1])
    assert ax.get_yscale() == "log"
    assert not ax.patches


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot_matrix([1, 2]), "2-D"),
        (lambda: plot_matrix([[np.inf]]), "infinite"),
        (lambda: plot_matrix(MATRIX, labels=["a"]), "labels has 1"),
        (lambda: plot_matrix(MATRIX, limit=0), "limit=0"),
        (lambda: plot_spectrum([]), "empty"),
        (lambda: plot_spectrum({}), "no 'eigenvalues'"),
        (lambda: plot_spectrum([0, 0], log=True), "no positive"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("labels", [None, list("abcd"), ["a rather long name indeed"] * 4])
@pytest.mark.parametrize("title", [None, "Title"])
def test_no_label_is_cut_off(labels, title):
    figure = plot_matrix(np.eye(4) / 100, labels=labels, title=title)
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert (drawn.min >= 0).all()
    assert (drawn.max <= figure.get_size_inches()).all()
