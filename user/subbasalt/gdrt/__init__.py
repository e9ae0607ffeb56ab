"""Local slope and curvature: the transform, its attributes, and the separation of wave modes.

After the generalized discrete Radon transform (GDRT) of Droujinine, Pajchel & Hitchen (2008). About a reference
offset X0, an event is a parabolic beam, their equation A1:

    t = tau + P (X - X0) + Q (X - X0)^2

One pass of `separate.Separator` takes the steps of their sections 2.1 and 3.3:

1. Divide the gather into overlapping windows: `windows.Windows.over`. Sample P and Q: `windows.slope_axis`,
   `windows.curvature_axis`.
2. Write each window as a sum of beams (A1), frequency by frequency: `beams.Beams`, `focus.focus`. The paper solves by
   least squares, and weights the result by semblance against aliasing; here semblance starts a sparse solution.
3. Find the events in the (tau, P, Q) panel, `events.events`, and choose the unwanted ones by limits, `ranges.Range`,
   or, beyond the paper, by rays through a velocity model, `predict.ModeFit`.
4. Transform those back to a model of the noise: `beams.Beams.spread`.
5. Match it to the data, `separate.matching_gain`, and subtract it.

The transform of step 2 alone, for all windows at once, is `operator.LocalRadon`. The attributes of the appendix are:

6. P and Q at every sample (A2 and A3, here fitted together): `scan.scan`.
7. The slope along the line, their D0: `spectra.line_slope`.
8. The P-Q semblance panels and velocity spectra of section 2.1: `spectra.semblance_panels`,
   `spectra.velocity_spectrum`.
"""

from subbasalt.gdrt.operator import LocalRadon
from subbasalt.gdrt.predict import ModeFit
from subbasalt.gdrt.ranges import Range, select
from subbasalt.gdrt.scan import Attributes, scan
from subbasalt.gdrt.separate import Parts, Separator
from subbasalt.gdrt.spectra import line_slope, semblance_panels, velocity_spectrum
from subbasalt.gdrt.windows import Windows

__all__ = [
    "Attributes",
    "LocalRadon",
    "ModeFit",
    "Parts",
    "Range",
    "Separator",
    "Windows",
    "line_slope",
    "scan",
    "select",
    "semblance_panels",
    "velocity_spectrum",
]
