"""Find the task that a config asks for, and put into words whatever stops it."""

import importlib
from collections.abc import Collection

from covbench._errors import InputError, RunError, check_choice, check_flag
from covbench._words import in_prose
from covbench.config.keys import Config
from covbench.tasks import TASKS, Task, Work
from covbench.tasks._shared.workspace import Role, Workspace


def task_of(config: Config) -> Task:
    """Return the task that a config asks for."""
    return TASKS[check_choice("task", config["task"], TASKS)]


def check_task_keys(config: Config, role: Role, typed_keys: Collection[str] = ()) -> None:
    """Refuse the keys that the config's task cannot honour."""
    task = task_of(config)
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
    check_flag("trust", config["trust"])
    # A file may hold the key for when it is swept.
    is_asked = not check_flag("job_reports", config["job_reports"]) and "job_reports" in typed_keys
    if is_asked and (role, task.name) != ("job", "simulate"):
        raise InputError("job_reports=false is for a sweep of studies. Add -m, or leave it out.")


def prepare_task(config: Config, workspace: Workspace) -> Work:
    """Check a config and read its input, and return the task's work."""
    check_task_keys(config, workspace.role, workspace.typed_keys)
    if config["settings"] or config["only"] is not None:
        from covbench.experiment.plan.settings import for_task

        config = for_task(config, workspace.typed_keys)
    work: Work = importlib.import_module(f"covbench.tasks.{task_of(config).module}").prepare(config, workspace)
    return work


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
