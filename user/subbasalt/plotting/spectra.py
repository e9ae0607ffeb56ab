"""Amplitude spectra of gathers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from scipy import fft

from subbasalt.core.axis import Axis
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.numerics.smooth import running_mean
from subbasalt.plotting.view import View

_RANGE_DB = 50  # below the peak


def fx_views(views: Sequence[View]) -> list[View]:
    """F-X amplitude spectra of gathers, in dB below the peak of the first, up to where its mean is 40 dB down."""
    require(all(view.kind == "gather" for view in views), "spectra=y needs gathers in time")
    powers = [running_mean(np.abs(fft.rfft(view.data)) ** 2, 1) for view in views]
    mean = powers[0].mean(axis=0)
    top = powers[0].max() or 1.0
    steps = [1 / (view.down.n * Units.named(time=view.down.unit).seconds(view.down.d)) for view in views]
    highest = steps[0] * np.flatnonzero(mean >= 1e-4 * mean.max())[-1]
    result = []
    for view, power, step in zip(views, powers, steps, strict=True):
        level = 10 * np.log10(power[:, : int(highest / step) + 2] / top + 10 ** (-_RANGE_DB / 10))
        down = Axis(level.shape[1], step, 0.0, "Frequency", "Hz")
        result.append(replace(view, data=level, down=down, quantity="Amplitude (dB)", scale=(-_RANGE_DB, 0)))
    return result


def draw_averages(axes: Axes, spectra: Sequence[View]) -> None:
    """Draw the mean of each spectrum from fx_views."""
    for number, view in enumerate(spectra, 1):
        mean = 10 * np.log10(np.mean(10 ** (view.data / 10), axis=0))
        axes.plot(view.down.values, mean, label=view.title or f"Panel {number}")
    axes.set(xlabel="Frequency (Hz)", ylabel="Amplitude (dB)", title="Average spectra")
    axes.legend()
