"""Preprocessing of streamer shots (sfmarineprep), which is `marineprep.prepare_line`.

`repair.repaired_line` first corrects DC bias, timing and polarity, as measured by `direct.first_arrival`.
`recording.measure_recording` then measures a sample of the shots:

1. The dominant period, and the spectra of signal and noise: `arrivals.signal_period`, `noise.measure_noise`.
2. Stacks of the seabed reflection and the direct wave, and the velocity of water: `stacks.stack_water_arrivals`.
3. The depth of the streamer, from how its ghost notches move with angle: `farfield.fit_ghosts`.
4. The far-field signature and its zero-phasing filters: `farfield.far_field`, `wavelet.shaping.design_shaping`.

Each shot is balanced by `marineprep.shot_gains` and `cable.gain_steps`, and goes through `marineprep.prepare_shot`:

5. Trace editing, despiking and swell removal: `editing.mend_traces`.
6. Debubbling and zero-phasing, by the filter of step 4.
7. Removal of the direct wave: `water.seabed_time`, `water.remove_direct_wave`.
8. Deghosting to sea level: `wavelet.ghosts.deghost`, or `cable.deghost_along` where depths change with offset.
"""
