import numpy as np
import pytest

from subbasalt import Axis, Gather
from tests.support import axes_of, flatness_scores, hyperbolae, load, misfit, ricker, save, save_gathers

TIME, X = Axis(800, 0.004), 0.1 + 0.025 * np.arange(100)


def test_parabolic_after_nmo(sh):
    def events(*rows):
        return sum(a * ricker(TIME.values - t0 - late * (X[:, None] / X[-1]) ** 2, 20) for t0, late, a in rows)

    primaries, multiples = (
        events((0.8, 0, 1), (1.6, -0.01, -0.5), (2.2, 0, 0.4)),
        events((1.6, 0.3, 0.8), (2.1, 0.18, -0.7)),
    )
    data = primaries + multiples
    data[50:, :150], data[7] = 0, 0
    save_gathers("a.rsf", Gather(data, TIME, X), 2, "m")
    sh("sfradonmute multiples=m.rsf < a.rsf > b.rsf")
    kept, live = load("b.rsf")[1], np.arange(100) != 7
    assert misfit(kept[live], primaries[live]) < 0.12
    assert not kept[7].any() and not kept[50:, :150].any()
    np.testing.assert_allclose(kept + load("m.rsf")[1], data, atol=1e-6)


@pytest.mark.parametrize(
    "keys", ["vnmo=v.rsf tmin=1.2", "curve=hyperbolic vnmo=v.rsf", "curve=hyperbolic pcut=0.58 tmin=1.2"]
)
def test_before_nmo(sh, keys):
    primaries = hyperbolae(TIME, X, [(0.9, 1.5, 1), (1.7, 2.0, 0.5), (2.5, 2.5, -0.4)], 15).data
    multiples = hyperbolae(TIME, X, [(1.8, 1.5, -0.6), (2.6, 1.6, 0.4)], 15).data
    save_gathers("a.rsf", Gather(primaries + multiples, TIME, X))
    save("v.rsf", [1.5, 1.5, 2.0, 2.5], Axis(4, 0.8, 0.1, "Time", "s"))
    sh(f"sfradonmute {keys} < a.rsf > b.rsf")
    assert np.linalg.norm(load("b.rsf") - primaries) < 0.25 * np.linalg.norm(multiples)


@pytest.mark.data
def test_gulf_of_mexico_gather(sh):
    sh("sfsegyimport file=$DATA/field/gom_cdp_nmo.su tfile=t.rsf | sfgathers by=cmp unit=ft offset=x.rsf > a.rsf")
    sh("sfradonmute < a.rsf > b.rsf")
    removed, kept = flatness_scores(load("a.rsf"), load("b.rsf"), axes_of("a.rsf")[0], load("x.rsf"))
    assert (
        removed > 15 and 0.85 < kept < 1.05
    )  # multiples crossing the flat stacks make a perfect result a little under 1
