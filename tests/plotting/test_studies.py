import io

import numpy as np
import pandas as pd
import pytest
from commands import in_new_process
from matplotlib.figure import Figure
from scipy import stats

import covbench
from covbench._errors import InputError
from covbench.experiment.results.sweep import gather
from covbench.plotting import plot_calibration, plot_power, plot_power_heatmap, plot_size, plot_sweep
from covbench.plotting._calibration import _distribution
from covbench.tasks.sample_size.figures import plot_sample_size_search

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
PLOTS = [plot_calibration, plot_size, plot_power, plot_power_heatmap]


def run(*overrides):
    defaults = ["tests.hypothesis=identity", "replicates=100", "runner.n_jobs=1"]
    return covbench.run(*defaults, *overrides)


@pytest.fixture(scope="module")
def study():
    """Here lrt needs p < n, and nagao_1973 is liberal under heavy tails."""
    return run("tests.methods=[chen_2010,lrt,nagao_1973]", "grid.n=[10,20,40]", "grid.p=[4,15]", "data=multivariate_t")


def sweep(key, values, *overrides):
    fixed = ["tests.methods=[chen_2010]", "grid.p=4", *overrides]
    return gather([({key: value}, run(*fixed, f"{key}={value}")) for value in values])


def curve(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == label)
    return line


def hollow_points(ax):
    return {tuple(point) for line in ax.lines if line.get_markerfacecolor() == "white" for point in line.get_xydata()}


def titles(figure):
    return [ax.get_title() for ax in figure.axes]


def notes(figure):
    return " ".join(text.get_text().replace("\n", " ") for text in figure.texts)


@pytest.mark.parametrize(("plot", "scenario"), [(plot_size, "h0"), (plot_power, "h1")])
def test_curves_are_the_rejection_rates_with_wilsons_intervals(study, plot, scenario):
    figure = plot(study.sel(test=["chen_2010"]))
    assert titles(figure) == ["p = 4", "p = 15"]
    counts = (study.p_value.sel(scenario=scenario, p=15, test="chen_2010") <= 0.05).sum("replicate").values
    ax = figure.axes[1]
    np.testing.assert_allclose(curve(ax, "chen_2010").get_xydata(), np.column_stack([[10, 20, 40], counts / 100]))
    (bars,) = (line for line in ax.lines if len(line.get_ydata()) == 9)
    expected = [stats.binomtest(int(count), 100).proportion_ci(method="wilson") for count in counts]
    np.testing.assert_allclose(bars.get_ydata().reshape(3, 3)[:, :2], expected, atol=1e-12)


def test_size_has_bradleys_band(study):
    heights = plot_size(study).axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == pytest.approx((0.025, 0.075))


def test_only_the_raw_power_of_liberal_tests_is_hollow(study):
    cell = study.sel(p=15)
    summary = covbench.summarize(cell).query("scenario == 'h1'")
    liberal = summary[summary.verdict == "liberal"]
    assert 0 < len(liberal) < len(summary)
    assert hollow_points(plot_power(cell).axes[0]) == set(zip(liberal.n, liberal.rejection_rate, strict=True))
    adjusted = plot_power(cell, adjusted=True).axes[0]
    assert not hollow_points(adjusted)
    expected = summary[summary.test == "nagao_1973"].size_adjusted_power
    np.testing.assert_allclose(curve(adjusted, "nagao_1973").get_ydata(), expected)


def test_cells_without_a_result_leave_a_gap_or_a_note(study):
    assert np.isnan(curve(plot_power(study).axes[1], "lrt").get_ydata()).tolist() == [True, False, False]
    for plot in (plot_calibration, plot_size, plot_power):
        figure = plot(study.sel(n=10, p=15, test="lrt"))
        assert notes(figure) == "Not applicable: lrt."
        assert [text.get_text() for text in figure.axes[0].texts] == ["no result"]


