"""A finished table, with the sheet and the keys that it came from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench.datasets._reader.cells import Cells, as_text, coded
from covbench.datasets._reader.groups import Grouping
from covbench.datasets._reader.options import FileOptions, Selection
from covbench.datasets._reader.sheet import Sheet
from covbench.datasets._reader.variables import Variables

_EDGE = 20  # Names, dates and other keys stand this near to a side of their table.


@dataclass(frozen=True, eq=False)
class Reading:
    """What the checks see."""

    sheet: Sheet
    names: list[str]
    options: FileOptions
    variables: Variables
    rows: NDArray[np.intp]  # The place in the sheet of each observation.
    grouping: Grouping

    @property
    def selection(self) -> Selection:
        """The keys that chose the table."""
        return self.options.selection

    @property
    def values(self) -> Floats:
        """The table's numbers."""
        return self.variables.values

    @property
    def labels(self) -> NDArray[np.str_] | None:
        """The group of each observation."""
        return None if self.grouping.labels is None else self.grouping.labels[self.rows]

    @cached_property
    def outer_variables(self) -> dict[int, Floats]:
        """The values of the variables near the sides of the sheet, by their places in it."""
        places = enumerate(self.variables.places)
        return {place: self.values[:, column] for column, place in places if self._is_outer(place)}

    @cached_property
    def outer_others(self) -> dict[int, Cells]:
        """The cells of the columns near the sides that are neither variables nor labels."""
        places = (place for place in range(len(self.names)) if self._is_outer(place))
        left_out = self.variables.left_out
        return {place: self.sheet.columns[place][self.rows] for place in places if self.names[place] in left_out}

    @cached_property
    def outer_codes(self) -> dict[int, NDArray[np.intp]]:
        """Each row's level in those columns and in the columns of labels, if they start without blanks."""
        columns = self.outer_others | {place: self.sheet.columns[place][self.rows] for place in self.grouping.places}
        return {place: coded(cells)[0] for place, cells in columns.items() if all(map(as_text, cells[:50]))}

    def _is_outer(self, place: int) -> bool:
        return min(place, len(self.names) - 1 - place) < _EDGE
