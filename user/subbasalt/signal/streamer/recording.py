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
from subbasalt.signal.arrivals import (
    BUBBLE_TIME,
    NEAR_TRACES,
    nearest_traces,
    require_samples,
    signal_part,
    signal_period,
)
from subbasalt.signal.filters import PULSE_TIME, minimum_phase
from subbasalt.signal.noise import NoiseLevel, measure_noise
from subbasalt.signal.streamer.cable import level_part
from subbasalt.signal.streamer.editing import mend_traces
from subbasalt.signal.streamer.farfield import far_field, fit_ghosts
from subbasalt.signal.streamer.stacks import DirectWave, SeabedStacks, stack_water_arrivals
from subbasalt.signal.water import require_water
from subbasalt.signal.wavelet.ghosts import DEEPEST_TOW, Ghosts, deghost
from subbasalt.signal.wavelet.shaping import Shaping, design_shaping

_UNCHANGED = 0.03  # a wavelet that shaping would change less is zero-phase already, within the error of its estimate
_REPLACE, _MENTION = 0.5, 0.85  # of the misfit of the stated ghosts: under which others replace them, or get a warning
_LEVELLED, _NOTCH = 8.0, 0.5  # periods of a notch over which traces are levelled, and its power over that beside it
_ABOVE_NOTCH = 1.25  # times its frequency, to which there must be signal for a notch to be told from the end of a band
_DISAGREEMENT = 0.1, 0.5  # in ln(depth): what is worth that warning. Far off, it is the notch of a bed


