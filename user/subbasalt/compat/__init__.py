"""What earlier releases stored or offered, and the product no longer uses. The velocity package offers these too."""

from subbasalt.compat.flatten import Reflection, flatten_reflector, settle, track_horizon
from subbasalt.compat.start import Start, first_velocities, starting_velocities
from subbasalt.compat.strata import Strata, Stratum
