#!/usr/bin/env python
"""Draw a finished line: its section with horizons and wells, its map, its well ties, and its picks with their fit.

The input is the depth image, and the other files are those that sfvelbuild read and wrote, in km. Each picture is made
only if its key names a file, which ends in .png, .pdf or .svg.
"""

from pathlib import Path

from subbasalt import rsf
from subbasalt.cli.files import read_section, read_velocity
from subbasalt.cli.mapkeys import read_title
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.cli.report.documents import write_document, write_figure
from subbasalt.cli.report.lineqc import fitted_gathers, read_horizons, survey, tied_wells
from subbasalt.plotting.linefigures import section_figure, wells_figure


def main() -> None:
    par = rsf.Par()
    par.string("vp")  # the velocity of the migration
    par.string("error")  # its relative error, for well=
    table = par.string("table")  # the horizons, as CSV
    par.string("gathers")  # the shots or stations, for map= and fit=
    tfile = par.string("tfile")  # the trace headers of a streamer, for its feathering
    par.string("fitted")  # the picks and their modelled times, for fit=
    par.string("las")  # the wells, as in sfvelbuild
    par.string("checkshots")  # their check shots
    par.string("markers")  # their formation tops, as tables
    par.string("wellx")  # where each lies along the line (default: from its header)
    par.string("wellxy")  # or its easting and northing
    par.string("kb")  # height of the zero of each log above the sea (default: from its header, else 0)
    par.string("curve")  # the mnemonic of the sonic (default: DT, or another usual one)
    par.string("section")  # the image over the velocity, with horizons, error bands and wells, to write
    par.string("map")  # the location map, fold and feathering, to write
    par.string("well")  # the model over each log, and its synthetic seismogram in the image, to write
    par.string("fit")  # three gathers with their picks and modelled times, to write
    ties = par.string("misties")  # the table of mis-ties, to write as CSV
    par.need("vp", "the velocity of the migration")

    inp = rsf.Input()
    image = read_section(inp)
    vp = read_velocity(rsf.Input("vp"))
    horizons = read_horizons(table, inp, vp.distance) if table else []
    wells, mistied = tied_wells(inp, image, vp, horizons)
    if par.bool("--dryrun", False):
        return

    write_figure("section", lambda: section_figure(image, vp, horizons, wells, read_title(inp).line))
    if wells:
        write_figure(
            "well",
            lambda: wells_figure(wells, image, vp, read_section(rsf.Input(Path(par.need("error", "for well="))))),
        )
    if par.string("map") or par.string("fit"):
        gathers = StationGathers(rsf.Input(Path(par.need("gathers", "for map= and fit="))))
        write_figure("map", lambda: survey(gathers, tfile, wells))
        write_figure("fit", lambda: fitted_gathers(gathers, rsf.Input(Path(par.need("fitted", "for fit=")))))
    if ties:
        write_document(ties, mistied.encode(errors="replace"))


if __name__ == "__main__":
    rsf.run(main)
