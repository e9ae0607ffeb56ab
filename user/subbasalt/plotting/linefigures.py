"""The figures of a finished line: its section, its map, its wells and its picks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from subbasalt.core.axis import Array
from subbasalt.core.horizon import BASE, BASEMENT, SEABED, TOP, Horizon
from subbasalt.core.values import Gather, Model
from subbasalt.geometry.feathering import feathering
from subbasalt.geometry.maps import MapLine
from subbasalt.interpretation.synthetic import Synthetic
from subbasalt.numerics.smooth import running_mean
from subbasalt.plotting.figure import make_figure
from subbasalt.plotting.view import Style, View

_COLOURS = {SEABED: "#0b3d91", TOP: "#d0006f", BASE: "#d0006f", BASEMENT: "#4b0082"}
_MODEL_COLOUR = "#d0006f"
_SHOT_COLOUR = "#1f5fa8"
_WELL_COLOUR = "#b3261e"
_LABEL_BOX = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
_STREAMERS_SHOWN = 12  # on the map
_IMAGE_HALF_WIDTH = 0.6  # km of the image on each side of a well
_MAX_FOLD_BINS = 400


@dataclass(frozen=True, eq=False)
class ShownWell:
    """A well at a position on the line (km) and on the map, with its log and formation tops against depth (km)."""

    name: str
    x: float
    point: complex | None
    depths: Array
    velocity: Array
    tops: Sequence[tuple[str, float]]
    synthetic: Synthetic | None


def draw_section(
    image: Model, vp: Model, horizons: Sequence[Horizon], wells: Sequence[ShownWell], title: str
) -> Figure:
    """Velocity under the image, with each horizon in a band of twice its error, and the wells."""
    depth = replace(image.depth, label="Depth", unit="km")
    view = View(image.data, depth, replace(image.distance, label="Distance", unit="km"), title)
    figure = make_figure([view], Style(velocity=vp))
    axes = figure.axes[0]
    listed = set[str]()
    axes.set_autoscale_on(False)
    for horizon in horizons:
        colour = _COLOURS.get(horizon.name, "#222222")
        kind = horizon.name.rstrip(" 0123456789") or horizon.name
        label = "" if kind in listed else f" {kind}"  # Matplotlib hides a label that begins with _
        dashes = "--" if horizon.name == BASE else "-"
        axes.plot(horizon.x, horizon.level, dashes, color=colour, linewidth=1.1, label=label)
        band = 2 * np.nan_to_num(horizon.error)
        axes.fill_between(horizon.x, horizon.level - band, horizon.level + band, color=colour, alpha=0.22, linewidth=0)
        listed.add(kind)
    for well in wells:
        axes.plot([well.x] * 2, [0, well.depths[-1]], color="black", linewidth=1.6)
        axes.plot([well.x] * len(well.tops), [depth for _, depth in well.tops], "_", color="black", markersize=12)
        axes.annotate(well.name, (well.x, 0), (4, -12), textcoords="offset points", bbox=_LABEL_BOX)
    if listed:
        figure.legend(loc="outside lower center", ncols=min(len(listed), 6), frameon=False)
    return figure


def draw_survey(
    line: MapLine | None, ends: Array, record: Array, midpoints: Array, wells: Sequence[ShownWell], system: str
) -> Figure:
    """The map, the fold and the feathering.

    ends are the map points (source or receiver, trace) of a streamer, in the order of shooting, or have no trace.
    record numbers their shots, and midpoints are those of all traces along the line, km.
    """
    figure = Figure(figsize=(12, 5.5), dpi=110, layout="constrained")
    panels = figure.subplot_mosaic([["map", "fold"], ["map", "feather"]])
    chart, fold, feather = (panels[name] for name in ("map", "fold", "feather"))
    width = line.bin if line and line.bin else np.ptp(midpoints) / _MAX_FOLD_BINS or 1.0
    group = max(round(np.ptp(midpoints) / width / _MAX_FOLD_BINS), 8)  # sparse shots make the fold of single CDPs jump
    bins = np.arange(midpoints.min(), midpoints.max() + 2 * group * width, group * width)
    counts, edges = np.histogram(midpoints, bins)
    fold.stairs(counts / group, edges, fill=True, color="#7a9cc6")
    fold.set(xlabel="Distance (km)", ylabel="Fold", title=f"Fold in bins of {1e3 * width:.3g} m")
    feather.sharex(fold)
    feather.set(xlabel="Distance (km)", ylabel="Degrees to starboard", title="Feathering")
    if not line:
        return figure

    if ends.size:
        found = feathering(ends[0], ends[1], record)
        shots = ends[0, found.first]
        feather.plot(line.distances_of(shots), found.degrees, ".", color=_SHOT_COLOUR, markersize=3)
        feather.axhline(0, color="grey", linewidth=0.6)
        for number, shot in enumerate(np.unique(np.linspace(0, record[-1], _STREAMERS_SHOWN).round())):
            own = ends[1, record == shot]
            chart.plot(own.real, own.imag, color="#e08a00", linewidth=0.7, label="" if number else "streamer")
        chart.plot(shots.real, shots.imag, ".", color=_SHOT_COLOUR, markersize=3, label="shots")
    chart.plot(line.points.real, line.points.imag, color="black", linewidth=0.6, label="line")
    for distance in MaxNLocator(6, prune="both").tick_values(line.distances[0], line.distances[-1]):
        point = line.at(np.array([distance]))[0]
        chart.annotate(f"{distance:g} km", (point.real, point.imag), (5, 5), textcoords="offset points", fontsize=8)
    for well in wells:
        point = line.at(np.array([well.x]))[0] if well.point is None else well.point
        xy = point.real, point.imag
        chart.plot(*xy, "o", color=_WELL_COLOUR)
        chart.annotate(well.name, xy, (-6, -12), textcoords="offset points", ha="right", color=_WELL_COLOUR)
    chart.set(xlabel=f"Easting ({line.unit})", ylabel=f"Northing ({line.unit})", title=system or "Location")
    chart.set_aspect("equal", adjustable="datalim")
    chart.ticklabel_format(useOffset=False, style="plain")
    chart.locator_params(nbins=5)
    chart.legend(frameon=False)
    return figure


def draw_wells(wells: Sequence[ShownWell], image: Model, vp: Model, errors: Model) -> Figure:
    """For each well, the model over its log, and its synthetic seismogram set into the image."""
    figure = Figure(figsize=(11, 6 * len(wells)), dpi=110, layout="constrained")
    rows = figure.subplots(len(wells), 2, sharey="row", squeeze=False, width_ratios=(2, 3))
    z = vp.depth.values
    for well, (logs, tie) in zip(wells, rows, strict=True):
        model = vp.column(well.x)
        error = errors.column(well.x, vp.depth)
        logs.plot(well.velocity, well.depths, color="#999999", linewidth=0.5, label="sonic log")
        low, high = model * (1 - 2 * error), model * (1 + 2 * error)
        logs.fill_betweenx(z, low, high, error < 0.5, color=_MODEL_COLOUR, alpha=0.2, linewidth=0)
        logs.plot(model, z, color=_MODEL_COLOUR, label="model, with twice its standard error")
        edge = "axes fraction", "data"
        for name, depth in well.tops:
            logs.axhline(depth, color="black", linewidth=0.5)
            logs.annotate(name, (1, depth), (-3, 2), xycoords=edge, textcoords="offset points", ha="right", fontsize=8)
        limits = max(well.depths[0] - 0.2, 0), min(well.depths[-1] + 0.2, z[-1])
        logs.set(xlabel="P velocity (km/s)", ylabel="Depth (km)", title=well.name, ylim=limits[::-1])
        logs.legend(loc="upper right", frameon=False, fontsize=8)
        _draw_synthetic(tie, well, image)
    return figure


def _draw_synthetic(axes: Axes, well: ShownWell, image: Model) -> None:
    """Draw the image beside a well with the synthetic seismogram spliced in, each with its own AGC."""
    x, z = image.distance.values, image.depth.values
    near = np.flatnonzero(np.abs(x - well.x) <= max(_IMAGE_HALF_WIDTH, np.abs(x - well.x).min()))
    left = int(np.sum(x[near] < well.x))
    width = max(len(near) // 8, 1)
    traces = _agc(image.data[near], len(z) // 10)
    if found := well.synthetic:
        inset = _agc(np.interp(z, found.depths, found.trace, 0, 0)[None], len(z) // 10)
        traces = np.vstack([traces[:left], np.repeat(inset, width, axis=0), traces[left:]])
        match = f"correlation {found.correlation:.2f}, best shift {1e3 * found.shift:+.0f} ms"
        axes.set_title(f"Synthetic in the image: {match}")
        for edge in (left, left + width):
            axes.axvline(edge, color=_MODEL_COLOUR, linewidth=0.8)
    axes.imshow(traces.T, "gray_r", vmin=-2.5, vmax=2.5, aspect="auto", extent=(0, len(traces), z[-1], z[0]))
    margin = width * image.distance.d
    labels = [f"{x[near[0]] + margin:.1f} km", "well", f"{x[near[-1]] - margin:.1f} km"]
    axes.set_xticks([width, left + 0.5 * width, len(traces) - width], labels)
    axes.set_ylim(min(well.depths[-1] + 0.2, z[-1]), max(well.depths[0] - 0.2, 0))


def draw_picks(gathers: Sequence[tuple[float, Gather]], fitted: Array, reach: float, sign: int) -> Figure:
    """Gathers with the picks of Built.fitted that were made within a reach (km) of each, and their modelled times.

    sign is 1 for shots, and -1 for receiver gathers. A ray is the same both ways, so either end may be the gather's.
    """
    figure = Figure(figsize=(4.6 * max(len(gathers), 2), 6), dpi=110, layout="constrained")
    panels = figure.subplots(1, len(gathers), sharey=True, squeeze=False)[0]
    for axes, (position, gather) in zip(panels, gathers, strict=True):
        order = np.argsort(gather.offsets)
        offsets = gather.offsets[order]
        time = gather.time
        pixels = np.linspace(offsets[0], offsets[-1], 4 * len(offsets))
        nearest = np.searchsorted(0.5 * (offsets[1:] + offsets[:-1]), pixels)
        traces = _agc(gather.data[order], time.n // 12, per_trace=True)[nearest]
        extent = offsets[0], offsets[-1], time.last, time.o
        axes.imshow(traces.T, "gray_r", vmin=-4, vmax=4, aspect="auto", extent=extent)
        axes.set_autoscale_on(False)
        rows = np.vstack([fitted, fitted[:, [1, 0, 2, 3, 4]]])
        rows = rows[np.abs(rows[:, 0] - position) <= reach]
        across = sign * (rows[:, 1] - rows[:, 0])
        for kind, (name, colour) in enumerate((("reflection", "#1f77ff"), ("refraction", "#00a040"))):
            own = rows[:, 4] == kind
            axes.plot(across[own], rows[own, 2], "o", color=colour, mfc="none", markersize=4, label=f"{name} pick")
        axes.plot(across, rows[:, 3], ".", color="red", markersize=2, label="modelled time")
        axes.set(xlabel="Offset (km)", title=f"{'Shot' if sign > 0 else 'Station'} at {position:.2f} km")
    figure.axes[0].set_ylabel("Time (s)")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _agc(traces: Array, half: int, per_trace: bool = False) -> Array:
    """Automatic gain control over half samples to each side: for each trace, or one gain for all."""
    power = traces.astype(float) ** 2
    level = running_mean(power if per_trace else power.mean(axis=0, keepdims=True), max(half, 1)).clip(0)
    return traces / np.sqrt(level + 1e-6 * level.max() + 1e-300)
