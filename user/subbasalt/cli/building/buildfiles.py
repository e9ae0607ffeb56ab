"""The constraints that sfvelbuild reads, and the results of sfvpvsscan, sfpsscan, sfwelltie and sfrmoscan."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from subbasalt import rsf
from subbasalt.cli.exchange.supplied import SUPPLIED_KEYS, Site, Supplied
from subbasalt.cli.exchange.wellfiles import given_keys
from subbasalt.cli.headerkeys import line_unit, read_map, read_title
from subbasalt.cli.outputs import Files, open_outputs, write_outputs
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.cli.sections import number_or_section, read_rsf_constraints, read_velocity
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice
from subbasalt.core.units import Units
from subbasalt.core.values import Model
from subbasalt.geometry.maps import MapLine
from subbasalt.velocity import Moveout, WellTie

THOMSEN_LIMITS = -0.25, 1  # of delta and epsilon in any rock


def read_constraints(gathers: StationGathers) -> tuple[dict[str, Any], list[str]]:
    """The arguments of build_velocity from the user's velocities, horizons and wells, and notes on those files."""
    keys = given_keys(SUPPLIED_KEYS)
    units = gathers.units
    file = gathers.file
    domain = keys.get("domain", "depth")
    require_choice("domain", domain, ("depth", "time"))
    start, tops = read_rsf_constraints(keys, units)
    site = Site(gathers.map, read_title(file), gathers.extent, gathers.time.last)
    tables, notes = Supplied.read(keys, units, line_unit(file)).placed(site)
    return {"start": start, "horizons": tops, "domain": domain} | tables, notes


def read_priors() -> dict[str, Any]:
    """The arguments of build_velocity from delta=, epsilon= and earlier=, as far as they are given."""
    priors: dict[str, Any] = {key: number_or_section(text) for key, text in given_keys(("delta", "epsilon")).items()}
    low, high = THOMSEN_LIMITS
    for key, value in priors.items():
        values = value.data if isinstance(value, Model) else value
        require(np.all((values > low) & (values < high)), f"{key}= must lie between {low:g} and {high:g}")
    if rsf.Par().string("earlier"):
        priors["earlier"] = read_velocity(rsf.Input("earlier"))
    return priors


def open_ratio(out: rsf.Output, axes: list[Axis], line: MapLine | None) -> Files:
    """Open the outputs of a Vp/Vs scan. axes are the distance of the ratio, then the two axes of the image."""
    return open_outputs(out, {"image": axes[1:], "out": axes[:1]}, {"out": "Vp/Vs"}, line, late=("out",))


def write_ratio(files: Files, ratio: Array, image: Model | None, shape: tuple[int, int], summary: str) -> None:
    """Write Vp/Vs with the summary in its header, and the image, or zeros of that shape if there is none."""
    data = {"image": image.data if image else np.zeros(shape), "out": ratio}
    write_outputs(files, data, summary.removeprefix("warning: "))


def write_tie(out: rsf.Output, model: rsf.Input, tie: WellTie, units: Units, summary: str) -> None:
    """Write delta and the files of guide=, limits= and mistie=, each with the summary in its header."""
    scale = 1 / units.km_per_unit
    depth = units.length_axis(replace(tie.guide.depth, label="Depth"))
    guide = tie.guide.velocity * scale
    rows = np.c_[tie.markers, tie.before, tie.after] * scale
    axes = {"guide": [depth], "limits": [depth, Axis(2, label="Limit")], "out": [depth]}
    axes["mistie"] = [Axis(3, label="Column"), Axis(len(rows))]
    files = open_outputs(out, axes, {"limits": "Delta", "out": "Delta"}, read_map(model), late=axes)
    write_outputs(files, {"guide": guide, "limits": tie.limits, "mistie": rows, "out": tie.delta}, summary)


def write_moveout(out: rsf.Output, gathers: rsf.Input, ratios: Axis, scans: Iterable[Moveout]) -> None:
    """Write the velocity ratio of each scan as it comes, and the files of confidence= and panel=."""
    down = gathers.axis(1)
    outer = gathers.axes[2:] or [Axis(1)]
    axes = {"panel": [down, ratios, *outer], "confidence": [down, *outer], "out": [down, *outer]}
    quantities = {"panel": "Semblance", "confidence": "Confidence", "out": "Ratio of velocities"}
    files = open_outputs(out, axes, quantities, read_map(gathers), late=())
    for scan in scans:
        write_outputs(files, {"panel": scan.semblance, "confidence": scan.confidence, "out": scan.ratio})
