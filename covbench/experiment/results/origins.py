"""What produced each of a dataset's results, and which of them are out of date."""

import functools
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from covbench.experiment.own_code.dependencies import Dependencies, digest_now
from covbench.experiment.results.saved_plan import SavedPlan

STALE = "stale_because"  # a variable that a dataset has only if some result is out of date


@dataclass(frozen=True)
class Origin:
    """What produced the results of one test, under one scenario, in one job or setting."""

    place: dict[str, Any]  # a label of each added dimension, the scenario and the test
    sizes: dict[str, list[int]]  # the values of n and of p
    key: str
    dependencies: Dependencies


def origins_in(plan: SavedPlan, swept: Mapping[str, Any]) -> Iterator[Origin]:
    """Yield the origin of each result of a plan, which stands at these labels of the added dimensions."""
    sizes = {"n": sorted({cell.n for cell in plan.cells}), "p": sorted({cell.p for cell in plan.cells})}
    for scenario in plan.identity:
        for label in plan.tests:
            place = {**swept, "scenario": scenario, "test": label}
            yield Origin(place, sizes, plan.key(scenario, label), plan.dependencies_of(scenario, label))


def origins_of(dataset: xr.Dataset) -> list[Origin]:
    """Return the origins that a dataset records. One that was gathered before version 0.2.0 has none."""
    if "plan" in dataset.attrs:
        return list(origins_in(SavedPlan.from_json(dataset.attrs["plan"]), {}))
    return [Origin(**each) for each in json.loads(dataset.attrs.get("origins", "[]"))]


def with_staleness(dataset: xr.Dataset, origins: list[Origin], home: Path) -> xr.Dataset:
    """Return the dataset with the reason why each result is stale, by the code and files in the folder `home`."""
    versions = defaultdict(set)
    for origin in origins:
        for name, digest in origin.dependencies.items():
            versions[name].add(digest)
    if not versions:
        return dataset
    now = functools.cache(functools.partial(digest_now, home=home))
    blank = xr.full_like(dataset["status"].isel(replicate=0, drop=True), "", object).drop_attrs()
    reasons = dataset[STALE].astype(object) if STALE in dataset else blank
    for origin in origins:
        changed = {name: digest for name, digest in origin.dependencies.items() if now(name) not in (None, digest)}
        if not changed and (unseen := [name for name in origin.dependencies if now(name) is None]):
            if STALE in dataset:  # the command that saved it could see more
                continue
            changed = {name: origin.dependencies[name] for name in unseen if len(versions[name]) > 1}
        if changed or STALE in dataset:
            # The digest tells two outdated versions apart.
            why = [f"{name.partition(' ')[2]} has changed from version {each[:8]}" for name, each in changed.items()]
            place = {name: [label] for name, label in origin.place.items()} | origin.sizes
            reasons.loc[{name: np.isin(reasons[name], labels) for name, labels in place.items()}] = ", and ".join(why)
    return dataset.assign({STALE: reasons}) if (reasons != "").any() else dataset.drop_vars(STALE, errors="ignore")
