#!/usr/bin/env python
"""Make the wavelet zero-phase, and remove its bubble and ghosts.

Without signature= the wavelet is estimated once, from the first gather that serves: from its seabed
reflection, or as the minimum-phase wavelet of its autocorrelation, which unsorted traces and tau-p allow too.
estimate=spike is spiking deconvolution instead, with a filter for each ensemble.
A given signature is taken to be free of the ghosts that zsrc= and zrec= describe. As those come off, each frequency
is restored only as far as its signal exceeds its noise. For shots, sfmarineprep does more.
"""

from subbasalt import rsf, signal
from subbasalt.cli.prestack.marinefiles import AnyTraces, put_depths, read_signature, write_signature
from subbasalt.core.errors import require
from subbasalt.runtime.stream import progress


def main() -> None:
    par = rsf.Par()
    given = par.string("signature")  # the source wavelet, one trace whose time 0 is the arrival
    estimate = par.string("estimate")
    # [seabed,minphase,spike] default: seabed for gathers, else minphase
    zsrc = par.float("zsrc", 0.0)  # source depth, for its ghost
    zrec = par.float("zrec", 0.0)  # receiver depth, for its ghost
    vwater = par.float("vwater")  # water velocity (default: 1.5 km/s, or measured on the seabed reflection)
    datum = par.bool("datum", False)  # delay the result to a source and receivers at sea level
    length = par.float("length")  # duration of the estimated wavelet (default: 0.6 s; 0.2 s for spike)
    white = par.float("white", 0.02)  # amplitude, as a share of the peak, below which a frequency is not restored
    mend = par.bool("mend", True)  # before the ghosts come off a gather, rebuild its swell and bad traces
    offset = par.string("offset")  # irregular offsets, for estimate=seabed
    ghosted = par.bool("ghosted", False)  # the given signature holds its ghosts, as one from wavelet= does
    wanted = par.string("wavelet")  # the signature that was estimated, to write
    require(not (given and estimate), "give signature= or estimate=, not both")
    require(not (wanted and (given or estimate == "spike")), "wavelet= needs a signature to be estimated")

    inp = rsf.Input()
    traces = AnyTraces(inp, offset)
    units = traces.units
    mend = mend and traces.has_offsets and bool(zsrc or zrec)
    usual = "seabed" if traces.has_offsets else "minphase"
    wavelet = read_signature(rsf.Input("signature")) if given else estimate or usual
    ghosts = (units.km(zsrc), units.km(zrec), units.velocity(vwater, "vwater="))
    span = units.seconds(length)
    out = rsf.Output()
    if datum and (zsrc or zrec):
        put_depths(out, 0.0, 0.0)
    if par.bool("--dryrun", False):
        out.begin()
    gathers = traces.gathers(need_offsets=mend or wavelet == "seabed")
    p = traces.slownesses
    signature, results = signal.zero_phase(
        gathers, wavelet, *ghosts, ghosted=ghosted, slownesses=p, length=span, white=white, datum=datum, mend=mend
    )
    if wanted and signature:
        write_signature(rsf.Output("wavelet"), signature, units)
    out.write_each(progress(results, traces.count))


if __name__ == "__main__":
    rsf.run(main)
