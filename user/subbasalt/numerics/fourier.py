"""The Fourier transform of many columns at once, one in each vector lane, by Stockham's algorithm.

With scipy.fft, which copies each column out and back, sfgdrtsep takes 40 % longer and sfradonop 8 %.
Large prime factors make it slow.
"""

import math
from functools import cache

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import inner, kernel
from subbasalt.runtime.simd import WIDTH, Vector, load, splat, store

_Pair = tuple[Vector, Vector]  # real and imaginary parts
_Place = tuple[int, int, int]  # the index of the first real part, that of the first imaginary part, and the stride
_SIN_THIRD = math.sin(2 * math.pi / 3)
_COS_1, _COS_2, _SIN_1, _SIN_2 = (turn(2 * math.pi * k / 5) for turn in (math.cos, math.sin) for k in (1, 2))


def transform_columns(planes: Array, inverse: bool = False) -> Array:
    """In place and without scaling, X[k] = sum of x[n] exp(-2 pi i n k / N), or with + for the inverse.

    planes are (sample, real or imaginary, column) in float32, and their columns fill whole vectors.
    """
    if planes.shape[2] % WIDTH:  # the kernel would write past the array
        raise ValueError(f"the columns must fill whole vectors of {WIDTH}")
    _transform(planes, inverse, *_plan(len(planes)))
    return planes


def real_spectra(traces: Array, size: int, first: int, count: int) -> Array:
    """The bins from first of rfft(traces, size), as (frequency, trace) in complex64."""
    spectra = np.empty((count, len(traces)), np.complex64)
    _real_spectra(np.ascontiguousarray(traces, np.float32), first, *_plan(size), spectra)
    return spectra


@cache
def _plan(count: int) -> tuple[Array, Array]:
    """The radix of each pass, and the cosines and sines of the roots of unity."""
    radices = []
    rest = count
    for radix in (4, 2, *range(3, count + 1, 2)):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    return np.array(radices, np.int64), np.exp(-2j * np.pi * np.arange(count) / count).astype(np.complex64)


@kernel
def _real_spectra(traces: Array, first: int, radices: Array, roots: Array, spectra: Array) -> None:
    """Two real traces are transformed as the parts of one complex trace."""
    size = len(roots)
    samples = min(traces.shape[1], size)
    planes = np.empty((size, 2, WIDTH), np.float32)
    parts = np.empty((2, 2 * WIDTH), np.float32)
    lanes = planes.reshape(size, 2 * WIDTH)
    for start in range(0, len(traces), 2 * WIDTH):
        some = traces[start : start + 2 * WIDTH]
        lanes[samples if len(some) == 2 * WIDTH else 0 :] = 0
        for n in range(samples):
            for lane in range(len(some)):
                lanes[n, lane] = some[lane, n]
        _transform(planes, False, radices, roots)
        for row in range(len(spectra)):
            place = 0, WIDTH, 2 * WIDTH
            re, im = _get(planes, place, first + row)
            back_re, back_im = _get(planes, place, -(first + row) % size)
            store(parts, 0, 0.5 * (re + back_re))
            store(parts, WIDTH, 0.5 * (im + back_im))
            store(parts, 2 * WIDTH, 0.5 * (im - back_im))
            store(parts, 3 * WIDTH, 0.5 * (back_re - re))
            into = spectra[row, start:]
            for lane in range(len(some)):
                into[lane] = complex(parts[0, lane], parts[1, lane])


@kernel
def _transform(planes: Array, inverse: bool, radices: Array, roots: Array) -> None:
    """A vector of columns at a time, through two buffers. The inverse swaps real and imaginary parts."""
    count = len(planes)
    columns = planes.shape[2]
    buffers = np.empty((2 * count, 2, WIDTH), np.float32)
    size = 2 * count * WIDTH
    folded = np.empty((count, 2, WIDTH), np.float32)
    for column in range(0, columns, WIDTH):
        real, imaginary = (column + columns, column) if inverse else (column, column + columns)
        home = real, imaginary, 2 * columns
        source, start = planes, home
        done = 1
        for turn, radix in enumerate(radices):
            last = turn == len(radices) - 1
            target = planes if last else buffers
            end = home if last else (turn % 2 * size, turn % 2 * size + WIDTH, 2 * WIDTH)
            if radix > 5:
                _odd_butterflies(source, start, target, end, radix, done, roots, folded)
            else:
                _butterflies(source, start, target, end, radix, done, roots)
            source, start = target, end
            done *= radix


