"""What the header of marine shots says of their recording, signatures as files, and the input of sfzerophase."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from subbasalt import rsf
from subbasalt.cli.files import Ensembles, GatherInput, PanelInput, is_rsf
from subbasalt.cli.listkeys import put_list, read_list
from subbasalt.core.errors import about, require
from subbasalt.core.units import Units
from subbasalt.core.values import Gather, Signature
from subbasalt.formats.signatures import read_signature_table
from subbasalt.geometry.positions import Towing
from subbasalt.rsf.session import text_input

DEPTH_KEYS = "source_depth", "receiver_depth"  # in the unit of the offsets
_TOWING_KEY = "towing"
WATER_KEY = "water_velocity"  # in that unit per second
PHASE_KEY = "zero_phased"  # y once the phase of the wavelet has been measured and taken off


def read_depths(file: rsf.Input, units: Units, default: tuple[float, float] = (0.0, 0.0)) -> tuple[float, float]:
    """The depths of the source and the receivers, km; default unless the header has both."""
    zsrc, zrec = (units.km(file.float(key)) for key in DEPTH_KEYS)
    return default if zsrc is None or zrec is None else (zsrc, zrec)


def read_towing(file: rsf.Input) -> Towing | None:
    """The depths by offset of a spread that is not level."""
    values = read_list(file, _TOWING_KEY)
    require(
        len(values) % 3 == 0, f"the {_TOWING_KEY} keys of {file.name} are damaged: add {_TOWING_KEY}=0 to drop them"
    )
    return Towing(*values.reshape(3, -1)) if len(values) else None


def put_depths(out: rsf.Output, zsrc: float, zrec: float, *, towing: Towing | None = None) -> None:
    """Put those depths, in the unit of the offsets, in a header, with any by offset, in km."""
    put_list(out, _TOWING_KEY, np.r_[towing.offsets, towing.zsrc, towing.zrec] if towing else np.zeros(0))
    for key, depth in zip(DEPTH_KEYS, (zsrc, zrec), strict=True):
        out.put(key, round(depth, 6))


def open_signature(name: str, step: float | None, key: str = "signature") -> Signature:
    """A wavelet from an RSF file or from text. step is the sample interval (s) of a text that gives none."""
    with about(f"{key}="):
        if not is_rsf(name):
            return read_signature_table(text_input(name), step)
        with rsf.Input(Path(name)) as file:
            return read_signature(file)


def read_signature(file: rsf.Input) -> Signature:
    """A file of one trace as a wavelet, in seconds."""
    require(file.size(1) == 1 and file.size() > 1, f"{file.name} must be one trace")
    return Signature(file.floats(), Units.named(time=file.axis(1).unit).in_seconds(file.axis(1)))


def write_signature(out: rsf.Output, signature: Signature, units: Units) -> None:
    """A wavelet as a file of one trace, in the time unit of the input."""
    out.put_axes([units.time_axis(replace(signature.time, label="Time"))])
    out.write(signature.samples)


class AnyTraces(Ensembles):
    """Gathers, tau-p panels or unsorted traces, as axis 2 says. Only panels have slownesses (s/km)."""

    def __init__(self, file: rsf.Input, offset: str | None) -> None:
        super().__init__(file)
        across = file.axis(2)
        self._offset = offset
        panels = PanelInput(file) if across.unit.startswith("s/") else None
        self.slownesses = panels.slowness.values if panels else None
        self.has_offsets = not panels and across.n > 1 and (bool(offset) or across.label != "Trace")
        self.units = panels.units if panels else Units.named(across.unit, file.axis(1).unit)

    def gathers(self, need_offsets: bool) -> Iterator[Gather]:
        """Each ensemble with its offsets, or else with the numbers of its traces in their place."""
        if need_offsets:
            return iter(GatherInput(self.file, self._offset))
        return (Gather(block, self.time, np.arange(len(block))) for block in self)
