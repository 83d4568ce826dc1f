"""The settings of an analysis, and the draws and replicates that they allow each test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from covbench._errors import MOST_DRAWS, InputError, check_count, check_number
from covbench.methods._core.sampling import SamplingDesign, stated_design

_DRAWS = (999, 199)
_RECOMMENDED_DRAWS = (9999, 999)
_RECOMMENDED_SHARE = 10  # times the effort of another test


@dataclass(frozen=True)
class Settings:
    """The checked keys. None leaves a count to the cost model."""

    alpha: float = 0.05
    seed: int = 0
    draws: int | None = None
    replicates: int | None = None
    effort: float = 1.0
    design: SamplingDesign | None = None  # if the user has stated it

    @classmethod
    def take(cls, keys: dict[str, Any], alpha: object, seed: object) -> "Settings":
        """Take the settings out of the keys of `analyze`. Those that are left are parameters of a hypothesis."""
        draws, replicates = keys.pop("draws"), keys.pop("replicates")
        settings = cls(
            check_number("alpha", alpha, 0, 1),
            check_count("seed", seed, 0),
            None if draws is None else check_count("analyze.draws", draws, limit=MOST_DRAWS),
            None if replicates is None else check_count("analyze.replicates", replicates, 0, MOST_DRAWS),
            check_number("analyze.effort", keys.pop("effort"), 0),
            stated_design(keys),
        )
        if settings.draws is not None and (settings.draws + 1) * settings.alpha < 1:
            raise InputError(
                f"analyze.draws={draws} cannot give a p-value as small as alpha={alpha}. "
                f"Use at least {math.ceil(1 / settings.alpha) - 1}."
            )
        return settings

    @property
    def draw_counts(self) -> Sequence[int]:
        """The draws to try for, most first, in a calibration that is not the recommended one."""
        return [self.draws] if self.draws else [max(count, self._fewest_draws(2)) for count in _DRAWS]

    def recommended_draws(self, cost: float) -> int:
        """Return the draws of the recommended calibration, which is never skipped."""
        affordable = (count for count in _RECOMMENDED_DRAWS if count * cost <= _RECOMMENDED_SHARE * self.effort)
        return self.draws or max(next(affordable, 0), self._fewest_draws(10))

    def _fewest_draws(self, below_alpha: int) -> int:
        """Return the draws that leave this many possible p-values at or below alpha."""
        return math.ceil(below_alpha / self.alpha) - 1
