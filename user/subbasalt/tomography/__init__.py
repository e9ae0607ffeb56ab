"""Anisotropic traveltime tomography: reflections, refractions, a well and horizons in one fit.

It does the velocity updates from moveout that Druzhinin, House & Pajchel (2003) and Droujinine, Pajchel & Hitchen
(2008) call for, but follows no equation of theirs. The misfit is written out in solver.py and prior.py.

1. The model is smooth nodes and a step along each piece of horizon: `mesh.Mesh`, `model.Subsurface`.
2. A term holds data with their errors, and linearises itself about any model as a `solver.Evidence`:
   `reflections.Reflections`, from the picks of `moveout.pick_moveout`;
   `refractions.Refractions`, by `arrivals.first_arrivals` and `arrivals.later_arrivals`;
   `controls.WellTimes` and `controls.HorizonDepths`; and the prior, `rocks.RockPrior`.
3. Rays give the derivatives of times: `sensitivity.Sensitivity.along`.
4. `inversion.invert` is the one loop. It takes a robust step, `solver.solve`, and tests it by tracing again.
5. Errors are drawn from the posterior covariance: `solver.Posterior.draws`.

`firstbreaks.invert_picks` is that loop with first arrivals as its one term. It gives the picks errors
(`noise.with_errors`), makes a first model (`start.starting_model`), and eases the smoothing until they are fitted.
"""

from subbasalt.tomography.firstbreaks import Tomogram, invert_picks

__all__ = ["Tomogram", "invert_picks"]
