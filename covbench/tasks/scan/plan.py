"""Turn a config into a checked block scan, before anything is computed or written."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from covbench import datasets
from covbench._arrays import Floats
from covbench._errors import MOST_DRAWS, InputError, check_choice, check_count, check_flag, check_number
from covbench._words import counted, listed
from covbench.config.keys import Config, default_config
from covbench.datasets._reader.names import Names
from covbench.datasets._reader.options import check_names
from covbench.datasets._table import Table
from covbench.experiment.draw.real_rows import read_input
from covbench.experiment.plan.methods import Method, read_hypothesis, read_methods
from covbench.methods._calibration.calibrated import Calibrated, Scheme
from covbench.methods._calibration.schemes import PERMUTATION, take_block_length
from covbench.methods._catalogue import find_scheme
from covbench.methods._core.declaration import own_draws
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.procedure import Procedure
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE
from covbench.tasks._shared.standardised import doubt_z_scores

DEFAULT_TEST = "srivastava_2007"
# For each named data set: what to call it, and the groups to compare.
DATASETS = {"tcga": ("the TCGA data", ("BRCA", "LUAD")), "leukemia": ("the bundled leukaemia sample", ("B", "T"))}


@dataclass(frozen=True)
class Scan:
    """What to test, and how."""

    table: Table
    doubts: tuple[str, ...]  # whether the table holds only measurements
    method: Method  # the plain test
    hypothesis: Hypothesis
    block_size: int
    standardize: bool
    scheme: Scheme | None
    block_length: int | None  # in rows, for a serial calibration
    draws: int
    draws_key: str  # where the user sets the draws
    alpha: float
    seed: int

    @property
    def count(self) -> int:
        """The number of whole blocks."""
        return len(self.table.columns) // self.block_size

    @property
    def left_over(self) -> tuple[str, ...]:
        """The last features, too few for a block."""
        return self.table.columns[self.count * self.block_size :]

    @property
    def label(self) -> str:
        """The test, with its calibration."""
        return self.method.label + (f", {self.scheme} calibration" if self.scheme else "")

    @property
    def comparison(self) -> str:
        """The groups and their sizes."""
        groups = zip(self.table.group_names, self.blocks, strict=True)
        return " against ".join(f"{name} (n = {group.shape[1]:,})" for name, group in groups)

    @property
    def summary(self) -> str:
        """The test and the blocks, for a figure's note."""
        scaling = ", standardised within groups" if self.standardize else ""
        return f"{self.label}; {counted(self.count, 'block')} of {counted(self.block_size, 'feature')}{scaling}"

    @cached_property
    def blocks(self) -> list[Floats]:
        """A view of shape (block, n, block size) for each group."""
        width = self.count * self.block_size
        return [rows[:, :width].reshape(len(rows), self.count, -1).swapaxes(0, 1) for rows in self.table.samples()]

    def procedure(self, draws: int) -> Procedure:
        """Return the test, calibrated with this many draws if the scan has a calibration."""
        if self.scheme is None:
            return self.method.test
        return Calibrated(
            self.method.test, self.hypothesis, self.scheme, draws, None, self.standardize, self.block_length
        )


def plan_scan(config: Config) -> Scan:
    """Check a config and read its data. The settings come first, since a large file is slow to read."""
    settings = config["scan"]
    alpha, seed = check_number("alpha", config["alpha"], 0, 1), check_count("seed", config["seed"], 0)
    block_size = check_count("scan.block_size", settings["block_size"])
    hypothesis = read_hypothesis(config["tests"], TWO_SAMPLE)
    standardize = check_flag("scan.standardize", settings["standardize"]) or hypothesis.compares_correlations
    if standardize and block_size == 1:
        raise InputError(
            "scan.block_size=1 leaves no correlation to compare. Raise it, or compare variances by a two-sample test "
            "with scan.standardize=false."
        )
    method, scheme, block_length, draws, draws_key = _read_test(config, hypothesis, seed)
    table, doubts = _read_table(config)
    doubts += () if standardize else doubt_z_scores(table.samples(), hypothesis)
    scan = Scan(
        table, doubts, method, hypothesis, block_size, standardize, scheme, block_length, draws, draws_key, alpha, seed
    )
    _check_shape(scan)
    return scan


