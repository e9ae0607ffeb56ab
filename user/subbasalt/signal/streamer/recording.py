"""What a line was recorded with, as measured on some of its shots: wavelet, ghosts, noise and water."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.errors import require
from subbasalt.core.values import WATER_VELOCITY, Gather, Signature
from subbasalt.geometry.positions import Towing
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.spectrum import analytic, mean_power
from subbasalt.runtime.stream import stream
from subbasalt.signal import arrivals
from subbasalt.signal.arrivals import BUBBLE_TIME, NEAR_TRACES, nearest_traces
from subbasalt.signal.filters import PULSE_TIME, minimum_phase
from subbasalt.signal.noise import NoiseLevel, measure_noise
from subbasalt.signal.streamer.cable import level_part
from subbasalt.signal.streamer.editing import mend_traces
from subbasalt.signal.streamer.farfield import far_field, fit_ghosts
from subbasalt.signal.streamer.stacks import DirectWave, SeabedStacks, stack_water_arrivals
from subbasalt.signal.water import require_water
from subbasalt.signal.wavelet.ghosts import MAX_TOW_DEPTH, Ghosts, deghost
from subbasalt.signal.wavelet.shaping import Shaping, design_shaping

_MIN_WAVELET_CHANGE = 0.03  # if shaping would change it less, it is zero-phase within the error of its estimate
_REPLACE_MISFIT = 0.5  # of that of the stated ghosts: under it the best ghosts replace them
_WARNING_MISFIT = 0.85  # the same, under which they get a warning
_MIN_DEPTH_ERROR, _MAX_DEPTH_ERROR = 0.1, 0.5  # in ln(depth), for that warning; further off, it is the notch of a bed
_AGC_PERIODS = 8.0  # of a notch, to each side, over which traces are balanced to look for it
_NOTCH_POWER = 0.5  # over the power beside it
_NOTCH_CLEARANCE = 1.25  # times its frequency, to which there must be signal to tell it from the end of the band


@dataclass(frozen=True, eq=False)
class Recording:
    """What a line was recorded with.

    Parameters
    ----------
    signature : the far-field wavelet without ghosts.
    origin : what it was taken from, in words.
    timed : whether its time 0 is known to be the instant of firing.
    ghosts : those to remove, with the velocity of water.
    noise : the spectra of noise and signal.
    period : the dominant one, s.
    streamer : False for receivers on the seabed.
    measured_water : whether the velocity of water was given or measured, and not assumed.
    measured_phase : whether the phase of the signature was given or measured, and not taken as minimum.
    shaping : the filters that make the signature zero-phase.
    towing : the depths by offset, if they change with it. The ghosts are then those of the nearest traces.
    """

    signature: Signature
    origin: str
    timed: bool
    ghosts: Ghosts
    noise: NoiseLevel
    period: float
    streamer: bool
    measured_water: bool
    measured_phase: bool
    shaping: Shaping
    towing: Towing | None = None

    @property
    def needs_filters(self) -> bool:
        """Whether the wavelet has ghosts, or is not zero-phase already."""
        return bool(self.ghosts.depths) or self.shaping.change >= _MIN_WAVELET_CHANGE


def measure_recording(
    shots: Sequence[Gather],
    zsrc: float,
    zrec: float,
    vwater: float | None,
    signature: Signature | None,
    source: str,
    trusted: bool,
    towing: Towing | None,
) -> tuple[Recording, list[str]]:
    """Measure noise, water velocity, ghosts and signature on some live shots, and give the lines of the log.

    The other arguments are those of prepare_line.
    """
    time = shots[0].time
    arrivals.require_samples(time)
    require(0 <= zsrc < MAX_TOW_DEPTH and zrec >= 0, "zsrc= must lie between 0 and 100 m, and zrec= not be negative")
    require_water(WATER_VELOCITY if vwater is None else vwater)
    period = arrivals.signal_period(shots)
    streamer = zrec < MAX_TOW_DEPTH
    shots = list(stream(lambda shot: mend_traces(shot, period).gather, arrivals.signal_part(shots)))
    if towing and streamer:
        shots, zsrc, zrec = level_part(shots, towing)
        trusted = True
    noise = measure_noise((shot.data for shot in shots), time.d, period)
    seabed, direct, vwater = stack_water_arrivals(shots, period, noise.band[0], vwater, streamer)
    ghosts = Ghosts(zsrc, zrec if streamer else 0.0, vwater or WATER_VELOCITY)
    warnings = list[str]()
    if seabed and streamer:
        ghosts, warnings = _checked_ghosts(shots, seabed, direct, ghosts, period, noise.band[1], trusted)
    if not (ghosts.depths and streamer):
        towing = None

    # The water wave overloads a receiver on the seabed, which distorts its bubble. The other traces have the true one.
    bubble = None if streamer or signature else _minimum_phase(shots, BUBBLE_TIME)
    timed = bool(signature or (seabed and direct))
    has_phase = bool(signature or seabed)
    if signature:
        origin = "as given"
    elif seabed:
        signature = far_field(seabed, direct, ghosts)
        origin = "from the seabed reflection" if streamer else "from the water wave"
        if direct and direct.with_bubble:
            origin += " and the direct wave"
        if source == "line":  # its waves keep their phase of 45 degrees
            rotated = analytic(signature.samples, signature.time.d) * np.exp(0.25j * np.pi)
            signature = replace(signature, samples=rotated.real)
    else:
        near = [deghost(nearest_traces(shot, NEAR_TRACES), ghosts, noise, np.ones(1), period) for shot in shots]
        signature = _minimum_phase(near, PULSE_TIME)
        origin = "from the autocorrelation, taken as minimum phase"
    require(signature.samples.any(), "the signature is all zero")
    shaping = design_shaping(signature, ghosts, time, bubble)
    has_water = bool(vwater)
    found = Recording(signature, origin, timed, ghosts, noise, period, streamer, has_water, has_phase, shaping, towing)
    return found, warnings + _in_words(found)


def _minimum_phase(shots: Sequence[Gather], length: float) -> Signature:
    """The minimum-phase wavelet, of that length (s), of all traces of the shots."""
    return minimum_phase(np.vstack([shot.data for shot in shots]), shots[0].time.d, length)


def _checked_ghosts(
    shots: Sequence[Gather],
    seabed: SeabedStacks,
    direct: DirectWave | None,
    stated: Ghosts,
    period: float,
    fmax: float,
    trusted: bool,
) -> tuple[Ghosts, list[str]]:
    """The stated ghosts, unless the data, with signal up to fmax (Hz), clearly have others or none; and any warning."""
    # Under a sea surface the direct wave nearly cancels its own ghost. Without one it outweighs any reflection.
    if direct and direct.strength > seabed.strength:
        warning = "warning: tow depths are given, but the direct wave shows no sea surface, so nothing is deghosted"
        return Ghosts(vwater=stated.vwater), [warning] if stated.depths else []
    best, misfit = fit_ghosts(seabed, stated, period)
    found = f"the ghost notches fit a streamer at {1000 * best.zrec:.1f} m"
    if not stated.zrec:
        if trusted or not (direct or stated.zsrc):
            return stated, []
        return best, [f"warning: the depth of the streamer is unknown; {found}: give zsrc= and zrec= if you know them"]
    notch = 0.5 * best.vwater / max(best.zrec, stated.zrec)  # the lowest frequency at which the two differ plainly
    if _NOTCH_CLEARANCE * notch > fmax or (best.zrec > stated.zrec and not _has_notch(shots, notch)):
        return stated, []
    warning = f"warning: {found} better than the stated {1000 * stated.zrec:.1f} m"
    if misfit < _REPLACE_MISFIT and not trusted:
        return best, [f"{warning}, so that is used"]
    kept = stated if trusted else replace(stated, zsrc=best.zsrc)
    if misfit < _WARNING_MISFIT and _MIN_DEPTH_ERROR < abs(np.log(best.zrec / stated.zrec)) < _MAX_DEPTH_ERROR:
        return kept, [f"{warning}, which is kept: check it, or give zrec="]
    return kept, []


def _has_notch(shots: Sequence[Gather], frequency: float) -> bool:
    """Whether the whole of the near traces is weak at a frequency (Hz). A bed notches only its own reflection."""
    near = np.vstack([nearest_traces(shot, NEAR_TRACES).data for shot in shots])
    time = shots[0].time
    balanced = near / (running_mean(np.abs(near), round(_AGC_PERIODS / frequency / time.d)) + 1e-30)
    f, power = mean_power(balanced[:, : time.n // 2], time.d)
    below, notch, above = (power[np.abs(f / frequency - at) < 0.06].sum() for at in (0.75, 1.02, _NOTCH_CLEARANCE))
    return bool(notch < _NOTCH_POWER * np.sqrt(below * above))


def _in_words(recording: Recording) -> list[str]:
    """The lines of the log."""
    ghosts = recording.ghosts
    low, high = recording.noise.band
    said = [f"signal exceeds noise from {low:.1f} to {high:.0f} Hz, and is strongest at {1 / recording.period:.1f} Hz"]
    if recording.measured_water:
        said.append(f"the velocity of water is {ghosts.vwater:.3f} km/s")
    if not recording.needs_filters:
        return [*said, "the wavelet is zero-phase and has no ghosts, so it stays as it is"]
    said.append(f"zero-phased with the source signature {recording.origin}")
    ends = [f"{name} at {1000 * z:.1f} m" for name, z in (("source", ghosts.zsrc), ("streamer", ghosts.zrec)) if z]
    if towing := recording.towing:
        source, streamer = (f"{1000 * z.min():.1f} to {1000 * z.max():.1f} m" for z in (towing.zsrc, towing.zrec))
        said.append(f"the depths vary with offset: deghosted for a source at {source} and a streamer at {streamer}")
    elif ends:
        said.append(f"deghosted for a {' and a '.join(ends)}")
    elif recording.streamer:
        said.append("warning: no depths of source and streamer are known, so ghosts remain: give zsrc= and zrec=")
    if not recording.timed:
        said.append("warning: no direct wave gives the instant of firing, so times may be off by a quarter of a period")
    return said
