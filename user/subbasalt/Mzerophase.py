#!/usr/bin/env python
"""Make the wavelet zero-phase, and remove its bubble and ghosts.

Without signature= the wavelet is estimated once, from the first gather that serves: from its seabed
reflection, or as the minimum-phase wavelet of its autocorrelation, which unsorted traces and tau-p allow too.
estimate=spike is spiking deconvolution instead, with a filter for each ensemble.
A given signature is taken to be free of the ghosts that zsrc= and zrec= describe.
"""

from dataclasses import replace

from subbasalt import Gather, rsf, signal
from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.core.stream import first_that_serves, progress, stream
from subbasalt.core.units import Units
from subbasalt.survey.files import Ensembles, GatherInput, PanelInput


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
    out.begin()

    def from_seabed(gather: Gather) -> signal.Signature:
        return signal.seabed_signature(gather, span or 0.6, water, ghosts.zsrc + ghosts.zrec)

    blocks, signature = iter(traces), None
    if given:
        file = rsf.Input("signature")
        require(file.size(1) == 1 and file.size() > 1, f"{file.name} must be one trace")
        signature = signal.Signature(file.floats(), Units.named(time=file.axis(1).unit).in_seconds(file.axis(1)))
    elif method == "seabed":
        signature, gathers = first_that_serves(GatherInput(inp, offset), from_seabed, 200)
        blocks = (gather.data for gather in gathers)
    elif method == "minphase":
        signature, blocks = first_that_serves(
            traces, lambda block: signal.minimum_phase(block, step, span or 0.6, white), 200
        )
    if wanted and signature:
        wavelet = rsf.Output("wavelet")
        wavelet.put_axes([units.time_axis(replace(signature.time, label="Time"))])
        wavelet.write(signature.samples)
    slownesses = panels.slowness.values if panels else 0.0
    phaser = signal.ZeroPhaser(
        traces.time, signature, ghosts, ghosted=ghosted or not given, slownesses=slownesses, white=white, datum=datum
    )

    def work(block: Array) -> Array:
        if signature:
            return phaser(block)
        return signal.spiking_decon(phaser(block) if zsrc or zrec else block, step, span or 0.2, white**2)

    out.write_each(progress(stream(work, blocks), traces.count))


if __name__ == "__main__":
    rsf.run(main)
