"""The files of trace headers and irregular offsets that an RSF header names: finding them, and matching their rows."""

import os
from pathlib import Path

import numpy as np

from subbasalt import rsf
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import InputError, require
from subbasalt.geometry.sorting import IRREGULAR_OFFSET_LABEL, irregular_axis

CHECKSUM = "checksum"  # the header key by which a side file is recognised


def name_side_file(output: rsf.Output, key: str, name: str, checksum: int) -> None:
    """Name a side file in a header, with its checksum and its full path, which is needed after a pipe."""
    output.put(key, name)
    output.put(f"{key}_origin", f"{checksum}:{os.path.abspath(name)}")


def find_side_file(file: rsf.Input, key: str, name: str | None = None) -> str | None:
    """The path of the side file of a header key: beside the header, where it was written, or in this folder."""
    if not (name := name or file.string(key)):
        return None
    checksum, _, written = file.string(f"{key}_origin", "").partition(":")
    recorded = os.path.basename(written) == os.path.basename(name)
    paths = [os.path.join(file.folder, name)]
    if recorded:
        paths += [written, os.path.join(file.folder, os.path.basename(name))]
    present = [path for path in (*paths, os.path.join(".", name)) if os.path.isfile(path)]
    require(present, f"{file.name} names {key}={name}, which is missing")
    for path in present if recorded else ():
        with rsf.Input(Path(path)) as side:
            if side.string(CHECKSUM) == checksum:
                return path
    key = "tfile" if key == "head" else "offset"
    require(not recorded, f"{name} has been replaced since {file.name} was made: if it still fits, give {key}={name}")
    return present[0]


def samples_of(part: Axis, whole: Axis) -> Array | None:
    """The indices in whole of the samples of part, if part is a windowed or reversed copy of it; else None."""
    ends = (np.array([part.o, part.last]) - whole.o) / (whole.d or 1.0)
    # Stock programs write origins and steps with six digits.
    slack = 0.02 + 5e-6 * (abs(part.o) + abs(part.last - part.o)) / abs(whole.d or 1.0)
    first, last = np.round(ends).tolist()
    if np.abs(ends - (first, last)).max() > slack or min(first, last) < 0 or max(first, last) >= whole.n:
        return None
    step, odd = divmod(int(last - first), max(part.n - 1, 1))
    return None if odd or (part.n > 1 and not step) else int(first) + step * np.arange(part.n)


def read_offsets(name: str, across: Axis, outer: Axis, count: int, given: bool) -> tuple[Array, Axis]:
    """Irregular offsets (1 or count, trace) in the unit of the gathers, and the axis 2 that stands for them.

    Gathers from sfgathers may have been windowed or reversed since, as their axes 2 (across) and 3 (outer) show. For
    other gathers only the number of offsets must fit. given is whether the user named the file.
    """
    with rsf.Input(Path(name)) as file:
        values = file.floats().astype(np.float64)
        along = file.axis(2)
        from_sfgathers = (
            across.label == IRREGULAR_OFFSET_LABEL and file.axis(1).label == "Trace" and len(file.axes) <= 2
        )
    if not from_sfgathers:
        fits = values.size in (across.n, across.n * count)
        require(fits, f"{name} holds {values.size} offsets, for {count} gathers of {across.n} traces")
        if across.label != IRREGULAR_OFFSET_LABEL:
            return values.reshape(-1, across.n), irregular_axis(values, across.n)
        return values.reshape(-1, across.n), across
    values = values.reshape(along.n, -1)
    whole = irregular_axis(values, values.shape[1])
    traces = samples_of(across, whole)
    gathers = samples_of(outer, along) if outer.n == count else None
    if traces is None and across.n == whole.n and across.d > 0 and (given or abs(across.d / whole.d - 1) > 0.01):
        traces = np.arange(whole.n)  # the offsets were made anew, or the unit was changed
    if gathers is None and (along.n == 1 or (along.n == count and outer.d * along.d > 0)):
        gathers = np.arange(along.n)
    if traces is None or gathers is None:
        axis = 2 if traces is None else 3
        raise InputError(f"the offsets in {name} no longer fit axis {axis} of the gathers: give offset=")
    return values[np.ix_(gathers, traces)], across


def offsets_file(file: rsf.Input, name: str | None) -> str | None:
    """The file of offsets: name, which is the value of offset=, or else the one that the header names, if any."""
    return name or (find_side_file(file, "offset_file") if file.axis(2).label == IRREGULAR_OFFSET_LABEL else None)
