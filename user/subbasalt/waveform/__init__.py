"""Full-waveform inversion, on the propagator of modelling.

1. Where the records have signal: `recorded.signal_band`. The bands follow from that: `inversion.default_bands`.
2. For each band, a grid, and the gathers filtered and windowed on it: `band.Band`.
3. The source wavelet, and the fit of the shots that are left out: `trial.Prediction`.
4. The test for cycle skipping, and the traveltime misfit to fall back on: `skipping.first_arrival_lags`.
5. L-BFGS on `misfit.correlation_misfit`: `descent.descended`.

`inversion.invert_waveforms` runs them in turn.
"""

from subbasalt.waveform.inversion import Inverted, invert_waveforms
from subbasalt.waveform.recorded import Recorded
from subbasalt.waveform.rocks import Rocks
from subbasalt.waveform.start import gridded_rocks

__all__ = ["Inverted", "Recorded", "Rocks", "gridded_rocks", "invert_waveforms"]
