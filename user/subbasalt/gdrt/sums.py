"""The kernels of Beams: at each frequency, two small matrix products between pairs of traces and pairs of slopes.

For traces r and l at the distances u and -u, and the slopes k and -k about the middle one,

    m(Q, +-k) = sum over u of  exp(i w Q u^2) [(r + l) cos(w k u) +- i (r - l) sin(w k u)]

which takes a quarter of the products of the plain sum. A trace that has no partner is paired with zeros.
"""

from typing import NamedTuple

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import inner, kernel
from subbasalt.runtime.simd import WIDTH, Vector, load, mirrored, repeated, splat, store

_TILE_ROWS = 4  # of a product that are summed together, in registers


class Phases(NamedTuple):
    """Tables of (frequency, cosine or sine, row, column), whose columns fill whole vectors."""

    bends: Array  # of each curvature and pair of traces
    slants: Array  # of each pair of traces and pair of slopes
    transposed: Array  # of each pair of slopes and pair of traces; a middle slope, which is its own pair, is halved
    slopes: int  # the count of P


@kernel
def phase_table(first: Array, step: Array, count: int, columns: int) -> Array:
    """first * step**f for count frequencies, as (f, real or imaginary, row, column), padded to so many columns."""
    table = np.zeros((count, 2, len(first), columns), np.float32)
    now = first.copy()
    for f in range(count):
        for row in range(len(now)):
            for k in range(now.shape[1]):
                table[f, 0, row, k], table[f, 1, row, k] = now[row, k].real, now[row, k].imag
                now[row, k] *= step[row, k]
    return table


@kernel
def stack_pairs(traces: Array, gains: Array, phases: Phases, panel: Array) -> None:
    """Fill a panel (frequency, real or imaginary, beam): take out each curvature, then sum for all slopes.

    The last axis of traces holds one of each pair, and then their partners. Each frequency is scaled by its gain.
    """
    bends, slants, _, slopes = phases
    curves, pairs = bends.shape[2], bends.shape[3]
    halves = slants.shape[3]  # pairs of slopes
    slots, beams = traces.shape[2], panel.shape[2]
    bent, sums, line = _scratch(curves, pairs, halves)
    odd, sine, size = bent[0].size, sums[0].size, line.shape[1]  # where the second half of each array starts
    for f in range(len(panel)):
        for u in range(0, pairs, WIDTH):
            at = 2 * f * slots + u
            right, left = load(traces, at), load(traces, at + pairs)
            even_re, odd_re = (right + left) * gains[f], (right - left) * gains[f]
            right, left = load(traces, at + slots), load(traces, at + slots + pairs)
            even_im, odd_im = (right + left) * gains[f], (right - left) * gains[f]
            for q in range(curves):
                at = (2 * f * curves + q) * pairs + u
                to = 2 * q * pairs + u
                c, s = load(bends, at), load(bends, at + curves * pairs)
                store(bent, to, even_re * c - even_im * s)
                store(bent, to + pairs, even_re * s + even_im * c)
                store(bent, odd + to, odd_re * c - odd_im * s)
                store(bent, odd + to + pairs, odd_re * s + odd_im * c)
        _multiply(bent, slants, f, sums)
        for q in range(curves):
            for k in range(0, halves, WIDTH):
                at = 2 * q * halves + k
                up = halves + slopes // 2 + k
                down = halves + (slopes + 1) // 2 - k - WIDTH
                c_re, c_im = load(sums, at), load(sums, at + halves)
                s_re, s_im = load(sums, sine + at), load(sums, sine + at + halves)
                store(line, up, c_re - s_im)
                store(line, size + up, c_im + s_re)
                store(line, down, mirrored(c_re + s_im))
                store(line, size + down, mirrored(c_im - s_re))
            for k in range(0, slopes, WIDTH):  # what spills over is zeros, which the next curvature replaces
                store(panel, 2 * f * beams + q * slopes + k, load(line, halves + k))
                store(panel, (2 * f + 1) * beams + q * slopes + k, load(line, size + halves + k))


