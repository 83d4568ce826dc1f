"""Rebuild one replicate of a saved run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from covbench._errors import InputError, suggest
from covbench.experiment.draw.design import Cell, read_design
from covbench.experiment.draw.source import CellSource
from covbench.experiment.plan.methods import Method, entry_of, read_method
from covbench.experiment.results.arrays import DIMS
from covbench.experiment.results.saved_plan import Record
from covbench.experiment.run.job import Status


@dataclass(frozen=True)
class Replay:
    """One test on one replicate, with what the run saved for it."""

    source: CellSource
    method: Method
    replicate: int
    saved_p_value: float
    saved_reason: str
    source_changed: bool


def find_replay(dataset: xr.Dataset, wanted: Mapping[str, Any]) -> Replay:
    """Return the first failure that fits the `replay.*` keys; if none failed, the replicate that they name."""
    for name, value in wanted.items():
        if value is not None:
            dataset = dataset.isel({name: [_position(dataset, name, value)]})
    status = dataset["status"].values
    candidates = status == Status.FAILED
    if not candidates.any():
        if wanted["replicate"] is None:
            raise InputError("No replicate failed there. To replay one that worked, name it, as replay.replicate=0.")
        candidates = status == Status.COMPUTED
        if not candidates.any():
            raise InputError(
                "That replicate was not run, or its test does not apply. Choose another with the replay.* keys."
            )
    entry = dataset.isel(dict(zip(DIMS, np.unravel_index(candidates.argmax(), status.shape), strict=True)))
    scenario, n, p, label, replicate = (entry[name].item() for name in DIMS)
    record = Record.from_json(dataset.attrs["plan"])
    design = read_design(record.config, record.hypothesis)
    if record.identity[scenario] != design.identity()[scenario]:
        raise InputError(
            "The code or file behind the run's data has changed, so its replicates cannot be rebuilt. Restore it."
        )
    method = read_method(entry_of(label, record.tests[label]), record.hypothesis, design.seed)
    return Replay(
        source=CellSource(design, Cell(scenario, n, p)),
        method=method,
        replicate=replicate,
        saved_p_value=entry["p_value"].item(),
        saved_reason=dataset["messages"].values[entry["reason"].item()],
        source_changed=method.fingerprint != record.tests[label]["fingerprint"],
    )


def _position(dataset: xr.Dataset, name: str, value: object) -> int:
    if name == "replicate":
        if type(value) is int and 0 <= value < dataset.sizes[name]:
            return value
        raise InputError(f"replay.replicate={value} is not in the run. Choose from 0 to {dataset.sizes[name] - 1}.")
    labels = [str(each) for each in dataset[name].values]
    if str(value) not in labels:
        raise InputError(f"replay.{name}={value} is not in the run. {suggest(value, labels)}")
    return labels.index(str(value))
