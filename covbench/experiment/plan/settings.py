"""Named settings: each combination of them is a config of its own."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, cast

from covbench._errors import InputError, check_choice, suggest
from covbench._words import listed, shown
from covbench.config.changes import FUNCTION_SECTIONS, NAMING_KEYS, SHARED_KEYS, changed, dotted, silencing
from covbench.config.keys import Config, as_list, check_config
from covbench.experiment.draw.design import PLACE
from covbench.experiment.results.summary import TAKEN_NAMES
from covbench.simulation._arithmetic import FUNCTIONS

_MOST_COMBINATIONS = 10_000
# The keys that decide a study's values, and that a setting may therefore set.
_STUDY_KEYS = (
    *("data", "covariance", "baseline", "tests", "grid", "input", "scenarios", "replicates", "seed", "alpha"),
    *("precision", "max_replicates", "proportionality_factor", "first_set"),
)
UNVARIED = "unvaried"  # the key under which a combination keeps what its settings have changed, for the report
_IN_ARITHMETIC = ("i", "j", "largest_variance", *FUNCTIONS)


@dataclass(frozen=True)
class Dimension:
    """One entry of `settings`: for each of its labels, the dotted keys that it sets."""

    name: str
    bundles: dict[Any, dict[str, Any]]

    @property
    def is_word(self) -> bool:
        """Whether it only lists numbers, for arithmetic to use."""
        return not self.keys and not any(isinstance(label, str) for label in self.bundles)

    @property
    def keys(self) -> set[str]:
        """Every key that any of its settings sets."""
        return {key for bundle in self.bundles.values() for key in bundle}


def read_dimensions(settings: object) -> list[Dimension]:
    """Read the `settings` section."""
    if not isinstance(settings or {}, dict):
        raise InputError(
            "settings must name each dimension, as in settings.effect=[0.1,0.2]. docs/designs.md has examples."
        )
    dimensions = [_read_dimension(name, values) for name, values in _entries(cast(Config, settings or {}))]
    for first, second in itertools.combinations(dimensions, 2):
        if both := first.keys & second.keys:
            raise InputError(f"settings.{first.name} and settings.{second.name} both set {min(both)}. Leave it to one.")
    if (count := math.prod(len(each.bundles) for each in dimensions)) > _MOST_COMBINATIONS:
        raise InputError(f"settings has {count:,} combinations, and the limit is {_MOST_COMBINATIONS:,}. List fewer.")
    return dimensions


def variants(config: Config) -> list[Config]:
    """Return the config of each combination of settings, with its labels under `PLACE`; without any, the config."""
    dimensions = read_dimensions(config["settings"])
    if not dimensions:
        return [config]
    found = []
    for labels in itertools.product(*(each.bundles for each in dimensions)):
        pairs = list(zip(dimensions, labels, strict=True))
        changes = {key: value for each, label in pairs for key, value in each.bundles[label].items()}
        variant = changed(config, changes)
        variant = check_config(changed(variant, dict.fromkeys(silencing(variant["grid"], changes.keys()))))
        place = {each.name: label for each, label in pairs}
        found.append(variant | {PLACE: place, UNVARIED: {key: config[key] for key in _STUDY_KEYS}})
    return found


def chosen_by(only: object, places: list[dict[str, Any]]) -> list[bool]:
    """Return which places `only` keeps. It maps dimensions to labels, or lists labels of whichever has them."""
    labels = {name: {shown(place[name]) for place in places} for name in places[0]}
    if isinstance(only, dict):
        wanted = {check_choice("only", name, labels): set(map(shown, as_list(given))) for name, given in dotted(only)}
        unknown = {word for name in wanted for word in wanted[name] - labels[name]}
    else:
        words = set(map(shown, as_list(only)))
        wanted = {name: labels[name] & words for name in labels}
        unknown = words.difference(*labels.values())
    for word in sorted(unknown):
        known = [each for name in labels for each in sorted(labels[name])]
        raise InputError(f"only={word} is none of the study's settings. {suggest(word, known)}")
    return [all(not some or shown(place[name]) in some for name, some in wanted.items()) for place in places]


def for_task(config: Config, typed_keys: Collection[str]) -> Config:
    """Return the config as its task can take it. Only a study runs several designs."""
    task = config["task"]
    if task in ("report", "replay"):  # they read the settings of their run
        return config
    _check_not_overruled(config, typed_keys)
    every = variants(config)
    kept = list(itertools.compress(every, chosen_by(config["only"], [each.get(PLACE, {}) for each in every])))
    if task == "simulate":
        return config
    if len(kept) > 1:
        example = ",".join(map(shown, kept[0][PLACE].values()))
        raise InputError(
            f"task={task} takes one design, and settings has {len(kept)}. Choose one, as 'only=[{example}]'."
        )
    return kept[0]


def _check_not_overruled(config: Config, typed_keys: Collection[str]) -> None:
    """Refuse a key of the command's that the settings would set again."""
    for dimension in read_dimensions(config["settings"]):
        replaced = {key.rpartition(".")[0] for key in dimension.keys if key.endswith(NAMING_KEYS)} & {
            *FUNCTION_SECTIONS
        }
        for typed in sorted(key.rpartition("@")[2] for key in typed_keys):
            section, _, last = typed.rpartition(".")
            if typed in dimension.keys | replaced or (section in replaced and last not in SHARED_KEYS):
                raise InputError(
                    f"{typed} is set by settings.{dimension.name}, which would overrule the command. Change it there, "
                    f"or choose among {listed([*map(shown, dimension.bundles)])} with only=NAME."
                )


def _entries(settings: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each dimension. A dotted name may come nested, as it does from the command line."""
    for name, values in settings.items():
        if isinstance(values, dict) and any(isinstance(each, list) for each in values.values()):
            yield from _entries(values, f"{prefix}{name}.")
        elif values is not None:
            yield f"{prefix}{name}", values


def _read_dimension(name: str, values: object) -> Dimension:
    is_key = name.partition(".")[0] in _STUDY_KEYS and name != "scenarios"
    if not is_key and (not name.isidentifier() or name in (*TAKEN_NAMES, *_IN_ARITHMETIC, "scenarios")):
        raise InputError(f"settings.{name} cannot have that name. Choose another single word, such as model or effect.")
    labels = list(values) if isinstance(values, dict | list) else [values]
    if not labels or any(type(label) not in (str, int, float) or label != label for label in labels):
        raise InputError(
            f"settings.{name} must list numbers, or map each name to its keys. Put a name such as No in quotes."
        )
    if not isinstance(values, dict):
        if not is_key and any(isinstance(label, str) for label in labels):
            raise InputError(f"settings.{name} lists words, and no keys for them. Write each as NAME: {{key: value}}.")
        return Dimension(name, {label: dict(dotted({name: label})) if is_key else {} for label in labels})
    if name in ("alpha", "precision", "max_replicates", "grid.n", "grid.p"):
        raise InputError(f"settings.{name} must list numbers. Give named settings another name, such as level.")
    return Dimension(
        name, {str(label): _read_bundle(f"settings.{name}.{label}", keys) for label, keys in values.items()}
    )


def _read_bundle(where: str, keys: object) -> dict[str, Any]:
    if not isinstance(keys or {}, dict):
        raise InputError(f"{where} must hold keys, as {{covariance: {{name: toeplitz, rho: 0.5}}}}.")
    bundle = dict(dotted(cast(Config, keys or {})))
    for key in bundle:
        if (section := key.partition(".")[0]) not in _STUDY_KEYS:
            raise InputError(f"{where} sets {section}, which a setting cannot. {suggest(section, _STUDY_KEYS)}")
    return bundle
