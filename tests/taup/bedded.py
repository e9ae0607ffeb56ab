"""One shot of two ships over flat, bedded, anisotropic rock, with no sea surface."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from subbasalt import Axis, Model, taup
from subbasalt.modelling import Layer, Shooter, layered_model
from subbasalt.modelling.survey import two_ships

LAYERS = (
    Layer(0, 1.48),
    Layer(0.9, 1.65, 0.7, gradient=0.9, bedding=0.02),
    Layer(2.1, 4.3, gradient=0.7, bedding=0.05),
    Layer(3.2, 3.6, bedding=0.02),
    Layer(4.1, 5.7),
)
DEPTH, OFFSETS, ETA = Axis(200, 0.025), Axis(290, 0.05, 0.2), 0.08
SURVEY = taup.Acquisition(OFFSETS.last, "line")


@cache
def earth():
    """With a delta of 0, so that its velocity is the NMO velocity."""
    return replace(layered_model(LAYERS, DEPTH, Axis(1)), epsilon=ETA, q=150.0)


@cache
def shot():
    gather = Shooter(earth(), Axis(660, 0.012), 6.5, refine=2).shoot(0.0, OFFSETS.values)
    return replace(gather, data=gather.data * two_ships(OFFSETS, [10.0, 10.9], 0.6))


def cover():
    """The velocity down to the lava, continued."""
    return Model(earth().vp.data[:, np.minimum(np.arange(DEPTH.n), round(LAYERS[2].top / DEPTH.d) - 2)], DEPTH, Axis(1))


def errors(profile):
    """The rms error in % of the smoothed slowness of the cover, the lava and the rock beneath."""
    found = []
    for layer, below in zip(LAYERS[1:-1], LAYERS[2:], strict=True):
        inside = (DEPTH.values > layer.top + 0.05) & (DEPTH.values < below.top - 0.08)
        true, own = (gaussian_filter1d(inside / v, 6)[inside] for v in (earth().vp.data[0], profile.at(DEPTH.values)))
        found.append(100 * np.sqrt(np.mean((true / own - 1) ** 2)))
    return np.array(found)
