"""What the header of marine shots says of their recording, and signatures as files."""

from dataclasses import replace

from subbasalt import rsf
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import Signature

DEPTH_KEYS = "source_depth", "receiver_depth"  # in the unit of the offsets
WATER_KEY = "water_velocity"  # in that unit per second
PHASE_KEY = "zero_phased"  # y once the phase of the wavelet has been measured and taken off


def read_depths(file: rsf.Input, units: Units, default: tuple[float, float] = (0.0, 0.0)) -> tuple[float, float]:
    """Of the source and the receivers, km."""
    zsrc, zrec = (units.km(file.float(key)) for key in DEPTH_KEYS)
    return default if zsrc is None or zrec is None else (zsrc, zrec)


def put_depths(out: rsf.Output, zsrc: float, zrec: float) -> None:
    for key, depth in zip(DEPTH_KEYS, (zsrc, zrec), strict=True):
        out.put(key, round(depth, 6))


def read_signature(file: rsf.Input) -> Signature:
    require(file.size(1) == 1 and file.size() > 1, f"{file.name} must be one trace")
    return Signature(file.floats(), Units.named(time=file.axis(1).unit).in_seconds(file.axis(1)))


def write_signature(out: rsf.Output, signature: Signature, units: Units) -> None:
    out.put_axes([units.time_axis(replace(signature.time, label="Time"))])
    out.write(signature.samples)
