"""Run the task that a config asks for, and put into words whatever stops it."""

import importlib

from covbench._errors import InputError, RunError, check_choice
from covbench._words import in_prose
from covbench.config.keys import Config
from covbench.tasks import TASKS
from covbench.tasks._shared.workspace import Workspace


def run_task(config: Config, workspace: Workspace) -> None:
    """Run the config's task."""
    task = TASKS[check_choice("task", config["task"], TASKS)]
    resume, run = config["resume"], config["run"]
    if resume is not None and not task.resumes_from:
        raise InputError(
            f"resume={resume} does not apply to task={task.name}. Leave it out; to read a run, use run=FOLDER."
        )
    if run is not None and not task.reads_run:
        readers = in_prose([f"task={each.name}" for each in TASKS.values() if each.reads_run], "or")
        raise InputError(f"run={run} does not apply to task={task.name}. Add {readers}, or use resume=FOLDER.")
    if run is None and task.reads_run:
        raise InputError(f"task={task.name} needs the folder of a run. Add run=FOLDER.")
    importlib.import_module(f"covbench.tasks.{task.module}").run(config, workspace)


def explain(error: BaseException) -> str | None:
    """Return the message for an error that is the user's or the machine's; None for a fault of ours."""
    if isinstance(error, KeyboardInterrupt):
        text = "Interrupted."
    elif isinstance(error, InputError | RunError):
        text = f"Error: {error}"
    elif isinstance(error, OSError):
        place = f" ({error.filename})" if error.filename else ""
        text = f"Error: {error.strerror or error}{place}. Check the folder's free space and permissions."
    elif isinstance(error, MemoryError):
        text = "Error: out of memory. Lower runner.n_jobs, or the size of the problem."
    else:
        return None
    return " ".join([text, *getattr(error, "__notes__", [])])
