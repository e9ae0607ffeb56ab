"""A source signature as text: amplitudes alone, or times and amplitudes."""

import re

import numpy as np

from subbasalt.core.axis import Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Signature
from subbasalt.formats.columns import Columns
from subbasalt.formats.table import decode

_MEANINGS = {"time": "time t", "amplitude": "amplitude amp pressure p signature value"}
_STATED = r"(?i)(?:\bdt|sampl\w* (?:interval|rate|period))\W*?(\d*\.?\d+) *(ms|s)"
_LONGEST_STEP = 0.02  # s: times without a unit that step by more are in ms


def read_signature_table(raw: bytes, step: float | None = None) -> Signature:
    """Without a column of times, step (s) or a line like "dt = 0.5 ms" gives the interval, and time 0 comes first."""
    stated = re.search(_STATED, decode(raw))
    columns = Columns.read(
        re.sub(f"(?m)^.*{_STATED[4:]}.*$", "", decode(raw), flags=re.I).encode(), _MEANINGS, numbers=1
    )
    count = max(len([cell for cell in row.cells if cell]) for row in columns.table.rows)
    if "amplitude" not in columns.index and count < 3:  # its column may be headed by any unit
        time = columns.index.get("time", 0)
        columns = Columns(columns.table, {"amplitude": 1 - time, "time": time} if count == 2 else {"amplitude": 0}, [])
    samples = columns.values(columns.need(["amplitude"], "the signature: head one amplitude"))
    require(len(samples) > 1 and np.isfinite(samples).all(), "it needs an amplitude in every row")
    if "time" not in columns.index:
        step = step or (stated and float(stated[1]) * (1e-3 if stated[2].lower() == "ms" else 1))
        require(step, "it has no times: give its sample interval in s, with dtsig=")
        assert step
        require(step < _LONGEST_STEP, f"a sample interval of {step:g} s is too long: dtsig= is in s")
        return Signature(samples, Axis(len(samples), step))
    times = columns.values("time")
    step = (times[-1] - times[0]) / (len(times) - 1)
    require(step > 0 and np.abs(np.diff(times) / step - 1).max() < 0.25, "its times must rise in even steps")
    scale = 1e-3 if (columns.unit("time", ("s", "ms")) or ("ms" if step > _LONGEST_STEP else "s")) == "ms" else 1.0
    return Signature(samples, Axis(len(samples), scale * float(step), scale * float(times[0])))
