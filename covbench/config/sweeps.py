"""The jobs of a sweep: their swept values, and their configs."""

import copy
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.types import Override, OverrideType, RangeSweep, Transformer
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from covbench._errors import InputError
from covbench._words import tidied
from covbench.config.changes import NAMING_KEYS
from covbench.config.compose import compose
from covbench.config.origins import UsersFiles, users_files
from covbench.config.overrides import key_of, parsed, typed

MOST_JOBS = 10_000


def expand(
    loader: ConfigLoader, master: DictConfig, saved: Sequence[Mapping[str, Any]] = (), began_as: str = ""
) -> tuple["JobConfigs", list[tuple[dict[str, Any], list[str]]]]:
    """Return what composes the jobs, and each job's values and overrides. `saved` are earlier values."""
    params = master.hydra.sweeper.get("params")
    from_file = [f"{key!s}={value}" for key, value in (params.items_ex(resolve=False) if params else ())]
    overrides = parsed([*from_file, *typed(master, ["task"])])
    last = {key_of(each): each for each in overrides}
    keys = [key for key, each in last.items() if each.is_sweep_override()]
    if saved:
        for key in {*keys} - {*saved[0]} | {*saved[0]} - last.keys():
            raise InputError(
                f"{key} does not fit the saved sweep, which is over {', '.join(saved[0]) or 'no key'}. "
                f"Sweep over the same keys. It began as: {began_as}"
            )
        keys = list(saved[0])
    axes = [_choices(last[key], loader, [values[key] for values in saved]) for key in keys]
    if (count := math.prod(map(len, axes))) > MOST_JOBS:
        raise InputError(f"The sweep has {count:,} jobs, and the limit is {MOST_JOBS:,}. Sweep over fewer values.")
    if not count:
        raise InputError("The sweep has no job, since one of its ranges is empty. Give each key at least one value.")
    jobs = [
        ({key: value for key, (value, _) in zip(keys, choices, strict=True)}, [line for _, line in choices])
        for choices in itertools.product(*axes)
    ]
    shared = [str(each.input_line) for each in overrides if key_of(each) not in keys and not each.is_sweep_override()]
    return JobConfigs(loader, master.hydra.job.config_name, [*typed(master, ["hydra"]), *shared]), jobs


def _choices(override: Override, loader: ConfigLoader, saved: Sequence[object]) -> list[tuple[Any, str]]:
    """Return each value of an override, with the override that sets it."""
    key, line, values = override.get_key_element(), override.input_line, override.value()
    if not override.is_sweep_override():
        return [(values, str(line))]
    if not override.is_discrete_sweep() or (isinstance(values, RangeSweep) and not values.step):
        raise InputError(f"{line} has no end of values. Sweep over a list of values, or range(start,stop,step).")
    if isinstance(values, RangeSweep) and any(True for _ in itertools.islice(values.range(), MOST_JOBS, None)):
        raise InputError(f"{line} gives more jobs than the limit of {MOST_JOBS:,}. Sweep over fewer values.")
    if isinstance(values, RangeSweep) and re.search(r"\bsort\s*\(", str(line)):
        # Hydra turns a range round by its ends, which gives other values unless the step fits. A list it sorts rightly.
        (inner,) = re.findall(r"range\s*\([^()]*\)", str(line))
        ascending = ",".join(str(value) for value, _ in _choices(parsed([f"{key}={inner}"])[0], loader, saved))
        listed = str(line).replace(inner, f"choice({ascending})")
        return _choices(parsed([listed])[0], loader, saved) if ascending else []
    choices = []
    # Steps of 0.1 come to 0.30000000000000004, which is how an earlier release has saved it.
    earlier = {tidied(each): each for each in saved if type(each) is float}
    for value in replace(override, config_loader=loader).sweep_iterator():
        if isinstance(values, RangeSweep) and type(value) is float:
            value = earlier.get(tidied(value), tidied(value))
        text = f"{key}={Transformer.str(value)}"
        choices.append((value if type(value) in (int, float) else parsed([text])[0].value(), text))
    return choices


@dataclass
class JobConfigs:
    """Composes the configs of a sweep's jobs, for its plan and in place of the loader that a launcher asks.

    Hydra takes a tenth of a second for each. So files are composed once, and swept values are set in a copy.
    """

    loader: ConfigLoader
    name: str
    shared: list[str]
    _templates: dict[tuple[str, ...], tuple[list[str], DictConfig]] = field(default_factory=dict)
    _files: dict[str, UsersFiles] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return JobConfigs, (self.loader, self.name, self.shared)  # a job needs only its own template

    def compose(self, swept: Sequence[str]) -> DictConfig:
        """Return the config of the job with these swept overrides."""
        overrides = parsed(swept)
        later = {index for index, each in enumerate(overrides) if self._is_plain(each)}
        kind = tuple(key_of(overrides[index]) if index in later else line for index, line in enumerate(swept))
        if kind not in self._templates:
            self._templates[kind] = list(swept), compose(self.loader, [*self.shared, *swept], name=self.name)
        lines, template = self._templates[kind]
        composed = copy.deepcopy(template)
        try:
            for index in sorted(later):
                OmegaConf.update(composed, key_of(overrides[index]), overrides[index].value())
        except (OmegaConfBaseException, ValueError):
            return compose(self.loader, [*self.shared, *swept], name=self.name)
        composed.hydra.mode = RunMode.MULTIRUN
        _relabel(composed, dict(zip(lines, swept, strict=True)))
        return composed

    def users_files(self, composed: DictConfig) -> UsersFiles:
        """Return what the user's files give to one of the jobs."""
        if (choices := str(composed.hydra.runtime.choices)) not in self._files:
            self._files[choices] = users_files(self.loader, composed)
        return self._files[choices]

    def load_sweep_config(self, master_config: DictConfig, sweep_overrides: Sequence[str]) -> DictConfig:
        """Return a job's config for a launcher. The last override names the job's folder."""
        composed = self.compose(sweep_overrides[:-1])
        composed.hydra.sweep.dir = master_config.hydra.sweep.dir
        composed.hydra.sweep.subdir = parsed(sweep_overrides[-1:])[0].value()
        OmegaConf.copy_cache(master_config, composed)  # so that ${now:...} is one moment
        return composed

    def _is_plain(self, override: Override) -> bool:
        """Return whether an override only changes a value, and chooses neither a file nor a function."""
        value = override.value()
        is_value = value is not None and not isinstance(value, dict) and not override.package
        is_group = any(source.is_group(override.key_or_group) for source in self.loader.get_sources())
        is_choice = is_group or override.key_or_group.rpartition(".")[2] in NAMING_KEYS
        return override.type == OverrideType.CHANGE and is_value and not is_choice


def _relabel(composed: DictConfig, replaced: dict[str, str]) -> None:
    """Bring Hydra's record of a job's overrides up to date."""
    composed.hydra.overrides.task = lines = [replaced.get(line, line) for line in typed(composed, ["task"])]
    job = composed.hydra.job
    style = job.config.override_dirname
    named = sorted(str(each.input_line) for each in parsed(lines) if each.key_or_group not in style.exclude_keys)
    job.override_dirname = style.item_sep.join(named).replace("=", style.kv_sep)