def test_calibration_is_the_distribution_function_in_its_band(study):
    cell = study.sel(n=40, p=4)
    (ax,) = plot_calibration(cell).axes
    p_values = np.sort(cell.p_value.sel(scenario="h0", test="lrt").values)
    corners = curve(ax, "lrt").get_xydata()[2:-1:2]
    np.testing.assert_allclose(corners, np.column_stack([p_values, np.arange(1, 101) / 100]))
    gaps = np.diff(ax.patches[0].get_xy())
    assert (gaps.min(), gaps.max()) == pytest.approx(np.array([-1, 1]) * stats.kstwo.ppf(0.95, 100), abs=1e-6)


def test_a_huge_run_is_thinned_to_points_on_its_curve():
    p_values = np.random.default_rng(0).uniform(size=200_000) ** 2
    levels, shares = _distribution(p_values)
    assert len(levels) < 2100
    np.testing.assert_allclose(shares[2:-1:2], stats.ecdf(p_values).cdf.evaluate(levels[2:-1:2]))


def test_heat_maps_have_n_across_and_p_up(study):
    figure = plot_power_heatmap(study)
    assert titles(figure)[:3] == ["chen_2010", "lrt", "nagao_1973"]
    expected = (study.p_value.sel(scenario="h1", test="lrt") <= 0.05).mean("replicate").transpose("p", "n").values
    expected[1, 0] = np.nan
    np.testing.assert_allclose(figure.axes[1].collections[0].get_array().filled(np.nan), expected)
    assert [text.get_text() for text in figure.axes[1].texts].count("n/a") == 1
    summary = covbench.summarize(study).query("scenario == 'h1' and test == 'nagao_1973'")
    assert len(hollow_points(figure.axes[2])) == (summary.verdict == "liberal").sum() > 0


def test_a_proportional_grid_has_a_panel_for_each_ratio():
    dataset = run("tests.methods=[chen_2010]", "grid.n=[8,16,32]", "grid.p_over_n=[0.5,2]")
    figure = plot_power(dataset)
    assert titles(figure) == ["p/n = 0.5", "p/n = 2"]
    assert np.isfinite(curve(figure.axes[1], "chen_2010").get_ydata()).sum() == 3


def test_a_numeric_sweep_has_a_row_for_each_n():
    dataset = sweep("covariance.rho", [0.6, 0.1], "grid.n=[10,30]")
    figure = plot_sweep(dataset)
    assert [ax.get_ylabel() for ax in figure.axes[3:]][1:] == ["Power", "Size-adjusted power"]
    assert titles(figure)[::3] == ["p = 4, n = 10", "p = 4, n = 30"]
    power = (dataset.p_value.sel(scenario="h1", n=30) <= 0.05).mean("replicate").values.ravel()
    np.testing.assert_allclose(curve(figure.axes[4], "chen_2010").get_xydata().T, [[0.1, 0.6], power])


def test_a_sweep_over_names_joins_no_points():
    (ax,) = plot_sweep(sweep("data", ["t", "gaussian"], "grid.n=10"), measure="power").axes
    assert [label.get_text() for label in ax.get_xticklabels()] == ["t", "gaussian"]
    assert curve(ax, "chen_2010").get_linestyle() == "None"


def test_a_swept_precision_may_be_unset():
    swept = covbench.run("tests.methods=lrt", "grid.n=30", "replicates=20", "precision=null,0.3", multirun=True)
    (ax,) = plot_sweep(swept, measure="size").axes
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0.3", "inf"]


def test_the_band_follows_a_swept_alpha():
    (ax,) = plot_sweep(sweep("alpha", [0.02, 0.1], "grid.n=10"), measure="size").axes
    corners = {tuple(point) for point in ax.collections[0].get_paths()[0].vertices.round(6)}
    assert corners == {(0.02, 0.01), (0.02, 0.03), (0.1, 0.05), (0.1, 0.15)}


def test_a_swept_ratio_makes_one_curve():
    (ax,) = plot_sweep(sweep("grid.p_over_n", [0.5, 2], "grid.n=10"), measure="power").axes
    assert np.isfinite(curve(ax, "chen_2010").get_ydata()).sum() == 2


