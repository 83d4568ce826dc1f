"""The command line: read the arguments, and hand over to a task or a sweep."""

import argparse
import gc
import io
import os
import re
import sys
from importlib.machinery import ModuleSpec, PathFinder
from typing import TYPE_CHECKING, Any, NoReturn

import covbench
from covbench._errors import InputError
from covbench.cli.dispatch import explain, run_task
from covbench.tasks import TASKS

if TYPE_CHECKING:
    from hydra._internal.config_loader_impl import ConfigLoaderImpl

_HELP = """\
covbench: which covariance test can I trust at my n, my p and my kind of data,
and what can it detect?

Start here:
  python -m covbench +experiment=identity_power
  python -m covbench task=list
  python -m covbench task=analyze input.path=data.csv input.group=COLUMN

Compose a study (quote anything with brackets):
  python -m covbench tests=two_sample data=multivariate_t covariance=spiked \\
      'grid.n=[50,100]' 'grid.p=[20,200]' replicates=2000
  python -m covbench -m +experiment=sphericity_power covariance.rho=0.1,0.2

{groups}

Keys:
  grid.n  grid.p  grid.p_over_n  grid.group_ratio  tests.methods  scenarios
  replicates  seed  alpha  precision  runner.n_jobs  resume=FOLDER
  hydra.run.dir=FOLDER (by default a new folder under outputs/)

Tasks (task=):
{tasks}

Flags:
  -m, --multirun      sweep over comma-separated values
  --config-dir DIR    also look in DIR/experiment/, DIR/tests/ and so on
  --cfg job           print the composed config, with every key, and stop
  --version

The manual is in docs/; docs/configuration.md describes every key."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. Settings are written key=value; --help shows examples.")


class _WithoutDask(PathFinder):
    """Makes Dask look uninstalled, for a command that can use none of it.

    Otherwise xarray spends a second on importing it, only to learn that our arrays are not Dask's.
    """

    @classmethod
    def find_spec(cls, fullname: str, *arguments: Any, **options: Any) -> ModuleSpec | None:
        return None if fullname == "dask" else super().find_spec(fullname, *arguments, **options)


def main() -> None:
    """Run the command in `sys.argv`, and exit with its status."""
    # Importing the libraries makes a million lasting objects, and searching them for cycles, again and
    # again and once more at exit, would take a sixth of a short command.
    gc.set_threshold(200_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy code page must not cost a finished run its output
    status = execute(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


def execute(arguments: list[str]) -> int:
    """Run a command, and return its exit status."""
    try:
        _run(arguments)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (Exception, KeyboardInterrupt) as error:
        message = explain(error)
        if message is None or os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        print(message, file=sys.stderr)
        return 130 if isinstance(error, KeyboardInterrupt) else 1
    return 0


def _run(arguments: list[str]) -> None:
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-cd", "--config-dir")
    parser.add_argument("-c", "--cfg", choices=["job", "hydra", "all"])
    parser.add_argument("--resolve", action="store_true")
    parser.add_argument("--version", action="version", version=f"covbench {covbench.__version__}")
    options = parser.parse_intermixed_args(arguments)
    if options.help:
        print(_help())
        return

    from covbench.config.loader import config_loader

    with config_loader(options.config_dir) as loader:
        _compose_and_run(loader, options)


def _compose_and_run(loader: "ConfigLoaderImpl", options: argparse.Namespace) -> None:
    from hydra.types import RunMode
    from omegaconf import OmegaConf

    from covbench.cli.workspace import chosen_folder, workspace_for
    from covbench.config.compose import compose, parsable, plain_config

    overrides = [parsable(each) for each in options.overrides]
    is_sweep = options.multirun or "hydra.mode=MULTIRUN" in overrides
    composed = compose(loader, overrides, RunMode.MULTIRUN if is_sweep else RunMode.RUN)
    flags = ["--config-dir", options.config_dir] if options.config_dir else []
    if options.cfg:
        if options.resolve:
            plain_config(composed)  # words the error, if something cannot be resolved
        keys = [str(key) for key in composed if options.cfg in ("all", "hydra" if key == "hydra" else "job")]
        print(OmegaConf.to_yaml(OmegaConf.masked_copy(composed, keys), resolve=options.resolve), end="")
    elif is_sweep or composed.hydra.mode == RunMode.MULTIRUN:
        from covbench.cli.sweep import run_sweep

        run_sweep(loader, composed, flags)
    else:
        config = plain_config(composed)
        if "xarray" not in sys.modules and not re.search("dask|_target_", str(config)):
            sys.meta_path[:] = [_WithoutDask if finder is PathFinder else finder for finder in sys.meta_path]
        run_task(config, workspace_for(composed, *chosen_folder(composed, "hydra.run.dir"), flags))


def _help() -> str:
    import textwrap

    from covbench.config.keys import options_of

    def listing(head: str, group: str) -> str:
        return f"{head}\n" + textwrap.indent(textwrap.fill(", ".join(options_of(group)), 76), "  ")

    heads = {"experiment": "+experiment=", "covariance": "covariance= (under h1) and covariance@baseline= (under h0)"}
    groups = ["experiment", "data", "covariance", "tests", "grid", "runner"]
    return _HELP.format(
        groups="\n".join(listing(heads.get(group, f"{group}="), group) for group in groups),
        tasks="\n".join(f"  {name:<13}{task.purpose}" for name, task in TASKS.items()),
    )
