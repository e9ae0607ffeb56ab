"""Velocity images from first breaks, after Barton & Barker: pick, transform to tau and velocity, convert to depth."""

from subbasalt.refraction.cloud import Cloud, Surface, TauImage, bin_cloud, find_surface, tau_cloud
from subbasalt.refraction.consistency import reconcile
from subbasalt.refraction.depth import depth_image, to_time
from subbasalt.refraction.line import pick_line
from subbasalt.refraction.picking import Breaks, pick_first_breaks
from subbasalt.refraction.smoothing import smooth_model
from subbasalt.refraction.timeterms import follow_refractors

__all__ = [
    "Breaks",
    "Cloud",
    "Surface",
    "TauImage",
    "find_surface",
    "follow_refractors",
    "bin_cloud",
    "depth_image",
    "pick_first_breaks",
    "pick_line",
    "reconcile",
    "smooth_model",
    "tau_cloud",
    "to_time",
]
