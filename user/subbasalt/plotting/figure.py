"""Views side by side in one figure."""

import math
from collections.abc import Sequence
from dataclasses import replace

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_positive
from subbasalt.core.units import Units
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.plotting import curves, spectra
from subbasalt.plotting.view import MIN_MODEL_SHARE, Style, View, caption

_COLOUR_MAP = "turbo"
_MAX_COLUMNS = 3  # of panels, by default
_MIN_PIXELS = 900  # along an axis, when a large section is averaged down


def make_figure(views: Sequence[View], style: Style | None = None, title: str = "") -> Figure:
    """Draw one labelled panel for each view. No screen is needed.

    Parameters
    ----------
    views : what to show, from left to right and then downward.
    style : how to show them.
    title : over all panels.

    Returns
    -------
    A Matplotlib figure, to save with its savefig.
    """
    style = style or Style()
    require(0 < style.pclip <= 100, "pclip= must lie between 0 and 100")
    views = [view if view.kind == "table" else _window(view, style) for view in views]
    require_positive(columns=style.columns)
    views = spectra.fx_views(views) if style.spectra else views
    if style.same_scale and not style.spectra and views[0].kind == "model" and not views[0].scale:
        scale = float(views[0].data.min()), float(views[0].data.max())
        views = [replace(view, scale=scale) if view.kind in ("model", "image") else view for view in views]
    panels = len(views) + 1 if style.spectra else len(views)
    columns = min(style.columns or (2 if panels == 4 else _MAX_COLUMNS), panels)
    rows = math.ceil(panels / columns)
    wide = views[0].kind in ("image", "model") and views[0].across.n > 1
    single_width, column_width = (11, 7.5) if wide else (7, 5.5)  # inches
    width = single_width if columns == 1 else column_width * columns
    with matplotlib.rc_context({"text.parse_math": False}):  # titles and labels are the user's text
        figure = Figure(figsize=(width, (6.5 if rows == 1 else 5) * rows), dpi=110, layout="constrained")
        gain = clip = None
        for index, view in enumerate(views):
            axes = figure.add_subplot(rows, columns, index + 1)
            alike = view.data.shape == views[0].data.shape and (view.kind == "model") == (views[0].kind == "model")
            if not style.same_scale or gain is None or not alike:
                gain = _gain(view, style)
                clip = _clip(view.data * gain, 100 if view.across.n == 1 else style.pclip)
            assert clip is not None
            _draw(axes, view, style, view.data * gain / clip)
            axes.set_title(view.title)
        if style.spectra:
            spectra.draw_averages(figure.add_subplot(rows, columns, panels), views)
        if title:
            figure.suptitle(title)
    return figure


def _window(view: View, style: Style) -> View:
    """The part inside the limits, so that what is not shown does not set the scale."""

    def inside(values: Array, low: float | None, high: float | None) -> Array:
        low = -np.inf if low is None else low
        high = np.inf if high is None else high
        kept = np.flatnonzero((values >= low) & (values <= high))
        require(kept.size, "min1= max1= min2= max2= leave nothing to show")
        return kept

    down = inside(view.down.values, *style.limits[:2])
    places = view.across.values if view.places is None else view.places
    across = inside(places, *style.limits[2:]) if view.across.n > 1 else np.zeros(1, int)
    shown = replace(
        view,
        data=view.data[np.ix_(across, down)],
        down=replace(view.down, n=len(down), o=float(view.down.values[down[0]])),
        across=replace(view.across, n=len(across), o=float(view.across.values[across[0]])),
        places=None if view.places is None else places[across],
    )
    return _decimated(shown)


