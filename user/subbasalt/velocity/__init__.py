"""Velocity model building: from the gathers of a line to a model and a depth image, with no picking.

After Droujinine, Pajchel & Hitchen (2008), "A study of sub-basalt depth imaging using the local Radon attributes on the
Erlend Tertiary volcanic complex", sections 2.2 and 2.3. Their three iterations of depth migration start from Dix
velocities, pick top and base basalt, and refine by residual moveout. Here the first comes from diving waves, a tracker
stands in for the interpreter, and the last two are repeated for each region from the top down, with tomography.

A model is a few regions (water, cover, fast bodies, the rock beneath), smooth inside and parted by boundaries.
`line.Line.of` stores the gathers, or `seabed.SeabedLine.recorded` those of stations. `build.build_velocity` then takes
each of them through these steps:

1. Velocities without migration (for their iteration 1). Its traces join supergathers whose plane waves give velocity
   profiles, `soundings.take_soundings`, and its first breaks give the fast rock, `soundings.find_refractor`.
2. The seabed. Its direct wave is muted, `line.Line.without_direct_wave`. It is migrated through water, and turned so
   that the seabed is a peak, `waterbottom.pick_seabed`.
3. Flood. The newest region fills all under its top: first `stripping.flood_with_cover`, then `initial.flood_under`.
   Under the cover, a line with multiples is separated (section 2.1), `imaging.Imager.separated`.
4. Pick the base (iteration 2). Its near offsets are migrated, `imaging.Imager.near_gathers`, and their stack is
   deconvolved to steps of impedance, `impedance.TimeImage.deconvolved`. In those, `boundaries.base_of_body` or
   `boundaries.next_rise` follows a reflector with `tracking.follow_ridge`.
5. Update (iteration 3), `update.update_region`. It loses its steep slopes, `imaging.Imager.dip_filtered`, and is
   migrated into image gathers, `imaging.Imager.gathers`. Their moveout is picked and fitted by the tomography package,
   until they are flat. `stripping.strip_layer` does 4 and 5 and the next flood, until a region has no base.
6. All regions are fitted to all the evidence at once, `stripping.fit_together`.
7. It is migrated once more, with all its offsets, `imaging.Imager.final_image`, and the water is muted,
   `waterbottom.without_water`.
8. The basalt is named, `appraisal.fast_bodies`, errors are stated, `appraisal.velocity_errors`, and the gathers are
   checked, `quality.check_gathers`, by a scan of residual moveout, `moveout.residual_moveout`.

With that model:

9. A well gives Thomsen's delta by their equation 1, `well.tie_well`.
10. Converted waves give Vp/Vs of the basalt (section 3.5), `vpvs.scan_vpvs`, and a second image,
    `converted.ConvertedWaves.image`. Stations give Vp/Vs of the cover, `cover.scan_cover`.

To build a model of plain layers by hand, use `start.starting_velocities`, `tracking.track_horizon` and
`strata.flatten_reflector`.
"""

from subbasalt.velocity.build import Built, build_velocity
from subbasalt.velocity.cover import CoverRatio, cover_converted_waves, scan_cover
from subbasalt.velocity.line import Line
from subbasalt.velocity.moveout import Moveout, residual_moveout
from subbasalt.velocity.quality import Round
from subbasalt.velocity.seabed import SeabedLine
from subbasalt.velocity.start import Start, starting_velocities
from subbasalt.velocity.strata import Reflection, Strata, Stratum, flatten_reflector
from subbasalt.velocity.tracking import track_horizon
from subbasalt.velocity.vpvs import VpVs, basalt_converted_waves, scan_vpvs
from subbasalt.velocity.well import Well, WellTie, tie_well

settle, first_velocities = flatten_reflector, starting_velocities  # the names under which they were released

__all__ = [
    "Built",
    "CoverRatio",
    "Line",
    "Moveout",
    "Reflection",
    "Round",
    "SeabedLine",
    "Start",
    "Strata",
    "Stratum",
    "VpVs",
    "Well",
    "WellTie",
    "basalt_converted_waves",
    "build_velocity",
    "cover_converted_waves",
    "first_velocities",
    "flatten_reflector",
    "residual_moveout",
    "scan_cover",
    "scan_vpvs",
    "settle",
    "starting_velocities",
    "tie_well",
    "track_horizon",
]
