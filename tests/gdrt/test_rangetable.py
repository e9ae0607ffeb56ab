from pathlib import Path

import numpy as np
import pytest

from subbasalt import InputError
from subbasalt.core.units import Units
from subbasalt.formats.rangetable import read_range


def read(text, encoding="utf-8", units="km"):
    Path("r.txt").write_text(text, encoding)
    return read_range("r.txt", Units(units))


@pytest.mark.parametrize(
    "text, encoding, units",
    [
        ("time offset vmin qmax\n1 0.5 1.6 0.05\n3 0.5 2.6 0.02\n", "utf-8", "km"),
        ("Ranges\r\nT (ms);X;Vmin;Qmax (s/km^2)\r\n\r\n1000;500;1600;0,05\r\n3000;500;2600;0,02\r\n", "utf-16", "m"),
    ],
)
def test_tables_come_out_in_km_and_s(sh, text, encoding, units):
    columns = read(text, encoding, units)
    found = [columns[name] for name in ("time", "offset", "vmin", "qmax")]
    assert np.allclose(found, [[1, 3], [0.5, 0.5], [1.6, 2.6], [0.05, 0.02]])


@pytest.mark.parametrize(
    "text, cause",
    [
        ("1 2\n", "a header must name"),
        ("time vmin\n1 1600\n", "impossible velocity"),
        ("time pmin slope\n1 0 1\n", "unknown column slope"),
        ("time,pmin,pmax\n1,0,1\n2,,1\n", "line 3 has no pmin"),
        ("time pmin\n1 0\n1 0.2\n", "same time and offset"),
    ],
)
def test_faults_are_named(sh, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
