"""A user's data as numbers and group labels, with an account of how they were read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats, as_rows


@dataclass(frozen=True, eq=False)
class Table:
    """Numeric data with a row for each observation."""

    values: Floats
    columns: tuple[str, ...]
    labels: NDArray[np.str_] | None
    group_names: tuple[str, ...]
    left_out: dict[str, str]
    dropped_rows: int
    notes: tuple[str, ...]
    source: str

    def samples(self) -> list[Floats]:
        """Return the rows of each group, or all rows as one sample."""
        if self.labels is None:
            return [self.values]
        return [self.values[self.labels == name] for name in self.group_names]

    def describe(self) -> list[str]:
        """Return sentences that say what was read."""
        return [f"Read {len(self.values)} rows and {len(self.columns)} columns from {self.source}."]


def read_table(
    path: str | Path,
    *,
    group: Any = None,
    groups: Any = None,
    columns: Any = None,
    transpose: bool = False,
    missing: str = "error",
) -> Table:
    """Read a clean CSV or .npz file."""
    import pandas as pd

    if Path(path).suffix == ".npz":
        with np.load(path) as archive:
            frame = pd.DataFrame(archive["X"], columns=archive.get("feature_names"))
            group = None if group is None else archive[group]
    else:
        frame = pd.read_csv(path, index_col=0 if transpose else None)
    return table_from_frame(
        frame, group=group, groups=groups, columns=columns, transpose=transpose, missing=missing
    )


def table_from_frame(
    data: Any,
    *,
    group: Any = None,
    groups: Any = None,
    columns: Any = None,
    transpose: bool = False,
    missing: str = "error",
) -> Table:
    """Return the table in a DataFrame or an array; `group` is a column's name or an array of labels."""
    import pandas as pd

    frame = pd.DataFrame(data).T.infer_objects() if transpose else pd.DataFrame(data).copy()
    labels = None
    if group is not None:
        labels = np.array([str(label) for label in (group if np.ndim(group) else frame.pop(group))])
    chosen = frame.select_dtypes("number") if columns is None else frame[list(columns)]
    keep = chosen.notna().all(axis=1).to_numpy() if missing == "drop" else np.ones(len(frame), bool)
    dropped = int((~keep).sum())
    names: tuple[str, ...] = ()
    if labels is not None:
        names = tuple(dict.fromkeys(map(str, labels if groups is None else groups)))
        keep = keep & np.isin(labels, names)
        labels = labels[keep]
    left_out = {str(name): "not chosen" for name in frame if name not in chosen}
    values = as_rows("data", chosen[keep])
    return Table(values, tuple(map(str, chosen)), labels, names, left_out, dropped, (), "the data")
