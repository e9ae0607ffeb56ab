#!/usr/bin/env python
"""Draw gathers, tau-p and z-p panels, models, depth images and picks as PNG or PDF.

The axes tell what the input is. Further files, named without a key, go in panels beside it.
With vel=, an image is laid over the velocity in colour, and a panel gets its velocity curve and mute.
"""

import os
import sys
from dataclasses import replace

from subbasalt import rsf
from subbasalt.cli.files import gather_offsets, position_km, read_slice, read_velocity
from subbasalt.cli.overviews import read_chart, read_spread
from subbasalt.cli.picks import picks_of_gather, read_picks
from subbasalt.cli.sidefiles import offsets_file
from subbasalt.core.errors import require, require_choice
from subbasalt.core.units import Units
from subbasalt.plotting import Style, View, make_figure
from subbasalt.rsf.pending import whole_file


def main() -> None:
    par = rsf.Par()
    name = par.string("file")  # the picture, ending in .png, .pdf or .svg (default: PNG on standard output)
    title = par.string("title", "")  # title of the figure
    titles = par.string("titles", "")  # titles of the panels, separated by colons
    given = par.string("vel")  # velocity to show with the input
    bounded = par.string("bounds")  # bounds from sfzpvel, shaded around vel beside a single trace
    gather = par.int("gather")  # which gather or panel of a line, from 0 (default: the middle one)
    offset = par.string("offset")  # irregular offsets (default: the file that sfgathers wrote)
    picked = par.string("picks")  # picks to mark on gathers
    vred = par.float("vred")  # the velocity at which the time of those gathers was reduced
    shift = par.float("shift")  # of the mute, as in sfzpstack (default: 0.05 s/km)
    zrec = par.float("zrec", 0.0)  # receiver depth, for the curves on a tau-p panel
    mute = par.bool("mute", False)  # blank what the mute of a z-p panel takes
    balance = par.bool("balance", True)  # balance gathers from trace to trace, and images with depth
    pclip = par.float("pclip", 99.0)  # percentile of amplitude at which the grey scale ends
    same = par.bool("samescale", False)  # scale every panel as the first, to compare amplitudes
    tpow = par.float("tpow", 0.0)  # gain gathers by time to this power
    spectra = par.bool("spectra", False)  # show gathers as F-X amplitude spectra, and add a panel of their averages
    columns = par.int("columns")  # panels in a row (default: up to 3)
    chart = par.bool("chart", False)  # draw the strength of every trace of a line, against position and offset
    spread = par.int("spread")  # draw this many gathers side by side, from all along the line
    maxval = par.float("maxval")  # where the colours of a model end, from 0
    min1 = par.float("min1")  # top of the picture
    max1 = par.float("max1")  # bottom
    min2 = par.float("min2")  # left edge
    max2 = par.float("max2")  # right edge
    form = os.path.splitext(name)[1][1:].lower() if name else "png"
    require_choice("file", f".{form}", (".png", ".pdf", ".svg"))
    require(name or not sys.stdout.isatty(), "file= is needed: the picture to write")
    require(given or not bounded, "bounds= needs vel=")

    inp = rsf.Input()
    files = [inp, *(rsf.Input(os.path.join(".", word)) for word in par.words)]
    views, table = [], read_picks(rsf.Input("picks"))[0] if picked else None
    for file, text in zip(files, titles.split(":") + [""] * len(files), strict=False):
        if chart:
            views.append(View(*read_chart(file), text, quantity="Amplitude (dB)"))
            continue
        if spread is not None:
            data, across = read_spread(file, spread)
            views.append(View(data, file.axis(1), across, text))
            continue
        data, across, index = read_slice(file, gather if file.size(2) > 1 else None)
        places = gather_offsets(file, offset)[0] if offsets_file(file, offset) else None
        if places is not None:
            places, across = places[index % len(places)], replace(across, label="Offset")
        position = position_km(file.axis(3 if across.n > 1 else 2), index, across.unit.removeprefix("s/"))
        view = View(data, file.axis(1), across, text, places, position, file.string("quantity", ""))
        if table and view.kind == "gather":
            units = Units.named(across.unit, file.axis(1).unit)
            view = replace(
                view, marks=picks_of_gather(table, file.axis(3), position, units.velocity(vred, "vred="), units)
            )
        views.append(view if maxval is None else replace(view, scale=(0, maxval)))

    vel = rsf.Input("vel") if given else None
    style = Style(mute=mute, balance=balance, pclip=pclip, same_scale=same, limits=(min1, max1, min2, max2))
    style = replace(style, columns=columns, tpow=tpow, spectra=spectra)
    if vel:
        units, model = Units.named(vel.axis(1).unit), read_velocity(vel)
        bounds = read_slice(rsf.Input("bounds"), gather)[0] * units.km_per_unit if bounded else None
        require(bounds is None or bounds.shape == (4, model.depth.n), "bounds= does not belong to vel=")
        gap = style.shift if shift is None else units.slowness(shift)
        style = replace(style, velocity=model, bounds=bounds, shift=gap, zrec=units.km(zrec))
    if par.bool("--dryrun", False):
        return
    figure = make_figure(views, style, title)
    if name:
        with whole_file(name) as path:
            figure.savefig(path, format=form)
    else:
        figure.savefig(sys.stdout.buffer, format=form)


if __name__ == "__main__":
    rsf.run(main)
