"""Compose a command's config, and decide whether it is a question for Hydra, a run or a sweep."""

import argparse
import sys

from hydra.core.config_loader import ConfigLoader
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from covbench._errors import InputError
from covbench.cli.application import check_settings, run_hydra
from covbench.cli.single import run_single
from covbench.config.compose import MAIN_FILE, compose, make_current, plain_config
from covbench.config.loader import config_loader
from covbench.config.origins import hydra_arguments
from covbench.config.overrides import parsable, parsed, typed
from covbench.experiment.own_code.child import dismiss_child


def run_command(options: argparse.Namespace) -> None:
    """Do what the parsed arguments ask for."""
    name = options.config_name or MAIN_FILE
    places = {"--config-path": options.config_path, "--config-name": options.config_name}
    places["--config-dir"] = options.config_dir
    flags = [word for flag, value in places.items() if value for word in (flag, value)]
    if options.package and not options.cfg:
        raise InputError(f"--package {options.package} chooses a part of what --cfg prints. Add --cfg job.")
    if options.resolve and not (options.cfg or options.help):
        print("Warning: --resolve does nothing without --cfg.", file=sys.stderr)
    with config_loader(options.config_dir, options.config_path) as loader:
        if options.shell_completion:
            run_hydra(name, [*options.overrides, "--shell-completion"])
            return
        overrides = [parsable(each) for each in options.overrides]
        composed, is_sweep = _compose(loader, name, overrides, options.multirun)
        if options.cfg or options.info or options.help or options.hydra_help:
            _answer(loader, composed, is_sweep, options)
            return
        composed.hydra.mode = RunMode.MULTIRUN if is_sweep else RunMode.RUN
        make_current(composed)
        check_settings(composed)
        try:
            if is_sweep:
                from covbench.cli.sweep import run_sweep

                run_sweep(loader, composed, flags)
            else:
                run_single(loader, composed, flags)
        finally:
            dismiss_child()


def _compose(loader: ConfigLoader, name: str, overrides: list[str], multirun: bool) -> tuple[DictConfig, bool]:
    """Return the config, and whether it is a sweep's, which `hydra.mode` can say too."""
    if not multirun and not any(each.is_sweep_override() for each in parsed(overrides)):
        composed = compose(loader, overrides, RunMode.RUN, name)
        if composed.hydra.mode != RunMode.MULTIRUN:
            return composed, False
    composed = compose(loader, overrides, RunMode.MULTIRUN, name)
    if multirun or composed.hydra.mode == RunMode.MULTIRUN:
        return composed, True
    return compose(loader, overrides, RunMode.RUN, name), False  # this words the error


def _answer(loader: ConfigLoader, composed: DictConfig, is_sweep: bool, options: argparse.Namespace) -> None:
    """Have Hydra print what a flag asks for. Of a sweep it shows the part that is not swept."""
    name = composed.hydra.job.config_name
    if is_sweep:
        shared = [str(each.input_line) for each in parsed(typed(composed)) if not each.is_sweep_override()]
        composed = compose(loader, shared, RunMode.RUN, name)
    make_current(composed)
    if options.resolve:
        plain_config(composed)  # words the error, if something cannot be resolved
    if options.package not in (None, "_global_") and OmegaConf.select(composed, options.package) is None:
        if OmegaConf.select(composed, options.package, default=...) is ...:
            raise InputError(f"--package {options.package} is not in the config. See its keys with --cfg all.")
        print("null")  # which Hydra would call missing
        return
    given = {"--cfg": options.cfg, "--package": options.package, "--info": options.info}
    switches = {"--help": options.help, "--hydra-help": options.hydra_help}
    switches["--resolve"] = options.resolve and (options.cfg or options.help)
    flags = [f"{flag}={value}" for flag, value in given.items() if value] + [
        flag for flag in switches if switches[flag]
    ]
    run_hydra(name, [*hydra_arguments(loader, composed), *flags])
