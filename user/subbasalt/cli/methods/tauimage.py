"""The image and the points of sftauvel as RSF files. The image carries its datum in its header."""

import numpy as np

from subbasalt import rsf
from subbasalt.cli.files import require_key_lengths
from subbasalt.cli.methods.picks import write_table
from subbasalt.core.axis import Axis
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.refraction import Cloud, Surface, TauImage
from subbasalt.refraction.cloud import CONFIDENCE


def write_points(output: rsf.Output, cloud: Cloud, units: Units) -> None:
    """Write the points of sftauvel as a table with one row for each."""
    scale = 1 / units.km_per_unit
    names = "place,tau,velocity,lowest,highest,tau_error,phase,apparent,offset,pick"
    velocities = np.c_[cloud.velocity, cloud.lowest, cloud.highest] * scale
    rows = np.c_[cloud.place * scale, cloud.tau, velocities, cloud.tau_error, cloud.phases(), cloud.apparent]
    output.put("confidence", CONFIDENCE)
    write_table(output, np.c_[rows, cloud.offset * scale, cloud.pick], "Point", names, units)


def write_image(output: rsf.Output, image: TauImage, units: Units) -> None:
    """Write the tau image and its datum, in the length unit of units and in s."""
    surface = image.surface
    scale = 1 / units.km_per_unit
    output.put_axes([image.tau, units.length_axis(image.distance)])
    output.put("quantity", f"Velocity ({units.length}/s)")
    output.put("longest", image.longest * scale)
    output.put("resolution", image.resolution)
    output.put("surface_o", surface.distance.o * scale)
    output.put("surface_d", surface.distance.d * scale)
    output.put("surface_depth", surface.depth * scale)
    output.put("surface_velocity", surface.velocity * scale)
    output.write(image.data * scale)


def read_image(file: rsf.Input) -> tuple[TauImage, Units]:
    """The image in km and s, and the units of the file."""
    depths = np.array(file.numbers("surface_depth"))
    velocities = np.array(file.numbers("surface_velocity"))
    require(len(file.axes) == 2 and len(depths) == len(velocities) > 0, "the input is not an image from sftauvel")
    units = Units.named(file.axis(2).unit, file.axis(1).unit)
    require_key_lengths(file, units)
    scale = units.km_per_unit
    tau = units.in_seconds(file.axis(1))
    distance = units.in_km(file.axis(2))
    line = units.in_km(Axis(len(depths), file.float("surface_d", 1.0), file.float("surface_o", 0.0)))
    surface = Surface(line, depths * scale, velocities * scale)
    longest = file.float("longest", 0.0) * scale
    return TauImage(file.floats() * scale, tau, distance, surface, longest, file.float("resolution", 0.0)), units