@kernel
def spread_pairs(panel: Array, gains: Array, phases: Phases, traces: Array) -> None:
    """Fill the traces from a panel: the steps of stack_pairs, transposed and in reverse order."""
    bends, slants, transposed, slopes = phases
    curves, pairs = bends.shape[2], bends.shape[3]
    halves = slants.shape[3]  # pairs of slopes
    slots, beams = traces.shape[2], panel.shape[2]
    bent, sums, line = _scratch(curves, pairs, halves)
    odd, sine, size = bent[0].size, sums[0].size, line.shape[1]  # where the second half of each array starts
    for f in range(len(panel)):
        for q in range(curves):
            for k in range(0, slopes, WIDTH):
                store(line, halves + k, load(panel, 2 * f * beams + q * slopes + k))
                store(line, size + halves + k, load(panel, (2 * f + 1) * beams + q * slopes + k))
            for k in range(0, halves, WIDTH):
                to = 2 * q * halves + k
                up = halves + slopes // 2 + k
                down = halves + (slopes + 1) // 2 - k - WIDTH
                up_re, up_im = load(line, up), load(line, size + up)
                down_re, down_im = mirrored(load(line, down)), mirrored(load(line, size + down))
                store(sums, to, up_re + down_re)
                store(sums, to + halves, up_im + down_im)
                store(sums, sine + to, up_im - down_im)
                store(sums, sine + to + halves, down_re - up_re)
        _multiply(sums, transposed, f, bent)
        for u in range(0, pairs, WIDTH):
            even_re = even_im = odd_re = odd_im = splat(0.0)
            for q in range(curves):
                at = (2 * f * curves + q) * pairs + u
                row = 2 * q * pairs + u
                c, s = load(bends, at), load(bends, at + curves * pairs)
                re, im = load(bent, row), load(bent, row + pairs)
                even_re, even_im = even_re + (re * c + im * s), even_im + (im * c - re * s)
                re, im = load(bent, odd + row), load(bent, odd + row + pairs)
                odd_re, odd_im = odd_re + (re * c + im * s), odd_im + (im * c - re * s)
            to = 2 * f * slots + u
            store(traces, to, (even_re + odd_re) * gains[f])
            store(traces, to + pairs, (even_re - odd_re) * gains[f])
            store(traces, to + slots, (even_im + odd_im) * gains[f])
            store(traces, to + slots + pairs, (even_im - odd_im) * gains[f])


@inner
def _scratch(curves: int, pairs: int, halves: int) -> tuple[Array, Array, Array]:
    """Both sides of the products, with real and imaginary parts in alternate rows, and one line of the panel."""
    rows = -(-2 * curves // _TILE_ROWS) * _TILE_ROWS
    bent = np.zeros((2, rows, pairs), np.float32)
    sums = np.zeros((2, rows, halves), np.float32)
    return bent, sums, np.zeros((2, 3 * halves + WIDTH), np.float32)


@kernel
def _multiply(left: Array, table: Array, f: int, out: Array) -> None:
    """out[n] = left[n] table[f, n], for the cosines and the sines. BLAS spends more on packing matrices so small."""
    _, rows, columns = out.shape
    terms = table.shape[2]
    stride = left.shape[2]
    for n in range(2):
        for column in range(0, columns, 2 * WIDTH):
            for row in range(n * rows, (n + 1) * rows, _TILE_ROWS):
                factors = (row * stride, stride, terms)
                start = (2 * f + n) * terms * columns + column
                if column + WIDTH < columns:
                    _tile(left, factors, table, start, True, out, row * columns + column)
                else:
                    _tile(left, factors, table, start, False, out, row * columns + column)


@inner
def _tile(left: Array, factors: tuple[int, int, int], table: Array, at: int, wide: bool, out: Array, to: int) -> None:
    """Four rows of one vector, or of two if wide. factors are where the first row begins, its stride and its length."""
    k, stride, terms = factors
    columns = out.shape[2]
    a = b = c = d = e = g = h = j = splat(0.0)
    end = k + terms
    while k < end:
        w, x = repeated(left, k), repeated(left, k + stride)
        y, z = repeated(left, k + 2 * stride), repeated(left, k + 3 * stride)
        first = load(table, at)
        a, b, c, d = a + w * first, b + x * first, c + y * first, d + z * first
        if wide:
            second = load(table, at + WIDTH)
            e, g, h, j = e + w * second, g + x * second, h + y * second, j + z * second
        k += 1
        at += columns
    _put(out, to, a, e, wide)
    _put(out, to + columns, b, g, wide)
    _put(out, to + 2 * columns, c, h, wide)
    _put(out, to + 3 * columns, d, j, wide)


@inner
def _put(out: Array, to: int, one: Vector, other: Vector, wide: bool) -> None:
    store(out, to, one)
    if wide:
        store(out, to + WIDTH, other)
