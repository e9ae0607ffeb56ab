"""A sparse solution for the beams of one window.

A window barely resolves slope and curvature, so least squares smears each event. Weights that follow
the last solution focus it, round after round.
"""

import math

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.gdrt.beams import Beams
from subbasalt.numerics.robust import reweighted
from subbasalt.numerics.smooth import moving_sum
from subbasalt.runtime.jit import inner, kernel
from subbasalt.runtime.simd import WIDTH, Vector, aligned_zeros, load, root, splat, store, total

_ROUNDS = 5  # of reweighting; the last takes twice the steps of the others
_MIN_WEIGHT = 1e-4  # beside the strongest beam, so that none is shut out for good
_DAMPING = 1e-3  # of the weighted norm of the panel, against the weighted misfit
_EVENT_PASSES = 3  # of smoothing in time, for the power of one event
_LEVEL_PASSES = 10  # and for the level around it
_MIN_POWER_SHARE = 0.1  # of the level of the window: the power that a quieter sample is taken to have


def focus(
    beams: Beams, samples: Array, live: Array, wavelet: Array, unaliased: Array | None, niter: int, prior: Array | None
) -> tuple[Array, Array]:
    """The planes of a sparse panel m, and the data that it models, for samples d (complex sample, trace).

    It minimises sum b |spread(m) - d|^2 + eps sum |m|^2 / w in about niter steps. Droujinine et al. (2008), section
    2.1, solve by plain least squares. Here b balances the live samples, or strong events alone would be fitted. The
    weights w come first from semblance and then from the last solution, times any prior (complex sample, Q, P).
    wavelet is the amplitude of a beam at each frequency, and unaliased the part of it that the spacing samples well.
    """
    power = smoothed(np.abs(samples) ** 2, _EVENT_PASSES)
    level = smoothed(power.mean(axis=1, keepdims=True), _LEVEL_PASSES) + 1e-7 * power.max()
    balance = beams.lay(live / np.sqrt(power + _MIN_POWER_SHARE * level))
    residual = beams.lay(samples)
    first = _semblance_weights(beams, residual * balance, wavelet, unaliased) * np.sqrt(level[:, :, None])
    panels = aligned_zeros(3, len(first), 2, first.shape[2])
    factor = np.float32(1) if prior is None else 1 + beams.lay_panel(prior - 1)
    steps = iter(max(niter // (_ROUNDS + 1), 1) * np.r_[np.ones(_ROUNDS - 1, int), 2])

    def fit(weights: Array) -> Array:
        weights *= factor
        _descend(beams, wavelet, balance, weights, next(steps), panels, residual)
        return panels[0]

    return reweighted(fit, _sparse_weights, first, _ROUNDS), samples - beams.traces(residual)


def _descend(
    beams: Beams, wavelet: Array, balance: Array, weights: Array, steps: int, panels: Array, residual: Array
) -> None:
    """Conjugate gradients, preconditioned by the weights. The panels and the residual of the data change in place.

    The panels are the solution, the direction of the last step, and room to work in.
    Unlike SciPy's cg, each step passes over the panel only twice, and the residual outlasts
    a round. Those passes cost as much as the sums.
    """
    panel, direction, work = panels
    change = residual * balance
    size = np.inf
    length = 0.0
    for _ in range(steps):
        before = size
        size = _gradient(beams.stack(change, wavelet, work), panel, direction, weights, length)
        if size < 1e-20:
            return
        norm = _conjugate(work, direction, weights, size / before)
        length = _step(beams.spread(work, wavelet, change), balance, size, _DAMPING * norm, residual)
    direction *= np.float32(length)
    panel += direction


def _semblance_weights(beams: Beams, balanced: Array, wavelet: Array, unaliased: Array | None) -> Array:
    """First weights, from how well each beam stacks. An alias stacks in the upper band only, and so loses."""
    weights = stack_power(beams.stack(balanced.copy(), wavelet)) ** 2
    if unaliased is not None:
        weights *= np.sqrt(stack_power(beams.stack(balanced, unaliased)))
    return weights / (smoothed(weights.max(axis=(1, 2), keepdims=True), _LEVEL_PASSES) + 1e-20) + np.float32(
        _MIN_WEIGHT
    )


def _sparse_weights(panel: Array) -> Array:
    """Weights against the strongest beam of the same time, so that weak, deep events focus too."""
    weights = stack_power(panel)
    strongest = weights.max(axis=(1, 2))
    _sharpen(weights, smoothed(strongest, _EVENT_PASSES + 1) + 1e-12 * strongest.max() + 1e-30)
    return weights


@kernel
def _sharpen(power: Array, top: Array) -> None:
    """In place, its share of the top to the power 3/4, where 0 would be least squares and 1/2 the L1 norm."""
    columns = power.shape[2]
    for i in range(len(power)):
        rate = 1 / top[i]
        scale = np.sqrt(top[i])
        for k in range(i * columns, (i + 1) * columns, WIDTH):
            half = root(load(power, k) * rate + _MIN_WEIGHT ** (4 / 3))
            store(power, k, half * root(half) * scale)


@kernel
def stack_power(panel: Array) -> Array:
    """The power of each beam as one plane: smoothed(|panel|^2, 1), in one pass over the panel."""
    count, _, columns = panel.shape
    power = np.empty((count, 1, columns), np.float32)
    for i in range(count):
        before = 2 * columns * ((i - 1) % count)
        at = 2 * columns * i
        after = 2 * columns * ((i + 1) % count)
        for k in range(0, columns, WIDTH):
            sides = _square(panel, before + k, columns) + _square(panel, after + k, columns)
            store(power, i * columns + k, 0.25 * sides + 0.5 * _square(panel, at + k, columns))
    return power


def smoothed(values: Array, passes: int) -> Array:
    """Values smoothed along the circular time of their first axis, by passes of the filter (1/4, 1/2, 1/4)."""
    return moving_sum(values, [math.comb(2 * passes, k) / 4**passes for k in range(2 * passes + 1)], 0, "wrap")


@inner
def _square(planes: Array, k: int, columns: int) -> Vector:
    re, im = load(planes, k), load(planes, k + columns)
    return re * re + im * im


@kernel
def _gradient(work: Array, panel: Array, direction: Array, weights: Array, length: float) -> float:
    """Take the last step, and turn the stack of the residual into the weighted gradient. Returns its size."""
    size = splat(0.0)
    columns = work.shape[2]
    for row in range(2 * len(work)):
        for k in range(0, columns, WIDTH):
            at = row * columns + k
            weight = load(weights, row // 2 * columns + k)
            value = load(panel, at) + length * load(direction, at)
            gradient = weight * load(work, at) - _DAMPING * value
            store(panel, at, value)
            store(work, at, gradient)
            size += gradient * gradient / weight
    return float(total(size))


@kernel
def _conjugate(work: Array, direction: Array, weights: Array, share: float) -> float:
    """Put the next direction in both arrays. Returns its weighted norm."""
    size = splat(0.0)
    columns = work.shape[2]
    for row in range(2 * len(work)):
        for k in range(0, columns, WIDTH):
            at = row * columns + k
            value = load(work, at) + share * load(direction, at)
            store(work, at, value)
            store(direction, at, value)
            size += value * value / load(weights, row // 2 * columns + k)
    return float(total(size))


@kernel
def _step(change: Array, balance: Array, size: float, damped: float, residual: Array) -> float:
    """Find the length of the step that makes this change, take it from the residual, and leave that balanced."""
    norm = splat(0.0)
    columns = change.shape[2]
    for i in range(len(change)):
        for k in range(0, columns, WIDTH):
            norm += load(balance, i * columns + k) * _square(change, 2 * i * columns + k, columns)
    length = size / (total(norm) + damped)
    for row in range(2 * len(change)):
        for k in range(0, columns, WIDTH):
            at = row * columns + k
            left = load(residual, at) - length * load(change, at)
            store(residual, at, left)
            store(change, at, left * load(balance, row // 2 * columns + k))
    return float(length)
