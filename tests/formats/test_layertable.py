import pytest

from subbasalt import InputError
from subbasalt.formats.layertable import read_layers

CLEAN = [{"top": 0, "vp": 1.48, "vs": 0}, {"top": 1.25, "vp": 4.5, "vs": 2.4}]


@pytest.mark.parametrize(
    "raw",
    [
        b"0 1.48 0\n1.25 4.5 2.4",
        b"name,top,vp,vs,remarks\nsea,0,1.48,0,calm\nrock,1.25,4.5,2.4,\nTotal,1.25,5.98,2.4,",
        b"0,1.48,0\r\n1.25,4.5,2.4\r\n,,\r\n",
        b"0 1,48 0\n1,25 4,5 2,4\n",
        b"Line 7, 2021\n\nTOP;VP;VS\n0;1,48;0\n1,25;4,5;2,4 # basalt\n",
        "\ufeffvs\ttop\tvp\n0\t0\t1.48\n2.4\t1.25\t4.5\n".encode(),
        "Name,Top (m),Vp (m/s),vs [km/s]\nsea water,0,1480,0\nbasalt,1250,4500,2.4\n".encode("utf-16"),
        b"# top vp vs\n0 1.48 0\n\n1.25 4.5 2.4\n",
        b'"top","vp","vs"\n"0","1,48","0"\n"1,25","4,5","2,4"\n',
    ],
)
def test_as_people_save_it(raw):
    assert [values for _, values in read_layers(raw)[0]] == [pytest.approx(row) for row in CLEAN]


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b"0,1.5\n#DIV/0!,2\n2,5", "line 2 holds a spreadsheet error"),
        (b"", "no row of numbers"),
        (b"0 1480\n1250 4500", "vp on line 1.*km/s"),
        (b"top;vp\n0;1,480\n1,250;4,500", "line 2.*thousands"),
        (b"top vp speed\n0 1.5 2", "unknown column speed"),
        (b"0 1.5 0\n1 fast 2\n2 5 3", "line 2"),
        (b"0 1.5\n1\n2 5", "line 2"),
        (b"top vp\n0 1.5 7", "line 2 has more"),
    ],
)
def test_what_cannot_be_read_is_named(raw, cause):
    with pytest.raises(InputError, match=cause):
        read_layers(raw)
