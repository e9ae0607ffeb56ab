"""What a text header says: the line, its coordinate system, and the axes of a depth section of ours."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from subbasalt.core.axis import Axis

DEPTH_MARK = "VERTICAL AXIS IS DEPTH"
BYTE_LOCATIONS = (
    "BYTES: CDP 21-24, SHOT POINT 17-20 AND 197-200, OFFSET 37-40,",
    "  CDP X 181-184, CDP Y 185-188, SCALAR OF COORDINATES 71-72",
)
_NUMBER = r"(-?\d+\.?\d*(?:e[-+]\d\d?)?)"
_AXIS = re.compile(rf"AXIS (\d) N (\d{{1,10}}) D {_NUMBER} O {_NUMBER} \((\w*)\) ?(.*)")


@dataclass(frozen=True)
class Title:
    """The name of a line, and its coordinate system in words and by EPSG code, as far as they are known."""

    line: str = ""
    system: str = ""
    epsg: int | None = None

    @classmethod
    def of(cls, text: str) -> "Title":
        """Find them in a contractor's text header. A line name must hold a digit, which tells it from a plain word."""
        cards = _cards(text)
        names = (re.search(r"(?i)(?<![\w-])LINE(?: NAME| NUMBER| NO\.?| ID)?[ :=#]+(\S*\d\S*)", card) for card in cards)
        code = re.search(r"(?i)EPSG(?: CODE)?[ :=]*(\d{4,6})", " ".join(cards))
        systems = [card for card in cards if re.search(r"(?i)COORDINATE SYSTEM|UTM|PROJECTION|\bCRS\b|EPSG", card)]
        system = re.sub(r"(?i)\(?EPSG(?: CODE)?[ :=]*\d*\)?|COORDINATE SYSTEM:?|NOT STATED", "", (systems or [""])[0])
        return cls(next((name[1] for name in names if name), ""), " ".join(system.split()), code and int(code[1]))

    def lines(self) -> list[str]:
        """Lines for a text header, from which Title.of reads them back."""
        code = f" EPSG:{self.epsg}" if self.epsg else ""
        system = self.system[:45] or ("" if code else "NOT STATED")
        return [f"LINE: {self.line or 'NOT STATED'}", f"COORDINATE SYSTEM: {system}{code}"]


def _cards(text: str) -> list[str]:
    """The lines of a text header, without their numbers."""
    return [re.sub(r"^[Cc][ \d]\d? ?", "", text[first : first + 80]).strip() for first in range(0, len(text), 80)]


def axis_lines(axes: Sequence[Axis], quantity: str) -> list[str]:
    """Lines for a text header that give the exact axes and the quantity, for read_axes."""
    lines = [f"AXIS {n} N {a.n} D {a.d:.12g} O {a.o:.12g} ({a.unit}) {a.label}" for n, a in enumerate(axes, 1)]
    return [*lines, f"QUANTITY {quantity}"] if quantity else lines


def read_axes(text: str) -> tuple[list[Axis], str]:
    """The axes and the quantity that axis_lines wrote; both are empty for any other text header."""
    lines = _cards(text) if DEPTH_MARK in text else []
    found = [match.groups() for line in lines if (match := _AXIS.fullmatch(line))]
    axes = [Axis(int(n), float(d), float(o), label, unit) for _, n, d, o, unit, label in found]
    return axes, next((line[9:] for line in lines if line.startswith("QUANTITY ")), "")


def text_header(lines: Sequence[str], revision: int = 1) -> bytes:
    """The 3200 bytes of EBCDIC that hold these lines."""
    cards = [*lines, *[""] * 38][:38] + ["SEG Y REV1" if revision == 1 else "SEG-Y_REV2.0", "END TEXTUAL HEADER"]
    return "".join(f"C{n:2d} {card}"[:80].ljust(80) for n, card in enumerate(cards, 1)).encode("cp037", "replace")
