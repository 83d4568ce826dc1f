"""The covariance of each group under each scenario."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from covbench._errors import InputError
from covbench.experiment.draw.design import Design
from covbench.experiment.draw.parts import Part
from covbench.experiment.own_code.importer import raised_at
from covbench.experiment.seeds import generator
from covbench.methods._core.own import describe, takes_rng
from covbench.simulation._alternatives import ALTERNATIVES, Alternative
from covbench.simulation._roots import Root, dense_root, scaled
from covbench.simulation._structures import STRUCTURES

# A process meets the same few matrices job after job, and a dense one is costly to build and to keep.
_recent: dict[str, Any] = {}
_KEPT = 3


@dataclass(frozen=True)
class Colouring:
    """How standard rows become one group's rows: coloured, shifted, whitened and multiplied, in that order."""

    root: Root | None = None
    alternative: Alternative | None = None
    whitener: Root | None = None
    factor: float = 1.0


def group_colourings(design: Design, scenario: str, p: int) -> list[Colouring]:
    """Return how each group's rows are made from standard ones."""
    unscaled = _root(design.baseline, p, design.seed)
    scale = design.baseline.scale
    # One sample is whitened only up to a scale that the null leaves free, so that 3I stays 3I.
    kept = scale**0.5 if design.hypothesis.leaves_free == "scale" else 1.0
    first = Colouring(baseline_root(design, p))
    if scenarios := design.hypothesis.scenarios:
        known = {"standard": Colouring(), "baseline": first}
        return [known.get(source) or Colouring(*_under_h1(design, p)) for source in getattr(scenarios, scenario)]
    if scenario == "h0":
        # Colouring by the baseline and whitening by it cancel.
        one_sample = design.hypothesis.is_one_sample
        return (
            [Colouring(factor=kept)] if one_sample else [first, Colouring(scaled(unscaled, scale * design.null_factor))]
        )
    root, alternative = _under_h1(design, p)
    if design.hypothesis.is_one_sample:
        return [Colouring(root, alternative, unscaled, kept / scale**0.5)]
    return [first, Colouring(root, alternative)]


def baseline_root(design: Design, p: int) -> Root:
    """Return the root of the baseline."""
    return scaled(_root(design.baseline, p, design.seed), design.baseline.scale)


def h1_satisfies_null(design: Design, p: int) -> bool:
    """Return whether there is nothing to detect, judging by what the two matrices do to random vectors."""
    root, alternative = _under_h1(design, p)
    if alternative and alternative.shift is not None and np.any(alternative.shift):
        return False
    probes = generator("probes").standard_normal((1, 2, p))
    if scenarios := design.hypothesis.scenarios:
        null, other = scenarios.both_sides(root, baseline_root(design, p), probes, design.split(p))
    else:
        null, other = baseline_root(design, p).times(probes.copy()), root.times(probes.copy())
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


def _under_h1(design: Design, p: int) -> tuple[Root, Alternative | None]:
    root = scaled(_root(design.covariance, p, design.seed), design.covariance.scale)
    part = design.alternative
    if part is None:
        return root, None

    def build() -> Alternative:
        with part.naming_errors():
            return ALTERNATIVES[part.name](root, generator(design.seed, "alternative", p), **part.parameters)

    alternative = _remembered([*_name(part), *_name(design.covariance), design.covariance.scale, p, design.seed], build)
    return alternative.root, alternative


def _root(part: Part, p: int, seed: int) -> Root:
    """Return a structure's root before scaling, the same for both scenarios and every n."""

    def build() -> Root:
        rng = generator(seed, "structure", part.name, p, part.draw)
        if part.target:
            return dense_root(f"the matrix from {part.section}._target_={part.name}", call_own(part, p, rng=rng), p)
        with part.naming_errors():
            return STRUCTURES[part.name](p, rng, **part.parameters)

    root: Root = _remembered([*_name(part), p, seed], build)
    return root


def _name(part: Part) -> list[Any]:
    return [part.name, part.parameters, part.target.study_token if part.target else part.fingerprint, part.draw]


def _remembered(name: list[Any], build: Callable[[], Any]) -> Any:
    key = json.dumps(name, default=repr)
    value = _recent.pop(key, None) or build()
    _recent[key] = value
    for old in list(_recent)[:-_KEPT]:
        _recent.pop(old, None)
    return value
