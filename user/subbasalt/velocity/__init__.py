"""Velocity model building: from the gathers of a line to a model and a depth image, with no picking.

After Droujinine, Pajchel & Hitchen (2008), "A study of sub-basalt depth imaging using the local Radon attributes on the
Erlend Tertiary volcanic complex", sections 2.2 and 2.3. Their three iterations of depth migration start from Dix
velocities, pick top and base basalt, and refine by residual moveout. Here the first comes from diving waves, a tracker
stands in for the interpreter, and the last two are repeated for the whole model at once, with tomography.

`line.Line.of` stores the gathers, or `seabed.SeabedLine.recorded` those of stations. `build.build_velocity` then takes
them through these steps:

1. Velocities without migration (for their iteration 1): `soundings.take_soundings`, `initial.sounded_model`.
2. The direct wave is muted, `line.Line.without_direct_wave`, the seabed is picked, `waterbottom.pick_seabed`, and so
   are the refractions, `measure.pick_refractions`.
3. Migrate, `measure.migrate_zones`. A line with multiples is first separated (section 2.1), `imaging.Imager.separated`.
4. Pick pieces of horizon (iteration 2), `measure.picked_horizons`, and residual moveout, `measure.pick_reflections`.
   Multiples and noise are left out, `screening.credible`.
5. Fit the model to all of that, to the well and to given horizons (iteration 3). `rounds.pick_round` and
   `rounds.fit_round` do 3 to 5, and are repeated until the model no longer changes, `convergence.converged`.
   The waveform package then refines it where the data allow, and one more round follows, `refinement.refined`.
6. State errors, `uncertainty.Uncertainty.of`. The interpretation package names what was found, and ties it to the well.
7. Migrate once more, with all offsets, `final.migrate_final`, and undo attenuation, `final.compensated`.
8. Describe the model, `findings.describe_layers`, and check the well, `findings.check_well`, the fit,
   `quality.check_terms`, and the gathers, `quality.check_gathers`.

`finish.finished` does 6 to 8. A line of a few shots is first made long, `short.repeated`, and one of a few stations
gets a model from its first arrivals alone, `short.from_first_arrivals`.

With that model:

9. A well gives Thomsen's delta for any other model by their equation 1, `well.tie_well`.
10. Converted waves give Vp/Vs of the basalt (section 3.5), `vpvs.scan_vpvs`, and a second image,
    `converted.ConvertedWaves.image`. Stations give Vp/Vs of the cover, `cover.scan_cover`.

To build a model of plain layers by hand, use `start.starting_velocities`, `interpretation.tracking.track_horizon` and
`flatten.flatten_reflector`.
"""

from subbasalt.interpretation.tracking import track_horizon
from subbasalt.velocity.build import build_velocity
from subbasalt.velocity.cover import CoverRatio, cover_converted_waves, scan_cover
from subbasalt.velocity.flatten import Reflection, flatten_reflector
from subbasalt.velocity.line import Line
from subbasalt.velocity.moveout import Moveout, residual_moveout
from subbasalt.velocity.quality import Round
from subbasalt.velocity.result import Built
from subbasalt.velocity.seabed import SeabedLine
from subbasalt.velocity.start import Start, starting_velocities
from subbasalt.velocity.strata import Strata, Stratum
from subbasalt.velocity.vpvs import VpVs, basalt_converted_waves, scan_vpvs
from subbasalt.velocity.waveforms import Waveforms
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
    "Waveforms",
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
