"""The table of tasks.

Each has a module with a function `prepare(config, workspace)`, which checks everything and returns the work.
Only then is the folder made, and the work done.
"""

from collections.abc import Callable
from dataclasses import dataclass

Work = Callable[[], None]


@dataclass(frozen=True)
class Task:
    """What `task=` can name."""

    name: str
    purpose: str
    module: str  # within this package
    writes: tuple[str, ...] = ()  # the files that mark a folder as used; a task with none needs no folder
    resumes_from: tuple[str, ...] = ()  # the files that `resume=` goes on from; they mark it too
    reads_run: bool = False  # whether it needs `run=`


_TABLE = (
    Task(
        "simulate",
        "size and power by simulation (the default)",
        "simulate.task",
        writes=("summary.csv", "report.html"),
        resumes_from=("results.nc", "journal", "sweep.json", "settings.json"),
    ),
    Task("list", "the catalogue of tests", "list"),
    Task("analyze", "test your own file, with one recommended p-value", "analyze.task", ("tests.csv",)),
    Task("scan", "test each block of features between groups", "scan.task", ("scan.csv",)),
    Task("sample_size", "each test's smallest n for power=0.8", "sample_size.task", ("sample_size.csv",)),
    Task("report", "redraw the figures and report of run=FOLDER, with LaTeX tables", "report", reads_run=True),
    Task(
        "replay",
        "rebuild one replicate of run=FOLDER and call its test again",
        "replay",
        ("replay.npz",),
        reads_run=True,
    ),
    Task("timing", "run time against n and p", "timing.task", ("timing.csv",)),
    Task("paper", "the figures of the scikit-covtest paper", "paper.task"),
    Task("atlas", "every test over many shapes, laws and alternatives", "atlas.task", ("atlas.csv",), ("studies",)),
)
TASKS = {task.name: task for task in _TABLE}
