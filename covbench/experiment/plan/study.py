"""Turn a config into a checked plan, before anything is computed or written."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covbench._errors import InputError, check_choice, check_count, check_number
from covbench._words import listed
from covbench.config.changes import map_values
from covbench.config.keys import Config, as_list, check_keys
from covbench.experiment.draw.covariances import Matrices, h1_satisfies_null
from covbench.experiment.draw.design import SCENARIOS, DataModel, read_design
from covbench.experiment.draw.groups import check_ratio
from covbench.experiment.draw.real_rows import is_real
from covbench.experiment.draw.source import fill_standard_rows, group_mean
from covbench.experiment.own_code.importer import name_of
from covbench.experiment.plan.memory import check_memory
from covbench.experiment.plan.methods import Method, read_hypothesis, read_methods
from covbench.experiment.processes import one_thread
from covbench.experiment.results.intervals import replicates_for
from covbench.experiment.results.schema import LARGEST_SIZE, Cell, share_of
from covbench.experiment.seeds import generator
from covbench.experiment.workers import Runner, read_runner
from covbench.methods._core.declaration import own_draws
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.own import takes_rng
from covbench.methods.identity._hypothesis import IDENTITY
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE

_GRID: Config = {"n": None, "p": None, "p_over_n": None, "cells": None, "groups": None, "group_ratio": 1.0}
_DEFAULT_P = 20
_MOST_POINTS = 100_000
_FINEST_PRECISION = 1e-15  # about the spacing of floating-point rates


@dataclass(frozen=True)
class Study:
    """What to compute, and where."""

    config: Config  # only to be saved
    design: DataModel
    methods: tuple[Method, ...]
    cells: tuple[Cell, ...]
    ratios: tuple[float, ...]  # of p to n, if the grid is given by them
    replicates: int
    alpha: float
    precision: float | None
    max_replicates: int
    runner: Runner
    notes: tuple[str, ...]  # what was read
    warnings: tuple[str, ...]  # what the user may not have meant

    @property
    def labels(self) -> list[str]:
        """The label of each test."""
        return [method.label for method in self.methods]

    @property
    def most_replicates(self) -> int:
        """The replicates that a cell may come to."""
        if self.precision is None:
            return self.replicates
        return max(self.replicates, min(self.max_replicates, replicates_for(0.5, self.precision)))

    def why_not(self, method: Method, cell: Cell) -> str | None:
        """Return why a test does not apply in a cell, or None."""
        sizes = self.design.sizes(cell.n)
        return self.design.why_not(cell) or method.procedure.why_not(sizes, cell.p, self.design.has_rows)


def plan_study(config: Config, *, trial: bool = True) -> Study:
    """Check a config, and return its study. Whatever can be refused in advance is refused here.

    Without the `trial`, no matrix is built and no law is called, so their parameters go unchecked.
    """
    alpha = check_number("alpha", config["alpha"], 0, 1)
    replicates = check_count("replicates", config["replicates"], limit=LARGEST_SIZE)
    cap = check_count("max_replicates", config["max_replicates"])
    precision = config["precision"]
    if precision is not None:
        precision = check_number("precision", precision, 0, 0.5)
        if precision < _FINEST_PRECISION:
            raise InputError(f"precision={precision} is below the limit of {_FINEST_PRECISION}. Try 0.005.")
        replicates = min(replicates, cap)
    scenarios = _listed("scenarios", config["scenarios"])
    scenarios = sorted({check_choice("scenarios", each, SCENARIOS) for each in scenarios})
    check_keys("grid", config["grid"], list(_GRID))
    grid = _GRID | config["grid"]
    config = config | {"grid": grid}
    has_groups = grid["groups"] not in (None, 1)
    hypothesis = read_hypothesis(config["tests"], TWO_SAMPLE if is_real(config["data"]) or has_groups else IDENTITY)
    design = read_design(config, hypothesis)
    methods = read_methods(config["tests"].get("methods", "all"), hypothesis, design.seed, design.groups.count)
    runner = read_runner(config["runner"])
    points, warnings = _read_grid(grid, design)
    cells = tuple(Cell(scenario, n, p) for n, p in points for scenario in scenarios)
    notes = design.real.notes if design.real else ()
    has_ratios = grid["p_over_n"] is not None and not grid["cells"]
    ratios = tuple(dict.fromkeys(_listed("grid.p_over_n", grid["p_over_n"]))) if has_ratios else ()
    savable = map_values(config, lambda value: name_of(value) if callable(value) else value)
    study = Study(savable, design, methods, cells, ratios, replicates, alpha, precision, cap, runner, notes, ())
    check_memory(design, cells, len(methods), study.most_replicates, runner)
    if design.real or trial:
        warnings += design.real.warnings if design.real else _try_design(design, cells)
    for method in methods:
        draws = method.calibrated.request.draws if method.calibrated else own_draws(method.test)
        if draws and (draws + 1) * alpha < 1:
            warnings.append(
                f"{method.label} can never reject at alpha = {alpha:g} with {draws} draws. Raise its draws."
            )
    return replace(study, warnings=tuple(warnings))


def _listed(key: str, value: object) -> list[Any]:
    if not (values := as_list(value)):
        raise InputError(f"{key}={'null' if value is None else '[]'} is empty. Give at least one value.")
    return values


def _read_grid(grid: Config, design: DataModel) -> tuple[list[tuple[int, int]], list[str]]:
    """Return the (n, p) of the grid, ordered by p so that each covariance is built once, and any warnings."""
    points = _crossed(grid, design) if grid["cells"] is None else _paired(grid["cells"])
    warnings = []
    if design.real:
        columns = design.real.p
        if any(p > columns for _, p in points):
            warnings.append(f"The data have {columns} columns, so a larger p of the grid is cut to {columns}.")
        if any(p < columns for _, p in points):
            warnings.append(f"Where p is below the data's {columns} columns, a random choice of them is used.")
        points = {(n, min(p, columns)) for n, p in points}
    return sorted(points, key=lambda point: point[::-1]), warnings


def _crossed(grid: Config, design: DataModel) -> set[tuple[int, int]]:
    """Return every n with every p."""
    ns = [check_count("grid.n", n, 2, LARGEST_SIZE) for n in _listed("grid.n", grid["n"])]
    if (count := len(ns) * np.size(np.array(grid["p_over_n"] or grid["p"], object))) > _MOST_POINTS:
        raise InputError(f"The grid has {count:,} points, and the limit is {_MOST_POINTS:,}. Shorten its lists.")
    if grid["p_over_n"] is not None:
        ratios = [check_ratio("grid.p_over_n", each) for each in _listed("grid.p_over_n", grid["p_over_n"])]
        return {(n, share_of(n, ratio)) for n in ns for ratio in ratios}
    if grid["p"] is None:
        return {(n, design.real.p if design.real else _DEFAULT_P) for n in ns}
    return {(n, check_count("grid.p", p, limit=LARGEST_SIZE)) for n in ns for p in _listed("grid.p", grid["p"])}


def _paired(cells: object) -> set[tuple[int, int]]:
    pairs = _listed("grid.cells", cells)
    if any(not isinstance(pair, list) or len(pair) != 2 for pair in pairs):
        raise InputError("grid.cells must list pairs of n and p, as [[50,10],[150,40]].")
    return {
        (check_count("n in grid.cells", n, 2, LARGEST_SIZE), check_count("p in grid.cells", p, 1, LARGEST_SIZE))
        for n, p in pairs
    }


def _try_design(design: DataModel, cells: tuple[Cell, ...]) -> list[str]:
    """Build every covariance and call each law, so that bad parameters show now; return any warnings."""
    for law in design.laws:
        if law.target and not takes_rng(law.target.load()):
            raise InputError(f"{law.section}._target_={law.name} has no rng parameter. Add one, and draw only from it.")
    has_arithmetic = any(part.arithmetic for part in design.parts)
    # Without arithmetic, only p changes anything.
    points = {(cell.n if has_arithmetic else cells[0].n, cell.p): None for cell in cells}
    runs_h1 = any(cell.scenario == "h1" for cell in cells)
    without_effect = []
    # One thread, as in the workers: the matrices are kept, and must not depend on where they were built.
    with one_thread():
        for index, (n, p) in enumerate(points):
            try:
                matrices = _try_cell(design.at(n, p), n, p, calls_own=index == 0)
            except InputError as error:
                raise InputError(f"{error}{f' The cell is n = {n}, p = {p}.' * has_arithmetic}") from None
            if runs_h1 and not design.why_not(Cell("h1", n, p)) and h1_satisfies_null(matrices):
                without_effect.append((n, p))
    warnings = []
    if any(law.parameters.get("scatter") for law in design.laws if not law.target) and _fixes_scale(design.hypothesis):
        warnings.append("With scatter=true the covariance is not Σ, so h0 is no true null for a test of identity.")
    return warnings + _nothing_to_detect(design, without_effect, points)


def _fixes_scale(hypothesis: Hypothesis) -> bool:
    return hypothesis.takes_sigma0 and hypothesis.leaves_free is None


def _try_cell(design: DataModel, n: int, p: int, calls_own: bool) -> Matrices:
    for group, law in enumerate(design.laws if design.has_rows else ()):
        rows = np.empty((1 if law.target and calls_own else 0, n, p))
        fill_standard_rows(law, rows, n, lambda k: generator("trial", k))
        group_mean(design, group, p)
    matrices = Matrices(design, p)
    matrices.colourings("h1")
    return matrices


def _nothing_to_detect(design: DataModel, found: list[tuple[int, int]], points: Iterable[tuple[int, int]]) -> list[str]:
    if not found:
        return []
    widths = dict.fromkeys(p for _, p in found)
    if all(point in found for point in points if point[1] in widths):
        place = f"p = {', '.join(map(str, widths))}"
    else:
        place = f"(n, p) = {listed([str(point) for point in found])}"
    if design.hypothesis.scenarios:
        return [
            f"The covariance of h1 satisfies the {design.hypothesis} null too at {place}, "
            "so its power is only a size, unless the law itself breaks that null. Choose another covariance."
        ]
    return [
        f"h1 satisfies the {design.hypothesis} null too at {place}, so its power is only "
        "a size. Choose a covariance that differs from the baseline."
    ]
