"""Global Radon transforms, multiple removal with them, and parabolic enhancement beneath basalt.

The enhancement follows Spitzer, White & Christie (2003), whose text has no numbered equations. Multiples go first:
the last of the paper's three steps against them, the parabolic mute, is `demultiple.model_multiples`. Then
`enhance.enhance_subbasalt` makes the panels of its figure 2:

1. Limit the band, mute down to top basalt, and correct for NMO at its stacking velocity (2b): `signal.nmo.correct`.
2. Transform by least squares to curvature and intercept time (2c): `enhance.curvature_axis`,
   `operators.radon_operator`, `solve.solve_radon`.
3. Square the over-corrected side (2d): `enhance.square_samples` as printed, or by default `enhance.square_events`.
4. Transform back and undo the NMO (2e): `shifts.ShiftRadon.spread`, `signal.nmo.uncorrect`.
5. Merge with the untouched gather above the basalt (2f), at the end of `enhance.enhance_subbasalt`.
"""

from subbasalt.radon.base import Radon
from subbasalt.radon.demultiple import model_multiples
from subbasalt.radon.enhance import Enhanced, enhance_subbasalt
from subbasalt.radon.operators import radon_operator
from subbasalt.radon.solve import solve_radon

__all__ = ["Enhanced", "Radon", "enhance_subbasalt", "model_multiples", "radon_operator", "solve_radon"]
