"""Layered models and synthetic gathers."""

from subbasalt.modelling.layers import Layer, layered_model
from subbasalt.modelling.reflectivity import layered_gather
from subbasalt.modelling.shots import ElasticModel, Shooter
from subbasalt.modelling.wavelet import add_noise

__all__ = ["ElasticModel", "Layer", "Shooter", "add_noise", "layered_gather", "layered_model"]
