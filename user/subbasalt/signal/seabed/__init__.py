"""Preprocessing of ocean-bottom stations, which is `updown.prepare_stations`.

1. The water wave and its multiple give velocity, depths, drifts and reflectivity: `stationfit.find_water_wave`.
2. Its stack is the signature, which is zero-phased: `stationfit.water_wave_signature`.
3. Up/down separation: `updown.separate_by_sum` (PZ summation), or `updown.separate_hydrophone` without a geophone.
4. Both predict the water-layer multiples and subtract them: `bounces.WaterColumn`.

`polarisation.shear_waves` separates S waves from P waves under a seabed cable.
"""
