import numpy as np
import pytest

from subbasalt.traveltime.tausum import layer_delays


def test_a_ray_is_delayed_down_to_where_it_turns_and_no_further():
    edges, p = np.geomspace(0.5, 0.2, 30), np.random.default_rng(0).uniform(0.2, 0.5, 40)
    u = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(2000) + 0.5) / 2000
    expected = 2 * np.sqrt((u**2 - p[:, None, None] ** 2).clip(0)).mean(axis=2)
    assert layer_delays(p, edges) == pytest.approx(expected, abs=1e-5)
