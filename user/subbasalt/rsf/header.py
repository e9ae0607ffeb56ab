"""The grammar of RSF headers and par= files, and the sample formats."""

import math
import re
from collections.abc import Mapping

from subbasalt.core.errors import InputError, require

SEPARATOR = b"\x0c\x0c\x04"
MAX_AXES = 9
_MAX_VALUE_LENGTH = 900  # characters: stock programs cut long lines, which breaks a quoted value
_TYPES = {"float": "f4", "double": "f8", "complex": "c8"}
_TYPES |= {"char": "i1", "uchar": "u1", "byte": "u1", "short": "i2", "int": "i4", "long": "i8"}
_WORD = re.compile(r'(?:"[^"]*"|\S)+')
_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def decode(raw: bytes) -> str:
    """Header text. Bytes that are not UTF-8 survive a round trip through encode."""
    return raw.decode("utf-8-sig", "surrogateescape")


def encode(text: str) -> bytes:
    """Header text as bytes."""
    return text.encode("utf-8", "surrogateescape")


def unquote(value: str) -> str:
    """The text between the first and last double quote, or else the value itself."""
    first = value.find('"')
    last = value.rfind('"')
    return value[first + 1 : last] if first < last else value


def parse(text: str) -> dict[str, str]:
    """The key=value pairs of a text. The last value of a key counts."""
    keys = {}
    for line in text.split("\n"):
        for word in _WORD.findall(line):
            key, equals, value = word.partition("=")
            if equals:
                keys[key] = unquote(value)
    return keys


def leading_number(key: str, value: str) -> float:
    """The number that a header value starts with, as stock programs read it."""
    match = _NUMBER.match(value)
    if match is None or not math.isfinite(float(match[0])):
        raise InputError(f"the header has {key}={value}, which is not a number")
    return float(match[0])


def assignment(key: str, value: object) -> str:
    """One header line. Text is cleaned so that it cannot start another key or end the header."""
    import numpy as np  # here, so that --help does not wait for it

    if isinstance(value, bool | np.bool_):
        text = "y" if value else "n"
    elif isinstance(value, int | np.integer):
        text = str(value)
    elif isinstance(value, float | np.floating):
        text = f"{value:.12g}" if isinstance(value, float) else str(value)
    elif isinstance(value, list | tuple | np.ndarray):
        text = ",".join(f"{number:.6g}" for number in value)
    else:
        clean = re.sub(r"[\x00-\x1f]", " ", str(value)).replace('"', "'")
        text = f'"{clean[:_MAX_VALUE_LENGTH]}"'
    return f"\t{key}={text}\n"


def history(text: str) -> str:
    """Header text to inherit, with unpaired quotes replaced, since stock programs cannot read them."""
    lines = (line.replace('"', "'") if line.count('"') % 2 else line for line in text.split("\n"))
    return "\n".join(lines).rstrip() + "\n\n" if text.strip() else ""


def sample_format(keys: Mapping[str, str]) -> tuple[str, str]:
    """The form (native, xdr or ascii) and NumPy's code for the samples as stored."""
    name = keys.get("data_format", "ascii_float" if keys.get("esize") == "0" else "")
    require(name, "the header has no data_format=")
    form, _, kind = name.rpartition("_")
    require(kind in _TYPES, f"data_format={name} is not known")
    form = form if form in ("xdr", "ascii") else "native"
    return form, (">" if form == "xdr" else "=") + _TYPES[kind]
