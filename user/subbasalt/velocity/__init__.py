"""Velocity model building: from the gathers of a line to a model and a depth image, with no picking.

After Droujinine, Pajchel & Hitchen (2008), "A study of sub-basalt depth imaging using the local Radon attributes on the
Erlend Tertiary volcanic complex", sections 2.2 and 2.3. Their three iterations of depth migration start from Dix
velocities, pick top and base basalt, and refine by residual moveout. Here the first comes from diving waves, a tracker
stands in for the interpreter, and the last two are repeated for the whole model at once, with tomography.

`survey.line.Line.of` stores the gathers, or `survey.seabed.SeabedLine.recorded` those of stations. `build.build_velocity` then takes
them through these steps:

1. Velocities without migration (for their iteration 1): `picking.soundings.take_soundings`, `initial.sounded_model`.
2. The direct wave is muted, `survey.line.Line.without_direct_wave`, the seabed is picked, `picking.waterbottom.pick_seabed`, and so
   are the refractions, `picking.measure.pick_refractions`.
3. Migrate, `picking.measure.migrate_zones`. A line with multiples is first separated (section 2.1), `survey.imaging.Imager.separated`.
4. Pick pieces of horizon (iteration 2), `picking.measure.picked_horizons`, and residual moveout, `picking.measure.pick_reflections`.
   Multiples and noise are left out, `picking.screening.credible`.
5. Fit the model to all of that, to the well and to given horizons (iteration 3). `rounds.pick_round` and
   `rounds.fit_round` do 3 to 5, and are repeated until the model no longer changes, `convergence.converged`.
   The waveform package then refines it where the data allow, and one more round follows, `refinement.refined`.
6. State errors, `checks.uncertainty.Uncertainty.of`. The interpretation package names what was found, and ties it to the well.
7. Migrate once more, with all offsets, `survey.final.migrate_final`, and undo attenuation, `survey.final.compensated`.
8. Describe the model, `checks.findings.describe_layers`, and check the well, `checks.findings.check_well`, the fit,
   `checks.quality.check_terms`, and the gathers, `checks.quality.check_gathers`.

`finish.finished` does 6 to 8. A line of a few shots is first made long, `short.repeated`, and one of a few stations
gets a model from its first arrivals alone, `short.from_first_arrivals`.

With that model:

9. A well gives Thomsen's delta for any other model by their equation 1, `well.tie_well`.
10. Converted waves give Vp/Vs of the basalt (section 3.5), `shear.vpvs.scan_vpvs`, and a second image,
    `shear.converted.ConvertedWaves.image`. Stations give Vp/Vs of the cover, `shear.cover.scan_cover`.

To build a model of plain layers by hand, use `compat.start.starting_velocities`, `interpretation.tracking.track_horizon` and
`compat.flatten.flatten_reflector`.
"""

import importlib
from typing import Any

from subbasalt.interpretation.tracking import track_horizon
from subbasalt.velocity.build import build_velocity
from subbasalt.velocity.checks.quality import Round
from subbasalt.velocity.picking.moveout import Moveout, residual_moveout
from subbasalt.velocity.result import Built
from subbasalt.velocity.shear.cover import CoverRatio, cover_converted_waves, scan_cover
from subbasalt.velocity.shear.vpvs import VpVs, basalt_converted_waves, scan_vpvs
from subbasalt.velocity.survey.line import Line
from subbasalt.velocity.survey.seabed import SeabedLine
from subbasalt.velocity.waveforms import Waveforms
from subbasalt.velocity.well import Well, WellTie, tie_well

_IN_COMPAT = {
    "Reflection": "flatten",
    "flatten_reflector": "flatten",
    "settle": "flatten",
    "Start": "start",
    "starting_velocities": "start",
    "first_velocities": "start",
    "Strata": "strata",
    "Stratum": "strata",
}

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


def __getattr__(name: str) -> Any:
    """Released names that moved to compat, loaded on first use."""
    if name not in _IN_COMPAT:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"subbasalt.compat.{_IN_COMPAT[name]}"), name)
