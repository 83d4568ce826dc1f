"""The sweeper through which Hydra hands a multirun to covbench.

Hydra starts no sweeper from outside this namespace. The underscore keeps other programs from loading this one.
"""

from typing import Any

from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext
from omegaconf import DictConfig


class CovbenchSweeper(Sweeper):
    """Calls the application's function once, for the whole sweep."""

    def __init__(self, max_batch_size: int | None = None, params: object = None) -> None:
        """Take the keys of Hydra's basic sweeper, which the sweep's plan has read already."""

    def setup(self, *, hydra_context: HydraContext, task_function: Any, config: DictConfig) -> None:
        """Keep what the sweep needs to start a launcher."""
        self.hydra_context, self.config, self._function = hydra_context, config, task_function

    def sweep(self, arguments: list[str]) -> None:
        """Run the sweep."""
        self._function(self.config, self.hydra_context)