def draws_needed(m: int, alpha: float) -> int:
    """Return the fewest draws whose smallest p-value, 1/(draws + 1), reaches Bonferroni's threshold."""
    return math.ceil(round(m / alpha, 6)) - 1


def _read_test(config: Config, hypothesis: Hypothesis, seed: int) -> tuple[Method, Scheme | None, int | None, int, str]:
    """Return the plain test, its calibration and block length, the draws and their key."""
    if hypothesis.is_one_sample:
        raise InputError(
            f"A scan compares groups, and {hypothesis} tests take one sample. Choose a two-sample, "
            f"proportionality or correlation test, as tests.methods={DEFAULT_TEST}."
        )
    entries = config["tests"].get("methods", "all")
    if entries == "all" and config["tests"].get("hypothesis") is None:
        entries = DEFAULT_TEST
    elif entries == "all" and hypothesis.compares_correlations:
        entries = hypothesis.stand_ins[0]
    entries = entries if isinstance(entries, list) else [entries]
    resampling = {key: (f"scan.{key}", config["scan"][key]) for key in ("calibration", "draws")}
    if len(entries) == 1 and isinstance(entries[0], dict):
        entry = dict(entries[0])
        # An entry's own keys go before the scan's. Without a calibration, draws is an option of the test itself.
        if entry.get("calibration", config["scan"]["calibration"]) is not None:
            resampling |= {key: (f"the test's {key}", entry.pop(key)) for key in resampling if key in entry}
        elif "calibration" in entry:
            resampling["calibration"] = ("", None)
        entries = [entry]
    key, calibration = resampling["calibration"]
    scheme = None if calibration is None else find_scheme(key, calibration, hypothesis)
    block_length = take_block_length(scheme, entries[0]) if len(entries) == 1 and isinstance(entries[0], dict) else None
    method, *others = read_methods(entries, hypothesis, seed)
    if others:
        raise InputError(
            f"tests.methods holds {len(others) + 1} tests, and a scan adjusts for the blocks of one. Choose it with "
            "tests.methods=NAME; to compare several, sweep with -m tests.methods=NAME,NAME."
        )
    key, draws = resampling["draws"]
    if scheme is None and own_draws(method.test):  # its default draws would be too few for many blocks
        scheme = PERMUTATION
        if "draws" in method.given:
            key, draws = "the test's draws", own_draws(method.test)
    return method, scheme, block_length, check_count(key, draws, limit=MOST_DRAWS), key


def _read_table(config: Config) -> tuple[Table, tuple[str, ...]]:
    name = config["scan"]["dataset"]
    if name is not None:
        check_choice("scan.dataset", name, DATASETS)
    if config["input"]["path"] is not None:
        return read_input(config["input"])
    if name is None:
        raise InputError("task=scan needs data. Add input.path=FILE input.group=COLUMN, or try +experiment=leukemia.")
    return _named_table(name, config["input"]), ()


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
    groups = scan.table.group_names
    if not groups:
        raise InputError("A scan compares groups. Name the column that holds their labels, as input.group=COLUMN.")
    if len(groups) == 1:
        raise InputError(
            f"A scan compares groups, and {groups[0]} is the only one. Check input.group and input.groups."
        )
    if scan.count == 0:
        raise InputError(
            f"scan.block_size={scan.block_size} exceeds the {counted(len(scan.table.columns), 'feature')} of the data. "
            "Lower it; if the features are in rows, set input.transpose=true."
        )
    sizes = [group.shape[1] for group in scan.blocks]
    if reason := scan.procedure(scan.draws).why_not(sizes, scan.block_size):
        found = listed([f"{name} ({n})" for name, n in zip(groups, sizes, strict=True)])
        raise InputError(
            f"{scan.label} cannot test blocks of {scan.block_size} in {found}: it {reason}. "
            "Change tests.methods, scan.block_size or input.groups."
        )
