"""What velocity building is given beside the shots, and the files that it writes."""

import numpy as np

from subbasalt import rsf
from subbasalt.cli.earthfiles import read_horizons, read_time_route
from subbasalt.cli.files import read_velocity
from subbasalt.cli.mapkeys import put_map
from subbasalt.core.axis import Array, Axis
from subbasalt.core.units import Units
from subbasalt.core.values import Model
from subbasalt.formats.checkshots import read_checkshots
from subbasalt.formats.welllog import read_sonic
from subbasalt.geometry.maps import MapLine
from subbasalt.rsf.session import text_input


def read_start(vel: str | None, horizons: str | None, domain: str, units: Units) -> tuple[Model | None, Model | None]:
    """The velocity (km/s) and horizons (km, or s in the time domain) to start from. units are the gathers'."""
    if domain == "time":
        return read_time_route(vel, horizons, units)
    model = read_velocity(rsf.Input("vel")) if vel else None
    if not horizons:
        return model, None
    depths, along = read_horizons(horizons, units.length)
    return model, Model(depths.T, Axis(len(depths)), along)


def read_well(las: str, checkshots: str | None, units: Units) -> tuple[Array, Array, tuple[Array, Array] | None]:
    """The fields of a Well. Says which curve and datum it used."""
    sonic = read_sonic(text_input(las))
    checked = read_checkshots(text_input(checkshots), units.length, sonic) if checkshots else None
    rsf.say(sonic.words)
    return sonic.depth, sonic.velocity, checked


class BuildOutputs:
    """The velocity on standard output, and the files that image=, cig=, basalt=, tops= and error= name.

    They are opened at once, so that a name that cannot be written is refused before the work.
    """

    def __init__(
        self, vel: rsf.Output, units: Units, depth: Axis, distance: Axis, offsets: Axis, line: MapLine | None
    ) -> None:
        par, self._bottom, self._scale = rsf.Par(), depth.last, 1 / units.km_per_unit
        self._files = {key: rsf.Output(key) for key in ("image", "cig", "basalt", "tops", "error") if par.string(key)}
        self._files["out"] = vel
        down, self._across = units.length_axis(depth), units.length_axis(distance)
        shapes = {
            "cig": [down, units.length_axis(offsets), self._across],
            "basalt": [self._across, Axis(2, label="Horizon")],
        }
        for key, output in self._files.items():
            output.put_axes(shapes.get(key, [down, self._across]))
            output.put("head", "")
            put_map(output, line)
            output.put("quantity", "Relative error" * (key == "error"))
            if key not in ("tops", "out") or par.bool("--dryrun", False):
                output.begin()

    def write(
        self, vp: Array, error: Array, image: Array, cig: Array | None, tops: Array, basalt: Array | None
    ) -> None:
        """Lengths are in km. With no basalt, its top and base lie at the bottom."""
        basalt = np.full((2, self._across.n), self._bottom) if basalt is None else basalt
        lengths = {"basalt": basalt, "tops": tops, "out": vp}
        results = {"image": image, "cig": cig, "error": error}
        results |= {key: values * self._scale for key, values in lengths.items()}
        for key, output in self._files.items():
            if key == "tops":
                output.put_axes([self._across, Axis(len(tops), label="Horizon")])
            output.write(np.asarray(results[key]))
