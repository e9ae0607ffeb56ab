"""Surface-related multiple elimination (sfsrme), which is `srme.remove_surface_multiples`.

The primaries P of the data D are found by iterating P <- D - A (P * D):

1. The depth of water: `water.seabed_time`, or `shallow.reverberation_time` in a shallow sea. There, steps 2 to 5 first
   run with `shallow.water_layer` as one of the two wavefields.
2. Each shot in frequency, with its near gap and its other side filled: `prediction.recorded_wavefield`.
3. The prediction P * D, an integral over the sea surface: `prediction.join_at_surface`.
4. One matching filter A for the line: `matching.fit_surface_filter`.
5. Subtraction, which in the last iteration is adaptive: `matching.match_locally`.
"""
