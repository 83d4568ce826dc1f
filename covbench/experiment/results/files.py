"""Read and write the results of a run folder."""

import errno
import functools
import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from covbench._errors import InputError
from covbench._files import inner_folder, replacing
from covbench.experiment.results.arrays import ResultArrays, begin
from covbench.experiment.results.dataset import FORMAT_VERSION, own_tests, to_arrays, to_dataset
from covbench.experiment.results.journal import journal_files, read_journal
from covbench.experiment.results.manifest import MANIFEST, read_manifest
from covbench.experiment.results.netcdf import read_netcdf, write_netcdf
from covbench.experiment.results.origins import Origin, origins_of, with_staleness
from covbench.experiment.results.saved_plan import SavedPlan
from covbench.experiment.results.schema import DIMS, NOTES
from covbench.experiment.results.summary import stale_notes
from covbench.experiment.results.sweep import gather, gathered_origins, with_jobs

RESULTS = "results.nc"


def load(folder: str | os.PathLike[str]) -> xr.Dataset:
    """Read the results that a study or a sweep has saved.

    The command line saves them as ``results.nc``, a netCDF-4 file that ``xarray.open_dataset`` can read too. The
    file described here is format 1, which every later release will read. Nothing that the file names is imported.

    Parameters
    ----------
    folder : path
        The folder of a run or a sweep, or its ``results.nc``.

    Returns
    -------
    xarray.Dataset
        The same dataset as `covbench.run` returns. It is held in memory, and the file is closed.

    Raises
    ------
    InputError
        If there are no results, or if they are damaged or in a newer format.

    Warns
    -----
    UserWarning
        If the folder's run is unfinished. The dataset then has what was computed so far. Also if results are stale,
        because your own code, or a file that it was given, has changed since they were computed.

    Notes
    -----
    **Dimensions.** They are ``scenario``, ``n``, ``p``, ``test`` and ``replicate``. The scenario is ``h0`` or ``h1``,
    and with several groups ``n`` is the size of the first. Before these comes a dimension for each swept key, such
    as ``covariance.rho``, and for each entry of ``settings``. A swept ``grid.n``, ``grid.p`` or ``scenarios`` extends
    its own dimension instead.

    **Variables.** All but the last two have every one of those dimensions.

    ``stat``, ``p_value`` (float64)
        The test's result, or NaN if it was not computed. ``stat`` is also NaN if a test returns only a p-value.
    ``status`` (int8)
        0 means computed, 1 not applicable, 2 failed and 3 not run. Places outside the design are not run, as happens
        with ``grid.p_over_n``, or when ``precision`` gives some cells more replicates than others.
    ``extremity`` (float64)
        A number that grows with the evidence against the null, even where p-values underflow to zero. For your own
        tests, and under a calibration that permutes, it is minus the p-value.
    ``reason``, ``warning`` (int32)
        Why there is no p-value, and the test's first warning. Each is a position in ``messages``, and 0 means none.
    ``messages`` (text)
        The texts of the reasons and the warnings, along a dimension ``message`` of their own.
    ``stale_because`` (text)
        For each test in each cell, what has changed since it was computed. It exists only if some result is stale.

    **Coordinates.** Beside the labels of the dimensions there are these.

    ``alpha``, ``precision``, ``max_replicates``
        The run's values of these keys. Each has dimensions if it varies within the study. An unset ``precision`` is
        NaN, or infinity if it is one of the swept values.
    ``null_draws``
        For each test, the number of draws in the simulated null law that its replicates share, or 0 if it has none.

    **Attributes.** All but the first three are JSON text.

    ``format_version``
        The number 1.
    ``hypothesis``, ``seed``
        The family of tests and the seed, as text. If they vary, their values are joined by commas.
    ``config``, ``versions``
        The latest command's config, and the versions of the libraries. In a sweep they are those of the first job.
    ``commands``, ``notes``
        The commands that made the results, and their notes and warnings.
    ``plan``
        The cells, the tests' definitions and whatever else ``resume`` checks. Only a run with neither a sweep nor
        ``settings`` has it.
    ``own_tests``
        The labels of your own tests. Only a sweep or a study with ``settings`` has it.
    ``origins``
        For each test in each job or setting, a key of all that produced its values, and the digests of the code and
        the files among that. Only a sweep or a study with ``settings`` has it, since a ``plan`` says the same.
    ``jobs``
        The folder, the swept values and any error of each job. Only a sweep has it.

    Examples
    --------
    This finds out why a test gave no p-value.

    >>> import covbench
    >>> dataset = covbench.run("tests.methods=lrt", "grid.n=10", "grid.p=20", "replicates=5")  # or load(folder)
    >>> first = dataset.isel(scenario=0, n=0, p=0, test=0, replicate=0)
    >>> first["status"].item(), dataset["messages"].values[first["reason"]]
    (1, 'needs p < n')
    """
    dataset = open_run(Path(folder).expanduser())
    if notes := stale_notes(dataset):
        warnings.warn(" ".join(notes), stacklevel=2)
    return dataset


