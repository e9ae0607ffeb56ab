"""Marine preprocessing: trace editing, designature, deghosting and the removal of sea-surface multiples.

No one paper covers this. SRME follows Verschuur, Berkhout & Wapenaar (1992), iterated as by Verschuur & Berkhout
(1997); the other steps give their equations where they are done. The first three subpackages list their own steps.

- sfmarineprep: `streamer.marineprep.prepare_line`.
- sfsrme: `multiples.srme.remove_surface_multiples`.
- Ocean-bottom stations: `seabed.updown.prepare_stations`; sfshearwaves: `seabed.polarisation.shear_waves`.
- sfzerophase: `wavelet.zerophase.zero_phase`; sftvwhiten: `wavelet.whitening.whiten`.
- sfgapbalance: `balance.gap_gains`.

Other methods use `nmo.correct`, `fan.gentle_slopes` and `wavelet.attenuation.measure_attenuation`.
"""

from subbasalt.core.values import Signature
from subbasalt.signal.balance import gap_gains
from subbasalt.signal.filters import minimum_phase
from subbasalt.signal.multiples.srme import remove_surface_multiples
from subbasalt.signal.streamer.marineprep import prepare_line
from subbasalt.signal.streamer.recording import Recording
from subbasalt.signal.wavelet.gatherwavelet import seabed_signature
from subbasalt.signal.wavelet.ghosts import Ghosts
from subbasalt.signal.wavelet.phaser import ZeroPhaser
from subbasalt.signal.wavelet.whitening import spiking_decon, whiten
from subbasalt.signal.wavelet.zerophase import zero_phase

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
    "zero_phase",
]
