import numpy as np
import pytest

from subbasalt import Axis
from tests.migration.scatter import ALONG, DEPTH, OFFSETS, SHOTS, SPEED, TIME, plane, save_line, shots
from tests.support import axes_of, load, misfit, save

GRID = "vp=v.rsf ox=1 nx=201 dx=0.01 freq=15 fmax=45"
FEW = Axis(3, 0.3, 1.5, "Shot", "km")


@pytest.fixture
def line(sh):
    save_line(shots(plane(2, 0.9, 10)))
    sh(f"sfwavepath {GRID} < d.rsf > i.rsf")
    return load("i.rsf")


def random_pair(offsets):
    rng = np.random.default_rng(0)
    save("d.rsf", rng.normal(size=(3, OFFSETS.n, TIME.n)), TIME, OFFSETS, FEW)
    save("m.rsf", rng.normal(size=(ALONG.n, DEPTH.n)), DEPTH, ALONG)
    save("v.rsf", 1.5 + DEPTH.values + 0.1 * ALONG.values[:, None], DEPTH, ALONG)
    save("x.rsf", offsets)
    return "sfwavepath method=kirchhoff vp=v.rsf like=d.rsf offset=x.rsf freq=15 fmax=50"


@pytest.mark.parametrize("keys", ["source=line", "mode=PS vpvs=1.8 zrec=seabed"])
def test_kirchhoff_has_an_exact_adjoint(sh, keys):
    command = random_pair(np.random.default_rng(1).uniform(-1.5, 1.5, (3, OFFSETS.n)))
    sh(f"{command} {keys} < d.rsf > image.rsf; {command} {keys} adj=n < m.rsf > data.rsf")
    image, m, data, d = (load(f"{name}.rsf").astype(float) for name in ("image", "m", "data", "d"))
    assert abs(np.sum(image * m) - np.sum(data * d)) < 1e-7 * np.linalg.norm(image) * np.linalg.norm(m)
    assert axes_of("data.rsf") == axes_of("d.rsf")


@pytest.mark.madagascar
def test_sfdottest(sh):
    text = sh(f"sfdottest {random_pair(OFFSETS.values)} mod=m.rsf dat=d.rsf").stderr
    one, other = (float(line.split("=")[-1]) for line in text.splitlines() if "=" in line)
    assert one == pytest.approx(other, rel=1e-3)


def test_any_order_unit_or_amplitude_gives_the_same_image(sh, line):
    sh("sfsegyexport file=l.sgy < d.rsf; sfsegyimport file=l.sgy tfile=h.rsf > traces.rsf")
    order = np.random.default_rng(0).permutation(SHOTS.n * OFFSETS.n)
    save("traces.rsf", load("traces.rsf")[order], TIME, Axis(len(order), label="Trace"))
    save("h.rsf", load("h.rsf")[order])
    sh(f"cat traces.rsf | sfwavepath {GRID} tfile=h.rsf > unsorted.rsf")
    assert misfit(load("unsorted.rsf"), line) < 1e-3

    backward = Axis(SHOTS.n, -50, 1000 * SHOTS.last, "Shot", "m")
    save("m.rsf", 1e-25 * load("d.rsf")[::-1], TIME.scaled(1000, "ms"), OFFSETS.scaled(500, "m"), backward)
    save("v.rsf", np.full(DEPTH.n, 1000 * SPEED), DEPTH.scaled(1000, "m"))
    sh("OMP_NUM_THREADS=1 sfwavepath vp=v.rsf ox=1000 nx=201 dx=10 freq=15 fmax=45 half=y < m.rsf > metres.rsf")
    assert misfit(load("metres.rsf") * 1e25, line) < 1e-3 and axes_of("metres.rsf")[1].unit == "m"


@pytest.mark.parametrize("keys", ["jx=2 jz=2", "aperture=3.6 jx=3", "method=ray jz=3"])
def test_given_tables(sh, line, keys):
    save("wide.rsf", np.full((281, 70), SPEED), Axis(70, 0.02), Axis(281, 0.02, -0.8))
    sh(f"sfmodetime ds=0.3 {keys} < wide.rsf > t.rsf; sfwavepath {GRID} table=t.rsf < d.rsf > given.rsf")
    assert misfit(load("given.rsf"), line) < 0.03
    sh("sfmodetime s0=2 < wide.rsf > short.rsf")
    sh.refuses(f"sfwavepath {GRID} table=short.rsf < d.rsf", "the tables are for stations from 2")


@pytest.mark.madagascar
def test_tables_from_sfeikonal(sh, line):
    save("wide.rsf", np.full((561, 140), SPEED), Axis(140, 0.01), Axis(561, 0.01, -0.8))
    save("sources.rsf", [(0, x, 0) for x in np.arange(-0.7, 4.5, 0.2)])
    sh(f"sfeikonal shotfile=sources.rsf < wide.rsf > t.rsf; sfwavepath {GRID} table=t.rsf < d.rsf > given.rsf")
    assert misfit(load("given.rsf"), line) < 0.15


def test_dead_gathers_pass_and_bad_keys_are_named(sh):
    data = shots(plane(2, 0.9, 10))[:4]
    save("d.rsf", data * np.array([0, 1, 0, 1])[:, None, None], TIME, OFFSETS, Axis(4, 0.05, 2))
    save("zero.rsf", 0 * data, TIME, OFFSETS, Axis(4))
    save("v.rsf", np.full(DEPTH.n, SPEED), DEPTH)
    sh("sfwavepath vp=v.rsf < d.rsf > i.rsf")
    assert load("i.rsf").any() and axes_of("i.rsf")[1].o == pytest.approx(0.8)
    sh.refuses("sfwavepath vp=v.rsf < zero.rsf", "only zeros")
    save("blank.rsf", 0 * load("i.rsf"), *axes_of("i.rsf")[:2])
    for keys, cause in {
        "": "vp= is needed",
        "vp=v.rsf mode=PS": "need vs=",
        "vp=v.rsf method=beam": "choose wavepath",
        "vp=v.rsf ox=50 nx=9": "no live trace reaches",
        "vp=v.rsf nz=1e6 nx=1e6": "GB of memory",
        "vp=v.rsf stretch=0.5": "above 1",
        "vp=v.rsf delta=10": "delta= must lie",
        "vp=v.rsf adj=n": "needs like=",
        "vp=v.rsf guide=v.rsf": "must be an image",
        "vp=v.rsf guide=blank.rsf": "shows no reflector",
        "vp=v.rsf guide=i.rsf method=kirchhoff": "needs method=wavepath",
    }.items():
        sh.refuses(f"sfwavepath {keys} < d.rsf", cause)
