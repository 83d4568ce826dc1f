"""Search for each test's smallest n with a given power."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
from rich.console import Console

from covbench._errors import InputError, check_count, check_flag, check_number
from covbench._words import in_prose
from covbench.config.keys import Config
from covbench.experiment.draw.design import SCENARIOS
from covbench.experiment.plan.memory import check_memory
from covbench.experiment.plan.methods import Method
from covbench.experiment.plan.study import Study, plan_study
from covbench.experiment.progress import stage
from covbench.experiment.results.intervals import NO_ESTIMATE, Estimate
from covbench.experiment.results.schema import Cell, share_of
from covbench.experiment.results.summary import ADJUSTED_COLUMNS, RATE_COLUMNS, summarize
from covbench.experiment.run.runner import simulate
from covbench.experiment.workers import Workers

_FIRST_N = 8
_RESOLUTION = 0.01  # bisection stops at this share of n, which is finer than the simulation's own error


@dataclass(frozen=True)
class Goal:
    """What to search for."""

    study: Study
    power: float
    max_n: int
    adjusted: bool  # whether the power is size-adjusted


def plan_goal(config: Config) -> Goal:
    """Check a config, and return its goal."""
    study = plan_study(config | {"scenarios": ["h0", "h1"]})
    target = check_number("power", config["power"], study.alpha, 1)
    max_n = check_count("sample_size.max_n", config["sample_size"]["max_n"], 2)
    adjusted = check_flag("sample_size.adjusted", config["sample_size"]["adjusted"])
    if adjusted and (study.replicates + 1) * study.alpha < 1:
        raise InputError(
            f"replicates={study.replicates} cannot place a critical value for sample_size.adjusted. Raise it."
        )
    if study.design.real and study.ratios:
        raise InputError("grid.p_over_n would outgrow the columns of real data. Set grid.p instead.")
    return Goal(study, target, max_n, adjusted)


@dataclass
class Search:
    """The powers seen so far for one test, at one p or one ratio p/n."""

    method: Method
    p: int | None
    p_over_n: float | None
    powers: dict[int, Estimate] = field(default_factory=dict)
    reason: str = ""

    def cell(self, scenario: str, n: int) -> Cell:
        """Return the cell at this n."""
        return Cell(scenario, n, self.p or share_of(n, self.p_over_n or 0))

    def bracket(self, part: str, target: float) -> tuple[int, int | None]:
        """Return the smallest n tried at which this part of the estimate reaches the target, after the n below it."""
        above = min((n for n, power in self.powers.items() if getattr(power, part) >= target), default=None)
        return max((n for n in self.powers if above is None or n < above), default=1), above

    def next_n(self, target: float, max_n: int) -> int | None:
        """Double n until the target is passed, then bisect: for the power, and then for its interval's ends."""
        for part in Estimate._fields:
            below, above = self.bracket(part, target)
            if above is None and below < max_n:
                return min(max(2 * below, _FIRST_N), max_n)
            if above is not None and above - below > max(_RESOLUTION * above, 1):
                return (below + above) // 2
        return None


def find_sample_sizes(goal: Goal, workers: Workers, console: Console | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a row for each test and p, and a row for each point that the search tried."""
    study, target, max_n, adjusted = goal.study, goal.power, _largest_n(goal), goal.adjusted
    widths = [] if study.ratios else sorted({cell.p for cell in study.cells})
    searches = [Search(method, p, None) for p in widths for method in study.methods]
    searches += [Search(method, None, ratio) for ratio in study.ratios for method in study.methods]
    scenarios = ("h0", "h1") if adjusted else ("h1",)
    while steps := [(search, n) for search in searches if (n := search.next_n(target, max_n))]:
        with stage(console, f"Trying n = {in_prose(sorted({n for _, n in steps}))}"):
            measured = list(_measure(study, steps, scenarios, workers))
        for search, n, rows in measured:
            row = rows["h1"]
            power = Estimate(*(row[column] for column in (ADJUSTED_COLUMNS if adjusted else RATE_COLUMNS)))
            # A test that mostly fails has no power to speak of.
            search.powers[n] = power if row["n_valid"] > row["n_failed"] else NO_ESTIMATE
            search.reason = row["reason"] or search.reason
    found = [(search, search.bracket("rate", target)[1] or max_n) for search in searches]
    sizes = {id(search): rows["h0"] for search, _, rows in _measure(study, found, ("h0",), workers)}
    table = pd.DataFrame([_row(search, n, sizes[id(search)], goal) for search, n in found])
    tried = [
        {"test": each.method.label, "p_over_n": each.p_over_n, "p": each.cell("h1", n).p, "n": n}
        | dict(zip(("power", "ci_low", "ci_high"), each.powers[n], strict=True))
        for each in searches
        for n in sorted(each.powers)
    ]
    table = table.astype(dict.fromkeys(("n", "n_low", "n_high", "n_group2"), "Int64"))
    return table, pd.DataFrame(tried)


def _largest_n(goal: Goal) -> int:
    """Return `sample_size.max_n`, or less if real rows run out before."""
    design = goal.study.design
    if not design.real:
        return goal.max_n
    n = max(min(goal.max_n, len(design.real.pools[0])), 2)
    while n > 2 and any(design.why_not(Cell(scenario, n, design.real.p)) for scenario in SCENARIOS):
        n -= 1
    return n


def _measure(
    study: Study, steps: list[tuple[Search, int]], scenarios: tuple[str, ...], workers: Workers
) -> Iterator[tuple[Search, int, dict[str, dict[str, Any]]]]:
    """Yield each step's summary rows by scenario. Tests that stand at the same point share its data."""
    at_point = defaultdict(list)
    for search, n in steps:
        at_point[search.cell("h1", n)].append(search)
    for point, searches in at_point.items():
        cells = tuple(point._replace(scenario=scenario) for scenario in scenarios)
        methods = tuple({search.method.label: search.method for search in searches}.values())
        check_memory(study.design, cells, len(methods), study.replicates, study.runner)
        summary = summarize(simulate(replace(study, cells=cells, methods=methods), workers))
        for search in searches:
            rows = summary[summary["test"] == search.method.label].to_dict("records")
            yield search, point.n, {row["scenario"]: row | {"sizes": study.design.sizes(point.n)} for row in rows}


def _row(search: Search, n: int, null: dict[str, Any], goal: Goal) -> dict[str, Any]:
    power, target = search.powers[n], goal.power
    reached = power.rate >= target
    below, _ = search.bracket("high", target)
    note = ""
    if not reached:
        limit = f"sample_size.max_n = {n}" if n == goal.max_n else f"n = {n}, where the real rows run out"
        note = search.reason if math.isnan(power.rate) else f"power {target:g} is not reached by {limit}"
    elif null["verdict"] == "liberal":
        note = "liberal at this n, so its raw power flatters it"
    return {
        "test": search.method.label,
        "p": search.cell("h1", n).p,
        "p_over_n": search.p_over_n,
        "n": n if reached else None,
        "n_low": below + 1,
        "n_high": search.bracket("low", target)[1],
        "n_group2": null["sizes"][1] if reached and len(null["sizes"]) > 1 else None,
        **dict(zip(("power", "power_ci_low", "power_ci_high"), power, strict=True)),
        **dict(zip(("size", "size_ci_low", "size_ci_high"), map(null.get, RATE_COLUMNS), strict=True)),
        "verdict": null["verdict"],
        "note": note,
    }
