"""The table and the curves for a paper."""

import io
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from commands import succeed
from matplotlib.image import imread
from rich.console import Console

import covbench
from covbench._report import Table
from covbench.experiment.results.files import write_results
from covbench.plotting._results import Results
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.simulate.figures import study_figures
from covbench.tasks.simulate.latex import as_latex
from covbench.tasks.simulate.look import look_of
from covbench.tasks.simulate.markdown import as_markdown
from covbench.tasks.simulate.table import lay_out
from covbench.tasks.simulate.verdicts import overall_verdicts


def eager(x):
    return 0.001


@pytest.fixture(scope="module")
def study():
    config = {
        "tests": ["lrt", {"_target_": eager, "label": "$T_n$"}],
        "covariance.rho": "effect",
        "grid": {"n": [20, 40], "p": 3},
        "settings": {"law": {"Law A": {}, "Law B": {"data": "laplace"}}, "effect": [0.1, 0.3]},
    }
    return covbench.run("replicates=200", "runner.isolate=false", "runner.n_jobs=1", config=config)


def styled(dataset, **report):
    results = Results.of(dataset)
    look = look_of(results, report)
    return look.applied_to(results), look


def rate(dataset, **place):
    return f"{(dataset['p_value'].sel(place) <= 0.05).mean().item():.3f}"


def test_size_stands_once_beside_the_powers(study):
    lines = as_markdown(lay_out(*styled(study))).splitlines()
    assert "| n | Test | Size | Power, effect = 0.1 | Power, effect = 0.3 |" in lines
    cell = {"law": "Law A", "n": 40, "test": "lrt"}
    rates = [
        rate(study, **cell, scenario=scenario, effect=effect)
        for scenario, effect in [("h0", 0.1), ("h1", 0.1), ("h1", 0.3)]
    ]
    assert lines.index("**Law A**") < lines.index(f"| 40 | lrt | {' | '.join(rates)} |") < lines.index("**Law B**")
    assert r"|  | \$T_n\$ | 1.000\* | 1.000\* | 1.000\* |" in lines
    for phrase in (
        "for p = 3",
        "Law A: gaussian. Law B: laplace.",
        "toeplitz (rho = effect)",
        "200 replicates",
        "0.036 for a power",
        "Liberal",
    ):
        assert phrase in lines[0]


@pytest.mark.parametrize(
    "layout",
    [
        {"rows": ["effect"], "columns": ["law", "test"], "panels": ["n"]},
        {"rows": ["law", "effect", "n"], "columns": ["test", "measure"]},
        {"columns": ["n"], "measures": ["size", "power"]},
        {"panels": ["measure"], "rows": "test"},
        {"rows": [], "columns": []},
    ],
)
def test_every_layout_holds_every_rate(study, layout):
    table = lay_out(*styled(study, **layout))
    texts = [entry.text for panel in table.panels for _, entries in panel.rows for entry in entries if entry.text]
    summary = covbench.summarize(study)
    once = summary.query("scenario == 'h1' or effect == 0.1")
    assert sorted(texts) in [sorted(f"{each:.3f}" for each in rows["rejection_rate"]) for rows in (summary, once)]


def test_labels_are_mathematics_only_on_request(study):
    assert r"\$T\_n\$" in as_latex(lay_out(*styled(study)), "t")
    latex = as_latex(lay_out(*styled(study, math=True, labels={"lrt": "LR & λ"}, percent=True)), "t")
    assert r"& $T_n$ & 100.0\rlap{$^{*}$}" in latex
    assert r"LR \& $\lambda$" in latex


