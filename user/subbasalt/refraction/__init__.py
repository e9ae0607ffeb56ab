"""Velocity images from first breaks, after Barton & Barker: pick, transform to tau and velocity, convert to depth."""

from subbasalt.refraction.cloud import Cloud, Surface, TauImage, bin_cloud, find_surface, tau_cloud
from subbasalt.refraction.consistency import reconcile
from subbasalt.refraction.depth import depth_image, to_time
from subbasalt.refraction.picking import Breaks, pick_first_breaks
from subbasalt.refraction.smoothing import smooth_model

__all__ = [
    "Breaks",
    "Cloud",
    "Surface",
    "TauImage",
    "find_surface",
    "bin_cloud",
    "depth_image",
    "pick_first_breaks",
    "reconcile",
    "smooth_model",
    "tau_cloud",
    "to_time",
]
