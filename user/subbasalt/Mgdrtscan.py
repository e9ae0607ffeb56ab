#!/usr/bin/env python
"""Local slope P, curvature Q and semblance at every sample, for t = tau + P x + Q x^2 about its offset.

The output is P, which follows the signed offset. The other results are written where a key names a file.
"""

from collections.abc import Callable
from dataclasses import replace

from subbasalt import Axis, Gather, rsf
from subbasalt.cli.files import GatherInput
from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_positive
from subbasalt.gdrt import Attributes, line_slope, scan, semblance_panels, velocity_spectrum
from subbasalt.gdrt.spectra import panel_axes
from subbasalt.gdrt.windows import STEEPEST, Windows
from subbasalt.runtime.stream import progress, stream, with_neighbours

Job = tuple[int, Attributes]


def main() -> None:
    par = rsf.Par()
    window = par.int("window", 20)  # traces in a window
    pmax = par.float("pmax")  # steepest slope to look for (default: 0.72 s/km, a little beyond water)
    par.string("curvature")  # Q, to write
    par.string("semblance")  # the semblance along that parabola, to write
    par.string("midslope")  # the slope along the line at constant offset, to write
    par.string("panel")  # semblance against P, Q and time for the window about centre=, to write
    centre = par.float("centre")  # offset of the panels (default: the middle of the spread)
    time = par.float("time")  # the one time for which to write a panel (default: every fourth sample)
    par.string("spectrum")  # coherence against zero-offset time and effective velocity, to write
    nv = par.int("nv", 120)  # number of velocities in it
    vmin = par.float("vmin")  # the lowest (default: 1.2 km/s)
    vmax = par.float("vmax")  # the highest (default: 6 km/s)
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets
    require_positive(nv=nv, pmax=pmax)

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, half)
    units, positions = gathers.units, gathers.positions
    steepest = units.moveout(pmax, 1) or STEEPEST
    low, high = units.velocity(vmin, "vmin=") or 1.2, units.velocity(vmax, "vmax=") or 6.0
    require(low < high, "vmin= must lie below vmax")
    speeds = Axis(nv, (high - low) / max(nv - 1, 1), low, "Velocity")
    middle = 0.5 * (gathers.offsets.min() + gathers.offsets.max()) if centre is None else units.km(centre)
    require(gathers.offsets.min() <= middle <= gathers.offsets.max(), "centre= lies outside the spread")
    reach = Windows.over(gathers.offsets, window, middle).half
    times, p, q = panel_axes(gathers.time, reach, steepest, units.seconds(time))
    require(gathers.count > 1 or not par.string("midslope"), "midslope= needs a line of gathers")

    keys = [key for key in ("curvature", "semblance", "midslope", "panel", "spectrum") if par.string(key)]
    out = rsf.Output()
    outputs = {key: rsf.Output(key) for key in keys} | {"slope": out}
    axes = {
        "panel": [units.moveout_axis(p, 1), units.moveout_axis(q, 2), units.time_axis(times)],
        "spectrum": [inp.axis(1), replace(units.length_axis(speeds), unit=f"{units.length}/s")],
    }
    slope = f"Slope ({units.time}/{units.length})"
    names = {"slope": slope, "midslope": slope, "curvature": f"Curvature ({units.time}/{units.length}^2)"}
    for key, output in outputs.items():
        output.put("quantity", names.get(key, "Semblance"))
        if key in axes:
            output.put_axes([*axes[key], *gathers.outer])
    out.begin()

    def measure(gather: Gather) -> Attributes:
        return scan(gather, window, steepest)

    def results(jobs: tuple[Job, list[Job]]) -> dict[str, Array]:
        (index, found), line = jobs[0], gathers.outer[0].n
        others = [(positions[i] - positions[index], other) for i, other in jobs[1] if i // line == index // line]
        made: dict[str, Callable[[], Array]] = {
            "slope": lambda: found.p / units.moveout(1.0, 1),
            "curvature": lambda: found.q / units.moveout(1.0, 2),
            "semblance": lambda: found.semblance,
            "midslope": lambda: line_slope(found, others, steepest) / units.moveout(1.0, 1),
            "panel": lambda: semblance_panels(found.gather, middle, reach, times, p, q),
            "spectrum": lambda: velocity_spectrum(found, speeds),
        }
        return {key: made[key]() for key in outputs}

    for result in progress(stream(results, with_neighbours(enumerate(stream(measure, gathers)))), gathers.count):
        for key, output in outputs.items():
            output.write(result[key])


if __name__ == "__main__":
    rsf.run(main)
