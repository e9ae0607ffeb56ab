"""What the text header of a depth section says, so that it comes back as it left."""

import re
from collections.abc import Sequence

from subbasalt.core.axis import Axis

DEPTH_MARK = "VERTICAL AXIS IS DEPTH"
_NUMBER = r"(-?\d+\.?\d*(?:e[-+]\d\d?)?)"
_AXIS = re.compile(rf"AXIS (\d) N (\d{{1,10}}) D {_NUMBER} O {_NUMBER} \((\w*)\) ?(.*)")


def axis_lines(axes: Sequence[Axis], quantity: str) -> list[str]:
    """The lines that read_axes reads back."""
    lines = [f"AXIS {n} N {a.n} D {a.d:.12g} O {a.o:.12g} ({a.unit}) {a.label}" for n, a in enumerate(axes, 1)]
    return lines + [f"QUANTITY {quantity}"] * bool(quantity)


def read_axes(text: str) -> tuple[list[Axis], str]:
    """The axes and the quantity; none if the header is not ours, or is of a release that wrote neither."""
    lines = [text[first + 4 : first + 80].strip() for first in range(0, len(text), 80)] if DEPTH_MARK in text else []
    found = [match.groups() for line in lines if (match := _AXIS.fullmatch(line))]
    axes = [Axis(int(n), float(d), float(o), label, unit) for _, n, d, o, unit, label in found]
    return axes, next((line[9:] for line in lines if line.startswith("QUANTITY ")), "")


def text_header(lines: Sequence[str]) -> bytes:
    """The 3200 bytes of EBCDIC that hold these lines."""
    cards = [*lines, *[""] * 38][:38] + ["SEG Y REV1", "END TEXTUAL HEADER"]
    return "".join(f"C{n:2d} {card}"[:80].ljust(80) for n, card in enumerate(cards, 1)).encode("cp037", "replace")
