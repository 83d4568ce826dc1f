import base64
import html
import re
import shutil
import subprocess

import pytest
from commands import command, refused, succeed

import covbench
from covbench.tasks.simulate.latex_text import escaped

SMALL = ["tests.hypothesis=identity", "replicates=60", "runner.n_jobs=1"]
LABEL = "<b>$a_$ & 5%"
EXPERIMENT = f"""# @package _global_
tests:
  methods:
    - lrt
    - {{_target_: report_methods.eager, label: "{LABEL}"}}
"""
METHODS = """
import warnings

def eager(x):
    if x[0, 0] > 1:
        raise ValueError("<script>too large</script>")
    if x[0, 0] < -1:
        warnings.warn("rather small")
    return 0.001
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A run with a liberal test that sometimes fails, and a test outside its domain."""
    home = tmp_path_factory.mktemp("report")
    (home / "experiment").mkdir()
    (home / "experiment" / "odd.yaml").write_text(EXPERIMENT)
    (home / "report_methods.py").write_text(METHODS)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        study = ("+experiment=odd", *SMALL, "grid.n=[8,30]", "grid.p=[3,10]")
        succeed("--config-dir", home, *study, "hydra.run.dir=run", render=True)
    return home / "run"


@pytest.fixture(scope="module")
def redrawn(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("redrawn")
    shutil.copy2(run / "results.nc", folder)
    succeed("task=report", f"run={folder}")
    return folder


def page(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def words(folder):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page(folder))).split())


def test_the_report_holds_its_figures_and_needs_no_other_file(run):
    names = ["curves", "rates", "calibration", "power_heatmap"]
    pictures = re.findall('src="data:image/png;base64,([^"]*)"', page(run))
    assert [base64.b64decode(picture) for picture in pictures] == [(run / f"{name}.png").read_bytes() for name in names]
    assert all((run / f"{name}.pdf").read_bytes().startswith(b"%PDF") for name in names)
    assert not re.findall('(?:src|href)="(?!data:|#)', page(run))


def test_the_report_tells_design_verdicts_failures_and_command_in_order(run):
    expected = [
        "the covariance is toeplitz (rho =",
        "n = 8 or 30 with p = 3 or 10. Each cell has 60 replicates.",
        f"{LABEL} liberal in 4 of 4 cells",
        "would settle",
        "1.000* [",
        "ValueError: <script>too large</script>",
        "rather small",
        "lrt is not applicable at n=8 p=10: it needs p < n.",
        "python -m covbench --config-dir",
    ]
    positions = [words(run).index(text) for text in expected]
    assert positions == sorted(positions)


def test_users_text_is_never_markup(run):
    assert "&lt;b&gt;" in page(run)
    assert not re.findall("<b>|<script", page(run))


def test_task_report_rewrites_the_same_text_from_the_results_alone(run, redrawn):
    for name in ("results.nc", "summary.csv"):
        assert (redrawn / name).read_bytes() == (run / name).read_bytes()
    assert words(redrawn) == words(run)
    assert (redrawn / "results.nc").stat().st_mtime_ns == (run / "results.nc").stat().st_mtime_ns


@pytest.mark.extended
def test_task_report_redraws_the_same_figures(run, tmp_path):
    shutil.copy2(run / "results.nc", tmp_path)
    succeed("task=report", f"run={tmp_path}", render=True)
    for name in ("report.html", "rates.pdf"):
        assert (tmp_path / name).read_bytes() == (run / name).read_bytes()


def test_latex_has_the_rates_and_marks_raw_power_alone(run, redrawn):
    power = (covbench.load(run).p_value.sel(scenario="h1", n=30, p=10, test="lrt") <= 0.05).mean()
    table = (redrawn / "power.tex").read_text()
    assert f"lrt & n/a & {float(power):.3f}" in table
    assert r"\textless{}b\textgreater{}\$a\_\$ \& 5\% & 1.000\rlap{$^{*\ddagger}$}" in table
    assert r"\rlap{$^{*" not in (redrawn / "adjusted_power.tex").read_text()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(redrawn, tmp_path):
    tables = "".join(path.read_text() for path in redrawn.glob("*.tex"))
    odd = escaped("".join(map(chr, range(33, 127))).replace("$", ""))
    source = (
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{odd}" + f"\n{tables}\\end{{document}}"
    )
    (tmp_path / "paper.tex").write_text(source)
    finished = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True)
    assert finished.returncode == 0, finished.stdout.decode(errors="replace")


@pytest.mark.extended
def test_a_sweep_is_drawn_against_each_key_and_names_its_failed_jobs(folder):
    swept = ["covariance.rho=0.2,1.5", "grid.p=3,4", "scenarios=[h1]"]
    assert command("-m", *SMALL, "tests.methods=[lrt]", "grid.n=10", *swept, "hydra.sweep.dir=sweep").status == 1
    succeed("task=report", "run=sweep", render=True)
    sweep = folder / "sweep"
    assert {path.stem for path in sweep.glob("*.png")} == {"curves", "sweep_covariance_rho", "rates"}
    assert {path.name for path in sweep.glob("*.tex")} == {"power.tex", "table.tex"}
    assert "covariance.rho = 1.5, grid.p = 4 covariance.rho=1.5" in words(sweep)
    assert "Size was not measured" in words(sweep)
    assert not (folder / "outputs").exists()


def test_a_null_study_reports_its_capped_cells(folder):
    cap = ["precision=0.001", "max_replicates=100", "scenarios=[h0]"]
    succeed(*SMALL, "tests.methods=[nagao_1973]", "grid.n=30", "grid.p=3", *cap, "hydra.run.dir=run")
    assert "precision at scenario=h0 n=30 p=3." in words(folder / "run")
    assert "Size of identity tests" in words(folder / "run")


def test_the_reports_config_has_the_split_of_the_columns(folder):
    study = ("tests=set_independence", "first_set=1", "grid.n=12", "grid.p=4", "scenarios=[h0]", "replicates=5")
    succeed(*study, "hydra.run.dir=run")
    assert "first_set: 1" in words(folder / "run")


def test_task_report_needs_a_run(folder):
    assert "Add run=FOLDER" in refused("task=report")
    assert "does not exist" in refused("task=report", "run=nowhere")
    assert not list(folder.iterdir())
