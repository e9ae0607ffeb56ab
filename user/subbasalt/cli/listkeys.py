"""Lists of any length as keys of an RSF header, which pass through pipes and stock programs."""

import numpy as np

from subbasalt import rsf
from subbasalt.core.axis import Array
from subbasalt.core.errors import require

_EACH = 64  # values in a key: Madagascar reads a header by lines of limited length


def put_list(output: rsf.Output, key: str, values: Array) -> None:
    """The key holds their count, and key0, key1 and so on the values. An empty list clears that of the input."""
    output.put(key, len(values))
    for part, first in enumerate(range(0, len(values), _EACH)):
        output.put(f"{key}{part}", ",".join(f"{value:.10g}" for value in values[first : first + _EACH]))


def read_list(file: rsf.Input, key: str) -> Array:
    """What put_list recorded; empty if it did not."""
    count = min(file.int(key, 0), _EACH * len(file.keys))
    values = [value for part in range(-(-count // _EACH)) for value in file.numbers(f"{key}{part}")]
    require(len(values) == count, f"the {key} keys of {file.name} are damaged: add {key}=0 to drop them")
    return np.array(values, float)
