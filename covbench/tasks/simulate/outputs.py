"""Write everything that is made from a study's dataset."""

import warnings
from pathlib import Path

import pandas as pd
import xarray as xr

from covbench._files import write_csv
from covbench.experiment.results.files import load
from covbench.experiment.results.summary import null_diagnostics, summarize
from covbench.plotting._results import Results
from covbench.plotting._style import save_figure
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.simulate.figures import study_figures
from covbench.tasks.simulate.latex import write_latex
from covbench.tasks.simulate.report import write_report


def write_outputs(dataset: xr.Dataset, folder: Path, *, latex: bool = False) -> tuple[pd.DataFrame, list[str]]:
    """Write the tables, the figures and the report; return the summary and the names of the files."""
    summary = summarize(dataset)
    write_csv(folder / "summary.csv", summary)
    write_csv(folder / "diagnostics.csv", null_diagnostics(dataset))
    results = Results.of(dataset, summary)
    figures = [(save_figure(figure, folder / name), caption) for name, figure, caption in study_figures(results)]
    write_report(results, figures, folder)
    pictures = [path.name for paths, _ in figures for path in reversed(paths)]
    # Tables that a paper may already include must not fall behind a top-up.
    has_tables = any((folder / name).exists() for name in ("size.tex", "power.tex"))
    tables = write_latex(results, folder) if latex or has_tables else []
    return summary, ["report.html", "summary.csv", "diagnostics.csv", *pictures, *(path.name for path in tables)]


def load_named_run(run: object, workspace: Workspace) -> tuple[Path, xr.Dataset]:
    """Return the folder that `run` names, and its results."""
    path = Path(str(run)).expanduser()
    with warnings.catch_warnings(record=True) as caught:
        dataset = load(path)
    for warning in caught:
        workspace.warn(str(warning.message))
    return path.parent if path.is_file() else path, dataset
