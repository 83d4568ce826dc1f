"""The table of tasks.

Each has a module with a function `prepare(config, workspace)`, which checks everything and returns the work.
Only then is the folder made, and the work done.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from covbench._words import in_prose

Work = Callable[[], None]


@dataclass(frozen=True)
class Task:
    """What `task=` can name."""

    name: str
    purpose: str
    module: str  # within this package
    reads: tuple[str, ...]  # the keys and sections that it honours
    writes: tuple[str, ...] = ()  # the files that mark a folder as used; a task with none needs no folder
    resumes_from: tuple[str, ...] = ()  # the files that `resume=` goes on from; they mark it too
    reads_run: bool = False  # whether it needs `run=`

    def honours(self, key: str) -> bool:
        """Return whether a dotted key, or a part of that section, has any effect on the task."""
        parts = key.rpartition("@")[2].split(".")
        return any(parts[: len(known)] == known[: len(parts)] for known in (each.split(".") for each in self.reads))


_DATA = ("input", "tests", "seed", "settings", "only", "runner")
_DESIGN = (*_DATA, "data", "covariance", "baseline", "proportionality_factor", "first_set")
_GRID_BUT_N = ("grid.p", "grid.p_over_n", "grid.cells", "grid.groups", "grid.group_ratio")
_AMOUNTS = ("scenarios", "replicates", "precision", "max_replicates")
_TABLE = (
    Task(
        "simulate",
        "size and power by simulation (the default)",
        "simulate.task",
        reads=(*_DESIGN, *_AMOUNTS, "grid", "alpha", "report", "published", "job_reports", "resume"),
        writes=("summary.csv", "report.html"),
        resumes_from=("results.nc", "journal", "sweep.json", "settings.json"),
    ),
    Task("list", "the catalogue of tests", "list", reads=("tests.hypothesis",)),
    Task(
        "analyze",
        "test your own file, with one recommended p-value",
        "analyze",
        reads=(*_DATA, "alpha", "analyze"),
        writes=("tests.csv",),
    ),
    Task(
        "scan",
        "test each block of features between groups",
        "scan",
        reads=(*_DATA, "alpha", "scan", "analyze.dependence", "analyze.block_length"),
        writes=("scan.csv",),
    ),
    Task(
        "sample_size",
        "each test's smallest n for power=0.8",
        "sample_size.task",
        reads=(*_DESIGN, *_GRID_BUT_N, "replicates", "precision", "max_replicates", "alpha", "power", "sample_size"),
        writes=("sample_size.csv",),
    ),
    Task(
        "report",
        "redraw the figures and report of run=FOLDER, with LaTeX tables",
        "report",
        reads=("run", "report", "only", "alpha"),
        reads_run=True,
    ),
    Task(
        "replay",
        "rebuild one replicate of run=FOLDER and call its test again",
        "replay",
        reads=("run", "replay", "only", "trust", "runner"),
        writes=("replay.npz",),
        reads_run=True,
    ),
    Task("timing", "run time against n and p", "timing.task", (*_DESIGN, "grid", "timing"), writes=("timing.csv",)),
    Task("paper", "the figures of the scikit-covtest paper", "paper.task", reads=("paper", "seed", "runner")),
    Task(
        "atlas",
        "every test over many shapes, laws and alternatives",
        "atlas.task",
        reads=("tests", "replicates", "seed", "alpha", "proportionality_factor", "first_set", "runner", "resume"),
        writes=("atlas.csv",),
        resumes_from=("studies",),
    ),
)
TASKS = {task.name: task for task in _TABLE}
_INSTEAD = {("report", "tests.methods"): " Choose the tests to show with report.tests."}


def idle_keys(name: object, typed: Collection[str], in_files: Collection[str]) -> list[str]:
    """Return a warning for each key of the user's that belongs to other tasks than the named one."""
    if not (task := TASKS.get(str(name))):
        return []
    if "task" in typed:  # a study's file serves its report and its timing too
        in_files = [key for key in in_files if not TASKS["simulate"].honours(key)]
    warnings = []
    for key in sorted(key for key in {*typed, *in_files} if not task.honours(key)):
        if owners := [each.name for each in _TABLE if each.honours(key)]:
            instead = _INSTEAD.get((task.name, key), "")
            warnings.append(f"task={name} will ignore {key}, which is for task={in_prose(owners, 'or')}.{instead}")
    return warnings
