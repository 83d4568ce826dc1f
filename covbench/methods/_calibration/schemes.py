"""Give a test the p-value of its own statistic under a simulated or permuted null."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from covbench._arrays import Floats
from covbench._errors import InputError, check_choice
from covbench.methods._calibration.permuted import Pool, Shuffle, standardized
from covbench.methods._core.declaration import ONE_SAMPLE, ShippedTest
from covbench.methods._core.domain import NEEDS_ROWS
from covbench.methods._core.outcome import Outcome, joined, no_answer
from covbench.methods._core.procedure import Data, Generators, Procedure, from_rows
from covbench.methods._formulas.groups import WORKING_VALUES, slices
from covbench.methods._summaries.sample import FactorSample, Sample, centre

METHODS = ("monte_carlo", "permutation", "pairs")

_ROUNDING = 1e-9  # a draw this close to the observed value, in relative terms, ties with it


def check_method(method: object, hypothesis: str, name: str = "calibration") -> str:
    """Return `method` if it can calibrate the tests of this hypothesis; `name` is its key in messages."""
    method = check_choice(name, method, METHODS)
    if hypothesis in ONE_SAMPLE and method != "monte_carlo":
        raise InputError(f"{name}={method} needs groups, but {hypothesis} tests take one. Use monte_carlo.")
    if hypothesis not in ONE_SAMPLE and method == "monte_carlo":
        raise InputError(
            f"{name}=monte_carlo is for one sample, but {hypothesis} tests compare groups. Use permutation or pairs."
        )
    return method


def contrasts(rows: Floats) -> Floats:
    """Return n − 1 orthonormal contrasts of the rows, for arrays of shape (..., n, p).

    They have mean zero and the rows' covariance. They are uncorrelated, so independent for Gaussian rows, and
    each stays close to one centred row.
    """
    *shape, n, p = rows.shape
    centred = centre(rows.reshape(-1, n, p))
    return (centred[:, :-1] - centred[:, -1:] / (math.sqrt(n) + 1)).reshape(*shape, n - 1, p)


def pair_differences(rows: Floats, rng: np.random.Generator) -> Floats:
    """Return the differences of ⌊n/2⌋ disjoint, random pairs of one sample's rows, over √2."""
    first, second = rng.permutation(len(rows))[: len(rows) // 2 * 2].reshape(2, -1)
    return (rows[first] - rows[second]) / math.sqrt(2)


@dataclass(frozen=True)
class NullLaw:
    """The extremities of the draws, in order. A draw without an answer counts as infinitely extreme."""

    extremities: Floats
    failed: int
    reason: str

    @classmethod
    def of(cls, outcomes: Iterator[Outcome]) -> "NullLaw":
        """Gather blocks of draws."""
        blocks, reason = [], ""
        for outcome in outcomes:
            blocks.append(outcome.extremity)
            reason = reason or next(iter(outcome.faults.values()), "")
        values = np.concatenate(blocks)
        failed = np.isnan(values)
        return cls(np.sort(np.where(failed, np.inf, values)), int(failed.sum()), reason)

    def judge(self, observed: Outcome) -> Outcome:
        """Return the outcome with the p-value (1 + draws at least as extreme)/(1 + draws)."""
        draws, bar = len(self.extremities), observed.extremity
        below = np.searchsorted(self.extremities, bar * (1 - _ROUNDING * np.sign(bar)))
        warnings = observed.warnings
        if self.failed:
            note = f"{self.failed} of {draws} draws had no answer and were counted as extreme: {self.reason}"
            warnings = warnings | dict.fromkeys(range(len(bar)), note)
        outcome = Outcome(observed.stat, (1 + draws - below) / (1 + draws), bar, observed.faults, warnings)
        hopeless = np.full(len(bar), self.failed == draws)
        return outcome.unless(hopeless, f"every draw of the calibration failed: {self.reason}").blanked()


@dataclass(frozen=True)
class Calibrated:
    """A test with a resampled p-value: a `Procedure`.

    With a `null_seed`, monte_carlo refers every sample of one shape to the same draws, which a process
    simulates once. `standardize` compares the groups' correlations; it takes raw rows.
    """

    test: Procedure
    hypothesis: str
    method: str
    draws: int
    null_seed: int | None = None
    standardize: bool = False

    def why_not(self, sizes: Sequence[int], p: int, has_rows: bool = True) -> str | None:
        """Return the reason why groups of these sizes are outside the domain, or None."""
        reason = self.test.why_not(sizes, p, has_rows)
        if reason or self.method == "monte_carlo":
            return reason
        if self.standardize and p < 2:
            return "needs p >= 2 to compare correlations"
        halved = self.method == "pairs"
        left = [n // 2 if halved else n - 1 for n in sizes]
        reason = self.test.why_not(left, p) or ("needs n >= 2 in every group" if min(left) < 2 else None)
        if reason:
            return f"{reason} after {self.method} has {'halved n' if halved else 'taken 1 from n'}"
        return None if has_rows else NEEDS_ROWS

    def evaluate(self, data: Data, generators: Generators) -> Outcome:
        """Calibrate each sample of a batch; a faulty one gets NaN and a reason."""
        with np.errstate(all="ignore"):
            if self.method == "monte_carlo":
                return self._simulate(data.samples[0], generators)
            return joined([self._permute([s.rows[i] for s in data.samples], generators(i)) for i in range(data.count)])

    def _simulate(self, s: Sample, generators: Generators) -> Outcome:
        if self.null_seed is not None:
            return _shared_law(self, s.n, s.p, self.null_seed).judge(self._one_sample(s, generators))
        seeds = [(draw_seed(rng), draw_seed(rng)) for rng in map(generators, range(s.count))]
        observed = self._one_sample(s, lambda i: np.random.default_rng(seeds[i][1]))
        outcomes = [_single(observed, i) for i in range(s.count)]
        return joined(
            [
                each if each.faults else NullLaw.of(self.gaussian_draws(s.n, s.p, seed)).judge(each)
                for each, (seed, _) in zip(outcomes, seeds, strict=True)
            ]
        )

    def gaussian_draws(self, n: int, p: int, seed: int) -> Iterator[Outcome]:
        """Test samples from N(0, I), in blocks."""
        from covbench.simulation._laws import wishart_rows

        rng = np.random.Generator(np.random.SFC64(seed))
        factor_will_do = n > 4 * p and self.test.why_not([n], p, has_rows=False) is None
        for block in slices(self.draws, WORKING_VALUES // (p * (p if factor_will_do else n))):
            count = block.stop - block.start
            if factor_will_do:
                yield self._one_sample(FactorSample(wishart_rows(count, n, p, lambda _: rng), n), lambda _: rng)
            else:
                yield self._one_sample(Sample(rng.standard_normal((count, n, p))), lambda _: rng)

    def _one_sample(self, s: Sample, generators: Generators) -> Outcome:
        if self.hypothesis == "sphericity" and not isinstance(self.test, ShippedTest):
            # The null leaves the scale open, and a user's statistic may depend on it.
            s = Sample(s.rows / np.sqrt(np.where(s.t1 > 0, s.t1 / s.p, 1))[:, None, None])
        return self.test.evaluate(s, generators)

    def _permute(self, groups: Sequence[Floats], rng: np.random.Generator) -> Outcome:
        """Calibrate one sample."""
        if self.standardize:
            groups = [standardized(rows[None])[0] for rows in groups]
            for number, rows in enumerate(groups, 1):
                if not rows.any(axis=0).all():
                    return no_answer(f"a column of group {number} is constant, and so has no correlations")
        groups = [pair_differences(rows, rng) if self.method == "pairs" else contrasts(rows) for rows in groups]
        if self.hypothesis == "proportionality" and not self.standardize:
            groups = [_rescaled(rows) for rows in groups]
        first = [standardized(rows[None]) if self.standardize else rows[None] for rows in groups]
        observed = self.test.evaluate(from_rows(first), lambda _: rng)
        if observed.faults:
            return observed
        judged = NullLaw.of(self._permuted_draws(Pool(groups, self.standardize), rng)).judge(observed)
        # Each sample has its own null law, so only the p-values can be compared.
        return Outcome(judged.stat, judged.p_value, -judged.p_value, judged.faults, judged.warnings)

    def _permuted_draws(self, pool: Pool, rng: np.random.Generator) -> Iterator[Outcome]:
        left, length = self.draws, WORKING_VALUES // pool.rows.size
        while left:
            shuffle = Shuffle(pool, rng.random((min(max(length, 1), left), len(pool.rows))))
            yield self.test.evaluate(shuffle.groups(), lambda _: rng)
            left, length = left - len(shuffle.keys), shuffle.next_length()


def draw_seed(rng: np.random.Generator) -> int:
    """Return a seed for a stream of its own."""
    return int(rng.integers(2**63))


# Users' options need not be hashable, so the few laws that a process keeps are searched in turn.
_LAWS: deque[tuple[tuple[int, int, Calibrated], NullLaw]] = deque(maxlen=256)


def _shared_law(test: Calibrated, n: int, p: int, seed: int) -> NullLaw:
    for key, law in tuple(_LAWS):
        try:
            if key == (n, p, test):
                return law
        except ValueError:  # distinct arrays among the options
            continue
    law = NullLaw.of(test.gaussian_draws(n, p, seed))
    _LAWS.appendleft(((n, p, test), law))
    return law


def _rescaled(rows: Floats) -> Floats:
    """Bring a group to a common size, by a mean of the rows' lengths that heavy tails disturb little."""
    size = np.mean(np.vecdot(rows, rows) ** 0.25) ** 2
    return rows * (math.sqrt(rows.shape[1]) / size) if 0 < size < np.inf else rows


def _single(outcome: Outcome, i: int) -> Outcome:
    faults, warnings = ({0: notes[i]} if i in notes else {} for notes in (outcome.faults, outcome.warnings))
    return Outcome(outcome.stat[[i]], outcome.p_value[[i]], outcome.extremity[[i]], faults, warnings)
