#!/usr/bin/env python
"""Plot gathers, tau-p and z-p panels, models, depth images or picks as PNG, PDF or SVG.

The kind of plot follows from the axes of the input. Further RSF files, named without a key, are plotted beside it.
With vel=, an image is laid over the velocity in colour, and a tau-p or z-p panel gets its velocity curve and mute.
Plot limits and vred= are in the units of the input; shift= and zrec= are in those of vel=.
"""

import io
from dataclasses import replace
from pathlib import Path

from subbasalt import rsf
from subbasalt.cli.methods.picks import read_picks
from subbasalt.cli.outputs import is_dry_run
from subbasalt.cli.report.documents import picture_format, write_document
from subbasalt.cli.report.views import read_chart, read_spread, read_view, with_velocity
from subbasalt.core.errors import require
from subbasalt.plotting import Style, make_figure


def main() -> None:
    par = rsf.Par()
    name = par.string("file")  # output .png, .pdf or .svg file (default: PNG on standard output)
    title = par.string("title", "")  # figure title
    titles = par.string("titles", "")  # panel titles, with colons between
    vel = par.string("vel")  # velocity to overlay, RSF (depth, distance)
    bounds = par.string("bounds")  # bounds= file of sfzpvel, shaded around vel= in a plot of one trace
    gather = par.int("gather")  # index of the gather or panel to plot, from 0 (default: the middle one)
    offset = par.string("offset")  # RSF file of irregular offsets (default: the one that sfgathers wrote)
    picks_file = par.string("picks")  # RSF pick table to mark on the gathers
    vred = par.float("vred")  # reduction velocity of the gathers, applied to the picks
    shift = par.float("shift")  # mute margin, as in sfzpstack (default: 0.05 s/km)
    zrec = par.float("zrec", 0.0)  # receiver depth, for the curves on a tau-p panel
    mute = par.bool("mute", False)  # apply the mute to a z-p panel (needs vel=)
    balance = par.bool("balance", True)  # balance gathers trace by trace, and images with depth
    pclip = par.float("pclip", 99.0)  # clip percentile
    same = par.bool("samescale", False)  # scale all panels like the first, to compare amplitudes
    tpow = par.float("tpow", 0.0)  # gain gathers by time to this power
    spectra = par.bool("spectra", False)  # plot gathers as F-X amplitude spectra, with their averages
    columns = par.int("columns")  # panels per row (default: up to 3)
    chart = par.bool("chart", False)  # plot the amplitude of every trace of a line against position and offset
    spread = par.int("spread")  # plot this many gathers side by side, spaced along the line
    maxval = par.float("maxval")  # top of the colour scale of a model, which then starts at 0
    min1 = par.float("min1")  # first time or depth to show (default: all)
    max1 = par.float("max1")  # last time or depth to show
    min2 = par.float("min2")  # left edge of the plot
    max2 = par.float("max2")  # right edge of the plot
    form = picture_format(name)
    require(vel or not bounds, "bounds= needs vel=")

    inp = rsf.Input()
    files = [inp, *(rsf.Input(Path(word)) for word in par.words)]
    picks = read_picks(rsf.Input("picks"))[0] if picks_file else None
    scale = None if maxval is None else (0, maxval)
    if chart:
        views = [read_chart(file) for file in files]
    elif spread is not None:
        views = [read_spread(file, spread) for file in files]
    else:
        views = [replace(read_view(file, gather, offset, picks, vred), scale=scale) for file in files]
    headings = iter(titles.split(":"))
    views = [replace(view, title=next(headings, "")) for view in views]
    style = Style(mute=mute, balance=balance, pclip=pclip, same_scale=same, limits=(min1, max1, min2, max2))
    style = replace(style, columns=columns, tpow=tpow, spectra=spectra)
    if vel:
        style = with_velocity(style, rsf.Input("vel"), rsf.Input("bounds") if bounds else None, gather, shift, zrec)
    if not is_dry_run():
        make_figure(views, style, title).savefig(picture := io.BytesIO(), format=form)
        write_document(name, picture.getvalue())


if __name__ == "__main__":
    rsf.run(main)
