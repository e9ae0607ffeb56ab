"""Velocity images from first breaks: pick, transform to intercept time and velocity, convert to depth.

P. Barton & N. Barker, "Rapid automatic velocity images from long-offset seismic data". The paper has no numbered
equations, so its sections are named. Steps marked * are not in it.

1. Pick first breaks: `line.pick_line`, which is sffirstbreak. The paper leaves the method to others. Each gather is
   picked alone (`picking.pick_first_breaks`), weak arrivals are found by slant stacks (`beams.first_beams`), times are
   fitted to the delays between traces (`delays.fit_delays`), and strays are dropped (`consistency.reconcile`).
   At sea, later refractions and the wide-angle reflection from fast rock are picked too: `marine.pick_marine`.

"Velocity imaging": `image.tau_image`, which is sftauvel, does steps 2 to 7.

2. * Find the datum and the velocity at the surface: `surface.find_surface`.
3. Measure the slope at each pick in its shot gather and its receiver gather: `dip.end_slopes`, `slopes.fit_slopes`.
4. The dip correction, p = (p_shot + p_receiver) / 2: `dip.correct_dip`.
5. Take tau = t - p |x| with its errors, and move each point from its midpoint to its turning place:
   `cloud.tau_cloud`, `dip.turning_shift`. * Rough slopes are first averaged: `pooling.pool`.
6. Drop points with large errors: `cloud.Cloud.certain`. * Correct head waves for the relief of their refractor:
   `timeterms.follow_refractors`.
7. Keep the most certain point of each bin, and drop isolated ones: `image.bin_cloud`.

"Depth conversion": `depth.velocity_section`, which is sftauveldepth, does the rest.

8. Drop the velocity inversions of each column: `columns.column_curves`.
9. Turn tau into layer thicknesses from the surface down, and fill the gaps where no ray turns:
   `depth.depth_image`, `traveltime.tausum.strip_column`.
10. * Smooth the model for tomography or migration: `smoothing.smooth_model`.
11. Convert to two-way time: `depth.to_time`.
"""

from subbasalt.refraction.cloud import Cloud, tau_cloud
from subbasalt.refraction.consistency import reconcile
from subbasalt.refraction.depth import depth_image, to_time
from subbasalt.refraction.image import TauImage, bin_cloud
from subbasalt.refraction.line import pick_line
from subbasalt.refraction.picking import Breaks, pick_first_breaks
from subbasalt.refraction.smoothing import smooth_model
from subbasalt.refraction.surface import Surface, find_surface
from subbasalt.refraction.timeterms import follow_refractors

__all__ = [
    "Breaks",
    "Cloud",
    "Surface",
    "TauImage",
    "find_surface",
    "follow_refractors",
    "bin_cloud",
    "depth_image",
    "pick_first_breaks",
    "pick_line",
    "reconcile",
    "smooth_model",
    "tau_cloud",
    "to_time",
]
