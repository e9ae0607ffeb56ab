"""Source signatures as files, and the input of sfzerophase."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from subbasalt import rsf
from subbasalt.cli.files import Ensembles, GatherInput, PanelInput, is_rsf
from subbasalt.core.errors import about, require
from subbasalt.core.units import Units
from subbasalt.core.values import Gather, Signature
from subbasalt.formats.signatures import read_signature_table
from subbasalt.rsf.session import text_input


def open_signature(name: str, step: float | None, key: str = "signature") -> Signature:
    """The wavelet in an RSF or text file. step is the sample interval (s) of a text file that gives none."""
    with about(f"{key}="):
        if not is_rsf(name):
            return read_signature_table(text_input(name), step)
        with rsf.Input(Path(name)) as file:
            return read_signature(file)


def read_signature(file: rsf.Input) -> Signature:
    """The wavelet in an RSF file of one trace, with its times in s."""
    require(file.size(1) == 1 and file.size() > 1, f"{file.name} must be one trace")
    return Signature(file.floats(), Units.named(time=file.axis(1).unit).in_seconds(file.axis(1)))


def write_signature(out: rsf.Output, signature: Signature, units: Units) -> None:
    """Write a wavelet as one trace, in the time unit of the input."""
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
        """Each ensemble as a Gather. Unless need_offsets is set, trace numbers stand in for the offsets."""
        if need_offsets:
            return iter(GatherInput(self.file, self._offset))
        return (Gather(block, self.time, np.arange(len(block))) for block in self)
