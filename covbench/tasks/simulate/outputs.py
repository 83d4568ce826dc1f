"""Write everything that is made from a study's dataset."""

import itertools
import json
import warnings
from dataclasses import replace
from pathlib import Path

import xarray as xr

from covbench._errors import InputError
from covbench._files import write_csv, write_text
from covbench.config.keys import Config, default_config
from covbench.experiment.plan.settings import chosen_by
from covbench.experiment.results.dataset import swept_keys
from covbench.experiment.results.files import open_run
from covbench.experiment.results.summary import null_diagnostics, summarize
from covbench.plotting._results import ADJUSTED, POWER, SIZE, Results
from covbench.plotting._style import save_figure, with_mathematics
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.simulate.figures import study_figures
from covbench.tasks.simulate.latex import as_latex
from covbench.tasks.simulate.look import look_of
from covbench.tasks.simulate.markdown import as_markdown
from covbench.tasks.simulate.report import write_report
from covbench.tasks.simulate.table import lay_out

_FILES = {SIZE: "size", POWER: "power", ADJUSTED: "adjusted_power"}
_NARROWED = "This report shows a selection of the run. summary.csv has every row."


def write_outputs(
    dataset: xr.Dataset, folder: Path, report: Config, *, only: object = None, in_full: bool = False
) -> tuple[Results, list[str]]:
    """Write the tables, the figures and the report, as the section `report` asks. Return what they show, and the files.

    `only` and `report.tests` narrow what is shown. The CSV files are data, and keep every row.
    """
    summary = summarize(dataset)
    results = Results.of(dataset, summary)
    look = look_of(results, report)
    if only is not None or look.tests:
        part = narrowed(dataset, only).sel(test=list(dict.fromkeys(look.tests or dataset["test"].values)))
        results = Results.of(part.assign_attrs(notes=json.dumps([_NARROWED, *results.attribute("notes", [])])))
        if not results.rows:
            raise InputError("The run has no results for those tests in those settings. Widen only or report.tests.")
    results = look.applied_to(results)
    write_csv(folder / "summary.csv", summary)
    write_csv(folder / "diagnostics.csv", null_diagnostics(dataset))
    # What a paper may already include must not fall behind a top-up.
    in_full |= any((folder / name).exists() for name in ("size.tex", "power.tex"))
    is_for_print = in_full or bool(results.swept or results.own) or report != default_config()["report"]
    with with_mathematics(look.math):
        drawn = study_figures(results, look, is_for_print or (folder / "curves.pdf").exists())
        figures = [(save_figure(figure, folder / name), caption) for name, figure, caption in drawn]
    table = lay_out(results, look) if results.rows else None
    texts = {"table.tex": as_latex(table, f"{look.prefix}rates"), "table.md": as_markdown(table)} if table else {}
    grid = results.attribute("config", {})["grid"]
    if (look.rows, look.columns, look.panels, grid["p_over_n"], grid.get("cells")) == (None,) * 5:
        look = replace(look, rows=("test",), columns=("n",))  # a single rate leaves room for that
    for measure in results.measures if in_full else ():
        name = _FILES[measure]
        texts[f"{name}.tex"] = as_latex(lay_out(results, look, [measure]), look.prefix + name.replace("_", "-"))
    for name, text in texts.items():
        write_text(folder / name, text)
    write_report(results, figures, table, folder)
    pictures = [path.name for paths, _ in figures for path in reversed(paths)]
    return results, ["report.html", "summary.csv", "diagnostics.csv", *texts, *pictures]


def narrowed(dataset: xr.Dataset, only: object) -> xr.Dataset:
    """Return the settings and the swept values that `only` chooses."""
    labels = {key: dataset[key].values.tolist() for key in swept_keys(dataset)}
    places = [dict(zip(labels, each, strict=True)) for each in itertools.product(*labels.values())]
    kept = list(itertools.compress(places, chosen_by(only, places)))
    return dataset.sel({key: list(dict.fromkeys(place[key] for place in kept)) for key in labels})


def load_named_run(run: object, workspace: Workspace) -> tuple[Path, xr.Dataset]:
    """Return the folder that `run` names, and its results."""
    path = Path(str(run)).expanduser()
    with warnings.catch_warnings(record=True) as caught:
        dataset = open_run(path)
    for warning in caught:
        workspace.warn(str(warning.message))
    return path.parent if path.is_file() else path, dataset
