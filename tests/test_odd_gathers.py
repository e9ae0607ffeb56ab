"""Every program that takes gathers, on each kind of awkward one."""

import numpy as np
import pytest

from subbasalt import Axis
from tests.support import load, misfit, save
from tests.velocity.flat import DEPTH, MARGIN, OFFSETS, TIME, gather, velocity

# Each with how its result follows from that of the clean gather: as the data do, or not at all.
PROGRAMS = {
    "sftaup np=60": "linear",
    "sfradonop np=20": "linear",
    "sfradonsolve np=20": "linear",
    "sfradonmute np=20 x0={speed} pcut=0.016 niter=8": "linear",
    "sfsubenhance top=1.5 vtop={speed}": "linear",
    "sfgdrtsep vel=v.rsf passes=1 niter=4": "linear",
    "sftvwhiten": "linear",
    "sfvelimage vel=v.rsf": "linear",
    "sfwavepath vp=v.rsf": "linear",
    "sfzerophase": "other",
    "sfmarineprep": "linear",
    "sfsrme": "linear",
    "sfgdrtscan": "same",
    "sffirstbreak": "same",
}
FEET = 1 / 0.3048e-3


def run(sh, program, data, time=TIME, offsets=OFFSETS, scale=1.0):
    unit = "ft" if scale > 1 else "km"
    save("v.rsf", scale * velocity(MARGIN).data, DEPTH.scaled(scale, unit))
    save("in.rsf", [data], time, offsets.scaled(scale, unit))
    done = sh.run(f"{program.format(speed=1.8 * scale)} < in.rsf > out.rsf")
    assert "Traceback" not in done.stderr and "Warning" not in done.stderr, done.stderr
    return done.stderr if done.returncode else load("out.rsf").astype(float)


@pytest.mark.parametrize("program", [pytest.param(p, marks=[pytest.mark.slow] * ("sftaup" not in p)) for p in PROGRAMS])
def test_odd_gathers(sh, program):
    data, kind = gather(MARGIN), PROGRAMS[program]
    clean = run(sh, program, data)
    for gain in (1e-12, 1e12):
        result = run(sh, program, gain * data)
        assert kind == "other" or misfit(result / (gain if kind == "linear" else 1), clean) < 0.02

    damaged = data * (np.arange(OFFSETS.n) % 7 > 0)[:, None]
    damaged[11, 150] = 30 * data.max()
    flipped = Axis(OFFSETS.n, -OFFSETS.d, OFFSETS.last, "Offset")
    save("x.rsf", OFFSETS.values.repeat(2))
    twice = program + " offset=x.rsf" * (program not in ("sftvwhiten", "sfzerophase"))
    results = {
        "dead and spiky": run(sh, program, damaged),
        "reversed": run(sh, program, data[::-1], offsets=flipped),
        "feet": run(sh, program, data, scale=FEET),
        "split": run(
            sh, program, np.vstack([data[::-1], 0 * data[:3], data]), offsets=Axis(163, 0.05, -4.05, "Offset")
        ),
        "duplicated": run(sh, twice, data.repeat(2, axis=0), offsets=Axis(160, 0.025, 0.1, "Offset")),
        "delayed": run(sh, program, data[:, 25:], time=Axis(TIME.n - 25, TIME.d, 25 * TIME.d, "Time", "s")),
    }
    for name, result in results.items():
        assert not isinstance(result, str) and result.any(), (name, result)
    if program.startswith(("sfvelimage", "sfwavepath", "sftaup")):  # these do not keep the order of the traces
        assert misfit(results["reversed"], clean) < 0.02 and misfit(results["duplicated"], clean) < 0.05
    if program.startswith(("sfvelimage", "sfwavepath")):
        assert misfit(results["delayed"], clean) < 0.1 and misfit(results["feet"], clean) < 0.02
    alone = run(sh, program, data[:1], offsets=Axis(1, 1, 0.1, "Offset"))
    assert len(alone.splitlines()) == 1 if isinstance(alone, str) else alone.any()
