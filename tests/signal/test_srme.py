"""Flat layers, whose gathers with and without surface multiples are known exactly."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from subbasalt import Axis, Gather, signal
from subbasalt.modelling import Layer, layered_gather
from tests.support import flat_model, load, misfit, save

TIME, OFFSETS = Axis(330, 0.008, 0, "Time", "s"), Axis(80, 0.025, 0.2, "Offset", "km")
SHOTS = Axis(8, 0.1, 0, "Shot", "km")


@cache
def gather(water, multiples, source="point"):
    layers = Layer(0, 1.5), Layer(water, 1.7), Layer(0.6, 2.1), Layer(1.0, 2.9), Layer(1.5, 2.5), Layer(2.1, 3.3)
    profile, density = flat_model(layers)
    return layered_gather(profile, TIME, OFFSETS.values, 10, density=density, multiples=multiples, source=source)


def removed(shots, positions=SHOTS.values, **keys):
    said = []
    parts = signal.remove_surface_multiples(zip(positions, shots, strict=True), report=said.append, **keys)
    return [primaries.data for primaries, _ in parts], "\n".join(said)


def gain(result, water, source="point"):
    """In dB, to 1.2 km of offset. Damage to the primaries counts against it."""
    clean, weights = gather(water, False, source).data, TIME.values * (OFFSETS.values[:, None] < 1.2)
    before, after = (np.linalg.norm((each - clean) * weights) for each in (gather(water, True, source).data, result))
    return 20 * np.log10(before / after)


@pytest.mark.parametrize("source", ["point", "line"])
def test_multiples_go_and_primaries_stay_to_the_ends_of_the_line(source):
    result, said = removed([gather(0.4, True, source)] * SHOTS.n, source=source)
    assert min(gain(shot, 0.4, source) for shot in result) > 12
    assert float(said.split()[3]) == pytest.approx(400, abs=5)


def test_missed_shots_and_channels_in_any_order():
    whole = gather(0.4, True)
    order, live = np.random.default_rng(0).permutation(OFFSETS.n), np.arange(OFFSETS.n) % 17 != 9
    shot = Gather((whole.data * live[:, None])[order], TIME, -OFFSETS.values[order])
    shots = [shot, replace(shot, data=0 * shot.data), shot, shot, shot]
    result = removed(shots, [0.7, 0.6, 0.5, 0.1, 0.0])[0]
    restored = result[2][np.argsort(order)]
    assert gain(np.where(live[:, None], restored, gather(0.4, False).data), 0.4) > 10
    assert not result[1].any() and not restored[~live].any()


@pytest.mark.parametrize("given", [False, True])
def test_a_shallow_sea_is_predicted_from_its_depth(given):
    result, said = removed([gather(0.08, True)] * SHOTS.n, depths=np.full(SHOTS.n, 0.08) if given else None)
    assert "from its depth" in said and float(said.split()[3]) == pytest.approx(80, abs=4)
    late = TIME.values > 0.45 + OFFSETS.values[:, None] / 1.5
    assert gain(np.where(late, result[4], gather(0.08, False).data), 0.08) > 10


@pytest.mark.parametrize("water", [0.4, 0.08])
def test_a_line_without_multiples_is_unchanged(water):
    result, said = removed([gather(water, False)] * SHOTS.n)
    assert "no " in said and np.array_equal(result[3], gather(water, False).data)


def test_the_program_at_any_amplitude_and_unit(sh):
    data = np.tile(1e15 * gather(0.4, True).data, (SHOTS.n, 1, 1))
    save("a.rsf", data, TIME, OFFSETS.scaled(1000, "m"), SHOTS.scaled(1000, "m"))
    sh("cat a.rsf | sfsrme multiples=m.rsf vwater=1500 depth=400 > b.rsf")
    assert gain(load("b.rsf")[4] / 1e15, 0.4) > 14 and misfit(load("b.rsf") + load("m.rsf"), data) < 1e-6
    sh.refuses("sfsrme depth=-5 multiples=n.rsf < a.rsf", "depth=")
    save("r.rsf", data, TIME, OFFSETS, replace(SHOTS, label="Receiver"))
    sh.refuses("sfsrme < r.rsf", "receiver gathers")
    save("few.rsf", data[:, :5], TIME, replace(OFFSETS, n=5), SHOTS)
    sh.refuses("sfsrme < few.rsf", "12 offsets")
