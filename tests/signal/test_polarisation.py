import numpy as np
import pytest

from subbasalt import Axis, Gather
from subbasalt.signal.seabed.polarisation import shear_waves
from tests.support import load, save

TIME, X = Axis(400, 0.008, 0, "Time", "s"), Axis(160, 0.0125, -1, "Offset", "km")
VP, VS, DENSITY = 1.9, 0.9, 2.0


def plane_wave(p, kind):
    """Velocity (inline, down) and pressure at a seabed that a wave reaches from below, by its boundary conditions."""
    qw, qp, qs = (np.sqrt(v**-2 - p**2) for v in (1.5, VP, VS))
    rigidity, shear = DENSITY * VS**2, DENSITY * (1 - 2 * (VS * p) ** 2)

    def motion(mode, q):  # vx, vz, shear stress and normal stress of a unit wave
        return np.array([p, q, -2 * rigidity * p * q, -shear] if mode == "P" else [q, -p, -shear, 2 * rigidity * p * q])

    incident, scattered = motion(kind, -(qp if kind == "P" else qs)), np.array([motion("P", qp), motion("S", qs)])
    water = np.array([p, -qw, 0, -1.0])
    amounts = np.linalg.solve(np.c_[scattered.T, -water][1:], -incident[1:])
    vx, vz, _, stress = incident + amounts[:2] @ scattered
    phase = (np.pi * 10 * (TIME.values - 1.5 - p * X.values[:, None])) ** 2
    return np.multiply.outer([vx, vz, -stress], (1 - 2 * phase) * np.exp(-phase)).astype(np.float32), incident[0]


@pytest.mark.parametrize("p", [-0.35, 0.15, 0.4])
def test_p_waves_cancel_and_s_waves_stay(p):
    middle = slice(50, 110)
    for kind in "PS":
        (inline, vertical, pressure), incident = plane_wave(p, kind)
        found = shear_waves(Gather(inline, TIME, X.values), vertical, pressure, VS, DENSITY)[middle]
        if kind == "P":
            assert np.abs(found).max() < 0.05 * np.abs(inline).max()
        else:
            assert found.flat[np.abs(found).argmax()] == pytest.approx(2 * incident, rel=0.05)


def test_the_program(sh):
    components = plane_wave(0.3, "P")[0] + plane_wave(-0.2, "S")[0]
    for name, traces in zip("xzp", components, strict=True):
        save(f"{name}.rsf", traces, TIME, X)
    sh("sfshearwaves vertical=z.rsf pressure=p.rsf vs=0.9 den=2 < x.rsf > s.rsf")
    assert (
        np.corrcoef(load("s.rsf").reshape(X.n, -1)[50:110].ravel(), plane_wave(-0.2, "S")[0][0, 50:110].ravel())[0, 1]
        > 0.99
    )
    save("z.rsf", components[1, :80], TIME, Axis(80, X.d, X.o))
    sh.refuses("sfshearwaves vertical=z.rsf pressure=p.rsf vs=0.9 < x.rsf", "vertical= does not have")
