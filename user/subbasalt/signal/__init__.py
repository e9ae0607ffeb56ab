"""Marine recordings made ready to image: wavelet, ghosts, noise and sea-surface multiples.

No one paper covers this. Surface multiples follow Verschuur, Berkhout & Wapenaar (1992), iterated as by Verschuur &
Berkhout (1997); the other steps give their equations where they are done.

**sfmarineprep** is `marineprep.prepare_line`. Bias and faults of timing and polarity come off first, in
`repair.repaired_line`, which reads them from `direct.first_arrival`. A sample of the shots is then measured by
`recording.measure_recording`:

1. The dominant period, and the spectra of signal and noise: `arrivals.signal_period`, `noise.measure_noise`.
2. Stacks of the seabed reflection and the direct wave, and the velocity of water: `stacks.stack_water_arrivals`.
3. The depth of the streamer, from how its notches move with angle: `farfield.fit_ghosts`.
4. The signature without ghosts, and the filters that make it zero-phase: `farfield.far_field`,
   `shaping.design_shaping`.

Each shot is levelled by `marineprep.shot_gains` and `cable.gain_steps`, and goes through `marineprep.prepare_shot`:

5. Bad traces, spikes and swell are rebuilt from their neighbours: `editing.mend_traces`.
6. The bubble and the phase come off, by the filter of step 4.
7. The direct wave comes off: `water.seabed_time`, `water.remove_direct_wave`.
8. The ghosts of each plane wave come off, which moves the shot to sea level: `ghosts.deghost`, `water.mute_water`.
   Where depths change with offset, that is done piece by piece: `cable.deghost_along`.

**sfsrme** is `srme.remove_surface_multiples`. It finds the primaries P of the data D by rounds of P <- D - A (P * D):

1. The depth of water: `water.seabed_time`, or in a shallow sea `shallow.reverberation_time`. There, steps 2 to 5 first
   run with `shallow.water_layer` as one of the two wavefields.
2. Each shot in frequency, with its near gap and its other side filled: `prediction.recorded_wavefield`.
3. The prediction P * D, an integral over the sea surface: `prediction.join_at_surface`.
4. One filter A for the line: `matching.fit_surface_filter`.
5. Subtraction, in the last round after local corrections: `matching.match_locally`.

**Ocean-bottom stations** go through `updown.prepare_stations`:

1. The water wave and its multiple give velocity, depths, drifts and reflectivity: `stationfit.find_water_wave`.
2. Its stack is the signature, which is made zero-phase: `stationfit.water_wave_signature`, `shaping.design_shaping`.
3. Upgoing waves are parted from their mirror: `updown.separate_by_sum`, or `updown.separate_hydrophone`.
4. Both predict the bounces in the water and subtract them: `bounces.WaterColumn`.

The programs for one gather at a time are `zerophase.zero_phase` (sfzerophase), `whitening.whiten` (sftvwhiten),
`balance.gap_gains` (sfgapbalance) and `polarisation.shear_waves` (sfshearwaves).
Other methods use `nmo.correct` and `fan.gentle_slopes`.
"""

from subbasalt.core.values import Signature
from subbasalt.signal.balance import gap_gains
from subbasalt.signal.filters import minimum_phase
from subbasalt.signal.gatherwavelet import seabed_signature
from subbasalt.signal.ghosts import Ghosts
from subbasalt.signal.marineprep import prepare_line
from subbasalt.signal.phaser import ZeroPhaser
from subbasalt.signal.recording import Recording
from subbasalt.signal.srme import remove_surface_multiples
from subbasalt.signal.whitening import spiking_decon, whiten
from subbasalt.signal.zerophase import zero_phase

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
