"""A source signature as text: amplitudes alone, or times and amplitudes."""

import re

import numpy as np

from subbasalt.core.axis import Axis
from subbasalt.core.errors import InputError, require
from subbasalt.core.units import TIMES
from subbasalt.core.values import Signature
from subbasalt.formats.columns import Columns
from subbasalt.formats.table import decode

_MEANINGS = {"time": "time t", "amplitude": "amplitude amp pressure p signature value"}
_INTERVAL_PATTERN = r"(?i)(?:\bdt|sampl\w* (?:interval|rate|period))\W*?(\d*\.?\d+) *(ms|s)"
_MAX_INTERVAL = 0.02  # s: times without a unit that step by more are in ms


def read_signature_table(raw: bytes, step: float | None = None) -> Signature:
    """Read a signature. Without a time column it starts at 0, with the interval step (s) or a line like dt = 0.5 ms."""
    stated = re.search(_INTERVAL_PATTERN, decode(raw))
    rest = re.sub(f"(?m)^.*{_INTERVAL_PATTERN[4:]}.*$", "", decode(raw), flags=re.I)
    columns = Columns.read(rest.encode(), _MEANINGS, numbers=1)
    count = max(len([cell for cell in row.cells if cell]) for row in columns.table.rows)
    if "amplitude" not in columns.index and count < 3:  # its column may be headed by any unit
        time = columns.index.get("time", 0)
        columns = Columns(columns.table, {"amplitude": 1 - time, "time": time} if count == 2 else {"amplitude": 0}, [])
    samples = columns.values(columns.need(["amplitude"], "the signature: use the heading amplitude"))
    require(len(samples) > 1 and np.isfinite(samples).all(), "it needs an amplitude in every row")
    if "time" not in columns.index:
        if stated and not step:
            step = float(stated[1]) * TIMES[stated[2].lower()]
        if not step:
            raise InputError("it has no times: give its sample interval in s, with dtsig=")
        require(step < _MAX_INTERVAL, f"a sample interval of {step:g} s is too long: dtsig= is in s")
        return Signature(samples, Axis(len(samples), step))
    times = columns.values("time")
    step = (times[-1] - times[0]) / (len(times) - 1)
    require(step > 0 and np.abs(np.diff(times) / step - 1).max() < 0.25, "its times must rise in even steps")
    scale = TIMES[columns.unit("time", TIMES) or ("ms" if step > _MAX_INTERVAL else "s")]
    return Signature(samples, Axis(len(samples), scale * float(step), scale * float(times[0])))