@dataclass(frozen=True, eq=False)
class Recording:
    """What a line was recorded with.

    Parameters
    ----------
    signature : the far-field wavelet without ghosts.
    origin : what it was taken from, in words.
    timed : whether its time 0 is known to be the instant of firing.
    ghosts : those that come off, with the velocity of water.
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
        return bool(self.ghosts.depths) or self.shaping.change >= _UNCHANGED


def measure_recording(
    shots: Sequence[Gather],
    zsrc: float,
    zrec: float,
    vwater: float | None,
    signature: Signature | None,
    source: str,
    trusted: bool,
    towing: Towing | None = None,
) -> tuple[Recording, list[str]]:
    """Measure the noise, the velocity of water, the ghosts and the signature of a line, in that order.

    Parameters
    ----------
    shots : some that are spread along it, each with live traces.
    zsrc, zrec, vwater, signature, source, trusted, towing : as in marineprep.prepare_line.

    Returns
    -------
    What was found, and the same as lines of text with any warnings.
    """
    require_samples(shots[0].time)
    require(0 <= zsrc < DEEPEST_TOW and zrec >= 0, "zsrc= must lie between 0 and 100 m, and zrec= not be negative")
    require_water(WATER_VELOCITY if vwater is None else vwater)
    time = shots[0].time
    period = signal_period(shots)
    streamer = zrec < DEEPEST_TOW
    shots = list(stream(lambda shot: mend_traces(shot, period).gather, signal_part(shots)))
    if towing and streamer:
        shots, zsrc, zrec = level_part(shots, towing)
    noise = measure_noise((shot.data for shot in shots), time.d, period)
    seabed, direct, vwater = stack_water_arrivals(shots, period, noise.band[0], vwater, streamer)
    ghosts = Ghosts(zsrc, zrec * streamer, vwater or WATER_VELOCITY)
    warnings = list[str]()
    if seabed and streamer:
        ghosts, warnings = _checked_ghosts(
            shots, seabed, direct, ghosts, period, noise.band[1], trusted or bool(towing)
        )

    # The water wave overloads a receiver on the seabed, which distorts its bubble. The other traces have the true one.
    bubble = None if streamer or signature else _minimum_phase(shots, BUBBLE_TIME)
    timed = bool(signature or (seabed and direct))
    measured_phase = bool(signature or seabed)
    if signature:
        origin = "as given"
    elif seabed:
        signature = far_field(seabed, direct, ghosts)
        origin = "from the seabed reflection" if streamer else "from the water wave"
        origin += " and the direct wave" * bool(direct and direct.with_bubble)
        if source == "line":  # its waves keep their phase of 45 degrees
            turned = analytic(signature.samples, signature.time.d) * np.exp(0.25j * np.pi)
            signature = replace(signature, samples=turned.real)
    else:
        near = [deghost(nearest_traces(shot, NEAR_TRACES), ghosts, noise, np.ones(1), period) for shot in shots]
        signature = _minimum_phase(near, PULSE_TIME)
        origin = "from the autocorrelation, taken as minimum phase"
    require(signature.samples.any(), "the signature is all zero")
    shaping = design_shaping(signature, ghosts, time, bubble)
    found = Recording(signature, origin, timed, ghosts, noise, period, streamer, bool(vwater), measured_phase, shaping)
    found = replace(found, towing=towing if ghosts.depths and streamer else None)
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
    highest: float,
    trusted: bool,
) -> tuple[Ghosts, list[str]]:
    """The stated ghosts, unless the data clearly have others, or none; and any warning of that.

    Under a sea surface the direct wave nearly cancels its own ghost. Without one it is stronger than any reflection,
    for the length of its path. A depth shows only if the signal, whose highest frequency is given, passes its notch.
    """
    if direct and direct.strength > seabed.strength:
        warning = "warning: depths of source and streamer are given, but the direct wave shows no sea surface"
        return Ghosts(0.0, 0.0, stated.vwater), [warning] if stated.depths else []
    best, misfit = fit_ghosts(seabed, stated, period)
    found = f"the ghosts fit a streamer at {1000 * best.zrec:.1f} m"
    if not stated.zrec:
        if trusted or not (direct or stated.zsrc):
            return stated, []
        return best, [f"warning: the depth of the streamer is unknown; {found}, and zsrc= and zrec= would be surer"]
    notch = 0.5 * best.vwater / max(best.zrec, stated.zrec)  # the lowest frequency at which the two differ plainly
    if _ABOVE_NOTCH * notch > highest or (best.zrec > stated.zrec and not _has_notch(shots, notch)):
        return stated, []
    warning = f"warning: {found} better than the stated {1000 * stated.zrec:.1f} m"
    if misfit < _REPLACE and not trusted:
        return best, [f"{warning}, so that is used"]
    doubtful = misfit < _MENTION and _DISAGREEMENT[0] < abs(np.log(best.zrec / stated.zrec)) < _DISAGREEMENT[1]
    kept = stated if trusted else replace(stated, zsrc=best.zsrc)
    return kept, [f"{warning}, which is kept: check it, or give zrec="] if doubtful else []


def _has_notch(shots: Sequence[Gather], frequency: float) -> bool:
    """Whether the whole of the near traces is weak at a frequency (Hz). A bed notches only its own reflection."""
    near = np.vstack([nearest_traces(shot, NEAR_TRACES).data for shot in shots])
    time = shots[0].time
    levelled = near / (running_mean(np.abs(near), round(_LEVELLED / frequency / time.d)) + 1e-30)
    frequencies, power = mean_power(levelled[:, : time.n // 2], time.d)
    lower, own, upper = (power[np.abs(frequencies / frequency - at) < 0.06].sum() for at in (0.75, 1.02, _ABOVE_NOTCH))
    return bool(own < _NOTCH * np.sqrt(lower * upper))


def _in_words(recording: Recording) -> list[str]:
    """The lines of the report."""
    ghosts, (low, high) = recording.ghosts, recording.noise.band
    said = [f"signal exceeds noise from {low:.1f} to {high:.0f} Hz, and is strongest at {1 / recording.period:.1f} Hz"]
    if recording.measured_water:
        said.append(f"the velocity of water is {ghosts.vwater:.3f} km/s")
    if not recording.needs_filters:
        return [*said, "the wavelet is zero-phase and has no ghosts, so it stays as it is"]
    said.append(f"the signature is {recording.origin}")
    ends = [f"{name} at {1000 * z:.1f} m" for name, z in (("source", ghosts.zsrc), ("streamer", ghosts.zrec)) if z]
    if towing := recording.towing:
        source, streamer = (f"{1000 * z.min():.1f} to {1000 * z.max():.1f} m" for z in (towing.zsrc, towing.zrec))
        said.append(f"the depths vary with offset: deghosted for a source at {source} and a streamer at {streamer}")
    elif ends:
        said.append(f"ghosts come off for a {' and a '.join(ends)}")
    elif recording.streamer:
        said.append("warning: no depths of source and streamer are known, so any ghosts stay: give zsrc= and zrec=")
    if not recording.timed:
        said.append("warning: no direct wave gives the instant of firing, so times may be off by a quarter of a period")
    return said
