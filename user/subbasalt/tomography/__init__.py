"""Traveltime tomography in a model of regions: first arrivals, residual moveout, wells and horizons in one fit.

It does the velocity updates from moveout that Druzhinin, House & Pajchel (2003) and Droujinine, Pajchel & Hitchen
(2008) call for, but follows no equation of theirs. The misfit is written out in solver.py and prior.py. One update is:

1. Describe the model as smooth regions parted by boundaries: `regions.Regions`, `regions.Regions.over`.
2. Find how the slowness along a ray changes with each node: `regions.Regions.derivatives`,
   `sensitivity.Sensitivity.along`.
3. Turn each kind of data into time residuals with their derivatives, a `solver.Evidence`:
   first arrivals by `arrivals.first_arrivals`;
   residual moveout by `beds.bed_slope`, `moveout.pick_moveout` and `reflections.moveout_evidence`;
   wells, soundings and horizons by `controls.well_evidence`, `controls.sounding_evidence`, `controls.horizon_evidence`.
4. Penalise roughness along the beds: `prior.roughness`.
5. Take one robust Gauss-Newton step, `solver.solve`, and move the boundaries, `regions.Regions.updated`.
6. Draw the errors of the model from the posterior covariance: `solver.Solution.errors`.

For first arrivals alone, `firstbreaks.invert_picks` gives the picks errors (`noise.with_errors`), makes a first model
(`start.starting_model`), and repeats steps 2 to 5 with ever less smoothing.
"""

from subbasalt.tomography.firstbreaks import Tomogram, invert_picks

__all__ = ["Tomogram", "invert_picks"]
