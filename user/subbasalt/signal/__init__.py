"""Tapers, spectra, interpolation and solvers, and the conditioning of traces that is built on them."""

from subbasalt.signal.balance import gap_gains
from subbasalt.signal.marine import prepare_line
from subbasalt.signal.recording import Recording
from subbasalt.signal.seabed import seabed_signature
from subbasalt.signal.signature import Ghosts, Signature, ZeroPhaser, minimum_phase
from subbasalt.signal.srme import remove_surface_multiples
from subbasalt.signal.whitening import spiking_decon, whiten

__all__ = [
    "Ghosts",
    "Recording",
    "Signature",
    "ZeroPhaser",
    "gap_gains",
    "minimum_phase",
    "prepare_line",
    "remove_surface_multiples",
    "seabed_signature",
    "spiking_decon",
    "whiten",
]
