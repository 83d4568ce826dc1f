"""NumPy's normal and gamma numbers, to the bit, from one loop with the generator inlined."""

import math
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numba import njit
from numpy import uint64
from numpy.typing import ArrayLike, NDArray

from covbench._arrays import Floats

_Words: TypeAlias = NDArray[uint64]
_State: TypeAlias = tuple[uint64, uint64, uint64, uint64]  # a tuple stays in registers

_widths, _HEIGHTS, _cores = np.loadtxt(Path(__file__).with_name("ziggurat.txt")).T.copy()
_TAIL = float(_widths[-1])
_CORES = _cores.astype(np.int64)
# The sign bit follows the layer's eight, so one look-up serves both. A branch on it would be mispredicted.
_SIGNED_STEPS = np.concatenate([_widths, -_widths]) / 2**52


class Stream:
    """Stands in for `Generator(SFC64(key))`. The first draw that has no twin hands the stream over to NumPy."""

    def __init__(self, key: int, with_gammas: bool = True) -> None:
        self._state = np.frombuffer(key.to_bytes(16, "little"), "<u4").astype(uint64)
        self._with_gammas = with_gammas
        _seed(self._state)

    def standard_normal(self, size: Any = None, *, out: Floats | None = None) -> Any:
        """Return or fill an array of standard normal numbers."""
        if (values := self._room(size, out)) is None:
            return self._numpy.standard_normal(size, out=out)
        _fill_normals(self._state, values.reshape(-1))
        return values

    def standard_gamma(self, shape: ArrayLike, size: Any = None, *, out: Floats | None = None) -> Any:
        """Return or fill an array of gamma numbers. `shape` is a number, or has one for each column."""
        shapes, values = np.array(shape, np.float64, ndmin=1), self._room(size, out)
        # For shapes up to 1, NumPy has other methods.
        if (
            values is None
            or not self._with_gammas
            or shapes.shape not in ((1,), values.shape[-1:])
            or shapes.min() <= 1
        ):
            return self._numpy.standard_gamma(shapes if np.ndim(shape) else shapes[0], size, out=out)
        _fill_gammas(self._state, shapes, values.reshape(-1, len(shapes)))
        return values

    def fill_triangles(self, diagonals: Floats, out: Floats) -> None:
        """Fill each matrix with normal numbers above its diagonal, row by row, and with zeros below."""
        _fill_triangles(self._state, diagonals, out)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._numpy, name)

    @cached_property
    def _numpy(self) -> np.random.Generator:
        bits = np.random.SFC64(0)
        bits.state = {**bits.state, "state": {"state": self._state}}
        return np.random.Generator(bits)

    def _room(self, size: Any, out: Floats | None) -> Floats | None:
        """Return the array for a twin to fill, or None if the draw is NumPy's."""
        if "_numpy" in vars(self):
            return None
        if out is None:
            return None if size is None else np.empty(size)
        return out if size is None and out.flags.c_contiguous else None


@njit(inline="always")
def _bits(state: _State) -> tuple[uint64, _State]:
    """Step Doty-Humphrey's SFC64."""
    a, b, c, counter = state
    bits = a + b + counter
    rotated = c << uint64(24) | c >> uint64(40)
    return bits, (b ^ b >> uint64(11), c * uint64(9), rotated + bits, counter + uint64(1))


@njit(inline="always")
def _uniform(state: _State) -> tuple[float, _State]:
    bits, state = _bits(state)
    return np.int64(bits >> uint64(11)) * 2.0**-53, state


@njit(inline="always")
def _candidate(bits: uint64) -> tuple[float, bool]:
    """Return a point of a random layer of the ziggurat, and whether it lies in the layer's core, as 99% do."""
    steps = np.int64(bits >> uint64(9) & uint64(2**52 - 1))
    return steps * _SIGNED_STEPS[bits & uint64(511)], steps < _CORES[bits & uint64(255)]