@pytest.mark.extended
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_wide_long_and_odd_tables_fit_the_page(size, tmp_path):
    dataset = covbench.run(f"grid.n={list(range(10, 22))}", "grid.p=[2,3,4,5,6,7]", "replicates=3")
    labels = {"lrt": "W" * 90, "chen_2010": "a long label with many words " * 3, "xu_2025": "我的 тест Größe ąð <&> $^"}
    layouts = [{}, {"rows": ["p", "test"], "columns": ["n"]}, {"rows": ["n"], "columns": ["test"]}]
    tables = [as_latex(lay_out(*styled(dataset, labels=labels, **each)), str(k)) for k, each in enumerate(layouts)]
    body = r"\clearpage".join(tables)
    source = (
        rf"\documentclass[{size}]{{article}}\usepackage{{booktabs}}\begin{{document}}" + f"\n{body}\\end{{document}}"
    )
    (tmp_path / "paper.tex").write_text(source, encoding="utf-8")
    finished = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True)
    assert re.findall(r"(?m)^(?:!|Overfull|.*Float too large).*", finished.stdout.decode(errors="replace")) == []
    assert finished.returncode == 0


def test_curves_have_a_columns_width_and_the_own_test_stands_out(study):
    name, figure, _ = next(study_figures(*styled(study, width="single"), with_curves=True))
    assert (name, len(figure.axes), figure.get_figwidth()) == ("curves", 4, pytest.approx(3.35))
    theirs, own = (line for line in figure.axes[0].lines if line.get_label())
    assert own.get_xdata().tolist() == [0.1, 0.3]
    assert (own.get_linewidth() / theirs.get_linewidth(), own.get_linestyle(), theirs.is_dashed()) == (2, "-", True)


@pytest.mark.extended
def test_a_report_restyles_without_simulating(study, folder):
    Path("run").mkdir()
    write_results(study, Path("run"))
    succeed(
        "task=report",
        "run=run",
        "report.columns=[law]",
        "report.measures=[power]",
        "report.width=single",
        "report.math=true",
        render=True,
    )
    assert "| Law A | Law B |" in Path("run/table.md").read_text(encoding="utf-8")
    assert imread("run/curves.png").shape[1] == 3.35 * 200


def test_a_sweep_over_an_effect_size_shows_each_size_once_and_loses_no_panel():
    keys = ("tests.methods=lrt", "grid.n=[10,20,30]", "grid.p=[2,3,4]", "replicates=20")
    with pytest.warns(UserWarning, match="^Where covariance.rho = 0: "):
        dataset = covbench.run(*keys, "covariance.rho=range(0,0.5,0.1)", multirun=True)
    assert dataset["covariance.rho"].values.tolist() == [0, 0.1, 0.2, 0.3, 0.4]
    results, look = styled(dataset)
    assert lay_out(results, look).one_line_columns.count("Size") == 1
    figures = {name: figure for name, figure, _ in study_figures(results, look, with_curves=False)}
    assert len(figures["sweep_covariance_rho"].axes) == 9
    assert max(figure.get_figheight() for figure in figures.values()) < 10


def test_the_verdict_over_all_cells_settles_what_single_cells_cannot():
    dataset = covbench.run("+experiment=identity_power", "scenarios=h0")
    assert (covbench.summarize(dataset)["verdict"] == "unresolved").sum() == 18
    for each in overall_verdicts(Results.of(dataset)):
        mean = (dataset["p_value"].sel(test=each.test) <= 0.05).mean().item()
        assert (each.verdict, each.size.rate) == ("holds", pytest.approx(mean))
        assert each.size.half_width == pytest.approx(1.96 * np.sqrt(mean * (1 - mean) / 2100), rel=0.1)


@pytest.mark.parametrize("width", [30, 50, 80])
def test_a_terminal_table_breaks_no_word(width):
    out = Console(file=io.StringIO(), width=width)
    row = ["srivastava_yanagihara_2010", "0.049 [0.042, 0.061]", "conservative on average", "12345.678"]
    Workspace(Path(), "", "run", "", (), out).show(Table(["test", "size", "verdict", "statistic"], [row]))
    printed = out.file.getvalue()
    assert set(" ".join(row).split()) <= set(printed.replace(";", "").split())
    assert max(map(len, printed.splitlines())) <= width
