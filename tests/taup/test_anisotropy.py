"""A bedded VTI margin under two ships, by finite differences: its velocity, eta, and a line of it."""

from dataclasses import replace

import numpy as np
import pytest

from subbasalt import Axis, Panel, Profile, taup
from subbasalt.runtime.stream import Tally
from tests.taup.bedded import DEPTH, ETA, SURVEY, errors, shot

LIMITS = 2.5, 5.5, 14  # %, for aims of 2.5, 5 and 10: the fit smears this earth's sharp fall of a third under the lava


def imaging():
    return taup.Imaging(taup.slowness_axis(shot().time, shot().offsets, fmax=18), DEPTH)


def found(**keys):
    return taup.find_velocity(taup.to_taup(shot(), imaging().slowness, source="line"), SURVEY, DEPTH, **keys)


def test_reflections_and_diving_waves_give_eta_and_the_nmo_velocity():
    estimate = found(bounds=True)
    assert estimate.eta == pytest.approx(ETA, abs=0.04)
    assert np.all(errors(estimate.profile) < LIMITS)
    assert errors(found(flatten=False).profile)[0] > 4  # diving waves alone travel at the horizontal velocity
    assert np.all((estimate.bounds[0] <= estimate.profile.velocity) & (estimate.profile.velocity <= estimate.bounds[1]))


def test_a_given_eta_is_kept():
    estimate = found(eta=ETA)
    assert estimate.eta == pytest.approx(ETA) and np.all(errors(estimate.profile) < LIMITS)


def test_continuation_flattens_the_exact_times_of_a_vti_layer():
    """Under 1 km of water lies 1 km of rock whose NMO velocity is 2.5 km/s."""
    slowness, tau, depth = Axis(34, 0.01), Axis(700, 0.004), Axis(500, 0.005)
    p = slowness.values[:, None]
    times = 2 * np.sqrt(1.5**-2 - p**2) + 0.8 * np.sqrt((1 - 1.3 * (2.5 * p) ** 2) / (1 - 0.3 * (2.5 * p) ** 2))
    panel = Panel(np.exp(-(((tau.values - times) / 0.02) ** 2)).astype(np.float32), tau, slowness)
    profile = Profile(np.where(depth.values < 1.001, 1.5, 2.5), depth)
    right, isotropic = (
        depth.values[taup.continue_down(panel, profile, eta=eta).data.argmax(axis=1)] for eta in (0.15, 0)
    )
    assert right == pytest.approx(2.0, abs=0.011) and isotropic[-1] < 1.8


def test_a_bad_gather_and_the_ends_of_a_line_leave_no_stripe():
    whole = shot()

    def within(near, far):
        kept = (np.abs(whole.offsets) >= near) & (np.abs(whole.offsets) <= far)
        return replace(whole, data=whole.data * kept[:, None])

    slow = replace(whole, offsets=0.85 * whole.offsets)
    line, tally = [within(13.5, 20), within(2, 20), whole, whole, slow, whole, whole, within(0, 8)], Tally()
    results = taup.image_line(
        line, 0.3 * np.arange(len(line)), SURVEY, imaging(), nearest=0.2, tally=tally, follow=False
    )
    assert np.all(np.array([errors(estimate.profile) for _, estimate in results]) < LIMITS)
    assert (tally.tried, tally.failed) == (8, 1)


def test_eta_in_percent_is_refused(sh):
    sh("printf '0 1.5\\n1 2' | sflayermodel nz=200 dz=0.01 > v.rsf; sflayergather nh=40 dh=0.05 < v.rsf > g.rsf")
    sh.refuses("sfvelimage vel=v.rsf eta=6 < g.rsf", "eta= must lie between")
