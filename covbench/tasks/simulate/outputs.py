"""Write everything that is made from a study's dataset."""

import warnings
from pathlib import Path

import pandas as pd
import xarray as xr

from covbench._files import write_csv
from covbench.experiment.results.files import load
from covbench.experiment.results.summary import null_diagnostics, summarize
from covbench.plotting._results import Results
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.simulate.figures import write_figures
from covbench.tasks.simulate.latex import write_latex
from covbench.tasks.simulate.report import REPORT, write_report


def write_outputs(dataset: xr.Dataset, folder: Path, *, latex: bool = False) -> tuple[pd.DataFrame, list[str]]:
    """Write the tables, the figures and the report; return the summary and the names of the files."""
    summary = summarize(dataset)
    write_csv(folder / "summary.csv", summary)
    write_csv(folder / "diagnostics.csv", null_diagnostics(dataset))
    results = Results.of(dataset, summary)
    figures = write_figures(results, folder)
    write_report(results, figures, folder)
    pictures = [path.name for each in figures for path in (each.pdf, each.png)]
    # Tables that a paper may already include must not fall behind a top-up.
    tables = (
        write_latex(results, folder)
        if latex or {"size", "power"} & {path.stem for path in folder.glob("*.tex")}
        else []
    )
    return summary, [REPORT, "summary.csv", "diagnostics.csv", *pictures, *(path.name for path in tables)]


def load_named_run(run: object, workspace: Workspace) -> tuple[Path, xr.Dataset]:
    """Return the folder that `run` names, and its results."""
    path = Path(str(run)).expanduser()
    with warnings.catch_warnings(record=True) as caught:
        dataset = load(path)
    for warning in caught:
        workspace.warn(str(warning.message))
    return path.parent if path.is_file() else path, dataset
