"""The few beams that explain a window.

A window barely resolves slope and curvature, so least squares smears each event. Weights that follow
the last solution focus it, round after round.
"""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.gdrt.beams import Beams
from subbasalt.numerics.robust import reweighted
from subbasalt.runtime.jit import inner, kernel

_ROUNDS = 5  # of reweighting; the last takes twice the steps of the others
_SPARSITY = 0.75  # weights follow the power of the last solution to this exponent: 0 is least squares, 1/2 the L1 norm
_FLOOR = 1e-4  # the least weight beside the strongest beam, so that none is shut out for good
_DAMPING = np.float32(1e-3)  # of the weighted norm of the panel, against the weighted misfit
_LOCAL, _BROAD = 3, 10  # passes of smoothing in time: for the power of one event, and for the level around it
_QUIET = 0.1  # of the level of the window: the power that a quieter sample is taken to have


def focus(
    beams: Beams, samples: Array, live: Array, wavelet: Array, unaliased: Array | None, niter: int, prior: Array | None
) -> Array:
    """Find a sparse panel m of one window, by minimising sum b |spread(m) - d|^2 + eps sum |m|^2 / w in rounds.

    Droujinine et al. (2008), section 2.1, solve by plain least squares. Here b balances the data, or strong events
    alone would be fitted, and the weights w come first from semblance and then from the last solution.

    Parameters
    ----------
    beams : for the traces of the window.
    samples : the data d (complex sample, trace).
    live : (complex sample, 1), false in the padding.
    wavelet : the amplitude of a beam at each frequency.
    unaliased : the part of that which the trace spacing samples well, or None to leave aliasing alone.
    niter : about how many conjugate-gradient steps to take in all.
    prior : a factor (complex sample, Q, P) for the weights of every round, or None.

    Returns
    -------
    The panel (complex sample, Q, P).
    """
    power = smoothed(np.abs(samples) ** 2, _LOCAL)
    level = smoothed(power.mean(axis=1, keepdims=True), _BROAD) + 1e-7 * power.max()
    balance = (live / np.sqrt(power + _QUIET * level)).astype(np.float32)
    first = _semblance_weights(beams, samples * balance, wavelet, unaliased) * np.sqrt(level[:, :, None])
    panel, residual = np.zeros(beams.shape, np.complex64), samples.copy()
    steps = iter(max(niter // (_ROUNDS + 1), 1) * np.r_[np.ones(_ROUNDS - 1, int), 2])

    def fit(weights: Array) -> Array:
        _descend(beams, wavelet, balance, weights if prior is None else weights * prior, next(steps), panel, residual)
        return panel

    return reweighted(fit, _sparse_weights, first, _ROUNDS)


def _descend(
    beams: Beams, wavelet: Array, balance: Array, weights: Array, steps: int, panel: Array, residual: Array
) -> None:
    """Conjugate gradients, preconditioned by the weights. The panel and the residual of the data change in place.

    With numerics.solvers.conjugate_gradients in its place, a separation of 240 traces gives the same result and takes
    1.2 times as long: here each step passes over the panel only twice, and the residual outlasts a round.
    """
    direction, work = np.zeros_like(panel), np.empty_like(panel)
    size, length = np.inf, np.float32(0)
    for _ in range(steps):
        work = beams.stack(balance * residual, wavelet, work)
        size, before = _gradient(work.ravel(), panel.ravel(), direction.ravel(), weights.ravel(), length), size
        if size < 1e-20:
            return
        norm = _conjugate(work.ravel(), direction.ravel(), weights.ravel(), np.float32(size / before))
        change = beams.spread(work, wavelet)
        length = np.float32(size / (np.vdot(change, balance * change).real + _DAMPING * norm))
        residual -= length * change
    direction *= length
    panel += direction


def _semblance_weights(beams: Beams, balanced: Array, wavelet: Array, unaliased: Array | None) -> Array:
    """First weights, from how well each beam stacks. An alias stacks in the upper band only, and so loses."""
    weights = stack_power(beams.stack(balanced, wavelet)) ** 2
    if unaliased is not None:
        weights *= np.sqrt(stack_power(beams.stack(balanced, unaliased)))
    return weights / (smoothed(weights.max(axis=(1, 2), keepdims=True), _BROAD) + 1e-20) + np.float32(_FLOOR)


def _sparse_weights(panel: Array) -> Array:
    """Weights against the strongest beam of the same time, so that weak, deep events focus too."""
    weights = stack_power(panel)
    top = smoothed(weights.max(axis=(1, 2), keepdims=True), _LOCAL + 1) + 1e-12 * weights.max() + 1e-30
    weights /= top
    weights += _FLOOR ** (1 / _SPARSITY)
    weights **= np.float32(_SPARSITY)
    weights *= np.sqrt(top)
    return weights


@kernel
def stack_power(panel: Array) -> Array:
    """Compute the power of each beam: smoothed(|panel|^2, 1), in one pass over the panel.

    Parameters
    ----------
    panel : (complex sample, Q, P).

    Returns
    -------
    An array of the same shape, float32.
    """
    count, power = len(panel), np.empty(panel.shape, np.float32)
    for i in range(count):
        for j in range(panel.shape[1]):
            before, at, after, row = panel[i - 1, j], panel[i, j], panel[(i + 1) % count, j], power[i, j]
            for k in range(len(row)):
                a, b, c = before[k], at[k], after[k]
                sides = a.real * a.real + a.imag * a.imag + c.real * c.real + c.imag * c.imag
                row[k] = np.float32(0.25) * sides + np.float32(0.5) * (b.real * b.real + b.imag * b.imag)
    return power


def smoothed(values: Array, passes: int) -> Array:
    """Smooth over the complex samples of a Baseband, whose time is circular as that of numerics.smooth is not.

    Parameters
    ----------
    values : with time on the first axis.
    passes : of the filter (1/4, 1/2, 1/4); together they are near a Gaussian of sqrt(passes / 2) samples.

    Returns
    -------
    An array of the same shape.
    """
    for _ in range(passes):
        values = 0.5 * values + 0.25 * (np.roll(values, 1, axis=0) + np.roll(values, -1, axis=0))
    return values


@inner
def _gradient(work: Array, panel: Array, direction: Array, weights: Array, length: np.float32) -> float:
    """Take the last step, and turn the stack of the residual into the weighted gradient. Returns its size."""
    size = np.float32(0)
    for n in range(len(work)):
        re, im = panel[n].real + length * direction[n].real, panel[n].imag + length * direction[n].imag
        panel[n] = complex(re, im)
        re, im = weights[n] * work[n].real - _DAMPING * re, weights[n] * work[n].imag - _DAMPING * im
        work[n] = complex(re, im)
        size += (re * re + im * im) / weights[n]
    return float(size)


@inner
def _conjugate(work: Array, direction: Array, weights: Array, share: np.float32) -> float:
    """Put the next direction in both arrays. Returns its weighted norm."""
    size = np.float32(0)
    for n in range(len(work)):
        re, im = work[n].real + share * direction[n].real, work[n].imag + share * direction[n].imag
        work[n] = direction[n] = complex(re, im)
        size += (re * re + im * im) / weights[n]
    return float(size)
