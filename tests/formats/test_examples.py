"""Each example file of the manual is read as its page says."""

import re
from pathlib import Path

import numpy as np
import pytest

from subbasalt.core.units import Units
from subbasalt.formats.checkshots import read_checkshots
from subbasalt.formats.horizontables import read_horizon_table
from subbasalt.formats.navigation import read_navigation
from subbasalt.formats.rangetable import read_range
from subbasalt.formats.signatures import read_signature_table
from subbasalt.formats.tops import read_tops
from subbasalt.formats.velocitytables import read_velocity_table
from subbasalt.formats.welllog import read_sonic
from tests.support import ROOT, load


def examples(heading):
    """The text files under the heading that begins so."""
    section = re.search(rf"(?ms)^## {heading}.*?(?=^## |\Z)", (ROOT / "docs/exchange.md").read_text())[0]
    return [text.encode() for text in re.findall(r"(?s)```text\n(.*?)```", section)]


def test_navigation():
    read = read_navigation(*examples("Navigation"))
    assert read.point.tolist() == [1001] and read.source.tolist() == [543604.3 + 6807476.3j]
    assert read.number.tolist() == [1, 2, 3, 4, 5, 6] and read.depth.tolist() == [8] * 6


def test_horizons():
    plain, named, delivered = map(read_horizon_table, examples("Horizons") + examples("Deliverables"))
    np.testing.assert_allclose(plain.level, [1.47699, np.nan, 1.47912])
    assert named.names.tolist() == ["Unconformity", "Unconformity", "Top_Basalt"] and named.timed.all()
    assert delivered.level == pytest.approx([1.4762, 1.476, 1.4757]) and not delivered.edited


def test_velocities():
    functions = [read_velocity_table(raw).functions[0] for raw in examples("Starting velocities")]
    np.testing.assert_allclose(functions, [[[0.285, 0.498, 0.91], [1.484, 1.676, 1.88]]] * 3)


def test_wells():
    las, shots, tops = examples("Wells")
    log = read_sonic(las + "".join(f"{depth} 155\n" for depth in range(737, 800)).encode())  # a log needs more rows
    assert log.depth[0] == pytest.approx(0.71) and log.velocity[0] == pytest.approx(304.8 / 155.2)
    assert log.point == 545054.6 + 6806414.2j
    np.testing.assert_allclose(read_checkshots(shots), [[0.8, 0.9, 1.0], [0.9732, 1.068, 1.1578]])
    assert read_tops(tops, log)[0][1] == ("Top_Basalt", pytest.approx(1.204))


def test_signature():
    read = read_signature_table(*examples("Source signature"))
    assert read.time.d == 0.0005 and read.samples.tolist() == [1.154, 2.824, 1.937]


def test_picks_and_bathymetry(sh):
    names = "table.txt", "stations.geo", "picks.sgt", "tx.in", "seabed.txt"
    for name, raw in zip(names, examples("First-break picks") + examples("Bathymetry"), strict=True):
        Path(name).write_bytes(raw)
    Path("numbered.txt").write_text("source receiver time\n1 2 0.0042\n1 3 0.0079\n3 2 0.0041\n")
    first_rows = {
        "table.txt": [10, 12.5, 1.402, 0.01, 0, 0],
        "numbered.txt shots=stations.geo": [0, 2, 0.0042, 0, -101.2, -101.3],
        "picks.sgt": [0, 2, 0.0042, 0, -101.2, -101.3],
        "tx.in seabed=seabed.txt": [5.07, 10.62, 1.64, 0.05, 1.0428, 0],
    }
    for keys, row in first_rows.items():
        sh(f"sfpicksimport file={keys} > picks.rsf")
        assert load("picks.rsf")[0] == pytest.approx(row, abs=2e-3), keys


def test_layers_ranges_and_parameters(sh):
    for name, heading in {"layers.txt": "Layers", "ranges.txt": "Ranges", "keys.txt": "Parameters"}.items():
        Path(name).write_bytes(*examples(heading))
    sh("sflayermodel par=keys.txt < layers.txt > vp.rsf")
    assert load("vp.rsf").ravel()[[0, 80, 399]] == pytest.approx([1.48, 1.845, 5.395], abs=0.001)
    assert read_range("ranges.txt", Units("km"))["vmin"].ravel() == pytest.approx([1.6, 2.0, 2.6])
