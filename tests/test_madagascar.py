from pathlib import Path

import numpy as np
import pytest

from subbasalt.command.programs import MAINS
from subbasalt.formats.headers import SX
from subbasalt.rsf.selfdoc import Manual
from tests.formats.segyfiles import write_line
from tests.support import flat_gather, flat_model, load, misfit, save, save_gathers

pytestmark = pytest.mark.madagascar


@pytest.mark.parametrize("form", ["native", "xdr", "ascii"])
def test_pipes_both_ways(sh, form):
    save_gathers("a.rsf", flat_gather(), 2)
    sh("sftaup np=30 < a.rsf > alone.rsf")
    sh(f"sfdd form={form} < a.rsf | sfscale dscale=1 | sftaup np=30 | sftransp > mixed.rsf")
    assert misfit(load("mixed.rsf").swapaxes(1, 2), load("alone.rsf")) < 1e-4


def test_the_tfile_of_sfsegyread_is_ours(sh):
    save_gathers("a.rsf", flat_gather(), 3)
    sh("sfsegyexport file=a.sgy < a.rsf; sfsegyimport file=a.sgy tfile=ours.rsf > traces.rsf")
    sh("sfsegyread tape=a.sgy tfile=theirs.rsf hfile=h bfile=b key1=mine mine=0 > read.rsf")
    np.testing.assert_array_equal(load("theirs.rsf")[:, :91], load("ours.rsf"))
    sh("sfgathers tfile=theirs.rsf by=cmp bin=0.1 < read.rsf > g.rsf; sfheaderattr < ours.rsf")
    np.testing.assert_array_equal(load("g.rsf"), load("a.rsf"))


def test_m8r_reads_our_outputs(sh):
    save_gathers("a.rsf", flat_gather(), 2)
    sh("sftaup np=30 < a.rsf > b.rsf")
    Path("read.py").write_text(
        "import m8r, numpy\n"
        "file = m8r.Input()\n"
        "data = numpy.zeros([file.int(f'n{i}') for i in (3, 2, 1)], 'f')\n"
        "file.read(data)\n"
        "numpy.save('seen.npy', data)\n"
        "print(file.float('d1'), file.string('unit2'))\n"
    )
    for feed in ("< b.rsf", "sftaup np=30 < a.rsf |"):
        step, unit = sh(f"{feed} python read.py x=1").stdout.split()
        assert (float(step), unit.strip("b'")) == (pytest.approx(0.008), "s/km")
        np.testing.assert_array_equal(np.load("seen.npy"), load("b.rsf"))


SPLIT = {
    "sftaup": "a",
    "sfvelimage vel=v.rsf": "a",
    "sfradonop np=70": "a",
    "sfradonsolve np=70": "a",
    "sfradonmute np=30 pcut=0.005 niter=8": "a",
    "sfsubenhance top=1.5 vtop=1.8": "a",
    "sfgdrtscan": "a",
    "sfgdrtsep vel=v.rsf passes=1 niter=4": "a",
    "sftvwhiten": "a",
    "sfsurfmult": "taup",
    "sftaupdecon": "taup",
    "sfzpvel": "taup",
    "sfzpdown vel=v.rsf": "taup",
    "sfzpstack vel=v.rsf": "zp",
}


def save_unlike_gathers(sh):
    profile = flat_model()[0]
    save_gathers("same.rsf", flat_gather(), 2)
    save("v.rsf", profile.velocity, profile.depth)
    sh("sfnoise seed=1 var=1e-9 < same.rsf > a.rsf; sftaup < a.rsf > taup.rsf; sfzpdown vel=v.rsf < taup.rsf > zp.rsf")


@pytest.mark.parametrize("program", SPLIT)
def test_sfomp_gives_the_same(sh, program):
    save_unlike_gathers(sh)
    sh(f"{program} < {SPLIT[program]}.rsf > alone.rsf; sfomp {program} < {SPLIT[program]}.rsf > split.rsf")
    # sfgdrtsep samples its tables for the band of its first gather.
    assert misfit(load("split.rsf"), load("alone.rsf")) <= 1e-3 * ("gdrtsep" in program)


def test_split_flows_give_the_same(sh):
    save_unlike_gathers(sh)
    Path("SConstruct").write_text(
        "from subbasalt.proj import *\n"
        "Flow('omp', 'a', 'taup', split=[3, 'omp'])\n"
        "Flow('cut', 'a', 'taup', split=[3, 2], reduce='cat')\n"
        "keys = 'method=kirchhoff ox=-1 nx=50 dx=0.04 freq=9 fmax=25 antialias=0'\n"
        "for name, split in ('one', None), ('sum', [3, 2, [0]]):\n"
        "    Flow(name, 'a v', 'wavepath vp=${SOURCES[1]} ' + keys, split=split, reduce='add')\n"
        "End()\n"
    )
    assert "sfwindow" in sh("scons -Q -j2").stdout
    for name in ("omp.rsf", "cut.rsf"):
        np.testing.assert_array_equal(load(name), load("taup.rsf"))
    assert misfit(load("sum.rsf"), load("one.rsf")) < 1e-4


def test_its_extractor_understands_every_main(sh):
    Path("extract.py").write_text(
        "import io, sys, rsf.doc\n"
        "for path in sys.argv[1:]:\n"
        "    code = io.StringIO()\n"
        "    rsf.doc.getprog(path, code, 'python')\n"
        "    exec(code.getvalue())\n"
        "for name, program in rsf.doc.progs.items():\n"
        "    print(name, *program.pars)\n"
    )
    lines = sh(f"python -W error::SyntaxWarning extract.py {' '.join(map(str, MAINS.values()))}").stdout.splitlines()
    found = {name: set(keys) for name, *keys in map(str.split, lines)}
    for name, path in MAINS.items():
        assert found[name] == {key.name for key in Manual.of(path).keys}


def test_marine_steps_between_stock_programs(sh):
    save_gathers("a.rsf", flat_gather(longest=3, multiples=True), 3)
    sh("sfput label3=Shot source_depth=0.007 receiver_depth=0.012 < a.rsf | sfsegyexport file=a.sgy")
    sh("sfsegyread tape=a.sgy tfile=h.rsf hfile=h bfile=b > t.rsf; sfgathers tfile=h.rsf < t.rsf > shots.rsf")
    assert "receiver_depth=0.012" in Path("shots.rsf").read_text()
    assert "a source at 7.0 m" in sh("sfmarineprep < shots.rsf | sfsrme > alone.rsf").stderr
    sh("sfdd form=xdr < shots.rsf | sfmarineprep | sfscale dscale=2 | sfsrme | sfscale dscale=0.5 > mixed.rsf")
    assert misfit(load("mixed.rsf"), load("alone.rsf")) < 1e-4


def test_uneven_shots_keep_their_places_through_stock_programs(sh):
    shot, channel = np.divmod(np.arange(300 * 2), 2)
    source, offset = np.cumsum(np.where(np.arange(300) > 99, 30, 50))[shot], -100 - 25 * channel
    write_line("a.sgy", np.ones((600, 20)), fldr=shot + 1, sx=source, gx=source + offset, offset=offset)
    sh("sfsegyimport file=a.sgy tfile=h.rsf | sfgathers > g.rsf; sfwindow f3=90 j3=7 < g.rsf > w.rsf")
    sh("sfsegyexport file=b.sgy < w.rsf; sfsegyimport file=b.sgy tfile=b.rsf > t.rsf")
    assert load("b.rsf")[::2, SX] / 100 == pytest.approx(source[::2][90::7], abs=0.02)
