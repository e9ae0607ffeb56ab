"""The main job on a small anisotropic line with a well."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Gather, Model
from subbasalt.core.horizon import Horizon
from subbasalt.velocity import Line, build_velocity, rounds
from tests.support import axes_of, load
from tests.velocity.anisotropic import DEPTH, DISTANCE, FULL_FOLD, WELL, small_line

BUILD = "sfvelbuild source=line vwater=1.5 nz=160 dz=0.02 verdict=verdict.txt < shots.rsf > v.rsf"
X = DISTANCE.values
INSIDE = X.clip(*FULL_FOLD) == X
ZONES = {"cover": (0, 2), "basalt": (2, 3), "beneath": (3, 5)}  # the horizons that bound each


def section(name):
    return Model(load(name), *axes_of(name))


def zone_errors(vp, truth, stated=None):
    """For each zone, the rms error (%) of its slowness in halves of its thickness, and the share within two errors."""
    found = {}
    for zone, bounds in ZONES.items():
        top, base = truth.horizons[bounds, :][:, INSIDE, None]
        z = top + 0.04 + (base - top - 0.08) * np.linspace(0, 1, 60)
        own, true = ((1 / each.at(X[INSIDE, None], z)).reshape(-1, 30).mean(axis=1) for each in (vp, truth.vp))
        errors = stated.at(X[INSIDE, None], z).reshape(-1, 30).mean(axis=1) if stated else 0
        found[zone] = 100 * np.sqrt(np.mean((true / own - 1) ** 2)), np.mean(np.abs(true / own - 1) < 2 * errors)
    return found


def test_a_well_ties_the_model(sh):
    truth = small_line(sh)
    well = f"las=w.las checkshots=checkshots.txt wellx={WELL}"
    sh(f"{BUILD} {well} error=e.rsf basalt=b.rsf deltaout=d.rsf epsilonout=eps.rsf")
    vp, verdict = section("v.rsf"), Path("verdict.txt").read_text()
    errors = zone_errors(vp, truth, section("e.rsf"))
    assert errors["cover"][0] < 1.5 and errors["basalt"][0] < 3 and errors["beneath"][0] < 4, errors
    assert min(share for _, share in errors.values()) >= 0.8, errors
    pile = np.array([np.interp(X, vp.distance.values, each) for each in load("b.rsf")])
    assert np.all(np.median(np.abs(pile - truth.horizons[2:4])[:, INSIDE], axis=1) < [0.015, 0.04])
    cover = (DEPTH.values > 0.5) & (DEPTH.values < 1.05)
    for name, true, limit in (("d.rsf", truth.delta, 0.02), ("eps.rsf", truth.epsilon, 0.04)):
        assert section(name).column(WELL)[cover].mean() == pytest.approx(true.column(WELL)[cover].mean(), abs=limit)
    assert 'velocity="vertical"' in Path("v.rsf").read_text(errors="replace") and "contradict" not in verdict


@pytest.mark.slow
def test_without_the_well_the_errors_allow_for_delta(sh):
    truth = small_line(sh)
    sh(f"{BUILD} error=e.rsf")
    errors = zone_errors(section("v.rsf"), truth.nmo)
    assert errors["cover"][0] < 2 and errors["basalt"][0] < 3.5 and errors["beneath"][0] < 6, errors
    assert zone_errors(section("v.rsf"), truth)["cover"][0] > 4
    covered = [share for _, share in zone_errors(section("v.rsf"), truth, section("e.rsf")).values()]
    # The aim is 0.8 in each. Beneath the lava a step is missed, which adds to the effect of delta above it.
    assert np.all(np.greater_equal(covered, [0.8, 0.8, 0.5])), covered


@pytest.mark.slow
def test_missed_and_false_horizons_cost_little(sh, monkeypatch):
    truth, (time, offsets, shots) = small_line(sh), axes_of("shots.rsf")
    gathers = [(x, Gather(each, time, offsets.values)) for x, each in zip(shots.values, load("shots.rsf"), strict=True)]
    line, picked = Line.of(gathers, "line"), rounds.picked_horizons

    def missed(pieces):
        """Only the three strongest are found, and each lacks a kilometre."""
        parts = [(each, own) for each in pieces[:3] for own in (each.x < 5.9, each.x > 6.9) if own.sum() > 1]
        return tuple(
            Horizon(each.x[own], each.level[own], 0.0, each.step[own], each.step_error[own]) for each, own in parts
        )

    def false(pieces):
        """Copies of the strongest, as multiples would make, and one that cuts across the beds."""
        top = replace(pieces[0], step=0.2, step_error=0.2)
        copies = [replace(top, level=top.level + delay, step=step) for delay, step in ((-0.25, 0.2), (0.5, -0.2))]
        return *pieces, *copies, replace(top, level=top.level + 0.4 + 0.04 * (top.x - 6))

    whole = zone_errors(build_velocity(line, 1.5, DEPTH).vp, truth.nmo)
    for change, costs in ((missed, (2, 2, 2)), (false, (2, 2, 7))):  # one reflection cannot refute a false bed
        monkeypatch.setattr(rounds, "picked_horizons", lambda *given, change=change: change(picked(*given)))
        errors = zone_errors(build_velocity(line, 1.5, DEPTH).vp, truth.nmo)
        assert np.all(np.less([errors[zone][0] - whole[zone][0] for zone in ZONES], costs)), (change.__name__, errors)
    monkeypatch.setattr(rounds, "picked_horizons", lambda *given: picked(*given)[:1])
    assert any("base of the basalt is doubtful" in text for text in build_velocity(line, 1.5, DEPTH).findings)
