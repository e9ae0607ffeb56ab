"""The check that keys of length have the unit of the input, since metres are easily given for km."""

from subbasalt import rsf
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.formats.headers import TOWED
from subbasalt.formats.table import is_number
from subbasalt.rsf.input import STANDARD_INPUT

_LONGEST = {"dz": 2.0, "dx": 10.0, "dh": 5.0, "ds": 20.0, "zsrc": 11.0, "zrec": 11.0}  # km, in any survey
_DEEP = 1.0  # km: a key that puts towed equipment this deep is in metres
_FASTEST_DOWN = 3.0  # km/s, on average, from the surface to a station


def require_key_lengths(file: rsf.Input, units: Units, record: float = float("inf"), towed: float = 0.0) -> None:
    """Refuse keys that cannot be in the units of a file, if it is standard input.

    record is the length of its traces (s), and towed the depth of its receivers (km).
    """
    if file.name != STANDARD_INPUT:
        return
    deepest = min(_FASTEST_DOWN * record, _DEEP if 0 < towed < TOWED else _LONGEST["zrec"])
    for key, longest in (_LONGEST | {"zsrc": deepest, "zrec": deepest}).items():
        if is_number(text := rsf.Par().string(key, "")):
            message = f"{key}={text} is too large: lengths have the unit of the input, which is {units.length}"
            require(abs(units.km(float(text))) <= longest, message)
