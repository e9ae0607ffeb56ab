"""Layered models and synthetic gathers.

1. A model from a list of layers: `layers.layered_model`.
2. Exact acoustic gathers over flat layers: `reflectivity.layered_gather`.
3. Elastic shots in 2-D: `shots.Shooter.shoot`, which steps the wave equation with `propagator.Propagator`.
4. What recording adds: `wavelet.add_noise`, `sea.with_airgun`, `sea.with_swell`.
5. A line of such shots: `survey.streamer_axes`, `survey.shoot_line`.
"""

from subbasalt.modelling.layers import Layer, layered_model
from subbasalt.modelling.reflectivity import layered_gather
from subbasalt.modelling.shots import ElasticModel, Shooter
from subbasalt.modelling.survey import shoot_line
from subbasalt.modelling.wavelet import add_noise

__all__ = ["ElasticModel", "Layer", "Shooter", "add_noise", "layered_gather", "layered_model", "shoot_line"]