def test_too_many_panels_are_capped_with_a_note():
    figure = plot_power(run("tests.methods=[chen_2010]", "grid.n=10", f"grid.p={list(range(2, 22))}"))
    assert (len(figure.axes), titles(figure)[0], titles(figure)[-1]) == (12, "p = 2", "p = 21")
    assert "Showing 12 of 20 panels" in notes(figure)


@pytest.mark.parametrize("plot", PLOTS)
def test_a_users_axes_take_one_panel(study, plot):
    figure = Figure()
    ax = figure.add_subplot()
    with pytest.raises(InputError, match=r"ax holds one panel.*dataset\.sel"):
        plot(study, ax=ax)
    assert not ax.has_data()
    assert plot(study.sel(n=20, p=4, test="lrt"), ax=ax) is figure
    assert ax.get_title() in ("p = 4", "p = 4, n = 20", "lrt")


@pytest.mark.parametrize("plot", PLOTS)
def test_odd_labels_are_drawn_as_text_inside_the_figure(study, plot):
    figure = plot(study.sel(n=20, p=4).assign_coords(test=["$a_$ 我的检验 тест", "_x", "<b> a very long label" * 20]))
    for kind in ("pdf", "png"):
        figure.savefig(io.BytesIO(), format=kind)
    shown = titles(figure) + [text.get_text() for legend in figure.legends for text in legend.get_texts()]
    assert any(text.strip() == "_x" for text in shown)
    assert any(text.startswith(r"\$a_\$") for text in shown)
    drawn = figure.get_tightbbox()
    assert (drawn.min >= 0).all()
    assert (drawn.max <= figure.get_size_inches()).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda study: plot_power(study.sel(scenario="h0")), "lacks the results of h1"),
        (lambda study: plot_calibration(study.sel(scenario="h1")), "lacks the results of h0"),
        (lambda study: plot_power(study.sel(scenario="h1"), adjusted=True), "both h0 and h1"),
        (lambda study: plot_size(study.sel(p=4, drop=True)), "without drop=True"),
        (lambda study: plot_size(covbench.summarize(study)), "dataset must come from covbench.run"),
        (plot_sweep, "no swept keys.*from n, p"),
        (lambda study: plot_sweep(study, "rho"), "key=rho is not known"),
        (lambda study: plot_sweep(study, "p", measure="powre"), "Did you mean power"),
    ],
)
def test_bad_requests_are_explained(study, call, message):
    with pytest.raises(InputError, match=message):
        call(study)


def test_the_search_marks_each_answer_and_a_liberal_test():
    tried = pd.DataFrame({"test": list("aabbcc"), "p_over_n": None, "p": 5, "n": [8, 16] * 3})
    tried = tried.assign(**dict.fromkeys(["power", "ci_low", "ci_high"], (0.5, 0.9, 0.1, 0.2, np.nan, np.nan)))
    answers = pd.array([16, None, None], "Int64")
    table = pd.DataFrame({"test": list("abc"), "n": answers, "verdict": ["liberal", "holds", "failed"]})
    figure = plot_sample_size_search(table, tried, 0.8, False)
    (ax,) = figure.axes
    assert hollow_points(ax) == {(8, 0.5), (16, 0.9)}
    assert [list(line.get_xdata()) for line in ax.lines if line.get_linestyle() == ":"] == [[16, 16]]
    assert "No result: c." in notes(figure)


@pytest.mark.extended
def test_array_plots_load_neither_hydra_nor_xarray_nor_pyplot():
    code = (
        "import sys; from covbench.plotting import plot_matrix, plot_pvalue_qq; plot_pvalue_qq([0.2, 0.7]);"
        "print(sorted({'hydra', 'xarray', 'matplotlib.pyplot'} & set(sys.modules)))"
    )
    assert in_new_process(code).out == "[]\n"
