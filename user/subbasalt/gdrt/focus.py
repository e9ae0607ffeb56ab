"""The few beams that explain a window.

A window barely resolves slope and curvature, so least squares smears each event. Weights that follow
the last solution focus it, round after round.
"""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.gdrt.beams import Beams
from subbasalt.runtime.jit import inner

_ROUNDS, _SHARPNESS, _FLOOR, _DAMPING = 5, 0.75, 1e-4, 1e-3


def focus(
    beams: Beams,
    samples: Array,
    known: Array,
    wavelet: Array,
    unaliased: Array | None,
    niter: int,
    prior: Array | None = None,
) -> Array:
    """The panel for samples (time, trace), which count where known, in about niter conjugate-gradient steps.

    wavelet is the spectrum of a beam. unaliased is the part of it that the trace spacing samples well.
    prior, if given, multiplies the weight of each beam in every round.
    """
    power = smoothed(np.abs(samples) ** 2, 3)
    level = smoothed(power.mean(axis=1, keepdims=True), 10) + 1e-7 * power.max()
    trust = (known / np.sqrt(power + 0.1 * level)).astype(np.float32)  # or strong events alone would be fitted
    weights = _semblance(beams, samples * trust, wavelet, unaliased) * np.sqrt(level[:, :, None])

    panel, direction, work, residual = beams.panel(), beams.panel(), beams.panel(), samples.copy()
    flat = panel.reshape(-1), direction.reshape(-1), weights.reshape(-1)
    steps, eps = max(niter // (_ROUNDS + 1), 1), np.float32(_DAMPING)
    for turn in range(_ROUNDS):
        if turn:
            _reweigh(panel, weights)
        if prior is not None:
            weights *= prior
        size, length = np.inf, np.float32(0)
        for _ in range(steps * (1 + (turn == _ROUNDS - 1))):
            work = beams.stack(trust * residual, wavelet, work)
            size, before = _gradient(work.reshape(-1), *flat, length, eps), size
            if size < 1e-20:
                length = np.float32(0)
                break
            damped = _conjugate(work.reshape(-1), flat[1], flat[2], np.float32(size / before))
            image = beams.spread(work, wavelet)
            length = np.float32(size / (np.vdot(image, trust * image).real + eps * damped))
            residual -= length * image
        direction *= length
        panel += direction
    return panel


def _semblance(beams: Beams, balanced: Array, wavelet: Array, unaliased: Array | None) -> Array:
    """First weights, from how well each beam stacks. An alias stacks in the upper band only, and so loses."""
    weights = stack_power(beams.stack(balanced, wavelet)) ** 2
    if unaliased is not None:
        weights *= np.sqrt(stack_power(beams.stack(balanced, unaliased)))
    return weights / (smoothed(weights.max(axis=(1, 2), keepdims=True), 10) + 1e-20) + np.float32(_FLOOR)


def _reweigh(panel: Array, weights: Array) -> None:
    """Against the strongest beam of the same time, so that weak, deep events focus too."""
    _fill_power(panel, weights)
    top = smoothed(weights.max(axis=(1, 2), keepdims=True), 4) + 1e-12 * weights.max() + 1e-30
    weights /= top
    weights += _FLOOR ** (1 / _SHARPNESS)
    weights **= np.float32(_SHARPNESS)
    weights *= np.sqrt(top)


def stack_power(panel: Array) -> Array:
    """The power of each beam, over three samples of time."""
    power = np.empty(panel.shape, np.float32)
    _fill_power(panel, power)
    return power


def smoothed(values: Array, times: int = 1) -> Array:
    """Along the first axis, which is circular."""
    for _ in range(times):
        values = 0.5 * values + 0.25 * (np.roll(values, 1, axis=0) + np.roll(values, -1, axis=0))
    return values


@inner
def _fill_power(panel: Array, power: Array) -> None:
    count = len(panel)
    for i in range(count):
        for j in range(panel.shape[1]):
            before, at, after, row = panel[i - 1, j], panel[i, j], panel[(i + 1) % count, j], power[i, j]
            for k in range(len(row)):
                a, b, c = before[k], at[k], after[k]
                sides = a.real * a.real + a.imag * a.imag + c.real * c.real + c.imag * c.imag
                row[k] = np.float32(0.25) * sides + np.float32(0.5) * (b.real * b.real + b.imag * b.imag)


@inner
def _gradient(
    work: Array, panel: Array, direction: Array, weights: Array, length: np.float32, eps: np.float32
) -> float:
    """Take the last step, and turn the stack of the residual into the weighted gradient. Returns its size."""
    size = np.float32(0)
    for n in range(len(work)):
        re, im = panel[n].real + length * direction[n].real, panel[n].imag + length * direction[n].imag
        panel[n] = complex(re, im)
        re, im = weights[n] * work[n].real - eps * re, weights[n] * work[n].imag - eps * im
        work[n] = complex(re, im)
        size += (re * re + im * im) / weights[n]
    return float(size)


@inner
def _conjugate(work: Array, direction: Array, weights: Array, share: np.float32) -> float:
    """The next direction, in both arrays. Returns its weighted size."""
    size = np.float32(0)
    for n in range(len(work)):
        re, im = work[n].real + share * direction[n].real, work[n].imag + share * direction[n].imag
        work[n] = direction[n] = complex(re, im)
        size += (re * re + im * im) / weights[n]
    return float(size)
