"""How a round reads its image: the zones of migration, the events that count, the steps, and the names."""

import numpy as np
import pytest

from subbasalt import Axis
from subbasalt.core.horizon import Horizon
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.names import name_horizons
from subbasalt.interpretation.overrule import base_from_well
from subbasalt.interpretation.pile import find_pile
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.rocks import Known, RockPrior
from subbasalt.velocity.picking.drilled import named_by_well, well_times
from subbasalt.velocity.picking.reflections import _zone_limits
from subbasalt.velocity.picking.screening import _fast_trend, _under_new_steps
from subbasalt.velocity.well import Well

DISTANCE, COLUMNS, LEVELS, PERIOD = Axis(241, 0.05), Axis(49, 0.25), np.linspace(0, 3, 31), 0.08
X = DISTANCE.values


def under_water(*horizons):
    """Compacting rock under 0.5 s of water, with the step that each horizon tells."""
    mesh = Mesh(DISTANCE, COLUMNS, LEVELS, 0.5 + 0 * X, horizons=horizons, coarse=(Axis(7, 0.5), Axis(1)), thin=PERIOD)
    model = Subsurface.of(mesh, 1.5, 1.9 * np.exp(0.2 * LEVELS))
    model.unknowns[mesh.steps.unknown] = np.array([each.step for each in horizons])[mesh.steps.horizon]
    return model


def level(time, step, x=X):
    return Horizon(x, time + 0 * x, step=step)


@pytest.mark.parametrize(("width", "lava"), [(0.8, False), (4.0, True)])
def test_a_fast_body_is_lava_if_it_is_wider_than_its_burial(width, lava):
    x = X[np.abs(X - 6) < width / 2]
    names = name_horizons(under_water(level(2.0, 0.6, x), level(2.3, -0.6, x)), DISTANCE, 3.4 + 0 * X, PERIOD)
    assert (names.top is not None) == lava
    if lava:
        assert (names.top.at(6.0), names.base.at(6.0)) == pytest.approx((2.0, 2.3), abs=0.02)


@pytest.mark.parametrize(("horizon", "step"), [(0, 0.1), (1, -0.095)])
def test_a_thick_pile_has_no_hole_where_its_top_or_base_is_faint(horizon, step):
    model = under_water(level(1.5, 0.6), level(1.9, -0.4))
    steps, middle = model.mesh.steps, np.abs(COLUMNS.values - 6) < 0.7
    model.unknowns[model.mesh.nodes[middle]] += 0.5 * (horizon == 0)
    model.unknowns[steps.unknown[(steps.horizon == horizon) & middle[steps.column]]] = step
    assert np.isnan(find_pile(model.log_velocity(np.r_[6.0])[0], PERIOD / model.edges[1])).all()
    names = name_horizons(model, DISTANCE, 3.4 + 0 * X, PERIOD)
    assert (names.top.at(6.0), names.base.at(6.0)) == pytest.approx((1.5, 1.9), abs=0.02)


def test_a_slow_interbed_does_not_end_the_pile():
    """It is half a period thick and as slow as the rock beneath, and the rise under it is too small for a new top."""
    column = np.repeat([2.8, 4.2, 5.2, 3.85, 4.5, 5.0, 3.9], [40, 24, 12, 6, 12, 60, 40])
    assert find_pile(np.log(column), 12) == pytest.approx((40, 154), abs=1)


def image_of_a_trough(times):
    time = Axis(500, PERIOD / 12)
    phase = (np.pi * (time.values - times[:, None]) / PERIOD) ** 2
    data = 5 * (2 * phase - 1) * np.exp(-phase)
    return TimeImage(data, 0 * data + time.values, time, DISTANCE, PERIOD, 0.12)


