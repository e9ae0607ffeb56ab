#!/usr/bin/env python
"""Plot QC figures of a finished line: section, location map, well ties and traveltime fit.

Input: the depth image (depth, distance) from sfvelbuild. The other inputs are the files that sfvelbuild read and
wrote. Lengths are in km. Each figure is made only if its key names a .png, .pdf or .svg file.
"""

from pathlib import Path

from subbasalt import rsf
from subbasalt.cli.headerkeys import read_title
from subbasalt.cli.outputs import is_dry_run
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.cli.report.documents import write_document, write_figure
from subbasalt.cli.report.lineqc import fit_figure, read_horizon_pieces, survey_figure, tied_wells
from subbasalt.cli.sections import open_section, read_section, read_velocity
from subbasalt.plotting.linefigures import draw_section, draw_wells


def main() -> None:
    par = rsf.Par()
    par.string("vp")  # migration velocity, RSF (depth, distance) (required)
    par.string("error")  # relative velocity error, from error= of sfvelbuild (required for well=)
    table = par.string("table")  # CSV of horizons, from table= of sfvelbuild
    par.string("gathers")  # RSF shot or receiver gathers (required for map= and fit=)
    tfile = par.string("tfile")  # RSF trace headers of the streamer, to show feathering
    par.string("fitted")  # picked and modelled times, from fitted= of sfvelbuild (required for fit=)
    par.string("las")  # LAS files with sonic logs, with commas between
    par.string("checkshots")  # check-shot table of each well, as in sfwelltie
    par.string("markers")  # table of formation tops of each well: columns Name, and TVDSS, TVD or MD
    par.string("wellx")  # position of each well along the line (default: from the LAS header)
    par.string("wellxy")  # easting,northing of each well in map units, in place of wellx=
    par.string("kb")  # kelly bushing height above sea level (default: from the LAS header, else 0)
    par.string("curve")  # mnemonic of the sonic curve (default: DT, or another common one)
    par.string("section")  # output figure: the image over the velocity, with horizons, error bands and wells
    par.string("map")  # output figure: location map, fold and feathering
    par.string("well")  # output figure: model against sonic log, and synthetic seismogram against image
    par.string("fit")  # output figure: three gathers with picked and modelled times
    misties = par.string("misties")  # output CSV of the mis-ties at the wells, m
    par.need("vp", "the migration velocity")

    inp = rsf.Input()
    image = read_section(inp)
    vp = read_velocity(rsf.Input("vp"))
    horizons = read_horizon_pieces(table, inp, vp.distance) if table else []
    wells, mistie_table = tied_wells(inp, image, vp, horizons)
    if is_dry_run():
        return

    write_figure("section", lambda: draw_section(image, vp, horizons, wells, read_title(inp).line))
    if wells and par.string("well"):
        errors = open_section(par.need("error", "the velocity error, for well="))
        write_figure("well", lambda: draw_wells(wells, image, vp, errors))
    if par.string("map") or par.string("fit"):
        gathers = StationGathers(rsf.Input(Path(par.need("gathers", "for map= and fit="))))
        write_figure("map", lambda: survey_figure(gathers, tfile, wells))
        write_figure("fit", lambda: fit_figure(gathers, rsf.Input(Path(par.need("fitted", "for fit=")))))
    if misties:
        write_document(misties, mistie_table.encode(errors="replace"))


if __name__ == "__main__":
    rsf.run(main)
