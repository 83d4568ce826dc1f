"""The dataset that users see, and its way to and from the arrays in memory; `covbench.load` describes the format."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from covbench.experiment.results.arrays import ResultArrays
from covbench.experiment.results.saved_plan import SavedPlan, null_draws
from covbench.experiment.results.schema import BLANKS, DIMS, NOTES, Status

FORMAT_VERSION = 1

_ATTRIBUTES: dict[str, dict[str, Any]] = {
    "stat": {"long_name": "test statistic"},
    "p_value": {"long_name": "p-value"},
    "extremity": {"long_name": "evidence against the null, by the test's own tail; larger is stronger"},
    "status": {
        "flag_values": np.array(list(Status), np.int8),
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    },
    "reason": {"long_name": "why not applicable or failed, as a position in messages"},
    "warning": {"long_name": "first warning of the call, as a position in messages"},
}


def to_dataset(results: ResultArrays) -> xr.Dataset:
    """Return a run's dataset, which shares its values with these arrays."""
    plan = results.plan
    arrays = results.arrays | {"status": np.minimum(results.arrays["status"], np.int8(Status.NOT_RUN))}
    dataset = assemble(arrays, results.axes, list(results.messages))
    dataset = dataset.assign_coords(
        alpha=float(plan.config["alpha"]),
        precision=float(plan.config["precision"] or np.nan),
        max_replicates=float(plan.config["max_replicates"]),
        null_draws=("test", np.array([null_draws(plan.tests[label]) for label in results.axes["test"]])),
    )
    dataset.attrs = {
        "format_version": FORMAT_VERSION,
        "hypothesis": plan.hypothesis,
        "seed": str(plan.config["seed"]),
        "config": json.dumps(plan.config, ensure_ascii=False),
        "versions": json.dumps(plan.versions),
        "commands": json.dumps(plan.commands, ensure_ascii=False),
        "notes": json.dumps(plan.notes, ensure_ascii=False),
        "plan": plan.to_json(),
    }
    return dataset


def assemble(
    arrays: Mapping[str, NDArray[Any]], axes: Mapping[str, Sequence[Any]], messages: Sequence[str]
) -> xr.Dataset:
    """Label the result arrays. Messages are put in sorted order, so that the order of work leaves no trace."""
    used = {0}.union(*(np.unique(arrays[name][arrays[name] != 0]).tolist() for name in NOTES))
    order = sorted(used, key=messages.__getitem__)
    renumbered = np.zeros(len(messages), np.int32)
    renumbered[order] = np.arange(len(order))
    if order != list(range(len(order))):  # else the copies would only take memory
        arrays = {**arrays, **{name: renumbered[arrays[name]] for name in NOTES}}
    dims = (*axes, "replicate")
    variables: dict[str, Any] = {name: (dims, array, _ATTRIBUTES[name]) for name, array in arrays.items()}
    variables["messages"] = ("message", np.array([messages[code] for code in order], object))
    coordinates = {
        name: np.array(values, object if isinstance(values[0], str) else None) for name, values in axes.items()
    }
    return xr.Dataset(variables, coordinates | {"replicate": np.arange(arrays["status"].shape[-1])})


def to_arrays(dataset: xr.Dataset) -> ResultArrays:
    """Return a run's dataset as arrays that can be topped up. They take over its values."""
    results = ResultArrays(SavedPlan.from_json(dataset.attrs["plan"]))
    results.axes = {name: dataset[name].values.tolist() for name in DIMS[:-1]}
    results.arrays = {name: dataset[name].values for name in BLANKS}
    results.codes(dataset["messages"].values.tolist())
    return results


def swept_keys(dataset: xr.Dataset) -> list[str]:
    """Return the dimensions that a sweep has added."""
    return [str(name) for name in dataset["p_value"].dims if name not in DIMS]


def own_tests(dataset: xr.Dataset) -> list[str]:
    """Return the labels of the user's own tests, as far as the dataset's attributes tell."""
    if "plan" in dataset.attrs:
        return [label for label, test in json.loads(dataset.attrs["plan"])["tests"].items() if "_target_" in test]
    return list(json.loads(dataset.attrs.get("own_tests", "[]")))
