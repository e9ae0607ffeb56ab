"""Spectra of overlapping windows, and the way back."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array


def to_windows(traces: Array, half: int) -> Array:
    """The spectra (window, trace, frequency) of sine windows of 2 half samples, which overlap by half."""
    padded = np.pad(traces, ((0, 0), (half, half + -traces.shape[1] % half)), "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * half, axis=1)[:, ::half]
    return fft.rfft(windows.swapaxes(0, 1) * _sine(half))


def from_windows(spectra: Array, count: int) -> Array:
    """The inverse of to_windows, for traces of count samples."""
    half = spectra.shape[2] - 1
    windows = fft.irfft(spectra) * _sine(half)
    return (windows[:-1, :, half:] + windows[1:, :, :half]).swapaxes(0, 1).reshape(spectra.shape[1], -1)[:, :count]


def to_patches(traces: Array, across: int, down: int) -> Array:
    """The spectra (time window, trace window, frequency, wavenumber) of sine windows in time and across traces.

    across and down are half the size of a window, in traces and in samples.
    """
    spectra = np.pad(to_windows(traces, down), ((0, 0), (across, across + -len(traces) % across), (0, 0)), "reflect")
    return fft.fft(np.lib.stride_tricks.sliding_window_view(spectra, 2 * across, axis=1)[:, ::across] * _sine(across))


def from_patches(patches: Array, shape: tuple[int, ...]) -> Array:
    """The inverse of to_patches, for traces of a shape."""
    across = patches.shape[3] // 2
    windows = fft.ifft(patches) * _sine(across)
    spectra = (windows[:, :-1, :, across:] + windows[:, 1:, :, :across]).swapaxes(2, 3)
    return from_windows(spectra.reshape(len(patches), -1, patches.shape[2])[:, : shape[0]], shape[1])


def leakage(half: int, frequencies: Array) -> Array:
    """The power (bin, frequency) that the FFT of a window takes from white noise at frequencies in cycles a sample."""
    turns = np.exp(2j * np.pi * np.outer(np.arange(2 * half), frequencies))
    return np.abs(fft.fft(turns * _sine(half)[:, None], axis=0)) ** 2 / len(frequencies)


def _sine(half: int) -> Array:
    return np.sin(np.pi * (np.arange(2 * half) + 0.5) / (2 * half)).astype(np.float32)
