"""The settings of an analysis, and the draws and replicates that they allow each test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from covbench._errors import MOST_DRAWS, InputError, check_choice, check_count, check_number
from covbench.tasks.analyze.dependence import MODES

_DRAWS = (999, 199)
_RECOMMENDED_DRAWS = (9999, 999)
_RECOMMENDED_SHARE = 10  # times the allowance of another test
_REPLICATES = (2000, 1000, 500, 200)


@dataclass(frozen=True)
class Settings:
    """The checked keys. None leaves a count to the cost model."""

    alpha: float = 0.05
    seed: int = 0
    draws: int | None = None
    replicates: int | None = None
    effort: float = 1.0
    dependence: str = "auto"
    block_length: int | None = None

    @classmethod
    def checked(
        cls,
        alpha: object,
        seed: object,
        *,
        draws: object,
        replicates: object,
        effort: object,
        dependence: object,
        block_length: object,
    ) -> "Settings":
        """Return the settings for a user's values."""
        mode = check_choice("analyze.dependence", dependence, MODES)
        if mode == "none" and block_length is not None:
            raise InputError("analyze.block_length is for a time series, but analyze.dependence=none. Leave one out.")
        settings = cls(
            check_number("alpha", alpha, 0, 1),
            check_count("seed", seed, 0),
            None if draws is None else check_count("analyze.draws", draws, limit=MOST_DRAWS),
            None if replicates is None else check_count("analyze.replicates", replicates, 0, MOST_DRAWS),
            check_number("analyze.effort", effort, 0),
            mode if block_length is None else "serial",
            None if block_length is None else check_count("analyze.block_length", block_length),
        )
        if settings.draws is not None and (settings.draws + 1) * settings.alpha < 1:
            raise InputError(
                f"analyze.draws={draws} cannot give a p-value as small as alpha={alpha}. "
                f"Use at least {math.ceil(1 / settings.alpha) - 1}."
            )
        return settings

    def draws_for(self, cost: float, allowance: float) -> "Ration":
        """Return the draws of a calibration that is not the recommended one."""
        counts = [self.draws] if self.draws else [max(count, self._fewest_draws(2)) for count in _DRAWS]
        return self.ration(counts, cost, allowance)

    def recommended_draws(self, cost: float, allowance: float) -> int:
        """Return the draws of the recommended calibration, which is never skipped."""
        affordable = self.ration(_RECOMMENDED_DRAWS, cost, _RECOMMENDED_SHARE * allowance).count
        return self.draws or max(affordable, self._fewest_draws(10))

    def replicates_for(self, cost: float, allowance: float) -> "Ration":
        """Return the replicates of a size."""
        return self.ration(_REPLICATES if self.replicates is None else [self.replicates], cost, allowance)

    def ration(self, counts: Sequence[int], cost: float, allowance: float) -> "Ration":
        """Return the first of the counts that the effort pays for."""
        for count in counts:
            if count * cost <= self.effort * allowance:
                return Ration(count)
        needed = counts[-1] * cost / allowance
        step = 10 ** max(math.floor(math.log10(needed)), 0)
        return Ration(0, math.ceil(needed / step) * step)

    def _fewest_draws(self, below_alpha: int) -> int:
        """Return the draws that leave this many possible p-values at or below alpha."""
        return math.ceil(below_alpha / self.alpha) - 1


@dataclass(frozen=True)
class Ration:
    """How often a step is repeated; if it was too costly, a round effort that would pay for it."""

    count: int
    effort_needed: int = 0