def test_the_base_keeps_to_the_reflection_that_a_well_drills_but_crosses_a_fault():
    """The pick leaps to the base of the flows beyond 8 km. At 3 km a fault drops the top and the base alike."""
    fault = 0.2 * (X < 3)
    true = 2.0 + 0.01 * X + fault
    top, picked = Horizon(X, 1.5 + fault), Horizon(X, true - 0.25 * (X > 8))
    assert base_from_well(top, picked, 6.0, 2.06, image_of_a_trough(true)) == pytest.approx(true, abs=0.005)


@pytest.mark.parametrize(("step", "base"), [(0.6, 2.3), (0.1, 1.7)])
def test_a_well_names_a_lower_lava_if_the_model_has_fast_rock_there(step, base):
    """The log has lava from 1.5 to 1.7 s and from 1.9 to 2.3 s. The beds dip by 10 ms in a km."""
    model, times = under_water(level(1.5, 0.6), level(1.7, -0.6), level(1.9, step)), np.arange(0.5, 2.8, 0.002)
    log = np.array([2.1, 4.5, 2.4, 5.2, 4.2])[np.searchsorted([1.5, 1.7, 1.9, 2.3], times)]
    depths = 0.375 + 0.001 * np.cumsum(log)
    well = Well(depths, log, (depths[::100], times[::100]))
    seismic = name_horizons(model, DISTANCE, 3.4 + 0 * X, PERIOD)
    names = named_by_well(seismic, well, well_times(6.0, well, model.mesh), model, image_of_a_trough(2.24 + 0.01 * X))
    assert seismic.base.at(6.0) == pytest.approx(1.7, abs=0.02)
    assert names.base.at(np.array([6.0, 11.0])) == pytest.approx([base, base + 0.05 * (base > 2)], abs=0.02)


@pytest.mark.parametrize(("gap", "expected"), [(0.5 * PERIOD, (0.0, 0.3)), (4 * PERIOD, (-0.2, 0.5))])
def test_a_trough_right_above_a_peak_is_one_step(gap, expected):
    model = under_water(level(2.0 - gap, -0.2), level(2.0, 0.5))
    steps = model.mesh.steps
    told = model.unknowns[steps.unknown] + RockPrior(model.mesh, None, Known(1.5, 0.01)).step_sizes(model).residual
    assert told == pytest.approx(np.array(expected)[steps.horizon])


def test_a_zone_ends_in_a_large_step():
    """Even ratios would part these rocks at 3.1 km/s, which is inside the cover."""
    (limit,) = _zone_limits(np.r_[np.linspace(1.8, 3.3, 100), np.linspace(4.8, 5.4, 50)][None])
    assert 3.3 < limit < 4.8


@pytest.mark.parametrize(("thickness", "step", "hidden"), [(0.5, -0.3, False), (0.5, -0.1, True), (3, -0.3, True)])
def test_only_a_net_step_that_the_model_lacks_hides_the_events_beneath(thickness, step, hidden):
    """The thickness of the bed is in periods."""
    water = Subsurface.of(Mesh(DISTANCE, COLUMNS, LEVELS, 0.5 + 0 * X, thin=0.8 * PERIOD), 1.5, 1.5)
    bed = Horizon(X, 1 + 0 * X, step=0.3), Horizon(X, 1 + thickness * PERIOD + 0 * X, step=step)
    assert _under_new_steps(water, bed, np.r_[5.0, 5.0], np.r_[0.9, 1.6], PERIOD).tolist() == [False, hidden]


@pytest.mark.parametrize("excess", [0.0, 0.2])
def test_deeper_events_show_that_the_model_is_slow_under_a_step(excess):
    """Primaries under a top at 1 s ask for more and more velocity, and its multiple at 2 s for none."""
    x, time = (each.ravel() for each in np.meshgrid(0.1 * np.arange(30), [0.8, 2.0, 2.5, 3.0], indexing="ij"))
    ratio, tops = excess * (1 - 1 / time) * (time > 2), np.where(time > 1, 1.0, np.nan)
    trend = _fast_trend(x, time, ratio, tops, 0.1 + 0 * x)
    assert trend[time == 2] == pytest.approx(excess / 2) and not trend[time < 1].any()
