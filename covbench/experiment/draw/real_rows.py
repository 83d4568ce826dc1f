"""Real data that a study resamples."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench.experiment.own_code.dependencies import Dependencies, files_named
from covbench.experiment.seeds import generator

REAL_SOURCES = ("mnist_sample", "mnist", "file")
_PIXEL_CAP = 10


@dataclass(frozen=True)
class RealRows:
    """One or two pools of rows. Groups come from the first, except that under h1 the last is from the second."""

    names: tuple[str, ...]
    pools: tuple[Floats, ...] = field(repr=False)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    dependencies: Dependencies = field(default_factory=dict)

    @property
    def p(self) -> int:
        """The number of columns."""
        return self.pools[0].shape[1]

    def identity(self) -> dict[str, str]:
        """Return a hash of the values."""
        digest = hashlib.sha256()
        for pool in self.pools:
            digest.update(repr(pool.shape).encode() + pool.tobytes())
        return {"input.content": digest.hexdigest()[:16]}

    def why_not(self, scenario: str, sizes: Sequence[int]) -> str | None:
        """Return why groups of these sizes cannot be drawn without repeating a row, or None."""
        if scenario == "h1" and len(self.pools) == 1:
            return "needs a second group of real rows; set input.group"
        needs = [sum(sizes)] if scenario == "h0" else [sum(sizes[:-1]), sizes[-1]]
        for name, pool, need in zip(self.names, self.pools, needs, strict=False):
            if need > len(pool):
                return f"needs {need} distinct rows of {name}, and there are {len(pool)}"
        return None

    def draw(self, scenario: str, sizes: Sequence[int], rng: np.random.Generator) -> list[Floats]:
        """Return one replicate's groups."""
        shares = [sizes] if scenario == "h0" else [sizes[:-1], sizes[-1:]]
        return [
            group
            for pool, ns in zip(self.pools, shares, strict=False)
            for group in np.split(pool[rng.choice(len(pool), sum(ns), replace=False)], np.cumsum(ns)[:-1])
        ]

    def with_columns(self, p: int, seed: int) -> "RealRows":
        """Keep p columns, chosen by the seed alone, and constant ones only if the others run out."""
        if p == self.p:
            return self
        order = generator(seed, "columns").permutation(self.p)
        constant = np.any([np.ptp(pool, axis=0) == 0 for pool in self.pools], axis=0)
        kept = np.sort(order[np.argsort(constant[order], kind="stable")][:p])
        return RealRows(self.names, tuple(np.ascontiguousarray(pool[:, kept]) for pool in self.pools))


def is_real(data: object) -> bool:
    """Return whether a config's `data` section names real rows."""
    return isinstance(data, dict) and data.get("name") in REAL_SOURCES


def load_real_rows(name: str, input_settings: Mapping[str, Any], classes: int) -> RealRows:
    """Return the pools of one of `REAL_SOURCES`."""
    from covbench import datasets
    from covbench.datasets._table import account, doubts, read_input

    if name == "file":
        table = read_input(input_settings)
        names = tuple(f"group {each}" for each in table.group_names) or ("the file",)
        notes = account(table)
        if len(names) > classes:
            notes.append(f"The study uses {' and '.join(names[:classes])}; input.groups chooses others.")
        files = files_named(dict(input_settings))
        return RealRows(names[:2], tuple(table.samples()[:2]), tuple(notes), doubts(table), files)
    images, digits = datasets.load_mnist() if name == "mnist" else datasets.load_mnist_sample()
    return RealRows(("zeros", "ones"), tuple(standardized_pixels(images[digits == digit]) for digit in (0, 1)))


def standardized_pixels(images: NDArray[Any]) -> Floats:
    """Standardise each pixel over one digit's images and cap it, as the paper does; a constant pixel is 0."""
    values = images.astype(np.float64)
    varies = np.ptp(values, axis=0) > 0
    scores = (values - values.mean(axis=0)) / np.where(varies, values.std(axis=0), np.inf)
    return np.minimum(scores, _PIXEL_CAP)
