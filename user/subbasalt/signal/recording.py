"""What a line was recorded with, as measured on some of its shots: wavelet, ghosts, noise and water."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from subbasalt.core.errors import require
from subbasalt.core.values import Gather
from subbasalt.numerics.filtering import padded_size
from subbasalt.numerics.spectrum import analytic
from subbasalt.runtime.stream import stream
from subbasalt.signal.deghost import deghost
from subbasalt.signal.editing import mend_traces
from subbasalt.signal.farfield import DirectWave, SeabedStacks, far_field, fit_ghosts, water_arrivals
from subbasalt.signal.noise import NoiseLevel, measure_noise
from subbasalt.signal.shaping import Shaping
from subbasalt.signal.signature import WHITE, Ghosts, Signature, minimum_phase
from subbasalt.signal.water import WATER, nearest_traces, signal_period

_TOWED = 0.1  # km: a receiver deeper than this lies on the seabed
_UNCHANGED = 0.03  # a wavelet that shaping would change less is zero-phase already, within the error of its estimate
_CLEARLY, _BETTER = 0.5, 0.85  # of the misfit of the stated ghosts: where others replace them, and are worth a word


@dataclass(frozen=True, eq=False)
class Recording:
    """What a line was recorded with.

    signature is without the ghosts, and origin says what it was taken from. timed is whether its time 0 was
    measured. period (s) is that of the signal. streamer is False for receivers on the seabed.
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

    @property
    def as_it_should_be(self) -> bool:
        """Whether the wavelet is zero-phase and has no ghosts."""
        return not self.ghosts.zsrc + self.ghosts.zrec and self.shaping.change < _UNCHANGED


def measure_recording(
    shots: Sequence[Gather],
    zsrc: float = 0.0,
    zrec: float = 0.0,
    vwater: float | None = None,
    signature: Signature | None = None,
    source: str = "point",
    trusted: bool = False,
    report: Callable[[str], None] = lambda text: None,
) -> Recording:
    """Measure the wavelet, the ghosts and the noise of a line.

    Parameters
    ----------
    shots : some that are spread along it, each with live traces.
    zsrc, zrec, vwater, signature, source, trusted, report : as in prepare_line.
    """
    require(shots[0].time.n >= 32, "the traces need at least 32 samples")
    require(zsrc >= 0 and zrec >= 0 and zsrc < _TOWED, "zsrc= must lie between 0 and 100 m, and zrec= not be negative")
    require(vwater is None or 1.4 <= vwater <= 1.56, "vwater= must lie between 1.4 and 1.56 km/s")
    time, period, streamer = shots[0].time, signal_period(shots), zrec < _TOWED
    shots = list(stream(lambda shot: mend_traces(shot, period).gather, shots))
    noise = measure_noise((shot.data for shot in shots), time.d, period)
    seabed, direct, speed = water_arrivals(shots, period, noise.band[0], vwater, streamer)
    ghosts = Ghosts(zsrc, zrec * streamer, speed or WATER)
    if seabed and streamer:
        ghosts = _ghosts(seabed, direct, ghosts, period, trusted, report)
    given = signature is not None
    if signature:
        origin = "as given"
    elif seabed:
        signature, origin = (
            far_field(seabed, direct, ghosts),
            "from the seabed reflection" if streamer else "from the water wave",
        )
        origin += " and the direct wave" * bool(direct and direct.with_bubble)
    else:
        signature, origin = (
            _from_autocorrelation(shots, ghosts, noise, period),
            "from the autocorrelation, taken as minimum phase",
        )
    if source == "line" and not given and seabed:
        turned = analytic(signature.samples, signature.time.d) * np.exp(0.25j * np.pi)
        signature = replace(signature, samples=turned.real)
    require(signature.samples.any(), "the signature is all zero")
    # The water wave overloads a receiver on the seabed, which distorts its bubble. The other traces have the true one.
    bubble = None if streamer or given else minimum_phase(np.vstack([shot.data for shot in shots]), time.d, 0.5)
    shaping = Shaping.of(signature, ghosts, fft.rfftfreq(padded_size(time.n, time.d), time.d), bubble)
    timed = given or bool(seabed and direct)
    recording = Recording(
        signature, origin, timed, ghosts, noise, period, streamer, bool(speed), bool(given or seabed), shaping
    )
    for text in _in_words(recording):
        report(text)
    return recording


def _in_words(recording: Recording) -> list[str]:
    ghosts, (low, high) = recording.ghosts, recording.noise.band
    lines = [f"signal exceeds noise from {low:.1f} to {high:.0f} Hz, and is strongest at {1 / recording.period:.1f} Hz"]
    lines += [f"the velocity of water is {ghosts.vwater:.3f} km/s"] * recording.measured_water
    if recording.as_it_should_be:
        return [*lines, "the wavelet is zero-phase and has no ghosts, so it stays as it is"]
    lines.append(f"the signature is {recording.origin}")
    if depths := [
        f"{name} at {1000 * z:.1f} m" for name, z in (("source", ghosts.zsrc), ("streamer", ghosts.zrec)) if z
    ]:
        lines.append(f"ghosts come off for a {' and a '.join(depths)}")
    elif recording.streamer:
        lines.append("warning: no depths of source and streamer are known, so any ghosts stay: give zsrc= and zrec=")
    if not recording.timed:
        lines.append(
            "warning: no direct wave gives the instant of firing, so times may be off by a quarter of a period"
        )
    return lines


def _ghosts(
    seabed: SeabedStacks,
    direct: DirectWave | None,
    stated: Ghosts,
    period: float,
    trusted: bool,
    report: Callable[[str], None],
) -> Ghosts:
    """The stated ghosts, unless the data clearly have others, or none.

    Under a sea surface the direct wave nearly cancels its own ghost. Without one it is stronger than any reflection,
    for the length of its path.
    """
    if direct and direct.strength > seabed.strength:
        if stated.zsrc + stated.zrec:
            report("warning: depths of source and streamer are given, but the direct wave shows no sea surface")
        return Ghosts(0.0, 0.0, stated.vwater)
    best, misfit = fit_ghosts(seabed, stated, period)
    found = f"the ghosts fit a streamer at {1000 * best.zrec:.1f} m"
    if not stated.zrec:
        if trusted or not (direct or stated.zsrc):
            return stated
        report(f"warning: the depth of the streamer is unknown; {found}, and zsrc= and zrec= would be surer")
        return best
    # A slightly better fit far from the stated depth is the notch of a bed under the seabed.
    replaced = misfit < _CLEARLY and not trusted
    if replaced or (misfit < _BETTER and 0.1 < abs(np.log(best.zrec / stated.zrec)) < 0.5):
        outcome = "so that is used" if replaced else "which is kept: check it, or give zrec="
        report(f"warning: {found} better than the stated {1000 * stated.zrec:.1f} m, {outcome}")
    return best if replaced else replace(stated, zsrc=stated.zsrc or best.zsrc * (not trusted))


def _from_autocorrelation(shots: Sequence[Gather], ghosts: Ghosts, noise: NoiseLevel, period: float) -> Signature:
    time = shots[0].time
    flat = np.ones(padded_size(time.n, time.d) // 2 + 1)
    near = [deghost(nearest_traces(shot, 12), ghosts, noise, flat, period).data for shot in shots]
    return minimum_phase(np.vstack(near), time.d, 0.2, WHITE)
