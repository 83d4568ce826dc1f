import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from commands import refused, succeed
from datasets.mirror import as_npz, cache_stand_ins, empty_cache, expect, mnist_arrays, serving, tcga_arrays
from matplotlib.text import Text
from scipy import stats

import covbench
from covbench.config.compose import compose_config
from covbench.tasks.paper import task
from covbench.tasks.paper.figures import minus_log_pvalues
from covbench.tasks.paper.numbers import departure_norms, departures, within_chance
from covbench.tasks.paper.plan import plan_paper

QUICK = ("+experiment=paper", "paper.replicates=6", "runner.n_jobs=1")
FILES = {"numbers.csv", *(f"figure{number}.{kind}" for number in (1, 3, 4, 5, 6) for kind in ("pdf", "png"))}
# Composing the same ten experiments would be most of these tests' time.
COMPOSE_ONCE = functools.cache(compose_config)


@pytest.fixture(autouse=True)
def offline(folder, monkeypatch):
    empty_cache(monkeypatch, folder / "cache")
    monkeypatch.setattr("covbench.tasks.paper.plan.compose_config", COMPOSE_ONCE)


def watch_figures(monkeypatch, save):
    """Return a dict that receives all the text of each figure that the task draws."""
    texts, save_figure = {}, task.save_figure

    def watched(figure, stem):
        texts[stem.name] = " ".join(each.get_text() for each in figure.findobj(Text))
        return save_figure(figure, stem) if save else []

    monkeypatch.setattr(task, "save_figure", watched)
    return texts


def read_numbers(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False).set_index("quantity")


@pytest.mark.extended
def test_with_no_network_the_samples_stand_in_and_the_figures_say_so(folder, monkeypatch):
    def with_few_draws(config):
        paper = plan_paper(config)
        return replace(paper, scan=replace(paper.scan, draws=9))

    monkeypatch.setattr(task, "plan_paper", with_few_draws)
    texts = watch_figures(monkeypatch, save=True)
    finished = succeed(*QUICK, "seed=3", render=True)
    assert {path.name for path in (folder / "paper_figures").iterdir()} == FILES
    assert [path.name for path in folder.iterdir()] == ["paper_figures"]
    assert "bundled sample of MNIST" in texts["figure5"]
    assert "Bundled leukaemia sample" in texts["figure6"]
    assert "Calibrated by permutation" in texts["figure6"]
    numbers = read_numbers("paper_figures/numbers.csv")
    assert set(numbers.query("source in ('Figure 1', 'Example')")["agreement"]) == {"same"}
    assert set(numbers.query("source == 'Figure 6'")[["ours", "agreement"]].sum(axis=1)) == {"needs TCGA"}
    study = covbench.run("+experiment=two_sample_power", "replicates=6", "seed=3", "grid.n=200")
    for row in covbench.summarize(study).query("scenario == 'h1'").itertuples():
        assert numbers.loc[f"power of {row.test}, n = 200", "ours"] == f"{row.rejection_rate:.3f}"
    assert "0.803" in finished.out
    assert "paper.download=true" in finished.out


def test_cached_data_are_used_in_full(folder, monkeypatch):
    cache_stand_ins(monkeypatch, folder / "cache")
    texts = watch_figures(monkeypatch, save=False)
    finished = succeed(*QUICK, "paper.folder=some/where", "alpha=0.1")
    assert "ignore alpha" in finished.err
    assert "The MNIST training set" in texts["figure5"]
    assert "TCGA: BRCA (n = 30) against LUAD (n = 14)" in texts["figure6"]
    assert "bundled" not in " ".join([*texts.values(), finished.out]).lower()
    numbers = read_numbers("some/where/numbers.csv")
    assert numbers.loc[["genes", "blocks", "blocks tested"], "ours"].tolist() == ["53", "10", "9"]
    assert numbers.loc["blocks", "agreement"] == "differs"


def test_data_are_fetched_only_when_asked_for(monkeypatch):
    with serving(monkeypatch) as mirror:
        for name, arrays in (("mnist", mnist_arrays()), ("tcga", tcga_arrays())):
            mirror.files[f"{name}.npz"] = content = as_npz(arrays)
            expect(monkeypatch, name, content)
        paper = plan_paper(compose_config(*QUICK))
        assert (mirror.requests, paper.full_mnist, paper.full_tcga) == ([], False, False)
        paper = plan_paper(compose_config(*QUICK, "paper.download=true"))
        assert (mirror.requests, paper.full_mnist, paper.full_tcga) == (["/mnist.npz", "/tcga.npz"], True, True)


def test_the_norms_of_figure_1_equal_their_closed_forms():
    rho = 0.9 / 45**0.5
    expected = [[0.9 * 2**0.5, rho * 90**0.5], [0.9, rho], [0.9, 9 * rho]]
    np.testing.assert_allclose(departure_norms(departures()), expected)


def test_log_pvalues_from_statistics_equal_those_of_the_tests():
    dataset = covbench.run("tests=paper_mnist", "grid.n=30", "replicates=50", "scenarios=h1")
    for test in dataset["test"].values.tolist():
        one = dataset.sel(test=test)
        np.testing.assert_allclose(minus_log_pvalues(test, one["stat"].values), -np.log10(one["p_value"]), atol=1e-10)


def test_within_chance_is_pearsons_test():
    for hits in range(360, 440, 3):
        pvalue = stats.chi2_contingency([[241, 59], [hits, 500 - hits]], correction=False).pvalue
        assert within_chance(241 / 300, 300, hits / 500, 500) == (pvalue >= 0.05)
    assert within_chance(1, 300, 1, 300)
    assert not within_chance(0.803, 300, 0.9, 300)


@pytest.mark.parametrize(
    ("argument", "words"),
    [
        ("paper.download=perhaps", "true or false"),
        ("paper.replicates=0", "paper.replicates=0"),
        ("paper.folder=null", "must name a folder"),
        ("paper.folder=taken/figures", "taken is not a folder"),
    ],
)
def test_bad_input_is_refused_before_a_folder_is_made(argument, words, folder):
    (folder / "taken").touch()
    assert words in refused("+experiment=paper", argument)
    assert not (folder / "paper_figures").exists()
