"""A multirun: run a job for each combination of the swept values, and gather the studies among them."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf, open_dict

from covbench._errors import InputError, RunError
from covbench._files import write_csv, write_text
from covbench.cli.launch import launch
from covbench.cli.workspace import chosen_folder, workspace_for
from covbench.config.compose import compose, plain_config, typed
from covbench.experiment.plan.study import plan_study
from covbench.experiment.results.files import RESULTS, read_arrays, read_sweep, write_results
from covbench.experiment.results.manifest import Manifest, SweepJob, read_manifest
from covbench.experiment.run.resume import check_compatible
from covbench.tasks._shared.printing import print_files
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.simulate.outputs import write_outputs
from covbench.tasks.simulate.printing import print_summary

Composer = Callable[[SweepJob], DictConfig]
_SAMPLE_SIZES = "sample_size.csv"


def run_sweep(loader: ConfigLoaderImpl, composed: DictConfig, flags: Sequence[str]) -> None:
    """Run or resume a sweep. A job that fails is reported at the end, and costs no other its results."""
    workspace = workspace_for(composed, *chosen_folder(composed, "hydra.sweep.dir"), flags, "sweep")
    saved = read_manifest(workspace.folder) if workspace.resuming else None
    shared, asked = _expand(loader, composed, saved)
    manifest = saved or Manifest(list(asked[0].values))

    def compose_job(job: SweepJob) -> DictConfig:
        return compose(loader, [*typed(composed, "hydra"), *shared, *job.swept])

    _check_resumable(manifest, compose_job, workspace.folder)
    jobs = _enter(manifest, asked, compose_job)
    manifest.commands = list(dict.fromkeys([*manifest.commands, workspace.command]))
    with workspace.claim() as folder, workspace.resumable():
        manifest.running = True
        manifest.save(folder)
        write_text(folder / "multirun.yaml", OmegaConf.to_yaml(composed))
        workspace.log.print(f"Sweeping {len(jobs)} jobs in {folder}", soft_wrap=True)
        launch(loader, composed, shared, [job for job in jobs if job.error is None], workspace, flags)
        manifest.save(folder)
        _present(manifest, workspace)
        manifest.running = False
        manifest.save(folder)
    if failed := [job for job in jobs if job.error]:
        lines = "".join(f"\n  {job}: {job.error}" for job in failed)
        raise RunError(
            f"{len(failed)} of {len(jobs)} jobs failed. Whatever was computed is kept.{lines}\n"
            f"Once that is mended, repeat the command with {workspace.resume_hint}"
        )


def _check_resumable(manifest: Manifest, compose_job: Composer, folder: Path) -> None:
    """Hold the command against every saved job, also those that it leaves out, since all are gathered."""
    for job in manifest.jobs:
        if results := read_arrays(folder / job.folder):
            check_compatible(results.plan, plan_study(plain_config(compose_job(job))))


def _enter(manifest: Manifest, asked: list[SweepJob], compose_job: Composer) -> list[SweepJob]:
    """Give each job its folder and check its config. If no job is fit to run, refuse the sweep."""
    jobs, one_is_fit = [], False
    for new in asked:
        job = manifest.find(new) or new
        job.error = composed = None
        try:
            composed = compose_job(job)
            config = plain_config(composed)
            if not one_is_fit and config["task"] == "simulate":
                plan_study(config)
            one_is_fit = True
        except InputError as error:
            job.error = str(error)
        if job is new:
            job.folder = _free_name(manifest, composed)
            manifest.jobs.append(job)
        jobs.append(job)
    if not one_is_fit:
        raise InputError(jobs[0].error)
    return jobs


def _free_name(manifest: Manifest, composed: DictConfig | None) -> str:
    number = len(manifest.jobs)
    if composed is None:
        return str(number)
    with open_dict(composed):
        composed.hydra.job.num = composed.hydra.job.id = number
    name = str(composed.hydra.sweep.subdir)
    return f"{name}_{number}" if name in ("", ".", *(job.folder for job in manifest.jobs)) else name


def _present(manifest: Manifest, workspace: Workspace) -> None:
    folder, files = workspace.folder, []
    if dataset := read_sweep(folder):
        write_results(dataset, folder)
        summary, written = write_outputs(dataset, folder)
        files += [RESULTS, *written]
        workspace.say(*json.loads(dataset.attrs["notes"]))
        print_summary(dataset, summary, workspace)
    searches = [
        pd.read_csv(path, keep_default_na=False, na_values="").assign(**_as_cells(job.values))
        for job in manifest.jobs
        if (path := folder / job.folder / _SAMPLE_SIZES).is_file()
    ]
    if searches:
        table = pd.concat(searches).convert_dtypes()
        write_csv(folder / _SAMPLE_SIZES, table[list(dict.fromkeys([*manifest.keys, *table]))])
        files.append(_SAMPLE_SIZES)
    print_files(folder, [*files, "a folder for each job"], workspace)


def _as_cells(values: dict[str, Any]) -> dict[str, Any]:
    return {key: each if isinstance(each, int | float) else str(each) for key, each in values.items()}


def _expand(loader: ConfigLoaderImpl, composed: DictConfig, saved: Manifest | None) -> tuple[list[str], list[SweepJob]]:
    """Return the overrides that all jobs share, and the jobs of this command."""
    parser = OverridesParser.create(config_loader=loader)
    params = composed.hydra.sweeper.get("params")
    from_file = [f"{key}={value}" for key, value in (params.items_ex(resolve=False) if params else ())]
    try:
        overrides = parser.parse_overrides([*from_file, *typed(composed)])
        (combinations,) = BasicSweeper.split_arguments(overrides, None)
    except HydraException as error:
        raise InputError(
            f"{str(error).splitlines()[0]}. Sweep over a list of values, or range(start,stop,step)."
        ) from None
    if not combinations:
        raise InputError("The sweep has no job, since one of its ranges is empty. Give each key at least one value.")
    last = {_key(each): each for each in overrides}
    keys = [key for key, each in last.items() if each.is_sweep_override()]
    if saved:
        for key in {*keys} - {*saved.keys} | {*saved.keys} - last.keys():
            raise InputError(
                f"{key} does not fit the saved sweep, which is over {', '.join(saved.keys) or 'no key'}. "
                f"Sweep over the same keys. It began as: {saved.commands[0]}"
            )
        keys = saved.keys
    jobs: list[SweepJob] = []
    for combination in combinations:
        parsed = {_key(each): each for each in parser.parse_overrides(combination)}
        job = SweepJob({key: parsed[key].value() for key in keys}, [str(parsed[key].input_line) for key in keys])
        if all(job.values != each.values for each in jobs):
            jobs.append(job)
    return [str(each.input_line) for each in overrides if _key(each) not in keys], jobs


def _key(override: Override) -> str:
    return override.get_key_element().lstrip("+~")
