"""Velocity model building: from the gathers of a line to a model and a depth image, with no picking.

After Droujinine, Pajchel & Hitchen (2008), "A study of sub-basalt depth imaging using the local Radon attributes on the
Erlend Tertiary volcanic complex", sections 2.2 and 2.3. Their three iterations of depth migration start from Dix
velocities, pick top and base basalt, and refine by residual moveout. Here the first comes from diving waves, a tracker
stands in for the interpreter, and the last two are repeated for the whole model at once, with tomography.

`survey.line.Line.of` stores the gathers, or `survey.seabed.SeabedLine.recorded` those of stations.
`build.build_velocity` then takes them through these steps:

1. Find 1-D velocities without migration (for their iteration 1): `initial.sound_line`.
2. Pick the seabed, make a starting model, and pick the refractions: `initial.start_line`.
3. Repeat rounds of tomography until the model no longer changes: `convergence.run_rounds`. A line with multiples is
   first separated (section 2.1), `survey.imaging.Imager.separated`. Then `rounds.pick_round` migrates it and picks
   horizons (iteration 2) and residual moveout, and `rounds.fit_round` fits the model to all picks, to the wells and to
   given horizons (iteration 3). Picks that an earlier run kept are only fitted again, `convergence.refit_picks`.
4. Fit waveforms where the data allow, with one more round after that: `waveforms.refine_by_waveforms`.
5. State errors, `checks.uncertainty.Uncertainty.of`; name the horizons and tie the wells, `finish.final_model`.
6. Migrate once more, with all offsets: `finish.final_image`.
7. Describe the model, and check it against the wells, the picks and the gathers: `checks.findings.list_findings`.
8. Correct the image for attenuation, `survey.final.undo_attenuation`, and mute the water, `survey.final.mute_water`.

A line of a few shots is first made long, `short.repeated`, and one of a few stations gets a model from its first
arrivals alone, `short.from_first_arrivals`.

With that model:

- A well gives Thomsen's delta for any other model by their equation 1, `well.tie_well`.
- Converted waves give Vp/Vs of the basalt (section 3.5), `shear.vpvs.scan_vpvs`, and a second image,
  `shear.converted.ConvertedWaves.image`. Stations give Vp/Vs of the overburden, `shear.cover.scan_cover`.

To build a model of plain layers by hand, use `compat.start.starting_velocities`, `compat.flatten.track_horizon` and
`compat.flatten.flatten_reflector`.
"""

import importlib
from typing import Any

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
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("subbasalt.compat"), name)


def __dir__() -> list[str]:
    """With the names that are loaded on first use, for help() and the API page."""
    return sorted({*globals(), *__all__})
