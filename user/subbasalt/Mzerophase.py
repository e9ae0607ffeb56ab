#!/usr/bin/env python
"""Make the wavelet zero-phase, and remove its bubble and ghosts.

Without signature= the wavelet is estimated once, from the first gather that serves: from its seabed
reflection, or as the minimum-phase wavelet of its autocorrelation, which unsorted traces and tau-p allow too.
estimate=spike is spiking deconvolution instead, with a filter for each ensemble.
A given signature is taken to be free of the ghosts that zsrc= and zrec= describe. As those come off, each frequency
is restored only as far as its signal exceeds its noise. For shots, sfmarineprep does more.
"""

from collections.abc import Iterator

import numpy as np

from subbasalt import Gather, rsf, signal
from subbasalt.cli.files import Ensembles, GatherInput, PanelInput
from subbasalt.cli.marinefiles import put_depths, read_signature, write_signature
from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.core.units import Units
from subbasalt.runtime.stream import first_that_serves, progress, stream
from subbasalt.signal.seabed import timed_by_direct_wave
from subbasalt.signal.swell import without_swell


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
    require_positive(length=length, white=white)
    require(not (given and estimate), "give signature= or estimate=, not both")
    require(not (wanted and (given or estimate == "spike")), "wavelet= needs a signature to be estimated")

    inp = rsf.Input()
    traces, across = Ensembles(inp), inp.axis(2)
    panels = PanelInput(inp) if across.unit.startswith("s/") else None
    has_offsets = not panels and across.n > 1 and (bool(offset) or across.label != "Trace")
    method = estimate or ("seabed" if has_offsets else "minphase")
    require_choice("estimate", method, ("seabed", "minphase", "spike"))
    units = panels.units if panels else Units.named(across.unit, inp.axis(1).unit)
    water, span, step = units.velocity(vwater, "vwater="), units.seconds(length), traces.time.d
    ghosts = signal.Ghosts(units.km(zsrc), units.km(zrec), water or 1.5)
    out = rsf.Output()
    if datum and (zsrc or zrec):
        put_depths(out, 0.0, 0.0)
    out.begin()

    def estimated(gather: Gather) -> signal.Signature:
        if method == "minphase":
            return signal.minimum_phase(gather.data, step, span or 0.6, white)
        found = signal.seabed_signature(gather, span or 0.6, water, ghosts.zsrc + ghosts.zrec)
        return timed_by_direct_wave(found, gather, ghosts, noise.band[0] if noise else 0.0)

    gathers: Iterator[Gather] = (Gather(block, traces.time, np.arange(len(block))) for block in traces)
    if (method == "seabed" and not given) or (has_offsets and mend and (zsrc or zrec)):
        gathers = iter(GatherInput(inp, offset))
    noise, gathers = without_swell(gathers, mend and has_offsets) if (zsrc or zrec) and not panels else (None, gathers)
    signature = read_signature(rsf.Input("signature")) if given else None
    if not given and method != "spike":
        signature, gathers = first_that_serves(gathers, estimated, 200)
    if wanted and signature:
        write_signature(rsf.Output("wavelet"), signature, units)
    slownesses = panels.slowness.values if panels else 0.0
    phaser = signal.ZeroPhaser(
        traces.time,
        signature,
        ghosts,
        ghosted=ghosted or not given,
        slownesses=slownesses,
        white=white,
        datum=datum,
        noise=noise,
    )

    def work(block: Array) -> Array:
        if signature:
            return phaser(block)
        return signal.spiking_decon(phaser(block) if zsrc or zrec else block, step, span or 0.2, white**2)

    out.write_each(progress(stream(work, (gather.data for gather in gathers)), traces.count))


if __name__ == "__main__":
    rsf.run(main)
