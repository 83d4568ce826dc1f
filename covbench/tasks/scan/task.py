"""`task=scan`: test each block of consecutive features between groups."""

from functools import partial

import pandas as pd

from covbench._errors import RunError
from covbench._files import write_csv
from covbench._words import listed
from covbench.config.keys import Config
from covbench.experiment.workers import Runner, open_workers, read_runner
from covbench.methods._calibration.calibrated import is_at_floor
from covbench.plotting._style import save_figure
from covbench.tasks import Work
from covbench.tasks._shared.page import embedded, write_page
from covbench.tasks._shared.printing import print_files, print_table
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.scan.compute import ADJUSTMENTS, rejections, run_scan
from covbench.tasks.scan.figures import plot_scans
from covbench.tasks.scan.plan import Scan, plan_scan
from covbench.tasks.scan.words import describe_plan, describe_results, plan_warnings

_HEADERS = ("block", "features", "stat", "p-value", *ADJUSTMENTS.values())
_NARROW_HEADERS = ("block", "features", "p-value", "Holm", "BH")  # for a narrow terminal; the page has them all
_PRINTED_ROWS = 5
_REPORTED_ROWS = 50


def prepare(config: Config, workspace: Workspace) -> Work:
    """Check the settings, and read the data."""
    runner = read_runner(config["runner"])
    return partial(_run, plan_scan(config), runner, workspace)


def _run(scan: Scan, runner: Runner, workspace: Workspace) -> None:
    """Scan the data, and write `scan.csv`, the figure and the report."""
    plan, warnings = describe_plan(scan), plan_warnings(scan)
    workspace.say(*plan)
    workspace.warn(*warnings)
    folder = workspace.folder
    with open_workers(runner) as workers:
        results = run_scan(scan, workers, workspace.log)
    write_csv(folder / "scan.csv", results)
    smallest, account = _smallest(results), describe_results(results)
    counts = ", ".join(f"{name} {count:,}" for name, count in rejections(results, scan.alpha).items())
    headline = f"Blocks rejected at alpha = {scan.alpha:g}: {counts}." if smallest else "No block could be tested."
    figures = []
    if smallest:
        figure = plot_scans({"Each block": results}, scan.alpha, scan.comparison, f"{scan.summary}.")
        figures = save_figure(figure, folder / "scan")
    write_page(
        folder / "report.html",
        "scan/report.html",
        degenerate=results.loc[results["reason"] != "", ["block", "features", "reason"]].to_numpy().tolist(),
        smallest=smallest,
        picture=embedded(figures[0]) if figures else None,
        headers=_HEADERS,
        groups=scan.comparison,
        headline=headline,
        warnings=[*scan.doubts, *warnings],
        account=[*plan, *account],
        command=workspace.command,
    )
    workspace.say("", *account, headline)
    workspace.warn(*scan.doubts)
    if smallest:
        workspace.say("\nThe smallest p-values")
        headers = _NARROW_HEADERS if workspace.out.width < 100 else _HEADERS
        rows = [[cells[_HEADERS.index(each)] for each in headers] for cells in smallest[:_PRINTED_ROWS]]
        print_table(headers, rows, ("features",), workspace)
    print_files(folder, ["scan.csv", *(path.name for path in figures), "report.html"], workspace)
    if not smallest:
        raise RunError(f"No block could be tested; in the first, {results['reason'][0]}. scan.csv has every reason.")


def _smallest(results: pd.DataFrame) -> list[list[str]]:
    """Return the rows with the smallest p-values, as text under `_HEADERS`."""
    rows = results.dropna(subset="p_value").sort_values("p_value", kind="stable").head(_REPORTED_ROWS)
    return [
        [
            str(row["block"]),
            listed(row["features"].split("; "), 10),
            "-" if pd.isna(row["stat"]) else f"{row['stat']:.4g}",
            "≤ " * (row["draws"] > 0 and is_at_floor(row["p_value"], row["draws"])) + f"{row['p_value']:.3g}",
            *(f"{row[column]:.3g}" for column in ADJUSTMENTS),
        ]
        for row in rows.to_dict("records")
    ]
