"""`task=paper`: redraw the figures of the scikit-covtest paper, and set its numbers beside ours."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from covbench._analysis.scan import run_scan
from covbench._analysis.scan_figures import plot_scans
from covbench._analysis.scan_report import comparison, figure_note
from covbench._errors import InputError
from covbench._files import write_csv
from covbench._report import Section, Table
from covbench.config.keys import Config, default_config
from covbench.experiment.run.runner import simulate
from covbench.experiment.seeds import generator
from covbench.experiment.workers import Workers, open_workers
from covbench.methods._calibration.shared import PERMUTATION
from covbench.plotting._pvalues import plot_pvalue_diagnostics_grid
from covbench.plotting._style import save_figure
from covbench.tasks import Work
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.paper.figures import plot_departures, plot_mnist, plot_size_and_power
from covbench.tasks.paper.numbers import compare_numbers, departure_norms, departures
from covbench.tasks.paper.plan import Paper, plan_paper

_NUMBERS = "numbers.csv"


def prepare(config: Config, workspace: Workspace) -> Work:
    """Check `paper.folder`, and plan the paper's experiments."""
    folder = _check_folder(config["paper"]["folder"])
    return partial(_run, plan_paper(config), folder, workspace)


def _run(paper: Paper, folder: Path, workspace: Workspace) -> None:
    """Write the figures and the table into the folder, in place of any earlier ones."""
    folder.mkdir(parents=True, exist_ok=True)
    files: list[str] = []

    def save(number: int, figure: Figure) -> None:
        files.extend(path.name for path in save_figure(figure, folder / f"figure{number}"))
        workspace.announce(f"Drew Figure {number}")

    matrices = departures()
    save(1, plot_departures(matrices, departure_norms(matrices)))
    save(3, plot_pvalue_diagnostics_grid(generator(paper.seed, "figure 3").random(500)))
    with open_workers(paper.mnist.runner, workspace.warn) as workers:
        null, power = (
            {name: simulate(each[name], workers) for name in each} for each in (paper.calibration, paper.power)
        )
        save(4, plot_size_and_power(null, power))
        mnist = simulate(paper.mnist, workers)
        assert paper.mnist.design.real
        save(5, plot_mnist(paper.mnist.design.real.pools, mnist, _mnist_note(paper)))
        scans = _run_scans(paper, workers)
        save(6, plot_scans(scans, paper.scan.settings.alpha, *_scan_text(paper)))
    numbers = compare_numbers(paper, matrices, power["two_sample"], mnist, next(iter(scans.values())))
    write_csv(folder / _NUMBERS, numbers)
    _print(numbers, paper, workspace)
    workspace.list_files(folder, [*files, _NUMBERS])


def _run_scans(paper: Paper, workers: Workers) -> dict[str, pd.DataFrame]:
    """Return the paper's scan; and on the sample its calibrated twin, which on TCGA would take minutes."""
    scans = {"The paper's plug-in test": paper.scan}
    if not paper.full_tcga:
        scans["Calibrated by permutation"] = replace(
            paper.scan, calibration=PERMUTATION, draws=default_config()["scan"]["draws"]
        )
    return {name: run_scan(scan, workers) for name, scan in scans.items()}


def _check_folder(value: object) -> Path:
    if isinstance(value, bool) or not isinstance(value, str | int) or value == "":
        raise InputError(f"paper.folder={value} must name a folder, such as paper_figures.")
    folder = Path(str(value)).expanduser()
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        cause = "is read-only" if nearest.is_dir() else "is not a folder"
        raise InputError(f"paper.folder={value} cannot be written: {nearest} {cause}. Choose another.")
    return folder


def _mnist_note(paper: Paper) -> str:
    study = paper.mnist
    assert study.design.real
    zeros, ones = map(len, study.design.real.pools)
    source = "The MNIST training set" if paper.full_mnist else "The bundled sample of MNIST, not the paper's full set"
    return (
        f"{source}: {zeros:,} zeros and {ones:,} ones.\n"
        f"Groups of {study.cells[0].n}, {study.replicates:,} replicates; sizes at α = {study.alpha:g}."
    )


def _scan_text(paper: Paper) -> tuple[str, str]:
    """Return the title and the note of Figure 6."""
    source = "TCGA" if paper.full_tcga else "Bundled leukaemia sample, in place of the paper's TCGA data"
    return f"{source}: {comparison(paper.scan)}", figure_note(paper.scan)


def _print(numbers: pd.DataFrame, paper: Paper, workspace: Workspace) -> None:
    table = Table(list(numbers), list(numbers.itertuples(index=False)), ("source", "quantity", "agreement", "note"))
    workspace.show(Section("The paper's numbers and ours", [table]))
    workspace.say("\nwithin chance: two simulations of these sizes differ by as much at least 5% of the time.")
    if paper.full_tcga:
        workspace.say(
            "Figure 6 can differ: our srivastava_2007 has a factor in its variance that the paper's package omits, "
            "and we leave out each block with a gene that is constant in a group."
        )
    samples = {"Figure 5 uses the bundled MNIST sample.": paper.full_mnist}
    samples["Figure 6 uses the bundled leukaemia sample, which cannot give the TCGA counts."] = paper.full_tcga
    if lines := [line for line, is_full in samples.items() if not is_full]:
        workspace.say(" ".join([*lines, "paper.download=true fetches the full data."]))
