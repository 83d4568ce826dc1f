"""Cut a config with named settings into the studies that it needs, each of which is computed once."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from covbench._errors import InputError
from covbench._words import in_words
from covbench.config.keys import Config, as_list
from covbench.experiment.draw.design import PLACE
from covbench.experiment.plan.memory import GatheredSize
from covbench.experiment.plan.methods import OwnTarget
from covbench.experiment.plan.settings import Dimension, chosen_by, read_dimensions, variants
from covbench.experiment.plan.study import Study, plan_study
from covbench.experiment.results.sweep import placed_notes
from covbench.simulation._arithmetic import names_in


@dataclass(frozen=True)
class Piece:
    """One scenario of one combination of settings. A config without settings is a single piece, with no `values`."""

    values: dict[str, Any]  # the settings' labels, and the scenario
    study: Study
    is_asked: bool = True  # unless `only` leaves it out

    @property
    def computation(self) -> str:
        """All that its results depend on. Many effect sizes have the same null."""
        study = self.study
        tests = {method.label: method.to_json() for method in study.methods}
        drawn = study.design.identity(study.cells[0].scenario)
        amounts = [study.replicates, study.precision, study.max_replicates, study.alpha]
        # Two closures or partials can have one name and one source.
        targets = [part.target for part in study.design.parts if f"{part.section}.name" in drawn]
        targets += [method.test.target for method in study.methods if isinstance(method.test, OwnTarget)]
        objects = [id(target.importable) for target in targets if target]
        return json.dumps([drawn, tests, study.cells, amounts, objects], sort_keys=True, default=repr)


def plan_pieces(config: Config, *, trial: bool = True) -> list[Piece]:
    """Check a config, and return its pieces."""
    every = variants(config)
    asked = chosen_by(config["only"], [each.get(PLACE, {}) for each in every])
    if PLACE not in every[0]:
        return [Piece({}, plan_study(config, trial=trial))]
    dimensions = read_dimensions(config["settings"])
    words = [each.name for each in dimensions if each.is_word]
    pieces: list[Piece] = []
    size = GatheredSize(each[PLACE] for each, is_asked in zip(every, asked, strict=True) if is_asked)
    for variant, is_asked in zip(every, asked, strict=True):
        try:
            study = plan_study(variant, trial=trial and is_asked)
            _check_words_are_used(study, words)
        except InputError as error:
            raise InputError(f"In the setting {in_words(variant[PLACE])}: {error}") from None
        if is_asked:
            size.add({}, study.cells, study.labels, study.most_replicates)
            size.check(study.runner)
        pieces += _by_scenario(study, variant[PLACE], is_asked)
    for each in dimensions:
        _check_makes_a_difference(each, pieces)
    return pieces


def _check_words_are_used(study: Study, words: list[str]) -> None:
    """Refuse a design that would give one rate under the headings of several effect sizes."""
    parts = study.design.laws if study.design.real else study.design.parts
    written = [study.config["grid"]["groups"], *(value for part in parts for value in part.arithmetic.values())]
    texts = [each for value in written for each in as_list(value)]
    for word in sorted(set(words).difference(*(names_in(str(text)) or () for text in texts))):
        raise InputError(
            f"No parameter uses settings.{word}. Write it into one, as in {{name: toeplitz, rho: {word}}}."
        )


def _check_makes_a_difference(dimension: Dimension, pieces: list[Piece]) -> None:
    computations = defaultdict(set)
    for piece in pieces:
        computations[piece.values[dimension.name]].add(piece.computation)
    first, *others = computations.values()
    has_power = any(piece.values["scenarios"] == "h1" for piece in pieces)  # many settings rightly share a null
    if has_power and others and all(each == first for each in others):
        raise InputError(
            f"Every entry of settings.{dimension.name} gives the same study. Give each a key that it uses."
        )


def _by_scenario(study: Study, place: dict[str, Any], is_asked: bool) -> Iterator[Piece]:
    for scenario in dict.fromkeys(cell.scenario for cell in study.cells):
        cells = tuple(cell for cell in study.cells if cell.scenario == scenario)
        # A null that several settings share must not carry the warnings of the first.
        own = study.warnings if scenario == study.cells[-1].scenario else ()
        yield Piece(place | {"scenarios": scenario}, replace(study, cells=cells, warnings=own), is_asked)


def warnings_of(pieces: list[Piece]) -> list[str]:
    """Return the pieces' warnings, each once, with the settings for which it holds."""
    return placed_notes([(each.values, each.study.warnings) for each in pieces if each.is_asked])
