"""Hand a command that has passed every check to `hydra.main`, and keep the wording of its errors our own."""

import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from typing import Any, TextIO, cast

import hydra
from hydra.core.plugins import Plugins
from hydra.core.utils import env_override
from hydra.types import HydraContext
from omegaconf import DictConfig

from covbench._errors import InputError
from covbench._words import encodable, first_line
from covbench.cli.dispatch import explain
from covbench.config.compose import NO_OTHER_SWEEPER, resolved, without_hydra_advice
from covbench.config.keys import CONF, Config
from covbench.config.loader import VERSION_BASE
from covbench.tasks._shared.workspace import JOB_LOG
from hydra_plugins._covbench import CovbenchSweeper

logging.getLogger("fontTools").setLevel(logging.WARNING)  # it would log every glyph of a PDF
logging.getLogger("numba").setLevel(logging.WARNING)  # and this, under hydra.verbose, every instruction


def check_settings(composed: DictConfig) -> None:
    """Refuse, by name, those of Hydra's settings that cannot work."""
    if not str(resolved(composed, "hydra.sweeper._target_")).endswith(".BasicSweeper"):
        chosen = composed.hydra.runtime.choices.get("hydra/sweeper")
        name = f"hydra/sweeper={chosen}" if chosen != "basic" else resolved(composed, "hydra.sweeper._target_")
        raise InputError(f"{name} {NO_OTHER_SWEEPER}")
    for name in composed.hydra.callbacks:
        if os.getcwd() not in sys.path:  # noqa: PTH109 - as `python -m` has it
            sys.path.append(os.getcwd())  # noqa: PTH109
        target = resolved(composed, f"hydra.callbacks.{name}._target_")
        try:
            logging.disable()  # Hydra logs the error as well as raising it
            hydra.utils.get_object(target)
        except Exception as error:
            cause = _last_cause(error)
            raise InputError(
                f"hydra.callbacks.{name}._target_={target} cannot be imported: {cause}. Mend it."
            ) from None
        finally:
            logging.disable(logging.NOTSET)


def job_variables(composed: DictConfig) -> Any:
    """Return a context with the job's environment variables, which its input may be read with too."""
    # Workers that start in the job's folder must import nothing from it.
    safe = {"PYTHONSAFEPATH": "1"} if resolved(composed, "hydra.job.chdir") else {}
    return env_override(safe | resolved(composed, "hydra.job.env_set"))


def unreached_workers(composed: DictConfig, config: Config) -> list[str]:
    """Return a warning if the job has variables, and workers that were started without them."""
    if composed.hydra.job.env_set and isinstance(config["runner"], dict) and config["runner"].get("address"):
        return [
            "hydra.job.env_set does not reach the workers at runner.address. Set the variables when you start them."
        ]
    return []


def run_hydra(name: str, arguments: Sequence[str], job: Callable[..., None] | None = None) -> None:
    """Run Hydra on these arguments. It calls `job` with its logs, folder, variables and callbacks in place."""
    failures: list[BaseException] = []

    def covbench(*given: object) -> None:
        assert job
        try:
            job(*given)
        except Exception as error:
            failures.append(error)
            stack.enter_context(redirect_stderr(cast(TextIO, _WithoutHydrasRemark(sys.stderr))))
            raise

    covbench.__module__ = "covbench"  # Hydra's default name for the job
    with ExitStack() as stack, without_hydra_advice(), _own_logging():
        stack.callback(setattr, sys, "argv", sys.argv)
        sys.argv = ["covbench", *arguments]
        stack.enter_context(env_override({"HYDRA_FULL_ERROR": "1"}))  # so that Hydra raises, and prints no traceback
        try:
            hydra.main(str(CONF), name, VERSION_BASE)(covbench)()
        except SystemExit as stop:  # Hydra exits after printing its help
            if stop.code:
                raise
        except Exception as error:
            if error in failures or explain(error):
                raise
            raise InputError(
                f"Hydra cannot use its settings: {_last_cause(error)}. See them with --cfg hydra."
            ) from error


def run_hydra_sweep(name: str, arguments: Sequence[str], sweep: Callable[[DictConfig, HydraContext], None]) -> None:
    """Run Hydra's multirun, with `sweep` as its sweeper."""
    failures: list[Exception] = []

    def whole_sweep(master: DictConfig, context: HydraContext) -> None:
        try:
            sweep(master, context)
        except Exception as error:  # raised once the callbacks have been told of the end
            failures.append(error)

    Plugins.instance().register(CovbenchSweeper)
    sweeper = f"hydra.sweeper._target_={CovbenchSweeper.__module__}.{CovbenchSweeper.__name__}"
    run_hydra(name, [*arguments, sweeper, "--multirun"], whole_sweep)
    if failures:
        raise failures[0]


@contextmanager
def job_log(command: str) -> Iterator[None]:
    """Copy what a task says, and how it ends, to the log files that Hydra has opened for the job."""
    files = [each for each in logging.getLogger().handlers if type(each) is not logging.StreamHandler]
    before, JOB_LOG.handlers = JOB_LOG.handlers, JOB_LOG.handlers + files
    JOB_LOG.info(encodable(command))
    try:
        yield
    except BaseException as error:
        message = explain(error)
        JOB_LOG.error(encodable(message or "The job failed."), exc_info=message is None)
        raise
    finally:
        JOB_LOG.handlers = before


@contextmanager
def _own_logging() -> Iterator[None]:
    """Close Hydra's log files afterwards, so that a folder with nothing else in it can be removed."""
    root = logging.getLogger()
    handlers, level, complains = list(root.handlers), root.level, logging.raiseExceptions
    logging.raiseExceptions = False  # on a full disk, the task's own error says so
    try:
        yield
    finally:
        for handler in set(root.handlers) - set(handlers):
            with suppress(OSError):
                handler.close()
        root.handlers, logging.raiseExceptions = handlers, complains
        root.setLevel(level)


class _WithoutHydrasRemark:
    """The error stream, less the line that Hydra puts before a job's error."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        return len(text) if text.startswith("Error executing job with overrides") else self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _last_cause(error: BaseException) -> str:
    return _last_cause(error.__cause__) if error.__cause__ else first_line(error)
