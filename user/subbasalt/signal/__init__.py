"""Marine recordings made ready to image: wavelet, ghosts, noise and sea-surface multiples.

No one paper covers this. Surface multiples follow Verschuur, Berkhout & Wapenaar (1992), iterated as by Verschuur &
Berkhout (1997); the other steps give their equations where they are done.

**sfmarineprep** is `streamer.marineprep.prepare_line`. Bias and faults of timing and polarity come off first, in
`streamer.repair.repaired_line`, which reads them from `streamer.direct.first_arrival`. A sample of the shots is then measured by
`streamer.recording.measure_recording`:

1. The dominant period, and the spectra of signal and noise: `arrivals.signal_period`, `noise.measure_noise`.
2. Stacks of the seabed reflection and the direct wave, and the velocity of water: `streamer.stacks.stack_water_arrivals`.
3. The depth of the streamer, from how its notches move with angle: `streamer.farfield.fit_ghosts`.
4. The signature without ghosts, and the filters that make it zero-phase: `streamer.farfield.far_field`,
   `wavelet.shaping.design_shaping`.

Each shot is levelled by `streamer.marineprep.shot_gains` and `streamer.cable.gain_steps`, and goes through `streamer.marineprep.prepare_shot`:

5. Bad traces, spikes and swell are rebuilt from their neighbours: `streamer.editing.mend_traces`.
6. The bubble and the phase come off, by the filter of step 4.
7. The direct wave comes off: `water.seabed_time`, `water.remove_direct_wave`.
8. The ghosts of each plane wave come off, which moves the shot to sea level: `wavelet.ghosts.deghost`, `water.mute_water`.
   Where depths change with offset, that is done piece by piece: `streamer.cable.deghost_along`.

**sfsrme** is `multiples.srme.remove_surface_multiples`. It finds the primaries P of the data D by rounds of P <- D - A (P * D):

1. The depth of water: `water.seabed_time`, or in a shallow sea `multiples.shallow.reverberation_time`. There, steps 2 to 5 first
   run with `multiples.shallow.water_layer` as one of the two wavefields.
2. Each shot in frequency, with its near gap and its other side filled: `multiples.prediction.recorded_wavefield`.
3. The prediction P * D, an integral over the sea surface: `multiples.prediction.join_at_surface`.
4. One filter A for the line: `multiples.matching.fit_surface_filter`.
5. Subtraction, in the last round after local corrections: `multiples.matching.match_locally`.

**Ocean-bottom stations** go through `seabed.updown.prepare_stations`:

1. The water wave and its multiple give velocity, depths, drifts and reflectivity: `seabed.stationfit.find_water_wave`.
2. Its stack is the signature, which is made zero-phase: `seabed.stationfit.water_wave_signature`, `wavelet.shaping.design_shaping`.
3. Upgoing waves are parted from their mirror: `seabed.updown.separate_by_sum`, or `seabed.updown.separate_hydrophone`.
4. Both predict the bounces in the water and subtract them: `seabed.bounces.WaterColumn`.

The programs for one gather at a time are `wavelet.zerophase.zero_phase` (sfzerophase), `wavelet.whitening.whiten` (sftvwhiten),
`balance.gap_gains` (sfgapbalance) and `seabed.polarisation.shear_waves` (sfshearwaves).
Other methods use `nmo.correct` and `fan.gentle_slopes`.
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