@njit(cache=True)
def _beyond_core(bits: uint64, state: _State) -> tuple[float, _State]:
    """Go on from a candidate outside its core, until one is accepted."""
    while True:
        (x, is_core), layer = _candidate(bits), np.int64(bits & uint64(255))
        if is_core:
            return x, state
        while layer == 0:  # Marsaglia's (1964) method for the tail
            first, state = _uniform(state)
            second, state = _uniform(state)
            excess = -math.log1p(-first) * (1 / _TAIL)
            if excess * excess < -2 * math.log1p(-second):
                return -(_TAIL + excess) if bits & uint64(2**17) else _TAIL + excess, state
        share, state = _uniform(state)
        if _HEIGHTS[layer] + share * (_HEIGHTS[layer - 1] - _HEIGHTS[layer]) < math.exp(-x * x / 2):
            return x, state
        bits, state = _bits(state)


@njit("void(u8[::1], f8[::1])", cache=True, nogil=True)
def _fill_normals(words: _Words, out: Floats) -> None:
    state, filled, count = (words[0], words[1], words[2], words[3]), uint64(0), uint64(len(out))
    while filled < count:
        # An inner loop that calls nothing keeps its values in registers.
        while filled < count:
            bits, state = _bits(state)
            out[filled], is_core = _candidate(bits)
            filled += uint64(1)
            if not is_core:
                break
        if not is_core:
            out[filled - uint64(1)], state = _beyond_core(bits, state)
    words[0], words[1], words[2], words[3] = state


@njit("void(u8[::1], f8[:, ::1], f8[:, :, ::1])", cache=True, nogil=True)
def _fill_triangles(words: _Words, diagonals: Floats, out: Floats) -> None:
    count, rank, p = out.shape
    normals = np.empty(rank * p - rank * (rank + 1) // 2)
    for index in range(count):
        _fill_normals(words, normals)
        out[index], used = 0, uint64(0)
        for row in range(rank):
            out[index, row, row] = diagonals[index, row]
            for column in range(uint64(row + 1), uint64(p)):
                out[index, row, column] = normals[used]
                used += uint64(1)


@njit("void(u8[::1], f8[::1], f8[:, ::1])", cache=True, nogil=True, error_model="numpy")
def _fill_gammas(words: _Words, shapes: Floats, out: Floats) -> None:
    """Marsaglia and Tsang's (2000) method for shapes above 1: d(1 + cx)³, for a normal x that passes a test."""
    state = words[0], words[1], words[2], words[3]
    for row in range(len(out)):
        for column in range(len(shapes)):
            d = shapes[column] - 1 / 3
            c = 1 / math.sqrt(9 * d)
            while True:
                bits, state = _bits(state)
                x, is_core = _candidate(bits)
                if not is_core:
                    x, state = _beyond_core(bits, state)
                root = 1 + c * x
                if root > 0:
                    u, state = _uniform(state)
                    cube, square = root * root * root, x * x
                    if u < 1 - 0.0331 * square * square or math.log(u) < square / 2 + d * (1 - cube + math.log(cube)):
                        break
            out[row, column] = d * cube
    words[0], words[1], words[2], words[3] = state


@njit(inline="always")
def _scrambled(word: uint64, factor: uint64, step: int) -> tuple[uint64, uint64]:
    """Hash 32 bits, and return them with the factor for the next hash."""
    following = factor * uint64(step) & uint64(0xFFFFFFFF)
    word = (word ^ factor) * following & uint64(0xFFFFFFFF)
    return word ^ word >> uint64(16), following


@njit("void(u8[::1])", cache=True)
def _seed(words: _Words) -> None:
    """Turn a key's four 32-bit words into a state, by O'Neill's seed_seq_fe, which is NumPy's SeedSequence."""
    factor = uint64(0x43B0D7E5)
    for index in range(4):
        words[index], factor = _scrambled(words[index], factor, 0x931E8875)
    for source in range(4):
        for target in range(4):
            if source != target:
                word, factor = _scrambled(words[source], factor, 0x931E8875)
                word = words[target] * uint64(0xCA01F9DD) - word * uint64(0x4973F715) & uint64(0xFFFFFFFF)
                words[target] = word ^ word >> uint64(16)
    factor, a, b, c = uint64(0x8B51F9DD), uint64(0), uint64(0), uint64(0)
    for index in range(0, 6, 2):
        low, factor = _scrambled(words[index % 4], factor, 0x58F38DED)
        high, factor = _scrambled(words[index % 4 + 1], factor, 0x58F38DED)
        a, b, c = b, c, high << uint64(32) | low
    state = a, b, c, uint64(1)
    for _ in range(12):
        state = _bits(state)[1]
    words[0], words[1], words[2], words[3] = state
