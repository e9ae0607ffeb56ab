"""Prestack depth migration of each wave mode, and the sum of their images.

After the multi-mode wavepath migration of Druzhinin, House & Pajchel (2003). `migrate.Migration` runs steps 2 to 4
of their implementation:

1. Separate the wave modes beforehand: `gdrt.separate.Separator`.
2. Compute the time from the source S to each image point Q, and on to the receiver R, each leg in its own mode
   (equation 1): `traveltime.legs.Legs.through`, `rays.Fan.nodes`.
3. Find the specular points, where a ray arrives at the slope of an event. Slopes are measured in windows of traces:
   `windows.zones`, `windows.windows`. The paper also takes them from a first image: `reflectors.Reflectors.specular`.
4. Spread each local slant stack over the Fresnel zone of its specular point, where times differ from that point's by
   under half a period (condition 2): `wavepath.Wavepath.fresnel_stack`, then `summation.sum_cells`.

Beyond the paper:

5. Kirchhoff migration takes whole isochrons in place of steps 3 and 4: `kirchhoff.Kirchhoff.terms`.
6. A wavepath image is weighted by the agreement between offsets: `coherence.agreement`.
7. The images of the modes are matched and summed, as by Droujinine et al. (2008), section 3.5:
   `modestack.stack_modes`, `modestack.stack_agreeing`.
"""

from subbasalt.migration.migrate import Image, Migration
from subbasalt.migration.modestack import stack_modes
from subbasalt.migration.rays import Mutes
from subbasalt.migration.survey import Survey

__all__ = ["Image", "Migration", "Mutes", "Survey", "stack_modes"]
