"""Line drawings: single traces, velocity functions, and the diving path and mute over a panel."""

import numpy as np
from matplotlib.axes import Axes

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError
from subbasalt.core.units import Units
from subbasalt.core.values import Profile
from subbasalt.plotting.view import Style, View
from subbasalt.taup.continuation import mute_curve


def draw_trace(axes: Axes, view: View, style: Style, scaled: Array, velocity_label: str) -> None:
    """Draw a velocity function, or an image trace over the velocity in colour. scaled is the trace over its clip."""
    z = view.down.values
    units = view.depth_units
    overlay = None
    if style.velocity and units:
        overlay = style.velocity.column(view.position, units.in_km(view.down)) / units.km_per_unit
    if view.kind == "model":
        axes.plot(view.data[0], z, "black", label="input")
        axes.set_xlabel(velocity_label)
        velocity_axes = axes
    else:
        axes.plot(scaled, z, "black", linewidth=0.8)
        axes.fill_betweenx(z, 0, scaled, where=(scaled > 0).tolist(), color="black", interpolate=True)
        axes.set(xlabel="Relative amplitude", xlim=(-1.25, 1.25))
        if overlay is None:
            return
        extent = (-1.25, 1.25, z[-1] + 0.5 * view.down.d, z[0] - 0.5 * view.down.d)
        colours = axes.imshow(overlay[:, None], "turbo", extent=extent, aspect="auto", alpha=0.6)
        axes.figure.colorbar(colours, ax=axes, label=velocity_label, aspect=35)
        velocity_axes = axes.twiny()
        velocity_axes.set_xlabel(velocity_label, color="darkred")
    if overlay is not None and style.velocity and units:
        velocity_axes.plot(
            overlay, z, "darkred", linewidth=1.5, linestyle="--" if velocity_axes is axes else "-", label="vel"
        )
        if style.bounds is not None:
            km = units.km_per_unit
            depths = style.velocity.depth.values
            low, high = (np.interp(z * km, depths, row) / km for row in style.bounds[:2])
            velocity_axes.fill_betweenx(z, low, high, color="darkred", alpha=0.15, linewidth=0, label="bounds")
        if velocity_axes is axes:
            axes.legend(loc="upper right")


def _profile(view: View, style: Style) -> Profile:
    if style.velocity is None:
        raise InputError("mute=y needs vel=")
    return style.velocity.profile(view.position)


def inside_mute(view: View, style: Style) -> Array:
    """A mask (slowness, depth) of the part of a z-p panel that is stacked."""
    depths = Units.named(view.down.unit).in_km(view.down).values
    limit = mute_curve(_profile(view, style), depths, style.shift)
    return view.across.values[:, None] <= limit * Units.named(view.across.unit[2:]).km_per_unit


def draw_path_and_mute(axes: Axes, view: View, style: Style) -> None:
    """Draw the slowness of the velocity function, and the mute, over a tau-p or z-p panel."""
    profile = _profile(view, style)
    scale = Units.named(view.across.unit[2:]).km_per_unit
    z = profile.depth.values
    path = 1 / profile.velocity
    mute = mute_curve(profile, z, style.shift)
    if units := view.depth_units:
        lines = [(path, z / units.km_per_unit), (mute, z / units.km_per_unit)]
    else:
        # In time, each slowness is followed down to where it turns, or to where the mute takes it.
        second = Units.named(time=view.down.unit).seconds(1.0)
        legs = np.where(z < style.zrec, 1, 2) * (z >= 0) * profile.depth.d / second
        lines = []
        for limit in (np.minimum.accumulate(path), mute):
            p = np.linspace(max(limit[-1], 0), limit[0], 400)[:, None]
            lines.append((p[:, 0], (np.sqrt((path**2 - p**2).clip(0)) * (limit > p)) @ legs))
    for (p, down), label, dashes in zip(lines, ("velocity", "mute"), ("-", "--"), strict=True):
        axes.plot(p * scale, down, "red", linestyle=dashes, linewidth=1.2, label=label, scalex=False)
    axes.legend(loc="lower right")


def draw_table(axes: Axes, view: View) -> None:
    """Draw picks as traveltime curves coloured by source, or the points of sftauvel coloured by phase."""
    rows = view.data[:: max(len(view.data) // 50000, 1)]
    unit = view.down.unit or "km"
    if view.across.label == "Point":
        columns = [2, 1, 6]
        names = (f"Velocity ({unit}/s)", "Intercept time (s)", "Phase")
    else:
        columns = [1, 2, 0]
        names = (f"Receiver ({unit})", "Time (s)", f"Source ({unit})")
    x, y, colour = rows[:, columns].T
    dots = axes.scatter(x, y, s=5, c=colour, cmap="turbo", linewidths=0, rasterized=True)
    axes.figure.colorbar(dots, ax=axes, label=names[2], aspect=35)
    axes.set(xlabel=names[0], ylabel=names[1])
    axes.invert_yaxis()
