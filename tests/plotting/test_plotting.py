import base64
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis, Model
from subbasalt.plotting import Style, View, make_figure
from tests.support import flat_model, save

DEPTH, DISTANCE = Axis(400, 10, 0, "Depth", "m"), Axis(6, 500, 0, "Distance", "m")
PROFILE = flat_model()[0]
STYLE = Style(velocity=Model(PROFILE.velocity[None], PROFILE.depth, Axis(1)))
NOISE = np.random.default_rng(0).normal(size=(6, 400))


def test_velocity_image_has_reflections_over_colour():
    image = np.zeros((6, 400))
    image[:, 250], image[:, 270] = 1, -1
    axes, bar = make_figure([View(image, DEPTH, DISTANCE)], STYLE).axes
    assert (axes.get_xlabel(), axes.get_ylabel(), bar.get_ylabel()) == ("Distance (m)", "Depth (m)", "Velocity (m/s)")
    assert bar.get_ylim()[0] == pytest.approx(1500) and axes.yaxis_inverted()
    colours = axes.images[0].get_array()[:, 0]
    assert colours[250].sum() < colours[260].sum() < colours[270].sum()
    assert colours[100, 2] > colours[100, 0] and colours[330, 0] > colours[330, 2]  # slow is blue, fast red


def test_a_model_and_the_velocity_under_an_image_share_their_colours():
    model = View(np.tile(np.linspace(1000, 7000, 400), (6, 1)), DEPTH, DISTANCE, quantity="Velocity (m/s)")
    views = [model, View(1e-6 * NOISE, DEPTH, DISTANCE)]
    alike, apart = (make_figure(views, replace(STYLE, same_scale=same)).axes for same in (True, False))
    assert alike[3].get_ylim() == pytest.approx((1000, 7000)) and apart[3].get_ylim()[0] == pytest.approx(1500)
    assert np.std(alike[2].images[0].get_array()[100].sum(axis=1)) > 0.1  # the image keeps a gain of its own


def test_panel_curves_are_in_the_units_of_the_panel():
    slowness = Axis(6, 1e-4, 0, "Slowness", "s/m")
    velocity, mute = make_figure([View(NOISE, DEPTH, slowness)], STYLE).axes[0].lines
    assert (velocity.get_xdata()[0], mute.get_xdata()[0]) == pytest.approx((1 / 1500, 1 / 1500 - 5e-5))
    path = make_figure([View(NOISE, Axis(400, 8, 0, "Tau", "ms"), slowness)], STYLE).axes[0].lines[0]
    assert np.interp(6e-4, *path.get_data()) == pytest.approx(1400 * np.sqrt(1.5**-2 - 0.36), rel=0.01)


def test_files_and_odd_titles(sh):
    save("a.rsf", NOISE, Axis(400, 0.004, 0, "Time", "s"), DISTANCE)
    save("zero.rsf", 0 * NOISE, DEPTH, DISTANCE)
    sh(r"sfseisplot zero.rsf file=a.pdf title='$\bad{ 50%' < a.rsf; sfseisplot pclip=90 < a.rsf > a.png")
    assert Path("a.pdf").read_bytes().startswith(b"%PDF") and Path("a.png").read_bytes().startswith(b"\x89PNG")
    sh.refuses("sfseisplot file=a.doc < a.rsf", ".png")
    sh.refuses("sfseisplot file=b.png gather=3 < a.rsf min1=9", "nothing to show")


def test_a_page_holds_its_pictures_and_keeps_text_as_text(sh):
    Path("a<b>.txt").write_text("<script>alert(1)</script> & more")
    sh("echo 0 1.5 | sflayermodel nz=10 dz=1 > v.rsf; sfseisplot file=v.png < v.rsf")
    sh("""sfqcpage 'a<b>.txt' v.png title='<i>Line</i>' titles=':x" onload=y' file=page.html""")
    page = Path("page.html").read_text()
    assert "&lt;script&gt;" in page and not any(text in page for text in ("<script", "<b>", "<i>", 'x" onload'))
    assert base64.b64encode(Path("v.png").read_bytes()).decode() in page
    sh.refuses("sfqcpage v.rsf", "no summary")
