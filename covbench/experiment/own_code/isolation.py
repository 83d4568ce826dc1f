"""Call a user's test in the child process, and keep a crash or a hang with the sample that caused it."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial

from covbench._arrays import Floats
from covbench.experiment.own_code.child import DiedError, call_apart
from covbench.methods._core.outcome import Outcome, joined, no_answer
from covbench.methods._core.procedure import Data, Generators, Procedure, from_rows

# A test is given up in a cell after so many deaths in a row, since each costs a new process.
_TRIES_AT_FIRST = 5
_TRIES_IF_IT_HAS_NEVER_ANSWERED = 2  # and has been given up in another cell
_TRIES_IF_IT_HAS_ANSWERED_HERE = 25


@dataclass
class _Record:
    """How a test has fared in one place."""

    has_answered: bool = False
    deaths_in_a_row: int = 0
    last_death: str = ""
    is_given_up: bool = False


# By test, and then by place. They outlast a job, so that each job need not find out again.
_records: dict[str, dict[Hashable, _Record]] = defaultdict(lambda: defaultdict(_Record))


@dataclass(frozen=True)
class Isolated:
    """A `Procedure` that is evaluated in the child process. Its generators must be picklable, and keep no state."""

    procedure: Procedure
    token: str  # of the test in this study
    place: Hashable
    timeout: float | None

    def why_not(self, sizes: Sequence[int], p: int, has_rows: bool = True) -> str | None:
        """Return why the test does not apply, or None."""
        return self.procedure.why_not(sizes, p, has_rows)

    def evaluate(self, data: Data, generators: Generators) -> Outcome:
        """Test the batch in one go; where the test has died, one sample at a time."""
        record = _records[self.token][self.place]
        if data.count > 1 and not record.last_death and (whole := self._attempt(data, generators, range(data.count))):
            return whole
        return joined([self._evaluate_one(data, generators, index) for index in range(data.count)])

    def call(self, data: Data, generators: Generators, chosen: range) -> Outcome:
        """Test some of the samples, or raise `DiedError`."""
        rows = [sample.rows[chosen.start : chosen.stop] for sample in data.samples]
        return call_apart(partial(_evaluate, self.procedure, rows, generators, chosen.start), self.timeout)

    def _attempt(self, data: Data, generators: Generators, chosen: range) -> Outcome | None:
        record = _records[self.token][self.place]
        try:
            outcome = self.call(data, generators, chosen)
        except DiedError as error:
            record.last_death = str(error)
            return None
        record.has_answered, record.deaths_in_a_row = True, 0
        return outcome

    def _evaluate_one(self, data: Data, generators: Generators, index: int) -> Outcome:
        record = _records[self.token][self.place]
        if record.is_given_up:
            return no_answer(f"given up after several tries, as {record.last_death}")
        if outcome := self._attempt(data, generators, range(index, index + 1)):
            return outcome
        record.deaths_in_a_row += 1
        record.is_given_up = record.deaths_in_a_row >= self._tries(record)
        return no_answer(record.last_death)

    def _tries(self, record: _Record) -> int:
        if record.has_answered:
            return _TRIES_IF_IT_HAS_ANSWERED_HERE
        everywhere = list(_records[self.token].values())
        is_hopeless = any(each.is_given_up for each in everywhere) and not any(each.has_answered for each in everywhere)
        return _TRIES_IF_IT_HAS_NEVER_ANSWERED if is_hopeless else _TRIES_AT_FIRST


def _evaluate(procedure: Procedure, rows: list[Floats], generators: Generators, first: int) -> Outcome:
    return procedure.evaluate(from_rows(rows), lambda index: generators(first + index))
