"""Full-waveform inversion, on the propagator of modelling.

1. Find the frequencies at which the records have signal, `recorded.signal_spectrum`, and part them into bands,
   `inversion.band_ends`.
2. For each band, make a grid, and filter and window the gathers on it: `band.Band`.
3. Estimate the source wavelet, and the fit of the shots that are left out for validation: `trial.Prediction`.
4. Test for cycle skipping, `skipping.first_arrival_lags`, and if need be fit traveltimes first.
5. Lower `misfit.correlation_misfit` by L-BFGS: `descent.descend`.

`inversion.invert_waveforms` runs them in turn.
"""

from subbasalt.waveform.inversion import Inverted, invert_waveforms
from subbasalt.waveform.recorded import Recorded
from subbasalt.waveform.rocks import Rocks
from subbasalt.waveform.start import gridded_rocks

__all__ = ["Inverted", "Recorded", "Rocks", "gridded_rocks", "invert_waveforms"]
