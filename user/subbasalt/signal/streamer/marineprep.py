"""sfmarineprep: the order of work that makes shots as recorded at sea ready to image."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from operator import length_hint

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require_choice
from subbasalt.core.values import Gather, Signature
from subbasalt.geometry.positions import Towing
from subbasalt.numerics.filtering import filtered
from subbasalt.numerics.smooth import running_median
from subbasalt.numerics.spectrum import analytic
from subbasalt.runtime.cluster import deal, share
from subbasalt.runtime.spool import Spool
from subbasalt.runtime.stream import progress, stream
from subbasalt.signal.noise import SWELL_END
from subbasalt.signal.streamer.cable import deghost_along, gain_steps, without_steps
from subbasalt.signal.streamer.editing import Mended, mend_traces
from subbasalt.signal.streamer.recording import Recording, measure_recording
from subbasalt.signal.streamer.repair import SAMPLE, repaired_line
from subbasalt.signal.water import mute_water, remove_direct_wave, seabed_time
from subbasalt.signal.wavelet.ghosts import DEEPEST_TOW, deghost

_DEGHOSTED = 3  # one in so many shots of the sample is enough to compare the gains of two ships
_LEVELLED = 5  # shots to each side whose median level a shot is brought to
_SPOILT = 0.2  # the share of traces that may be rebuilt, wholly or in part, without a warning
_FAULTS = {"dead": "dead", "noisy": "noisy", "reversed": "reversed", "spikes": "with spikes", "swell": "with swell"}


def prepare_line(
    shots: Iterable[tuple[float, Gather]],
    zsrc: float = 0.0,
    zrec: float = 0.0,
    *,
    vwater: float | None = None,
    signature: Signature | None = None,
    source: str = "point",
    trusted: bool = False,
    towing: Towing | None = None,
    repair: bool = True,
    report: Callable[[str], None] = lambda _: None,
) -> tuple[Recording, Iterator[Gather]]:
    """Measure what a line was recorded with, and make its shots zero-phase, without ghosts, swell or bad traces.

    Parameters
    ----------
    shots : each with its position, km. The gathers of receivers on the seabed serve too.
    zsrc, zrec : the depths of source and receivers as stated, km; 0 if unknown. Ghosts that are not there are not
        taken off, and a streamer depth that the data clearly contradict is replaced.
    vwater : km/s; by default it is measured.
    signature : the far-field wavelet without ghosts; by default it is measured.
    source : point, or line for 2-D synthetics, whose waves keep their phase of 45 degrees.
    trusted : keep the stated depths, so long as there are ghosts at all.
    towing : the depths by offset, in place of zsrc and zrec, of a slanted streamer or of two ships.
    repair : first undo DC bias, a reversed order of channels, gun delays, and late, reversed or missed shots.
    report : is told what was found, and after the last shot what was mended.

    Returns
    -------
    The recording, and the shots in their order, each levelled and then as prepare_shot leaves it.
    """
    require_choice("source", source, ("point", "line"))
    line = Spool(shots, whole=True)
    line, accidents = repaired_line(line, zrec < DEEPEST_TOW, signature) if repair else (line, [])
    sample = [line[n] for n in line.sample(SAMPLE)]
    recording, findings = measure_recording(sample, zsrc, zrec, vwater, signature, source, trusted, towing)
    steps = _gain_steps(sample, recording) if repair and recording.streamer else []
    findings += [
        f"the gain changes by a factor of {by:.2f} at {x:.3f} km of offset, which was undone" for x, by in steps
    ]
    for text in [_survey_in_words(line), *accidents, *findings]:  # only now, so that an error is the one line printed
        report(text)
    gains = shot_gains(line) if recording.streamer else np.ones(len(line))

    def prepare(index: int) -> Mended:
        shot = line[index]
        return prepare_shot(without_steps(replace(shot, data=shot.data * np.float32(gains[index])), steps), recording)

    def prepared() -> Iterator[Gather]:
        counts: Counter[str] = Counter()
        for mended in deal(prepare, range(len(line))):
            counts.update({name: mask.sum() for name, mask in mended.faults.items()}, all=mended.gather.live.sum())
            yield mended.gather
        for text in _mending_in_words(counts, gains, len(line) - len(line.live)):
            report(text)

    return recording, prepared()


def _gain_steps(shots: list[Gather], recording: Recording) -> list[tuple[float, float]]:
    """Without swell; and without the ghosts if depths differ, since those of deeper traces pass more of a low band."""
    if recording.towing:
        shots = list(stream(lambda shot: prepare_shot(shot, recording).gather, shots[::_DEGHOSTED]))
    low = SWELL_END / recording.period
    return gain_steps([replace(s, data=analytic(s.data, s.time.d, low).real) for s in shots], recording.period)


def prepare_shot(shot: Gather, recording: Recording) -> Mended:
    """Mend the traces of a shot, make its wavelet zero-phase, and remove the direct wave and the ghosts.

    Parameters
    ----------
    shot : as recorded.
    recording : as measured on its line.

    Returns
    -------
    The shot with source and streamer at sea level, and the faults of its traces. Receivers on the seabed keep their
    place and their water wave.
    """
    if not shot.live.any():
        return Mended(shot, {})
    period, vwater = recording.period, recording.ghosts.vwater
    mended = mend_traces(shot, period)
    shot = filtered(mended.gather, recording.shaping.inverse) if recording.needs_filters else mended.gather
    apex = seabed_time(shot, period, vwater) if recording.streamer else 0.0
    shot = remove_direct_wave(shot, apex, period, vwater) if recording.streamer else shot
    if recording.needs_filters:
        filters = recording.noise, recording.shaping.tilt, period, apex
        towing, ghosts = recording.towing, recording.ghosts
        shot = deghost_along(shot, towing, vwater, *filters) if towing else deghost(shot, ghosts, *filters)
        shot = mute_water(shot, apex, period, vwater) if recording.streamer else shot
    return replace(mended, gather=shot)


def shot_gains(shots: Iterable[Gather]) -> Array:
    """The gains that bring each shot to the median level of its neighbours, which changes only as the geology does.

    Parameters
    ----------
    shots : in order along the line.

    Returns
    -------
    A factor for each; 1 for an empty shot, and on a line too short for the median.
    """
    levels = np.array(list(progress(share(_log_level, shots), length_hint(shots), "shot", "levels")))
    gains = np.ones(len(levels))
    live = np.isfinite(levels)
    if live.sum() > 2 * _LEVELLED:
        gains[live] = np.exp(running_median(levels[live], _LEVELLED) - levels[live])
    return gains


def _log_level(shot: Gather) -> float:
    """The mean log rms of the traces, clipped to its quartiles; NaN if empty. Differences in time leave out swell."""
    power = np.mean(np.diff(shot.data[shot.live].astype(np.float64)) ** 2, axis=1)
    logs = 0.5 * np.log(power[power > 0])
    return float(logs.clip(*np.quantile(logs, (0.25, 0.75))).mean()) if logs.size else np.nan


def _survey_in_words(line: Spool) -> str:
    """The first line of the report."""
    x = np.abs(np.concatenate(line.offsets))
    places = np.sort(line.positions)
    gathers = f"{len(line)} gather"
    if len(line) > 1:
        gathers += f"s, {1000 * np.median(np.diff(places)):.4g} m apart from {places[0]:.2f} to {places[-1]:.2f} km"
    traces = f"up to {max(map(len, line.offsets))} traces at {x.min():.3f} to {x.max():.3f} km of offset"
    return f"{gathers}, of {traces}, to {line.time.last:.2f} s every {1000 * line.time.d:g} ms"


def _mending_in_words(counts: Counter[str], gains: Array, empty: int) -> list[str]:
    """The last lines of the report, from the counts of all traces and of those with each fault."""
    faults = ", ".join(f"{counts[name]} {words}" for name, words in _FAULTS.items() if counts[name])
    said = [f"of {counts['all']} traces, " + (f"these were mended: {faults}" if faults else "none needed mending")]
    if (share := sum(counts[name] for name in _FAULTS) / max(counts["all"], 1)) > _SPOILT:
        said.append(f"warning: {100 * share:.0f} % of the traces were rebuilt from their neighbours, wholly or in part")
    if np.ptp(gains):
        said.append(f"shots were levelled by factors of {gains.min():.2f} to {gains.max():.2f}")
    if empty:
        said.append(f"{empty} of {len(gains)} shots are empty, and stay so")
    return said
