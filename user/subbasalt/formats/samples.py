"""The sample formats of SEG-Y. They are decoded here, since segyio misreads IBM floats that are not normalised."""

import numpy as np

from subbasalt.core.axis import Array

IBM, IEEE = 1, 5
FLOATS = IBM, IEEE, 6
_TYPES = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_THREE_BYTES = {7: "i4", 15: "u4"}
SIZES = {code: np.dtype(kind).itemsize for code, kind in _TYPES.items()} | dict.fromkeys(_THREE_BYTES, 3)
_IBM_SCALES = np.outer([1, -1], np.ldexp(1.0, 4 * np.arange(128) - 280)).ravel()  # by the byte of sign and exponent
_MIN_DISTINCT_VALUES = 200  # to tell IBM from IEEE floats by their statistics
# How often each first hex digit of the IBM fraction occurs, by Benford's law, in words of either kind.
_DIGITS = {
    IBM: np.r_[0, np.diff(np.log2(np.arange(1, 17))) / 4],
    IEEE: np.tile(np.diff(np.log2(np.arange(8, 17))) / 2, 2),
}


def decode(raw: Array, code: int, order: str) -> Array:
    """Samples as float32, from bytes (trace, byte) in byte order < or >. Values too large for that are not finite."""
    if code in _THREE_BYTES:
        wide = np.pad(raw.reshape(len(raw), -1, 3), ((0, 0), (0, 0), (0, 1) if order == ">" else (1, 0)))
        return (wide.view(order + _THREE_BYTES[code])[..., 0] >> 8).astype(np.float32)
    values = np.ascontiguousarray(raw).view(order + _TYPES[code])
    with np.errstate(over="ignore", invalid="ignore"):
        if code == IBM:
            exponent_byte = 3 if order == "<" else 0
            values = (values & 0xFFFFFF) * _IBM_SCALES[values.view(np.uint8)[..., exponent_byte::4]]
        return values.astype(np.float32)


def true_float_code(raw: Array, code: int, order: str) -> int:
    """IBM or IEEE, as the bytes of some traces show; the stated code wherever they leave doubt.

    The first hex digit of an IBM fraction is never 0, and small more often than large. In IEEE floats those bits are
    0 once in twelve. Only data of both signs are judged: velocities span too few octaves.
    """
    if code not in _DIGITS:
        return code
    words = np.unique(np.ascontiguousarray(raw).view(order + "u4"))
    words = words[words << 1 != 0]
    if len(words) < _MIN_DISTINCT_VALUES or not 0.1 < np.mean(words >> 31) < 0.9:
        return code
    shares = np.bincount(words >> 20 & 0xF, minlength=16) / len(words)
    other = IBM + IEEE - code
    misfit = {kind: np.abs(shares - expected).sum() for kind, expected in _DIGITS.items()}
    impossible = shares[0] == 0 if code == IEEE else 0.02 < shares[0] < 0.2 and shares[8] > 0.5 * shares[0]
    return other if impossible and misfit[other] < misfit[code] else code
