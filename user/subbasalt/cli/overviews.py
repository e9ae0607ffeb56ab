"""A whole line of gathers, reduced to one picture."""

from dataclasses import replace

import numpy as np

from subbasalt import rsf
from subbasalt.cli.files import GatherInput
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require

_RANGE = 60.0  # dB


def read_chart(file: rsf.Input) -> tuple[Array, Axis, Axis]:
    """(gather, offset): the amplitude of each trace in dB above the floor, and 0 where there is none. Then the axes."""
    gathers = GatherInput(file)
    low, high = gathers.offsets.min(), gathers.offsets.max()
    require(high > low, f"{file.name} has only one offset")
    steps = np.diff(np.unique(gathers.fullest))
    count = min(round((high - low) / np.median(steps)) + 1, 4 * len(steps) + 1) if len(steps) else 2
    offsets, chart = Axis(count, (high - low) / (count - 1), low, "Offset"), np.zeros((gathers.count, count))
    for row, gather in zip(chart, gathers, strict=True):
        cells = np.round((gather.offsets - low) / offsets.d).astype(int)
        np.maximum.at(row, cells, np.linalg.norm(gather.data.astype(np.float64), axis=1))
    levels = (20 * np.log10(chart / (chart.max() or 1) + 1e-30) + _RANGE).clip(0.1) * (chart > 0)
    return levels, gathers.units.length_axis(offsets), replace(file.axis(3), n=gathers.count)


def read_spread(file: rsf.Input, count: int) -> tuple[Array, Axis]:
    """Up to count gathers side by side, each about its own place on axis 3, over the part of the line that has data."""
    require(count > 0 and file.seekable and file.size(2) > 1, "spread= needs a count above 0, and a file of gathers")
    fold = np.array([file.floats_at(index, 2).any(axis=1).sum() for index in range(file.size(2))])
    first, last = np.flatnonzero(fold >= 0.75 * fold.max())[[0, -1]]
    step, along = max((last - first + 1) // count, 1), file.axis(3)
    chosen = range(first + step // 2, last + 1, step)[:count]
    data = np.vstack([np.pad(file.floats_at(index, 2), ((1, 1), (0, 0))) for index in chosen])
    d = along.d * step * len(chosen) / len(data)
    return data, replace(along, n=len(data), d=d, o=along.o + along.d * (chosen[0] - 0.5 * step) + 0.5 * d)