def open_run(path: Path) -> xr.Dataset:
    """Return the results in a folder or a file, with those marked that are stale as seen from the working folder."""
    dataset = _saved_results(path)
    folder = path.parent if path.is_file() else path
    try:
        with damage_in(folder):
            return with_staleness(dataset, origins_of(dataset) or _origins_of_jobs(dataset, folder), Path.cwd())
    except InputError:  # the values are whole, whatever has become of the plans
        return dataset


def _origins_of_jobs(dataset: xr.Dataset, folder: Path) -> list[Origin]:
    """Return the origins of results that were gathered without them, if they could be of two versions of a test."""
    return gathered_origins(saved_plans(folder)) if own_tests(dataset) and read_manifest(folder) else []


def _saved_results(path: Path) -> xr.Dataset:
    if path.is_file():
        return read_results(path)
    if is_unfinished(path) and (dataset := _computed_so_far(path)):
        warnings.warn(f"{path} is unfinished. Repeat its command with resume={path} to finish it.", stacklevel=4)
        return dataset
    if not (path / RESULTS).is_file():
        cause = f"holds no {RESULTS}" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {cause}. Name the folder that a run or a sweep printed at its end.")
    return read_results(path / RESULTS)


def is_unfinished(folder: Path) -> bool:
    """Return whether the latest command in a folder was cut short, or is still at work."""
    return manifest.running if (manifest := read_manifest(folder)) else bool(journal_files(folder))


def plain_runs(folder: Path) -> list[tuple[dict[str, Any], Path]]:
    """Return the folders in which the values are computed, each with its swept values and settings."""
    if not (manifest := read_manifest(folder)):
        return [({}, folder)]
    jobs = manifest.jobs
    return [(job.values | inner, path) for job in jobs for inner, path in plain_runs(inner_folder(folder, job.folder))]


def saved_plans(folder: Path) -> list[tuple[dict[str, Any], SavedPlan]]:
    """Return the values and the plan of each of the `plain_runs` that has begun."""
    return [(values, saved.plan) for values, path in plain_runs(folder) if (saved := read_arrays(path))]


def write_gathered(folder: Path, home: Path) -> xr.Dataset | None:
    """Gather, save and return what a folder's jobs have, if anything. Staleness is seen from the folder `home`."""
    if dataset := _computed_so_far(folder):
        dataset = with_staleness(dataset, origins_of(dataset), home)
        write_results(dataset, folder)
    return dataset


def _computed_so_far(folder: Path) -> xr.Dataset | None:
    """Return all that a run, a sweep's jobs or a study's settings have computed; None if they have nothing."""
    if not (manifest := read_manifest(folder)):
        return to_dataset(results) if (results := read_arrays(folder)) else None
    read = functools.cache(_computed_so_far)
    if not (runs := [(values, run) for values, path in plain_runs(folder) if (run := read(path))]):
        return None
    dataset = gather(runs).assign_attrs(commands=json.dumps(manifest.commands, ensure_ascii=False))
    return with_jobs(dataset, manifest.jobs) if manifest.path.name == MANIFEST else dataset


def read_results(path: Path) -> xr.Dataset:
    """Read a results file into memory."""
    try:
        dataset = read_netcdf(path)
    except (OSError, ValueError, LookupError, RuntimeError, TypeError, OverflowError) as error:
        # HDF5's own errors have no number, and a damaged file can make it seek where nothing is.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise InputError(f"{path} cannot be read: {error.strerror}. Check its permissions and its drive.") from None
        raise InputError(
            f"{path} is damaged, or is not a netCDF file. Restore it from a copy, or delete it and run again."
        ) from None
    version = dataset.attrs.get("format_version")
    if version is None or "p_value" not in dataset:
        raise InputError(f"{path} was not written by covbench. Name the folder of a run or a sweep.")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, and this covbench reads up to {FORMAT_VERSION}. Upgrade covbench."
        )
    if not set(DIMS) <= set(dataset.dims):
        raise InputError(f"{path} holds only a selection of a run. Open it with xarray.open_dataset.")
    return dataset


def read_arrays(folder: Path) -> ResultArrays | None:
    """Return all that a run folder has computed, finished or not; None if it has nothing."""
    with damage_in(folder):
        results = to_arrays(read_results(folder / RESULTS)) if (folder / RESULTS).is_file() else None
        for entry in read_journal(folder):
            if isinstance(entry, SavedPlan):
                results = begin(results, entry)
            elif results:
                results.add(entry)
    return results


@contextmanager
def damage_in(folder: Path) -> Iterator[None]:
    """Put into words the errors that come of a saved plan that no covbench wrote."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"The plan saved in {folder} is damaged. Restore the folder, or run it again.") from None


def write_results(dataset: xr.Dataset, folder: Path) -> None:
    """Write the results file, whole or not at all."""
    with replacing(folder / RESULTS) as partial:
        # Simulated values hardly compress, whereas the codes are nearly constant.
        write_netcdf(dataset, partial, compressed=("status", *NOTES))
