"""The covariance of each group under each scenario."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from covbench._errors import InputError
from covbench.experiment.draw.design import DataModel
from covbench.experiment.draw.parts import Part
from covbench.experiment.own_code.importer import raised_at
from covbench.experiment.seeds import generator
from covbench.methods._core.own import describe, takes_rng
from covbench.simulation._alternatives import ALTERNATIVES, Alternative
from covbench.simulation._differences import DIFFERENCES
from covbench.simulation._roots import Rescaled, Root, dense_root, scaled, symmetric_root
from covbench.simulation._structures import STRUCTURES, has_root, positive_for_each

# A process meets the same few matrices job after job, and a dense one is costly to build and to keep.
_recent: dict[str, Any] = {}
_KEPT = 4


@dataclass(frozen=True)
class Colouring:
    """How standard rows become one group's rows: coloured, shifted, whitened and multiplied, in that order."""

    root: Root | None = None
    alternative: Alternative | None = None
    whitener: Root | None = None
    factor: float = 1.0

    @property
    def is_shifted(self) -> bool:
        """Whether some rows, chosen at random, are moved."""
        return self.alternative is not None and self.alternative.shift is not None


@dataclass(frozen=True)
class Matrices:
    """The roots of a design that is `at` a cell. Those that are drawn anew are the given replicate's."""

    design: DataModel
    p: int
    replicate: int = 0

    @cached_property
    def unscaled(self) -> Root:
        """The baseline without its scale."""
        return self._root(self.design.baseline)

    @cached_property
    def baseline(self) -> Root:
        """The baseline."""
        return scaled(self.unscaled, self.design.baseline.scale)

    @cached_property
    def under_h1(self) -> tuple[Root, Root, Alternative | None]:
        """The unscaled baseline, which a ridge may have changed; the covariance; and any alternative behind that."""
        design, part = self.design, self.design.covariance
        if part.name in DIFFERENCES:
            first, root = self._remembered([design.baseline, part], self._with_difference)
        else:
            first, root = self.unscaled, self._root(part)
        root = scaled(root, part.scale)
        if (change := design.alternative) is None:
            return first, root, None

        def build() -> Alternative:
            with change.naming_errors():
                rng = generator(design.seed, "alternative", self.p)
                return ALTERNATIVES[change.name](root, rng, **change.parameters)

        alternative = self._remembered([design.baseline, part, change], build)
        return first, alternative.root, alternative

    def colourings(self, scenario: str) -> list[Colouring]:
        """Return how each draw's rows are made from standard ones."""
        design, hypothesis, scale = self.design, self.design.hypothesis, self.design.baseline.scale
        first, root, alternative = self.under_h1 if scenario == "h1" else (self.unscaled, None, None)
        if hypothesis.is_one_sample and not hypothesis.scenarios:
            # One sample is whitened only up to a scale that the null leaves free, so that 3I stays 3I.
            kept = scale**0.5 if hypothesis.leaves_free == "scale" else 1.0
            if root:
                return [Colouring(root, alternative, first, kept / scale**0.5)]
            cancels = first.inputs == self.p or not design.has_rows  # colouring by the baseline and whitening by it
            return [Colouring(factor=kept) if cancels else Colouring(first, None, first, kept)]
        known = {"standard": Colouring(), "baseline": Colouring(scaled(first, scale))}
        colourings = [known.get(source) or Colouring(root, alternative) for source in design.sources(scenario)]
        if scenario == "h0" and not hypothesis.scenarios:
            colourings[-1] = Colouring(scaled(first, scale * design.null_factor))
        return colourings

    def _root(self, part: Part) -> Root:
        """Return a structure's root before scaling. Its random numbers are the same for both scenarios and every n."""

        def build() -> Root:
            rng = self._generator(part, "structure", part.name)
            if part.target:
                name = f"the matrix from {part.section}._target_={part.name}"
                return self._finished(part, dense_root(name, call_own(part, self.p, rng=rng), self.p), "file")
            with part.naming_errors():
                root = STRUCTURES[part.name](self.p, rng, **part.parameters)
            return self._finished(part, root, part.name)

        root: Root = self._remembered([part], build)
        return root

    def _with_difference(self) -> tuple[Root, Root]:
        baseline, part = self.design.baseline, self.design.covariance
        with part.naming_errors():
            first, second = DIFFERENCES[part.name](
                self.baseline, self._generator(part, "difference"), **part.parameters
            )
        shared = {key: baseline.extras[key] for key in ("root",) if key in baseline.extras}
        second = self._finished(replace(part, extras=shared | dict(part.extras)), second, "")
        if first is self.baseline:
            return self.unscaled, second
        return scaled(self._finished(replace(baseline, extras=shared), first, "file"), 1 / baseline.scale), second

    def _finished(self, part: Part, root: Root, structure: str) -> Root:
        """Return a root with the part's variances, and of the kind that the part asks for."""
        variances, kind = part.extras.get("variances"), part.extras.get("root")
        if not self.design.has_rows:  # any root gives the same law of S
            root, kind = root.square(), None
        if variances is not None:
            with part.naming_errors():
                factors = positive_for_each("variances", variances, self.p, self._generator(part, "variances"))
            root = Rescaled(root, factors)
        if kind is None or has_root(structure, kind, variances is not None):
            return root
        return symmetric_root(root.dense()) if kind == "symmetric" else dense_root(part.section, root.dense())

    def _generator(self, part: Part, *purpose: str) -> np.random.Generator:
        anew = ["replicate", self.replicate] if part.extras.get("redraw") else []
        return generator(self.design.seed, *purpose, self.p, part.draw, *anew)

    def _remembered(self, parts: list[Part], build: Callable[[], Any]) -> Any:
        if any(part.extras.get("redraw") for part in parts):
            return build()
        names = [
            [part.name, part.parameters, part.extras, part.target.study_token if part.target else part.fingerprint]
            for part in parts
        ]
        key = json.dumps([names, self.p, self.design.seed, self.design.has_rows], default=repr)
        value = _recent.pop(key, None) or build()
        _recent[key] = value
        for old in list(_recent)[:-_KEPT]:
            _recent.pop(old, None)
        return value


def h1_satisfies_null(matrices: Matrices) -> bool:
    """Return whether there is nothing to detect, judging by what the two matrices do to random vectors."""
    design, p = matrices.design, matrices.p
    first, root, alternative = matrices.under_h1
    baseline = scaled(first, design.baseline.scale)
    if alternative and alternative.shift is not None and np.any(alternative.shift):
        return False
    probes = generator("probes").standard_normal((1, 2, p))
    if scenarios := design.hypothesis.scenarios:
        null, other = scenarios.both_sides(root, baseline, probes, design.split(p))
    else:
        null, other = baseline.times(probes.copy()), root.times(probes.copy())
    if design.hypothesis.leaves_free == "scale":
        other = other * np.linalg.norm(null) / np.linalg.norm(other)
    return bool(np.linalg.norm(other - null) <= 1e-10 * np.linalg.norm(null))


def call_own(part: Part, *arguments: int, rng: np.random.Generator) -> Any:
    """Call a user's law or structure. Without data there is no replicate, so its error ends the run."""
    assert part.target is not None
    function = part.target.load()
    try:
        return function(*arguments, **part.parameters, **({"rng": rng} if takes_rng(function) else {}))
    except Exception as error:
        raise InputError(
            f"{part.section}._target_={part.name} raised {describe(error)}{raised_at(error)}. Mend the function."
        ) from None