@inner
def _butterflies(x: Array, start: _Place, y: Array, end: _Place, radix: int, done: int, roots: Array) -> None:
    """One pass. done is the product of the radices before it."""
    apart = len(roots) // radix
    for turn in range(0, apart, done):
        for n in range(turn, turn + done):
            to = n + (radix - 1) * turn
            a = _get(x, start, n)
            b = _get(x, start, n + apart)
            if radix == 2:
                a, b = _sum_and_difference(a, b)
            elif radix == 3:
                a, b, c = _three(a, b, _get(x, start, n + 2 * apart))
                _put(y, end, to + 2 * done, c, roots[2 * turn])
            elif radix == 4:
                a, b, c, d = _four(a, b, _get(x, start, n + 2 * apart), _get(x, start, n + 3 * apart))
                _put(y, end, to + 2 * done, c, roots[2 * turn])
                _put(y, end, to + 3 * done, d, roots[3 * turn])
            else:
                c, d = _get(x, start, n + 2 * apart), _get(x, start, n + 3 * apart)
                a, b, c, d, e = _five(a, b, c, d, _get(x, start, n + 4 * apart))
                _put(y, end, to + 2 * done, c, roots[2 * turn])
                _put(y, end, to + 3 * done, d, roots[3 * turn])
                _put(y, end, to + 4 * done, e, roots[4 * turn])
            _set(y, end, to, a)
            _put(y, end, to + done, b, roots[turn])


@inner
def _odd_butterflies(
    x: Array, start: _Place, y: Array, end: _Place, radix: int, done: int, roots: Array, folded: Array
) -> None:
    """The same for any odd radix. Opposite inputs are first folded into their sums and differences."""
    apart = len(roots) // radix
    own = (0, WIDTH, 2 * WIDTH)
    for turn in range(0, apart, done):
        for n in range(turn, turn + done):
            to = n + (radix - 1) * turn
            first = _get(x, start, n)
            whole = first
            for j in range(1, radix // 2 + 1):
                s, d = _sum_and_difference(_get(x, start, n + j * apart), _get(x, start, n + (radix - j) * apart))
                whole = whole[0] + s[0], whole[1] + s[1]
                _set(folded, own, 2 * j - 2, s)
                _set(folded, own, 2 * j - 1, d)
            _set(y, end, to, whole)
            for k in range(1, radix // 2 + 1):
                even = first
                odd = (splat(0.0), splat(0.0))
                power = 0
                for j in range(radix // 2):
                    power += k - radix * (power + k >= radix)
                    root = roots[np.uint64(power * apart)]
                    s = _get(folded, own, 2 * j)
                    d = _get(folded, own, 2 * j + 1)
                    even = even[0] + root.real * s[0], even[1] + root.real * s[1]
                    odd = odd[0] - root.imag * d[0], odd[1] - root.imag * d[1]
                one, other = _turned(even, odd)
                _put(y, end, to + k * done, one, roots[k * turn])
                _put(y, end, to + (radix - k) * done, other, roots[(radix - k) * turn])


@inner
def _get(x: Array, place: _Place, n: int) -> _Pair:
    return load(x, place[0] + n * place[2]), load(x, place[1] + n * place[2])


@inner
def _put(y: Array, place: _Place, n: int, value: _Pair, root: np.complex64) -> None:
    _set(y, place, n, (value[0] * root.real - value[1] * root.imag, value[0] * root.imag + value[1] * root.real))


@inner
def _set(y: Array, place: _Place, n: int, value: _Pair) -> None:
    store(y, place[0] + n * place[2], value[0])
    store(y, place[1] + n * place[2], value[1])


@inner
def _sum_and_difference(a: _Pair, b: _Pair) -> tuple[_Pair, _Pair]:
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


@inner
def _turned(a: _Pair, b: _Pair) -> tuple[_Pair, _Pair]:
    """a - i b and a + i b."""
    return (a[0] + b[1], a[1] - b[0]), (a[0] - b[1], a[1] + b[0])


@inner
def _three(a: _Pair, b: _Pair, c: _Pair) -> tuple[_Pair, _Pair, _Pair]:
    s, d = _sum_and_difference(b, c)
    one, two = _turned((a[0] - 0.5 * s[0], a[1] - 0.5 * s[1]), (_SIN_THIRD * d[0], _SIN_THIRD * d[1]))
    return (a[0] + s[0], a[1] + s[1]), one, two


@inner
def _four(a: _Pair, b: _Pair, c: _Pair, d: _Pair) -> tuple[_Pair, _Pair, _Pair, _Pair]:
    (a, c), (b, d) = _sum_and_difference(a, c), _sum_and_difference(b, d)
    zero, two = _sum_and_difference(a, b)
    one, three = _turned(c, d)
    return zero, one, two, three


@inner
def _five(a: _Pair, b: _Pair, c: _Pair, d: _Pair, e: _Pair) -> tuple[_Pair, _Pair, _Pair, _Pair, _Pair]:
    (b, e), (c, d) = _sum_and_difference(b, e), _sum_and_difference(c, d)
    even = a[0] + _COS_1 * b[0] + _COS_2 * c[0], a[1] + _COS_1 * b[1] + _COS_2 * c[1]
    one, four = _turned(even, (_SIN_1 * e[0] + _SIN_2 * d[0], _SIN_1 * e[1] + _SIN_2 * d[1]))
    even = a[0] + _COS_2 * b[0] + _COS_1 * c[0], a[1] + _COS_2 * b[1] + _COS_1 * c[1]
    two, three = _turned(even, (_SIN_2 * e[0] - _SIN_1 * d[0], _SIN_2 * e[1] - _SIN_1 * d[1]))
    return (a[0] + b[0] + c[0], a[1] + b[1] + c[1]), one, two, three, four
