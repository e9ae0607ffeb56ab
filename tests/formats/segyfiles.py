"""SEG-Y files written byte by byte, without the code under test."""

import struct
from pathlib import Path

import numpy as np

TRACES = np.random.default_rng(0).normal(size=(5, 37)).astype(np.float32)
FIRST_BYTES = {
    "gelev": 41,
    "fldr": 9,
    "cdp": 21,
    "offset": 37,
    "sx": 73,
    "sy": 77,
    "gx": 81,
    "gy": 85,
    "cdpx": 181,
    "cdpy": 185,
}


def write(name, traces=TRACES, order=">", su=False, code=5, binary_ns=None, trace_ns=None, dt=2000, **fields):
    """fields maps b<first byte> to (type, values)."""
    count, samples = traces.shape
    start = bytearray(0 if su else 3600)
    for place, value in () if su else ((3216, dt), (3220, binary_ns or samples), (3224, code)):
        start[place : place + 2] = np.array(value, f"{order}u2").tobytes()
    heads = np.zeros((count, 240), np.uint8)
    for key, (kind, values) in ({"b115": ("u2", trace_ns or samples), "b117": ("u2", dt)} | fields).items():
        column = np.broadcast_to(values, count).astype(order + kind).view(np.uint8).reshape(count, -1)
        heads[:, int(key[1:]) - 1 :][:, : column.shape[1]] = column
    body = traces.astype(traces.dtype.newbyteorder(order)).view(np.uint8)
    Path(name).write_bytes(raw := bytes(start) + np.hstack([heads, body]).tobytes())
    return bytearray(raw)


def with_words(raw, *words, order=">"):
    """Each word is its first byte, its struct code and its value."""
    for first, code, value in words:
        struct.pack_into(order + code, raw, first - 1, value)
    return raw


def write_line(name, traces, scalco=1, trid=1, **words):
    fields = {f"b{FIRST_BYTES[key]}": ("i4", np.round(value)) for key, value in words.items()}
    return write(name, np.asarray(traces, np.float32), dt=4000, b71=("i2", scalco), b29=("i2", trid), **fields)


def as_ibm(values):
    exponent = np.floor(np.log2(np.abs(values)) / 4).astype(int) + 1
    fraction = (np.abs(values) / 16.0**exponent * 2**24).astype(np.uint32)
    return ((values < 0).astype(np.uint32) << 31) | ((exponent + 64).astype(np.uint32) << 24) | fraction
