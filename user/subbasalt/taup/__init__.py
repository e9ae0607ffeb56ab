"""Depth-slowness imaging: velocity and a depth image from the plane waves of long-offset gathers.

Jones, Barton & Singh (2007), Velocity images from stacking depth-slowness seismic wavefields, Geophysical Journal
International 168, 583-592. Equations and sections are theirs.

1. Transform a gather to tau-p (equations 1 to 3): `transform.to_taup`, and back with `transform.from_taup`.
2. Remove multiples (section 2): `multiples.surface_multiples` or `multiples.water_reverberation`.
3. Find the velocity (section 4.1), unless it is given. `analysis.find_velocity` does this in order:

   a. measure the water layer: `wavefield.prepare`, `water.find_water`;
   b. track the diving rays: `diving.diving_path`, `turning.extend_path`;
   c. turn them into a starting model by the tau-sum: `tausum.tau_sum`;
   d. pick again and average: `analysis.iterate`, or as the paper prints it, `published.iterate_as_published`;
   e. beyond the paper, strip the layers that turn no rays: `hidden.strip_layers`;
   f. beyond the paper, flatten all reflections, which gives eta: `flatten.Moveout`;
   g. beyond the paper, bound the errors: `bounds.trial_models`, `bounds.model_range`.

4. Integrate the vertical slowness over depth (equation 4): `continuation.intercept_times`.
5. Continue down to z-p, by reading each plane wave at those times: `continuation.continue_down`.
6. Mute the diving rays (equation 5, section 3): `continuation.mute_curve`.
7. Stack over slowness (equation 6): `continuation.stack_panel`.
8. Along a line, analyse some gathers and interpolate between them (section 4.1): `along.along_line`.
   Gathers that lack near or far offsets are fitted from their neighbours: `analysis.carry`.

`line.image_line` does all of these but step 2 in one call.
"""

from subbasalt.core.values import Acquisition
from subbasalt.taup.analysis import Estimate, find_velocity
from subbasalt.taup.continuation import continue_down, depth_axis, mute_curve, stack_panel
from subbasalt.taup.line import Imaging, image_line
from subbasalt.taup.multiples import surface_multiples, water_reverberation
from subbasalt.taup.tausum import curve_velocity
from subbasalt.taup.transform import from_taup, slowness_axis, to_taup

__all__ = [
    "Acquisition",
    "Estimate",
    "Imaging",
    "continue_down",
    "curve_velocity",
    "depth_axis",
    "find_velocity",
    "from_taup",
    "image_line",
    "mute_curve",
    "slowness_axis",
    "stack_panel",
    "surface_multiples",
    "to_taup",
    "water_reverberation",
]