def _decimated(view: View) -> View:
    """Average down a section that has far more samples than the picture has pixels. Scattered bins are left alone."""
    sections = view.kind in ("image", "model") and view.places is None and not view.quantity.startswith("Velocity")
    steps = [max(count // _MIN_PIXELS, 1) if sections else 1 for count in view.data.shape]
    across, down = (
        replace(axis, n=axis.n // step, d=axis.d * step, o=axis.o + 0.5 * (step - 1) * axis.d)
        for axis, step in zip((view.across, view.down), steps, strict=True)
    )
    cells = view.data[: across.n * steps[0], : down.n * steps[1]].reshape(across.n, steps[0], down.n, steps[1])
    return replace(view, data=cells.mean(axis=(1, 3), dtype=np.float64), down=down, across=across)


def _gain(view: View, style: Style) -> Array:
    """The display gain: gathers are balanced from trace to trace, and images partly with depth."""
    tpow = style.tpow if view.kind == "gather" else 0.0
    gain = np.abs(view.down.values).clip(view.down.d) ** tpow
    if style.balance and view.kind == "gather":
        level = np.sqrt(np.mean((view.data * gain) ** 2, axis=1, keepdims=True))
    elif style.balance and view.kind == "image":
        power = np.mean(view.data**2, axis=0)
        smooth = running_mean(running_mean(power, view.down.n // 14), view.down.n // 14)
        level = (smooth.clip(0) + 1e-3 * smooth.max())[None] ** 0.3
    else:
        level = np.ones((1, 1))
    return gain / np.where(level > 0, level, 1)


def _clip(data: Array, percentile: float) -> float:
    live = np.abs(data[data != 0])
    return float(np.percentile(live, percentile)) if live.size else 1.0


def _draw(axes: Axes, view: View, style: Style, scaled: Array) -> None:
    kind = view.kind
    units = view.depth_units
    label = view.quantity or (f"Velocity ({units.length}/s)" if units else "Value")
    if kind == "table":
        curves.draw_table(axes, view)
        return
    axes.set(xlabel=caption(view.across), ylabel=caption(view.down))
    if view.across.n == 1:
        curves.draw_trace(axes, view, style, scaled[0], label)
    elif kind == "model":
        # A measured attribute has wild values where there is no event.
        scale = view.scale or (np.percentile(view.data, (2, 98)) if view.data.min() < 0 else (None, None))
        values = _grown_bins(view.data) if view.quantity.startswith("Velocity") else view.data
        values = values if view.quantity == "Semblance" else np.ma.masked_equal(values, 0)
        _raster(axes, view, values, label, _COLOUR_MAP, Normalize(*scale))
    elif kind == "image" and style.velocity and units:
        _velocity_image(axes, view, style, scaled, units, label)
    else:
        if kind == "zp" and style.mute:
            scaled = scaled * curves.inside_mute(view, style)
        _raster(axes, view, scaled, "Relative amplitude", "gray_r", Normalize(-1, 1))
        if style.velocity and kind in ("taup", "zp"):
            curves.draw_path_and_mute(axes, view, style)
    if view.marks is not None:
        edges = axes.get_xlim()
        across, down, error = view.marks.T[:3]
        axes.errorbar(across, down, error, fmt=".", color="red", markersize=3, elinewidth=0.4)
        axes.set_xlim(edges)
    half = 0.5 * view.down.d
    axes.set_ylim(view.down.last + half, view.down.o - half)


def _grown_bins(model: Array) -> Array:
    """The scattered bins of a tau image, grown into their empty neighbours until they can be seen."""
    if np.mean(model > 0) > MIN_MODEL_SHARE:
        return model
    grown = running_max(running_max(model, model.shape[1] // 180).T, model.shape[0] // 150).T
    return np.where(model > 0, model, grown)


def _velocity_image(axes: Axes, view: View, style: Style, scaled: Array, units: Units, label: str) -> None:
    """Draw an image over its velocity in colour. A rise in impedance darkens the colour, and a fall lightens it."""
    assert style.velocity
    places = Units.named(view.across.unit or view.down.unit).in_km(view.across).values
    velocity = np.array([style.velocity.column(x, units.in_km(view.down)) for x in places]) / units.km_per_unit
    colours = ScalarMappable(Normalize(*(view.scale or (velocity.min(), velocity.max()))), _COLOUR_MAP)
    hue = 0.2 + 0.8 * colours.to_rgba(velocity)[..., :3]
    strength = np.clip(scaled, -1, 1)[..., None]
    _paint(axes, view, np.where(strength > 0, hue * (1 - 0.95 * strength), hue - (1 - hue) * 0.9 * strength).clip(0, 1))
    legend = matplotlib.colors.ListedColormap(0.2 + 0.8 * colours.cmap(np.linspace(0, 1, 256))[:, :3])
    axes.figure.colorbar(ScalarMappable(colours.norm, legend), ax=axes, label=label, aspect=35)


def _raster(axes: Axes, view: View, values: Array, label: str, colours: str, norm: Normalize) -> None:
    scale = ScalarMappable(norm, colours)
    _paint(axes, view, scale.to_rgba(values))
    axes.figure.colorbar(scale, ax=axes, label=label, aspect=35)


def _paint(axes: Axes, view: View, colours: Array) -> None:
    first, last = view.across.o, view.across.last
    step = view.across.d
    if view.places is not None:  # each pixel takes the nearest trace
        order = np.argsort(view.places, kind="stable")
        places = view.places[order]
        pixels, step = np.linspace(places[0], places[-1] + 1e-9, 2000, retstep=True)
        colours = colours[order[np.searchsorted(0.5 * (places[1:] + places[:-1]), pixels)]]
        first, last = places[0], places[-1]
    smoothing = "nearest" if view.kind == "model" else None
    edges = (first - 0.5 * step, last + 0.5 * step)
    extent = (*edges, view.down.last + 0.5 * view.down.d, view.down.o - 0.5 * view.down.d)
    axes.imshow(colours.swapaxes(0, 1), extent=extent, aspect="auto", interpolation=smoothing)
    axes.set_xlim(*sorted(edges))
