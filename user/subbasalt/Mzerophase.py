#!/usr/bin/env python
"""Designature and deghosting: convert the wavelet to zero phase, and remove its bubble and ghosts.

Input and output: gathers, tau-p panels or unsorted traces. For raw shots, sfmarineprep does this and more.

Without signature=, one wavelet is estimated from the first usable gather: from its seabed reflection
(estimate=seabed), or as the minimum-phase wavelet of its autocorrelation (minphase). estimate=spike applies spiking
deconvolution to each ensemble instead. Deghosting restores each frequency only as far as its signal exceeds the
noise.

Lengths and times in keys are in the units of the input axes (km and s if they have no label), and velocities are in
that length unit per second.
"""

from subbasalt import rsf, signal
from subbasalt.cli.headerkeys import put_depths
from subbasalt.cli.outputs import is_dry_run
from subbasalt.cli.prestack.signatures import AnyTraces, read_signature, write_signature
from subbasalt.core.errors import require
from subbasalt.runtime.stream import progress


def main() -> None:
    par = rsf.Par()
    signature_file = par.string("signature")  # source signature: one RSF trace with the arrival at time 0
    estimate = par.string("estimate")  # [seabed,minphase,spike] (default: seabed for gathers, else minphase)
    zsrc = par.float("zsrc", 0.0)  # source depth, for deghosting; 0 means no source ghost
    zrec = par.float("zrec", 0.0)  # receiver depth, for deghosting; 0 means no receiver ghost
    vwater = par.float("vwater")  # water velocity (default: 1.5 km/s, or measured on the seabed reflection)
    datum = par.bool("datum", False)  # shift source and receivers to sea-level datum
    length = par.float("length")  # length of the estimated wavelet (default: 0.6 s; 0.2 s for spike)
    white = par.float("white", 0.02)  # water level: frequencies below this fraction of the peak are not restored
    mend = par.bool("mend", True)  # remove swell noise and repair bad traces before deghosting gathers
    offset = par.string("offset")  # RSF file of irregular offsets, for estimate=seabed
    ghosted = par.bool("ghosted", False)  # signature= includes the ghosts, as one from wavelet= does
    wavelet_file = par.string("wavelet")  # output RSF file of the estimated signature
    require(not (signature_file and estimate), "give signature= or estimate=, not both")
    require(
        not (wavelet_file and (signature_file or estimate == "spike")), "wavelet= needs a signature to be estimated"
    )

    inp = rsf.Input()
    traces = AnyTraces(inp, offset)
    units = traces.units
    mend = mend and traces.has_offsets and bool(zsrc or zrec)
    default_estimate = "seabed" if traces.has_offsets else "minphase"
    wavelet = read_signature(rsf.Input("signature")) if signature_file else estimate or default_estimate
    ghosts = (units.km(zsrc), units.km(zrec), units.velocity(vwater, "vwater="))
    span = units.seconds(length)
    out = rsf.Output()
    if datum and (zsrc or zrec):
        put_depths(out, 0.0, 0.0)
    if is_dry_run():
        out.begin()
    gathers = traces.gathers(need_offsets=mend or wavelet == "seabed")
    p = traces.slownesses
    signature, results = signal.zero_phase(
        gathers, wavelet, *ghosts, ghosted=ghosted, slownesses=p, length=span, white=white, datum=datum, mend=mend
    )
    if wavelet_file and signature:
        write_signature(rsf.Output("wavelet"), signature, units)
    out.write_each(progress(results, traces.count))


if __name__ == "__main__":
    rsf.run(main)
