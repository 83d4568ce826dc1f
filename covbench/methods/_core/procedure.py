"""The one interface through which studies, scans and calibrations call a test, shipped or not."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

import numpy as np

from covbench._arrays import Floats
from covbench.methods._core.outcome import Outcome
from covbench.methods._summaries.groups import Groups
from covbench.methods._summaries.sample import Sample

Data: TypeAlias = Sample | Groups
# Gives the generator for one position in the batch. In a study, asking again starts the same stream again.
Generators: TypeAlias = Callable[[int], np.random.Generator]
# Gives so many random labellings, as a key for each row: the rows go to the groups in the order of their keys.
Labellings: TypeAlias = Callable[[int], Floats]
# Judges one sample's groups, whose rows are exchangeable under the null, against so many labellings. The flag
# says that these move whole blocks.
Permuting: TypeAlias = Callable[[Sequence[Floats], Labellings, int, bool], Outcome]


class Procedure(Protocol):
    """A test with its options fixed. It can be pickled."""

    def why_not(self, sizes: Sequence[int], p: int, has_rows: bool = True) -> str | None:
        """Return the reason why groups of these sizes are outside the test's domain, or None."""

    def evaluate(self, data: Data, generators: Generators) -> Outcome:
        """Test each sample of a batch that is inside the domain; a faulty one gets NaN and a reason."""


def combine(samples: Sequence[Sample]) -> Data:
    """Return one sample as it is, and several as groups."""
    return samples[0] if len(samples) == 1 else Groups(samples)


def from_rows(groups: Sequence[Floats]) -> Data:
    """Return the data for arrays of shape (batch, n, p), one for each group or set of columns."""
    return combine([Sample(rows) for rows in groups])
