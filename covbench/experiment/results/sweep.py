"""Gather the jobs of a sweep into one dataset."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from covbench._words import listed, shown, tidied
from covbench.experiment.results.dataset import assemble, own_tests
from covbench.experiment.results.manifest import SweepJob
from covbench.experiment.results.origins import Origin, origins_in
from covbench.experiment.results.saved_plan import SavedPlan
from covbench.experiment.results.schema import BLANKS, DIMS, NOTES, Status

# Sweeping these extends a dimension that every run has.
_EXTENDING = ("grid.n", "grid.p", "scenarios")
_SETTINGS = ("alpha", "precision", "max_replicates", "null_draws")


def gather(jobs: Sequence[tuple[Mapping[str, Any], xr.Dataset]]) -> xr.Dataset:
    """Return one dataset from each job's swept values and results. What no job ran is marked "not run"."""
    labels = _swept_labels([values for values, _ in jobs])
    keys = list(labels[0])
    axes = {key: _axis([each[key] for each in labels], ordered=not isinstance(labels[0][key], str)) for key in keys}
    for dim in DIMS[:-1]:
        axes[dim] = _axis([each for _, job in jobs for each in job[dim].values.tolist()], ordered=dim != "test")
    shape = (*map(len, axes.values()), max(job.sizes["replicate"] for _, job in jobs))
    arrays = {name: np.full(shape, blank) for name, blank in BLANKS.items()}
    settings = {name: np.full((*shape[: len(keys)], len(axes["test"])), np.nan) for name in _SETTINGS}
    messages = {"": 0}
    for number, (_, job) in enumerate(jobs):
        swept = tuple(axes[key].index(labels[number][key]) for key in keys)
        positions = [[axes[dim].index(each) for each in job[dim].values.tolist()] for dim in DIMS[:-1]]
        place = (*np.ix_(*positions), slice(job.sizes["replicate"]))
        codes = np.array([messages.setdefault(text, len(messages)) for text in job["messages"].values])
        ran = job["status"].values != Status.NOT_RUN
        for name, array in arrays.items():
            values = codes[job[name].values] if name in NOTES else job[name].values
            array[swept][place] = np.where(ran, values, array[swept][place])
        for name, array in settings.items():
            array[swept][positions[-1]] = job[name].values
    dataset = assemble(arrays, axes, list(messages))
    for name, array in settings.items():
        if name not in keys:
            dataset.coords[name] = _setting(name, array, (*keys, "test"))
    dataset.attrs = _attributes(jobs)
    return dataset


def gathered_origins(jobs: Sequence[tuple[Mapping[str, Any], SavedPlan]]) -> list[Origin]:
    """Return the origins of gathered results, from each job's swept values and its plan."""
    places = _swept_labels([values for values, _ in jobs])
    return [origin for place, (_, plan) in zip(places, jobs, strict=True) for origin in origins_in(plan, place)]


def with_jobs(dataset: xr.Dataset, jobs: Iterable[SweepJob]) -> xr.Dataset:
    """Return a gathered dataset with the record of its sweep's jobs."""
    record = [{"folder": job.folder, "values": job.values, "error": job.error} for job in jobs]
    return dataset.assign_attrs(jobs=json.dumps(record, ensure_ascii=False))


def added_dimensions(keys: Iterable[str]) -> list[str]:
    """Return the swept keys that become dimensions of their own."""
    return [key for key in keys if key not in _EXTENDING]


def placed_notes(jobs: Sequence[tuple[Mapping[str, Any], Iterable[str]]]) -> list[str]:
    """Return each of the jobs' notes once. One that does not hold everywhere begins with where it does."""

    def seen(places: Iterable[Mapping[str, Any]]) -> dict[str, dict[str, None]]:
        labels: dict[str, dict[str, None]] = defaultdict(dict)
        for place in places:
            for key in place.keys() - {"scenarios"}:
                labels[key][shown(place[key])] = None
        return labels

    everywhere, places = seen(values for values, _ in jobs), defaultdict(list)
    for values, notes in jobs:
        for note in notes:
            places[note].append(values)
    placed = []
    for note, where in places.items():
        some = [f"{key} = {listed([*each], 4)}" for key, each in sorted(seen(where).items()) if each != everywhere[key]]
        placed.append(f"Where {' and '.join(some)}: {note}" if some else note)
    return placed


def _swept_labels(places: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Return, for each job, its label in each added dimension."""
    keys = added_dimensions(dict.fromkeys(key for values in places for key in values))
    labels = {key: _labels(key, [values.get(key) for values in places]) for key in keys}
    return [{key: labels[key][number] for key in keys} for number in range(len(places))]


def _labels(key: str, values: list[Any]) -> list[Any]:
    """Return swept values as numbers if they all are, and otherwise as text."""
    if key == "precision":  # the summary reads this dimension as numbers
        return [value or np.inf for value in values]
    if all(type(value) in (int, float) and abs(value) < 2**53 for value in values):
        tidy = [tidied(value) if type(value) is float else value for value in values]
        return tidy if len({*tidy}) == len({*values}) else values
    return [value if isinstance(value, str) else json.dumps(value, ensure_ascii=False) for value in values]


def _axis(values: list[Any], *, ordered: bool) -> list[Any]:
    return sorted(set(values)) if ordered else list(dict.fromkeys(values))


def _setting(name: str, array: Any, dims: tuple[str, ...]) -> Any:
    """Return a setting as one value if every job shares it, and otherwise for each job and test."""
    if name == "null_draws":
        return dims, np.nan_to_num(array).astype(np.int64)
    known = np.unique(array[~np.isnan(array)])
    return (dims, array) if known.size > 1 else known[0] if known.size else np.nan


def _attributes(jobs: Sequence[tuple[Mapping[str, Any], xr.Dataset]]) -> dict[str, Any]:
    attributes = {name: jobs[0][1].attrs[name] for name in ("format_version", "config", "versions")}
    for name in ("hypothesis", "seed"):
        attributes[name] = ", ".join(dict.fromkeys(job.attrs[name] for _, job in jobs))
    origins = gathered_origins([(values, SavedPlan.from_json(job.attrs["plan"])) for values, job in jobs])
    records = {
        "notes": placed_notes([(values, json.loads(job.attrs["notes"])) for values, job in jobs]),
        "own_tests": list(dict.fromkeys(label for _, job in jobs for label in own_tests(job))),
        "origins": list(map(asdict, origins)),
    }
    return attributes | {name: json.dumps(record, ensure_ascii=False) for name, record in records.items()}


def stacked(jobs: Sequence[tuple[Mapping[str, Any], pd.DataFrame]]) -> pd.DataFrame:
    """Return the jobs' tables as one, with a first column for each swept key. A column of that name gives way."""
    names = {key: f"measured_{key}" for key in jobs[0][0]}
    tables = [
        table.rename(columns=names).assign(
            **{key: each if isinstance(each, int | float) else str(each) for key, each in values.items()}
        )
        for values, table in jobs
    ]
    return pd.concat(tables, ignore_index=True)[list(dict.fromkeys([*names, *tables[0]]))]
