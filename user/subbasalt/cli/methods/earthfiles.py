"""Earth models for traveltimes and modelling, from a P velocity and the keys that go with it."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from subbasalt import rsf
from subbasalt.cli.headerkeys import is_vertical
from subbasalt.cli.sections import number_or_section, open_section, read_horizons, read_velocity
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import Model
from subbasalt.formats.table import is_number
from subbasalt.migration.elliptical import stretched_eta
from subbasalt.modelling import ElasticModel
from subbasalt.traveltime import Earth
from subbasalt.traveltime.modes import thomsen_on, widened


def _read_basalt_horizons(name: str, vp: rsf.Input) -> tuple[Array, Axis]:
    """The depths of basalt= and their distance axis (km), refused if they lie wholly below the model."""
    depths, along = read_horizons(name, vp.axis(1).unit)
    bottom = Units.named(vp.axis(1).unit).in_km(vp.axis(1)).last
    under = depths.min() > bottom and np.ptp(depths, axis=0).any()
    require(not under, f"basalt= lies under the model, which ends at {bottom:g} km: is its unit right?")
    return depths, along


def read_earth(
    vp: rsf.Input,
    vs: str | None,
    vpvs: float | None,
    basalt: str | None,
    epsilon: str | None = None,
    delta: str | None = None,
) -> tuple[Earth, Units]:
    """The Earth that a P velocity makes with the keys of these names, and the units of the P velocity."""
    require(not vs or vpvs is None, "give vs= or vpvs=, not both")
    shear: Model | float | None = vpvs
    if vs:
        with rsf.Input(Path(vs)) as file:
            shear = read_velocity(file, fluids=True)
    horizons, along = _read_basalt_horizons(basalt, vp) if basalt else (None, Axis(1))
    earth = Earth(read_velocity(vp), shear, horizons, along)
    return with_anisotropy(earth, vp, epsilon, delta), Units.named(vp.axis(1).unit)


def read_elastic(
    vp: rsf.Input, vs: str | None, density: str | None, delta: str | None, epsilon: str | None, q: str | None
) -> tuple[ElasticModel, Units]:
    """The model from a P velocity and the keys of sfstreamerfd, by default a fluid of one density, and its units."""
    p_velocity = read_velocity(vp)
    zeros = np.zeros_like(p_velocity.data)
    model = ElasticModel(
        p_velocity,
        read_velocity(rsf.Input("vs"), fluids=True) if vs else replace(p_velocity, data=zeros),
        open_section(density) if density else replace(p_velocity, data=zeros + 1),
        number_or_section(delta),
        number_or_section(epsilon or delta),
        number_or_section(q) if q else math.inf,
    )
    return model, Units.named(vp.axis(1).unit)


def with_anisotropy(earth: Earth, vp: rsf.Input, epsilon: str | None, delta: str | None) -> Earth:
    """Add the anisotropy of epsilon= (by default equal to delta) and delta= to the earth of the model in vp.

    NMO velocity already includes delta, so its earth gets only eta, in place of epsilon.
    """
    deltas = number_or_section(delta)
    if is_vertical(vp):
        if not delta:
            rsf.say(f"warning: {vp.name} holds vertical velocity, which needs its delta= and epsilon=")
        earth = replace(earth, epsilon=number_or_section(epsilon) if epsilon else deltas, delta=deltas)
    elif epsilon:
        earth = replace(earth, epsilon=stretched_eta(number_or_section(epsilon), deltas, earth.vp))
    thomsen_on(widened(earth.vp, earth.epsilon, earth.delta), earth.epsilon, earth.delta)  # refuses bad values early
    return earth


def station_depth(key: str, text: str, units: Units) -> float | None:
    """The depth that a key gives, in km, or None for stations on the seabed."""
    require(text == "seabed" or is_number(text), f"{key}={text}: give a depth, or seabed")
    return None if text == "seabed" else units.km(float(text))


def read_basalt(vp: rsf.Input, name: str) -> Earth:
    """A P velocity with the top and base basalt of the named file, or without basalt if they coincide everywhere."""
    model = read_velocity(vp)
    basalt, along = _read_basalt_horizons(name, vp)
    return Earth(model) if len(basalt) == 2 and np.array_equal(*basalt) else Earth(model, None, basalt, along)
