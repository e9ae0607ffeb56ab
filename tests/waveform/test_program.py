"""sffwi, sflowband, and waveforms in the main job."""

import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis, Gather, Model, rsf
from subbasalt.numerics.spectrum import band_filter
from subbasalt.velocity.waveforms import Waveforms, reason_to_skip
from tests.support import axes_of, blocks, load, misfit, ricker, save
from tests.waveform.sill import (
    DEPTH,
    DISTANCE,
    OFFSETS,
    SHOTS,
    SMOOTH,
    TIME,
    TRUE,
    error,
    save_line,
    section,
    shots,
    streamer,
)

FWI = "sffwi vel=start.rsf source=line zsrc=0.008 zrec=0.015 freesurface=y fmin=3"


def test_a_killed_run_resumes_on_two_ranks_with_the_result_of_one_thread(sh):
    save_line()
    whole = sh(f"OMP_NUM_THREADS=1 {FWI} predicted=p.rsf compared=c.rsf < shots.rsf > vp.rsf").stderr
    assert error(section(load("vp.rsf"))) < 0.4 * error(section(SMOOTH))
    assert axes_of("p.rsf") == axes_of("shots.rsf") and len(load("c.rsf")) == 3 and load("c.rsf").any()
    for ours, theirs in zip(load("p.rsf")[::5], load("shots.rsf")[::5], strict=True):
        assert np.corrcoef(*(band_filter(each, TIME.d, 3.5, 6).ravel() for each in (ours, theirs)))[0, 1] > 0.9

    job = subprocess.Popen(f"exec {FWI} checkpoint=c.npz < shots.rsf > killed.rsf", shell=True, env=sh.env)
    while not Path("c.npz").exists() and job.poll() is None:
        time.sleep(0.02)
    job.send_signal(signal.SIGKILL)
    assert job.wait() == -signal.SIGKILL
    sh.refuses(f"{FWI} q=50 checkpoint=c.npz < shots.rsf", "other inputs")
    said = sh(f"mpiexec -n 2 {FWI} checkpoint=c.npz --input=shots.rsf --output=resumed.rsf").stderr
    assert "resuming after pass" in said and said.splitlines()[-1] == whole.splitlines()[-1]
    assert np.array_equal(load("resumed.rsf"), load("vp.rsf")) and not Path("c.npz").exists()


def test_metres_and_one_column_with_a_given_shear_velocity(sh):
    def metres(axis):
        return Axis(axis.n, 1e3 * axis.d, 1e3 * axis.o, axis.label, "m")

    save("shots.rsf", [gather.data for _, gather in shots()], TIME, metres(OFFSETS), metres(SHOTS))
    save("start.rsf", 1e3 * SMOOTH[0], metres(DEPTH))
    save("vs.rsf", SMOOTH[0] * (SMOOTH[0] > 1.5) / 1.8e-3, metres(DEPTH))
    sh(f"{FWI} vs=vs.rsf q=80 zsrc=8 zrec=15 fmax=6 epsilonout=e.rsf < shots.rsf > vp.rsf")
    depth, distance = axes_of("vp.rsf")
    assert depth == metres(DEPTH) and distance.unit == "m" and distance.o < 200 and distance.last > 6900
    assert load("vp.rsf")[np.abs(distance.values - 4200).argmin(), 35] == pytest.approx(1e3 * TRUE[210, 35], rel=0.08)
    assert 0 < np.abs(load("e.rsf")).max() < 0.05


def test_bad_input_is_refused(sh):
    save_line()
    save("land.rsf", SMOOTH + 1, DEPTH, DISTANCE)
    save("far.rsf", SMOOTH, DEPTH, Axis(DISTANCE.n, DISTANCE.d, 50, "Distance", "km"))
    save("vs.rsf", SMOOTH, DEPTH, DISTANCE)
    causes = {
        "vel=land.rsf": "water on top",
        "vel=far.rsf": "the survey runs from",
        "vs=vs.rsf": "vs= is too fast",
        "q=0.01": "q= must be",
        "fmax=40": "Nyquist",
        "fmax=3": "fmax= must be",
        "zsrc=-1": "cannot be negative",
    }
    for keys, cause in causes.items():
        sh.refuses(f"{FWI} {keys} < shots.rsf", cause)
    sh.refuses("sfvelbuild fwi=y < shots.rsf", "needs recorded=")


