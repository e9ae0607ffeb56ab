"""The inputs and outputs of FWI: raw records, the starting model, and modelled shots."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from subbasalt import rsf
from subbasalt.cli.building.buildfiles import read_priors
from subbasalt.cli.headerkeys import NMO, VELOCITY_KEY, VERTICAL, is_vertical
from subbasalt.cli.outputs import open_outputs, optional_output, write_outputs
from subbasalt.cli.prestack.seabedfiles import is_ocean_bottom
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.cli.sections import number_or_section, read_section, read_velocity
from subbasalt.core.axis import Axis
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import Station
from subbasalt.runtime.stream import progress
from subbasalt.signal import prepare_line, remove_surface_multiples
from subbasalt.traveltime.modes import is_zero
from subbasalt.velocity import Built, Line, SeabedLine, Waveforms, build_velocity
from subbasalt.waveform import Inverted, Recorded, Rocks
from subbasalt.waveform.rocks import DEFAULT_Q
from subbasalt.waveform.shown import Compared, compared_shots, predicted_gathers
from subbasalt.waveform.start import gridded_rocks


def read_recorded(
    gathers: StationGathers, source: str, zsrc: float | None, zrec: float | None, vred: float | None
) -> Recorded:
    """Raw gathers for FWI. zsrc and zrec override the headers; they and vred are in the unit of the offsets."""
    zsrc, zrec = gathers.depths_with(zsrc, zrec)
    require(min(zsrc, zrec) >= 0, "zsrc= and zrec= cannot be negative")
    streamer_depth = None if is_ocean_bottom(gathers, zrec) else zrec
    return Recorded.of(gathers, source, zsrc, streamer_depth, gathers.common, gathers.units.velocity(vred, "vred="))


def read_waveforms(source: str, vred: float | None) -> dict[str, Waveforms]:
    """The waveforms argument of build_velocity, if recorded= and fwi= ask for FWI. vred is in km/s."""
    par = rsf.Par()
    named = par.string("recorded")
    wanted = par.bool("fwi")
    require(named or not wanted, "fwi=y needs recorded=, the same shots before deghosting and demultiple")
    if not named or wanted is False:
        return {}
    recorded = read_recorded(StationGathers(rsf.Input("recorded")), source, None, None, None)
    if recorded.zrec is None:
        recorded = replace(recorded, vred=vred)
    return {"waveforms": Waveforms(recorded, bool(wanted))}


def read_start(recorded: Recorded, cell: float, report: Callable[[str], None]) -> Rocks:
    """The starting model from the keys of sffwi, on a grid that covers the survey with cells of that size (km)."""
    par = rsf.Par()
    delta = number_or_section(par.string("delta"))
    epsilon = number_or_section(par.string("epsilon") or par.string("delta"))
    if par.string("vel"):
        file = rsf.Input("vel")
        require(
            file.string(VELOCITY_KEY) != NMO or is_zero(delta),
            f"{file.name} holds NMO velocity, which already includes delta: give only epsilon=, as eta",
        )
        if is_vertical(file) and not par.string("delta"):
            report(f"warning: {file.name} holds vertical velocity, which needs its delta= and epsilon=")
        vp = read_velocity(file)
    else:
        built = _tomography_model(recorded, read_priors(), report)
        vp = built.vp
        delta = built.delta or 0.0
        epsilon = built.epsilon or 0.0
    vs = read_velocity(rsf.Input("vs"), fluids=True) if par.string("vs") else None
    density = read_section(rsf.Input("den")) if par.string("den") else None
    q = number_or_section(par.string("q")) if par.string("q") else DEFAULT_Q
    return gridded_rocks(vp, recorded.extent, cell, delta, epsilon, vs, density, q)


def _tomography_model(recorded: Recorded, given: dict[str, Any], report: Callable[[str], None]) -> Built:
    """The model that sfmarineprep, sfsrme and sfvelbuild would build from the raw gathers."""
    report("without vel=, the starting model is built by tomography")
    spool = recorded.spool
    source = recorded.source
    if recorded.zrec is None:
        order = sorted(spool.live.tolist(), key=spool.positions.item)
        stations = [Station(float(spool.positions[n]), spool[n]) for n in order]
        return build_velocity(SeabedLine.recorded(stations, recorded.vred, source=source), **given)
    positions = spool.positions.tolist()
    recording, gathers = prepare_line(zip(positions, spool, strict=True), recorded.zsrc, recorded.zrec, source=source)
    water = recording.ghosts.vwater
    if recorded.common == "shot":
        gathers = (parts[0] for parts in remove_surface_multiples(zip(positions, gathers, strict=True), water, source))
    line = Line.of(zip(positions, gathers, strict=True), source, common=recorded.common)
    measured = water if recording.measured_water else None
    return build_velocity(line, surface_water=measured, zero_phased=recording.measured_phase, **given)


class InversionOutputs:
    """The outputs of sffwi: the model on standard output, and the files that its keys name."""

    def __init__(self, out: rsf.Output, gathers: StationGathers, start: Rocks) -> None:
        self._gathers = gathers
        model = rsf.Input("vel") if rsf.Par().string("vel") else None
        self._units = Units.named(model.axis(1).unit) if model else gathers.units
        grid = [self._units.length_axis(each) for each in (start.vp.depth, start.vp.distance)]
        self._predicted = optional_output("predicted")
        self._compared = optional_output("compared")
        if self._predicted:
            gathers.describe(self._predicted)
        inherited = model and model.string(VELOCITY_KEY)
        out.put(VELOCITY_KEY, VERTICAL if start.delta.data.any() else inherited or NMO)
        axes = {"epsilonout": grid, "out": grid}
        self._files = open_outputs(out, axes, {"epsilonout": "Epsilon"}, gathers.map, late=axes)

    def write(self, recorded: Recorded, inverted: Inverted) -> None:
        """Write each file, and the model last."""
        if self._compared:
            write_compared(self._compared, compared_shots(recorded, inverted), self._gathers.units)
        if self._predicted:
            gathers = progress(predicted_gathers(recorded, inverted), self._gathers.count, step="predicting")
            self._gathers.write(self._predicted, gathers)
        rocks = inverted.rocks
        models = {"epsilonout": rocks.epsilon.data, "out": rocks.vp.data / self._units.km_per_unit}
        write_outputs(self._files, models, inverted.findings[0])


def write_compared(out: rsf.Output, compared: Compared | None, units: Units) -> None:
    """Write the held-out gathers with recorded and modelled traces interleaved, or zeros if there are none."""
    compared = compared or Compared(np.zeros((1, 2, 2)), Axis(2, label="Time", unit="s"), Axis(2, label="Offset"), 0.0)
    out.put_axes([compared.time, units.length_axis(compared.offsets), Axis(len(compared.data), label="Gather")])
    for key in ("head", "offset_file"):
        out.put(key, "")
    out.write(compared.data)
