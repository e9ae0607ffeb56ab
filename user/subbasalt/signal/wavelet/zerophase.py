"""sfzerophase: the order of work on gathers, panels or runs of traces that pass only once, as through a pipe."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice

from subbasalt.core.axis import Array
from subbasalt.core.errors import require_choice, require_positive
from subbasalt.core.values import WATER_VELOCITY, Gather, Signature
from subbasalt.runtime.stream import first_that_serves, stream
from subbasalt.signal.arrivals import signal_period
from subbasalt.signal.filters import PULSE_TIME, WHITE_NOISE, minimum_phase
from subbasalt.signal.noise import NoiseLevel, measure_noise
from subbasalt.signal.streamer.editing import mend_traces
from subbasalt.signal.wavelet.gatherwavelet import seabed_signature, timed_by_direct_wave
from subbasalt.signal.wavelet.ghosts import Ghosts
from subbasalt.signal.wavelet.phaser import ZeroPhaser
from subbasalt.signal.wavelet.whitening import spiking_decon

_WAVELET_TIME = 0.6  # s: of an estimated wavelet with its bubble
_NOISE_TRACES = 1500  # that are enough to measure noise by
_MAX_HELD_GATHERS = 200  # that wait while noise or wavelet are measured


def zero_phase(
    gathers: Iterable[Gather],
    wavelet: Signature | str = "seabed",
    zsrc: float = 0.0,
    zrec: float = 0.0,
    vwater: float | None = None,
    *,
    ghosted: bool = False,
    slownesses: Array | None = None,
    length: float | None = None,
    white: float = WHITE_NOISE,
    datum: bool = False,
    mend: bool = True,
) -> tuple[Signature | None, Iterator[Array]]:
    """Make the wavelet of any traces zero-phase, and remove its bubble and ghosts, with one filter for all.

    Parameters
    ----------
    gathers : on one time axis. Only seabed and mend use their offsets.
    wavelet : the signature, or how to estimate it from the first gather that serves: seabed (its reflection) or
        minphase (the autocorrelation). With spike, each gather gets its own spiking deconvolution instead.
    zsrc, zrec : the depths of source and receivers, km; 0 where there is no ghost.
    vwater : km/s; by default 1.5.
    ghosted : whether a given signature holds its ghosts.
    slownesses : of the traces, s/km, if the gathers are tau-p panels.
    length : of an estimated wavelet, s; by default 0.6, and 0.2 for spike.
    white : the share of the peak amplitude below which a frequency is no longer restored.
    datum : delay the result to a source and receivers at sea level.
    mend : before deghosting gathers, remove their swell and rebuild their bad traces.

    Returns
    -------
    The signature (None for spike), and the traces (trace, time) of each gather in turn.
    """
    require_positive(length=length, white=white)
    ghosts = Ghosts(zsrc, zrec, vwater or WATER_VELOCITY)
    noise = None
    if isinstance(wavelet, str):
        require_choice("estimate", wavelet, ("seabed", "minphase", "spike"))
        ghosted = True
    if ghosts.depths and slownesses is None:
        noise, gathers = _noise_and_mended(gathers, mend)
    p = 0.0 if slownesses is None else slownesses
    make_phaser = partial(ZeroPhaser, ghosted=ghosted, slownesses=p, white=white, datum=datum, noise=noise)

    def design(gather: Gather) -> tuple[Signature | None, ZeroPhaser]:
        found = wavelet if isinstance(wavelet, Signature) else None
        if wavelet == "minphase":
            found = minimum_phase(gather.data, gather.time.d, length or _WAVELET_TIME, white)
        elif wavelet == "seabed":
            found = seabed_signature(gather, length or _WAVELET_TIME, vwater, zsrc + zrec)
            found = timed_by_direct_wave(found, gather, ghosts, noise.band[0] if noise else 0.0)
        return found, make_phaser(gather.time, found, ghosts)

    designed, gathers = first_that_serves(gathers, design, _MAX_HELD_GATHERS)
    signature, phaser = designed

    def work(gather: Gather) -> Array:
        traces = phaser(gather.data) if signature or ghosts.depths else gather.data
        return traces if signature else spiking_decon(traces, gather.time.d, length or PULSE_TIME, white**2)

    return signature, stream(work, gathers)


def _noise_and_mended(gathers: Iterable[Gather], mend: bool) -> tuple[NoiseLevel | None, Iterator[Gather]]:
    """The noise of the first gathers, and all of them again. With mend, swell and bad traces are rebuilt first."""
    rest = iter(gathers)
    held = []
    count = 0
    for gather in islice(rest, _MAX_HELD_GATHERS):
        held.append(gather)
        count += gather.live.sum()
        if count >= _NOISE_TRACES:
            break
    if not count:
        return None, chain(held, rest)
    period = signal_period([gather for gather in held if gather.live.any()])

    def mended(gather: Gather) -> Gather:
        return mend_traces(gather, period, fill=False).gather if mend else gather

    held = list(stream(mended, held))
    return measure_noise((gather.data for gather in held), held[0].time.d, period), chain(held, stream(mended, rest))