def test_a_low_band_keeps_its_times_on_fewer_samples(sh):
    t = Axis(1001, 0.002, 0, "Time", "s")
    wanted = ricker(t.values - np.array([[0.7], [1.203]]), 5)
    save(
        "in.rsf",
        wanted + np.sin(2 * np.pi * 70 * t.values) * np.hanning(t.n),
        t,
        Axis(2),
        source_depth=6,
        receiver_depth=0,
    )
    sh("sflowband zrec=12 < in.rsf > low.rsf")
    with rsf.Input(Path("low.rsf")) as file:
        assert (file.float("source_depth"), file.float("receiver_depth")) == (6, 12)
    assert axes_of("low.rsf")[0].d == pytest.approx(0.02) and misfit(load("low.rsf"), wanted[:, ::10]) < 0.01
    sh.refuses("sflowband fmax=0.02 < in.rsf", "it is in Hz")


def test_the_main_job_fits_waveforms_and_keeps_them_for_a_rerun(sh):
    """On the line of the page on modelling, whose offsets are too short for that to be the default."""
    command = "subbasalt line line.sgy out source=line vpvs=n q=n fwi=y"
    sh(f"set -e; {blocks('docs/modelling.md', 'sh')[0]}{command}", 900)
    found, verdict = Model(load("out/vp.rsf"), *axes_of("out/vp.rsf")), Path("out/verdict.txt").read_text()
    assert found.profile(6.5).at([1.0, 1.75, 2.5]) == pytest.approx([2.14, 4.5, 3.28], rel=0.05)
    assert "waveforms were fitted" in verdict and "recorded and predicted" in Path("out/report.html").read_text()

    Path("out/vp.rsf").unlink()
    again = sh(f"{command} method=rtm").stderr
    assert "fitted again" in again and "up to " not in again.replace("of up to", "")
    assert misfit(load("out/vp.rsf"), found.data) < 0.002
    # Under the top of the lava, whose post-critical reflections turn its phase in reverse time.
    ours, usual = (load(f"out/{name}.rsf")[:, found.depth.values > 1.7] for name in ("image", "wavepath"))
    assert 0.9 < np.corrcoef(ours.ravel(), usual.ravel())[0, 1] < 0.999


@pytest.mark.parametrize(("depth", "low", "reason"), [(1.5, 0, ""), (2.5, 0, "needs 5.0 km"), (1.5, 5, "is too high")])
def test_why_the_main_job_does_not_fit_waveforms(depth, low, reason):
    wider = 9 if low else 1
    gathers = [(x, Gather(band_filter(g.data, TIME.d, low, 30), TIME, wider * g.offsets)) for x, g in shots()]
    said = reason_to_skip(Waveforms(streamer(gathers)), depth)
    assert reason in said and bool(said) == bool(reason)
    assert not reason_to_skip(Waveforms(streamer(gathers), forced=True), depth)


@pytest.mark.slow
def test_with_no_start_one_is_built_by_tomography(sh):
    sh("set -e\n" + blocks("docs/modelling.md", "sh")[0])
    said = sh("sfsegyimport file=line.sgy tfile=h.rsf | sffwi source=line fmax=6 > vp.rsf", 900).stderr
    found = Model(load("vp.rsf"), *axes_of("vp.rsf"))
    assert "built by tomography" in said and "waveforms were fitted" in said
    assert found.profile(6.5).at([1.0, 1.75, 2.5]) == pytest.approx([2.14, 4.5, 3.28], rel=0.05)
