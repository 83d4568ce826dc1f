"""`task=scan`: test each block of consecutive features between groups."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from covbench import datasets
from covbench._analysis import scan_report
from covbench._analysis.samples import as_samples
from covbench._analysis.scan import Scan, run_scan
from covbench._analysis.settings import Settings
from covbench._errors import MOST_DRAWS, InputError, RunError, check_choice, check_count, check_flag, check_number
from covbench._files import write_csv
from covbench._report import Picture
from covbench._words import counted, listed
from covbench.config.keys import Config, as_list, default_config
from covbench.datasets._reader.names import Names
from covbench.datasets._reader.options import check_names
from covbench.datasets._table import Table, read_input
from covbench.experiment.plan.methods import Method, read_hypothesis, read_methods
from covbench.experiment.progress import step
from covbench.experiment.workers import Runner, open_workers, read_runner
from covbench.methods._calibration.shared import PERMUTATION, SERIAL
from covbench.methods._catalogue import find_calibration
from covbench.methods._core.calibration import Calibration
from covbench.methods._core.declaration import own_draws
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.sampling import SERIES, SamplingDesign, stated_design
from covbench.methods.correlation._hypothesis import CORRELATION
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE
from covbench.tasks import Work
from covbench.tasks._shared.workspace import Workspace

# For each named data set: what to call it, and the groups to compare.
DATASETS = {"tcga": ("the TCGA data", ("BRCA", "LUAD")), "leukemia": ("the bundled leukaemia sample", ("B", "T"))}
_CAPTION = (
    "(a) The p-value of each block; those on or above the dashed line are rejected by Bonferroni's rule. (b) The "
    "values adjusted by the rules of Benjamini and Hochberg (BH) and of Benjamini and Yekutieli (BY), smallest first."
)


def prepare(config: Config, workspace: Workspace) -> Work:
    """Check the settings, and read the data."""
    runner = read_runner(config["runner"])
    with step(workspace.log if config["input"]["path"] else None, "Reading the file"):  # A download has its own bar.
        return partial(_run, plan_scan(config), runner, workspace)


def _run(scan: Scan, runner: Runner, workspace: Workspace) -> None:
    """Scan the data, and write `scan.csv`, the figure and the report."""
    from covbench._analysis.scan_figures import plot_scans  # `covbench.scan` shares this module, and draws nothing
    from covbench.plotting._style import save_figure

    workspace.say(*scan_report.describe_plan(scan))
    workspace.warn(*scan_report.plan_warnings(scan))
    with open_workers(runner) as workers:
        results = run_scan(scan, workers, workspace.log)
    write_csv(workspace.folder / "scan.csv", results)
    title, figures = scan_report.comparison(scan), []
    with step(workspace.log, "Writing the report"):
        if results["p_value"].notna().any():
            figure = plot_scans({"Each block": results}, scan.settings.alpha, title, scan_report.figure_note(scan))
            figures = save_figure(figure, workspace.folder / "scan")
        blocks = scan_report.scan_blocks(scan, results, Picture(figures[0].read_bytes(), _CAPTION) if figures else None)
    workspace.publish(f"Block scan: {title}", blocks, ["scan.csv", *(path.name for path in figures)])
    if not figures:
        raise RunError(f"No block could be tested; in the first, {results['reason'][0]}. scan.csv has every reason.")


def plan_scan(config: Config) -> Scan:
    """Check a config and read its data. The settings come first, since a large file is slow to read."""
    keys = config["scan"]
    alpha, seed = check_number("alpha", config["alpha"], 0, 1), check_count("seed", config["seed"], 0)
    settings = Settings(alpha, seed, design=stated_design(dict(config["analyze"])))
    block_size = check_count("scan.block_size", keys["block_size"])
    hypothesis = read_hypothesis(config["tests"], TWO_SAMPLE)
    if hypothesis.is_one_sample:
        raise InputError(
            f"A scan compares groups, and {hypothesis} tests take one sample. Choose a two-sample, proportionality or "
            "correlation test, or name none to get the recommended one."
        )
    standardize = check_flag("scan.standardize", keys["standardize"]) or hypothesis.compares_correlations
    if standardize and block_size == 1:
        raise InputError(
            "scan.block_size=1 leaves no correlation to compare. Raise it, or compare variances by a two-sample test "
            "with scan.standardize=false."
        )
    method, calibration, design, draws, draws_key = _read_test(config, hypothesis, settings)
    samples = as_samples(_read_table(config), CORRELATION if standardize else hypothesis)
    scan = Scan(samples, settings, block_size, method, calibration, design, draws, draws_key)
    _check_shape(scan)
    return scan


def _read_test(
    config: Config, hypothesis: Hypothesis, settings: Settings
) -> tuple[Method | None, Calibration | None, SamplingDesign, int, str]:
    """Return any named test, and the calibration with its design, its draws and their key."""
    keys, entries = config["scan"], as_list(config["tests"].get("methods", "all"))
    entry = dict(entries[0]) if len(entries) == 1 and isinstance(entries[0], dict) else {}
    # An entry's own keys go before the scan's.
    owner = "the test's " if "calibration" in entry else "scan."
    name = entry.pop("calibration", keys["calibration"])
    calibration = None if name is None else find_calibration(f"{owner}calibration", name, hypothesis)
    series = settings.design if settings.design and settings.design.is_series else None
    calibration = calibration or (SERIAL if series else None)
    design = SamplingDesign.from_options(entry, bool(calibration and calibration.for_series))
    design = series if series and design == SERIES else design
    # Without a calibration, draws is an option of the test itself.
    key, draws = "scan.draws", keys["draws"]
    if calibration and "draws" in entry:
        key, draws = "the test's draws", entry.pop("draws")
    entries = [entry] if entry else entries
    method, *others = [None] if entries == ["all"] else read_methods(entries, hypothesis, settings.seed)
    if others:
        raise InputError(
            f"tests.methods holds {len(others) + 1} tests, and a scan adjusts for the blocks of one. Choose it with "
            "tests.methods=NAME; to compare several, sweep with -m tests.methods=NAME,NAME."
        )
    if method and not calibration and own_draws(method.test):  # its default draws would be too few for many blocks
        calibration = PERMUTATION
        if "draws" in method.given:
            key, draws = "the test's draws", own_draws(method.test)
    draws = check_count(key, draws, limit=MOST_DRAWS)
    return method, calibration, design, draws if calibration or not method else 0, key


def _read_table(config: Config) -> Table:
    name = config["scan"]["dataset"]
    if name is not None:
        check_choice("scan.dataset", name, DATASETS)
    if config["input"]["path"] is None and name is None:
        raise InputError("task=scan needs data. Add input.path=FILE input.group=COLUMN, or try +experiment=leukemia.")
    table = _named_table(name, config["input"]) if config["input"]["path"] is None else read_input(config["input"])
    if not table.group_names:
        raise InputError("A scan compares groups. Name the column that holds their labels, as input.group=COLUMN.")
    if len(table.group_names) == 1:
        raise InputError(
            f"A scan compares groups, and {table.group_names[0]} is the only one. Check input.group and input.groups."
        )
    return table


def _named_table(name: str, settings: dict[str, Any]) -> Table:
    """Return a named data set, of which `input.groups` and `input.columns` can choose a part."""
    for key, value in settings.items():
        if key not in ("groups", "columns") and value != default_config()["input"][key]:
            raise InputError(
                f"input.{key}={value} describes a file, and scan.dataset={name} is none. "
                "Leave the key out, or add input.path=FILE."
            )
    source, usual_groups = DATASETS[name]
    data = (datasets.load_tcga if name == "tcga" else datasets.load_leukemia)(return_X_y=False)
    labels, known = data["y"], np.unique(data["y"]).tolist()
    wanted = check_names("groups", settings["groups"]) or usual_groups
    groups = tuple(known[place] for place in Names(known, "group").find_all("groups", wanted))
    kept = np.isin(labels, groups)
    table = Table(data["X"][kept], tuple(data["feature_names"].tolist()), labels[kept], groups, {}, 0, (), source)
    if (columns := check_names("columns", settings["columns"])) is None:
        return table
    places = Names(table.columns, "column").find_all("columns", columns)
    return replace(table, values=table.values.take(places, axis=1), columns=tuple(table.columns[at] for at in places))


def _check_shape(scan: Scan) -> None:
    samples, size = scan.samples, scan.block_size
    if scan.count == 0:
        raise InputError(
            f"scan.block_size={size} exceeds the {counted(samples.p, 'feature')} of the data. "
            "Lower it; if the features are in rows, set input.transpose=true."
        )
    if reason := scan.procedure(scan.draws).why_not(samples.sizes, size):
        found = listed([f"{name} ({n})" for name, n in zip(samples.names, samples.sizes, strict=True)])
        raise InputError(
            f"{scan.label} cannot test blocks of {size} in {found}: it {reason}. "
            "Change tests.methods, scan.block_size or input.groups."
        )
