"""The text table of layers that sflayermodel reads."""

from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.formats.table import read_table

COLUMNS = ["top", "vp", "vs", "density", "gradient", "dip", "relief", "wavelength", "bedding"]
_OTHER_NAMES = {"depth": "top", "z": "top", "velocity": "vp", "den": "density", "rho": "density"}
_TEXT = ("name", "layer", "comment", "note", "")


def read_layers(raw: bytes, unit: str | None = None) -> tuple[list[tuple[int, dict[str, float]]], Units]:
    """The line number and values (km, km/s) of each layer, and the units of the tops.

    Those are the header's if it names any, else unit, else km. Without a header the columns are in the order of
    COLUMNS.
    """
    table = read_table(raw, [*COLUMNS, *_OTHER_NAMES])
    names = [_OTHER_NAMES.get(name, name) for name in table.names] or COLUMNS
    for column, name in enumerate(names):
        # A column of words is a remark; one of numbers with a strange name is a typing error.
        remark = name in _TEXT or not any(row.holds_number(column) for row in table.rows)
        require(name in COLUMNS or remark, f"unknown column {name}: choose from {', '.join(COLUMNS)}, name")
        require(name not in COLUMNS or names.count(name) == 1, f"the column {name} is there twice")
    stated = {name: text.removesuffix("/s") for name, text in zip(names, table.units, strict=False)}
    units = Units.named(stated.get("top") or unit or "", what="the column top")
    layers = []
    for row in table.rows:
        row.require_width(len(names))
        values = {}
        for column, name in enumerate(names):
            if name in COLUMNS and (value := row.number(column)) is not None:
                if name in ("top", "vp", "vs", "relief", "wavelength"):
                    own = Units.named(stated.get(name) or units.length, what=f"the column {name}")
                    is_velocity = name == "vp" or (name == "vs" and value != 0)
                    value = own.velocity(value, f"{name} on line {row.line}") if is_velocity else own.km(value)
                values[name] = value / 1000 if name == "density" and value > 100 else value  # from kg/m3
        require({"top", "vp"} <= values.keys(), f"line {row.line} needs a top and a vp")
        layers.append((row.line, values))
    return layers, units
