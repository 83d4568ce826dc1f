"""The jobs of a sweep: their swept values, and their configs."""

import copy
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.types import Override, OverrideType, RangeSweep, Transformer
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from covbench._errors import InputError
from covbench.config.compose import compose
from covbench.config.overrides import key_of, parsed, typed

MOST_JOBS = 10_000
# A swept value, and the override that sets it.
Choice = tuple[Any, str]


def sweep_overrides(composed: DictConfig) -> list[Override]:
    """Return the overrides of `hydra.sweeper.params`, and then those of the command."""
    params = composed.hydra.sweeper.get("params")
    from_file = [f"{key!s}={value}" for key, value in (params.items_ex(resolve=False) if params else ())]
    return parsed([*from_file, *typed(composed)])


def combinations(overrides: Sequence[Override], loader: ConfigLoader) -> list[tuple[Choice, ...]]:
    """Return each combination of the overrides' values; the last key changes fastest."""
    axes = [_choices(each, loader) for each in overrides]
    count = math.prod(map(len, axes))
    if count > MOST_JOBS:
        raise InputError(f"The sweep has {count:,} jobs, and the limit is {MOST_JOBS:,}. Sweep over fewer values.")
    if not count:
        raise InputError("The sweep has no job, since one of its ranges is empty. Give each key at least one value.")
    return list(itertools.product(*axes))


def _choices(override: Override, loader: ConfigLoader) -> list[Choice]:
    key, line, values = override.get_key_element(), override.input_line, override.value()
    if not override.is_sweep_override():
        return [(values, str(line))]
    if not override.is_discrete_sweep() or (isinstance(values, RangeSweep) and not values.step):
        raise InputError(f"{line} has no end of values. Sweep over a list of values, or range(start,stop,step).")
    if isinstance(values, RangeSweep) and any(True for _ in itertools.islice(values.range(), MOST_JOBS, None)):
        raise InputError(f"{line} gives more jobs than the limit of {MOST_JOBS:,}. Sweep over fewer values.")
    choices = []
    for value in replace(override, config_loader=loader).sweep_iterator():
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
        _relabel(composed, dict(zip(lines, swept, strict=True)))
        return composed

    def load_sweep_config(self, master_config: DictConfig, sweep_overrides: Sequence[str]) -> DictConfig:
        """Return a job's config for a launcher. The last override names the job's folder."""
        composed = self.compose(sweep_overrides[:-1])
        composed.hydra.sweep.dir = master_config.hydra.sweep.dir
        composed.hydra.sweep.subdir = parsed(sweep_overrides[-1:])[0].value()
        OmegaConf.copy_cache(master_config, composed)  # so that ${now:...} is one moment
        return composed

    def _is_plain(self, override: Override) -> bool:
        """Return whether an override only changes a value, and chooses no file."""
        value = override.value()
        is_value = value is not None and not isinstance(value, dict) and not override.package
        is_group = any(source.is_group(override.key_or_group) for source in self.loader.get_sources())
        return override.type == OverrideType.CHANGE and is_value and not is_group


def _relabel(composed: DictConfig, replaced: dict[str, str]) -> None:
    """Bring Hydra's record of a job's overrides up to date."""
    composed.hydra.overrides.task = lines = [replaced.get(line, line) for line in typed(composed)]
    job = composed.hydra.job
    style = job.config.override_dirname
    named = sorted(str(each.input_line) for each in parsed(lines) if each.key_or_group not in style.exclude_keys)
    job.override_dirname = style.item_sep.join(named).replace("=", style.kv_sep)
