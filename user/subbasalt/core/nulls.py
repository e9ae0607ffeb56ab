"""The numbers that other programs write where they have no value."""

import numpy as np

from subbasalt.core.axis import Array

NULL_MAGNITUDE = 1e20  # any value as large is a null
_NULLS = -999.0, -999.25, -999.99, -9999.0, -9999.25, -9999.99, -32768.0, -99999.0, -999999.0, 99999.0, 999999.0
_NULL_DEPTH = 9999.0  # a null among depths, but may be a CDP or a distance


def is_null(values: Array | float, depths: bool = False) -> Array:
    """True for each null, in single or double precision, and for NaN. depths tells that they are depths or times."""
    known = (*_NULLS, _NULL_DEPTH) if depths else _NULLS
    listed = np.isclose(np.asarray(values)[..., None], known, rtol=1e-7, atol=0).any(axis=-1)
    return listed | ~(np.abs(values) < NULL_MAGNITUDE)
