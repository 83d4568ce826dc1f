"""The command line: read the arguments, and hand over to a task or a sweep."""

import argparse
import gc
import io
import os
import sys
from pathlib import Path
from typing import NoReturn

import covbench
from covbench._errors import InputError
from covbench._words import for_shell
from covbench.cli.dispatch import explain
from covbench.tasks import TASKS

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
  --hydra-help        list Hydra's other flags, such as --info and --config-name
  --version

The manual is in the repository's docs/; docs/reference/keys.md has every key."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. Settings are written key=value; --help shows examples.")


def main() -> None:
    """Run the command in `sys.argv`, and exit with its status."""
    # Importing the libraries makes a million lasting objects, and searching them for cycles, again and
    # again and once more at exit, would take a sixth of a short command.
    gc.set_threshold(1_000_000)
    gc.callbacks.append(_collect_sooner)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy code page must not cost a finished run its output
    # `python -m` imports from the working folder, here and in workers, and a run's folder is data.
    opens_run = any(each.startswith(("run=", "resume=")) for each in sys.argv)
    if opens_run and any(Path(name).exists() for name in TASKS["simulate"].resumes_from):
        sys.path[:] = [each for each in sys.path if each != str(Path.cwd())]
        os.environ["PYTHONSAFEPATH"] = "1"
    status = execute(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


def _collect_sooner(*_: object) -> None:
    """Keep garbage from piling up in a command that has outlasted the first search."""
    gc.set_threshold(200_000)
    gc.callbacks.remove(_collect_sooner)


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
        print(for_shell(message), file=sys.stderr)
        return 130 if isinstance(error, KeyboardInterrupt) else 1
    return 0


def _run(arguments: list[str]) -> None:
    options = _parser().parse_intermixed_args(arguments)
    if options.help and not any(
        each.lstrip("+").startswith(("hydra.help", "hydra/help")) for each in options.overrides
    ):
        print(for_shell(_help()))
        return
    if options.experimental_rerun:
        raise InputError("--experimental-rerun would run the code in a pickle. Repeat the command with resume=FOLDER.")

    from covbench.cli.command import run_command

    run_command(options)


def _parser() -> argparse.ArgumentParser:
    """Return a parser of Hydra's flags which, unlike Hydra's, lets them stand between overrides."""
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("--version", action="version", version=f"covbench {covbench.__version__}")
    modes = parser.add_mutually_exclusive_group()
    modes.add_argument("-r", "--run", action="store_true")
    modes.add_argument("-m", "--multirun", action="store_true")
    questions = parser.add_mutually_exclusive_group()
    questions.add_argument("-c", "--cfg", choices=["job", "hydra", "all"])
    topics = ["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"]
    questions.add_argument("-i", "--info", nargs="?", const="all", choices=topics)
    questions.add_argument("-sc", "--shell-completion", action="store_true")
    questions.add_argument("--hydra-help", action="store_true")
    parser.add_argument("-p", "--package")
    parser.add_argument("--resolve", action="store_true")
    parser.add_argument("-cd", "--config-dir")
    parser.add_argument("-cp", "--config-path")
    parser.add_argument("-cn", "--config-name")
    parser.add_argument("--experimental-rerun")
    return parser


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
