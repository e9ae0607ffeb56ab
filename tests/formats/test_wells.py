"""One well, 30 m above the sea, as different contractors write it."""

import numpy as np
import pytest

from subbasalt import InputError
from subbasalt.formats.checkshots import read_checkshots
from subbasalt.formats.welllog import read_sonic

SUBSEA = np.arange(500.0, 1500, 5)
SPEED = 2 + SUBSEA / 1000
SONIC, RIG, SLANT = 304.8 / SPEED, SUBSEA + 30, (SUBSEA + 30) / np.cos(0.4)
UPPER = SUBSEA < 900
PLAIN = [("DEPT.M", RIG), ("DT.US/F", SONIC)]


def las(curves, height="EKB.M 30", version="VERS. 2.0 :", gap=" "):
    head = ["~Version", version, "WRAP. NO :", "~Well", "NULL. -999.25 :", "~Parameter", f"{height} :", "~Curve"]
    rows = (gap.join(f"{value:.4f}" for value in row) for row in zip(*(values for _, values in curves), strict=True))
    return "\n".join([*head, *(f"{name} :" for name, _ in curves), "~ASCII", *rows, ""]).encode()


def las_3(*tables):
    lines = ["~Version", "VERS. 3.0 :", "WRAP. NO :", "DLM. COMMA :", "~Well", "NULL. -999.25 :"]
    lines += ["~Log_Parameter", "EKB.M 30 :"]
    for name, run, curves in tables:
        lines += [f"~{name}_Definition[{run}]", *(f"{curve} :" for curve, _ in curves)]
        lines += [f"~{name}_Data[{run}] | {name}_Definition[{run}]"]
        lines += [",".join(map(str, row)) for row in zip(*(values for _, values in curves), strict=True)]
    return "\n".join(lines).encode()


LOGS = {
    "two runs": las(
        [PLAIN[0], ("DT.US/F", np.where(UPPER, SONIC, -999.25)), ("DT.US/M", np.where(UPPER, -999.25, SONIC / 0.3048))]
    ),
    "numbered runs": las(
        [PLAIN[0], ("DT_1.US/F", np.where(UPPER, SONIC, -999.25)), ("DT_2.US/F", np.where(UPPER, 1, SONIC))]
    ),
    "dipole shear": las([PLAIN[0], ("DT1.US/F", 1.8 * SONIC), ("DTCO.US/F", SONIC), ("DT2.US/F", 1.7 * SONIC)]),
    "a datum on a deep seabed": las(PLAIN, "EPD.F -3280.84 :\nAPD.M 1030"),
    "measured from sea level": las([("DEPT.M", SUBSEA), PLAIN[1]], "LMF. MSL :\nEKB.M 30"),
    "measured from the seabed": las([("DEPT.M", SUBSEA - 400), PLAIN[1]], "LMF. ML :\nEGL.M -400 :\nEKB.M 30"),
    "only an angle": las([("DEPT.M", SLANT), PLAIN[1], ("INCL.DEG", 0 * RIG + np.degrees(0.4))]),
    "wrapped": las(PLAIN, gap="\n").replace(b"WRAP. NO", b"WRAP. YES"),
    "LAS 3 runs": las_3(("Log", 1, [(n, v[UPPER]) for n, v in PLAIN]), ("Log", 2, [(n, v[~UPPER]) for n, v in PLAIN])),
    "LAS 3 text and other tables": las_3(
        ("Core", 1, [("TOP.M", [600]), ("DT.US/F", [99])]),
        ("Log", 1, [("DEPT.M", SLANT), ("ROCK.", np.where(UPPER, "sandy shale", '"lava, fresh"')), PLAIN[1]]),
        ("Inclinometry", 1, [("MD.M", [0, 2000]), ("DEVI.DEG", np.degrees([0.4, 0.4]))]),
    ),
    "an empty curve": las([PLAIN[0], ("DT.US/F", 0 * SONIC - 999.25), ("DTCO.US/F", SONIC)]),
    "subsea index": las([("TVDSS.M", SUBSEA), PLAIN[1]]),
    "subsea as elevation": las([("DEPT.M", SLANT), ("TVD.M", RIG), ("TVD_SS.FT", -SUBSEA / 0.3048), PLAIN[1]]),
    "true depth in its own unit": las([("DEPT.FT", SLANT / 0.3048), ("TVD.M", RIG), PLAIN[1]]),
    "unit after the height": las(PLAIN, "EKB.  98.425 ft"),
    "height above another datum": las(PLAIN, "EPD.M 10 :\nAPD.M 20"),
    "from the floor": las(PLAIN, "LMF. DF :\nEKB.M 31 :\nEDF.M 30"),
    "tenths of an inch": las([("DEPT..1IN", RIG / 0.00254), PLAIN[1]]),
    "commas": las(PLAIN, version="VERS. 3.0 :\nDLM. COMMA :", gap=",").replace(b"~Curve", b"~Log_Definition"),
}


@pytest.mark.parametrize("kind", LOGS)
def test_logs(kind):
    log = read_sonic(LOGS[kind])
    np.testing.assert_allclose([log.depth, log.velocity], [SUBSEA / 1000, SPEED], atol=1e-4)


def test_a_hole_that_builds_its_angle_is_an_arc():
    along = np.arange(300.0, 2000)
    turn = (along - 500).clip(0) / 2000  # radians, on a radius of 2 km
    log = read_sonic(las([("DEPT.M", along), ("DT.US/F", 0 * along + 100), ("DEVI.DEG", np.degrees(turn))]))
    assert 1000 * log.depth == pytest.approx(np.minimum(along, 500) + 2000 * np.sin(turn) - 30, abs=0.05)
    assert "warning" not in log.words and read_sonic(LOGS["only an angle"]).words.startswith("warning")


def test_the_curve_and_datum_are_named():
    assert read_sonic(las(PLAIN)).words == "the log is DT against DEPT, less 30.0 m from EKB"
    assert "kb=" in read_sonic(las(PLAIN, "BHT.DEGC 80")).words
    with pytest.raises(InputError, match="kb="):
        read_sonic(las(PLAIN, "EKB. 30 or 31"))


@pytest.mark.parametrize(
    "text",
    [
        "TVD(m) TVDSS(m) TWT(ms)\n1030 1000 1000\n1430 1400 1300",
        "TVD (m);OWT (s)\n1030;0,5\n1430;0,65",
        "MD,TWT,Note\nm,ms,checked\n1118.275,1000,\n1552.557,1300,fair",
        "TVD SS\tTime TWT\n(m)\t(ms)\n-1000\t1000\n-1400\t1300",
    ],
)
def test_check_shots_on_any_datum(text):
    log = read_sonic(las([("DEPT.M", SLANT), ("TVD.M", RIG), PLAIN[1]]))
    np.testing.assert_allclose(read_checkshots(text.encode(), "km", log), [[1, 1.4], [1, 1.3]], atol=1e-4)
