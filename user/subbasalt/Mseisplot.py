#!/usr/bin/env python
"""Draw gathers, tau-p and z-p panels, models, depth images and picks as PNG or PDF.

The axes tell what the input is. Further files, named without a key, go in panels beside it.
With vel=, an image is laid over the velocity in colour, and a panel gets its velocity curve and mute.
"""

import io
from dataclasses import replace
from pathlib import Path

from subbasalt import rsf
from subbasalt.cli.methods.picks import read_picks
from subbasalt.cli.report.documents import picture_format, write_document
from subbasalt.cli.report.views import read_chart, read_spread, read_view, with_velocity
from subbasalt.core.errors import require
from subbasalt.plotting import Style, make_figure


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
    form = picture_format(name)
    require(given or not bounded, "bounds= needs vel=")

    inp = rsf.Input()
    files = [inp, *(rsf.Input(Path(word)) for word in par.words)]
    picks = read_picks(rsf.Input("picks"))[0] if picked else None
    scale = None if maxval is None else (0, maxval)
    if chart or spread is not None:
        views = [read_chart(file) if chart else read_spread(file, spread or 0) for file in files]
    else:
        views = [replace(read_view(file, gather, offset, picks, vred), scale=scale) for file in files]
    headings = iter(titles.split(":"))
    views = [replace(view, title=next(headings, "")) for view in views]
    style = Style(mute=mute, balance=balance, pclip=pclip, same_scale=same, limits=(min1, max1, min2, max2))
    style = replace(style, columns=columns, tpow=tpow, spectra=spectra)
    if given:
        vel = rsf.Input("vel")
        style = with_velocity(style, vel, rsf.Input("bounds") if bounded else None, gather, shift, zrec)
    if not par.bool("--dryrun", False):
        make_figure(views, style, title).savefig(picture := io.BytesIO(), format=form)
        write_document(name, picture.getvalue())


if __name__ == "__main__":
    rsf.run(main)
