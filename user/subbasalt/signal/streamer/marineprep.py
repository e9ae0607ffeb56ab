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
from subbasalt.signal.streamer.repair import SAMPLE_SHOTS, repaired_line
from subbasalt.signal.water import mute_water, remove_direct_wave, seabed_time
from subbasalt.signal.wavelet.ghosts import MAX_TOW_DEPTH, deghost

_GAIN_STEP_STRIDE = 3  # one in so many shots of the sample is enough to compare the gains of two ships
_MEDIAN_SHOTS = 5  # to each side, whose median level a shot is brought to
_MAX_EDITED_SHARE = 0.2  # of the traces, that may be rebuilt wholly or in part without a warning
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
    """Preprocess the shots of a line: balance, edit, zero-phase and deghost them, and remove the direct wave.

    Parameters
    ----------
    shots : each with its position, km. The gathers of receivers on the seabed serve too.
    zsrc, zrec : the stated depths of source and receivers, km; 0 if unknown. Data without ghosts are not deghosted,
        and a streamer depth that the data clearly contradict is replaced.
    vwater : km/s; by default it is measured.
    signature : the far-field wavelet without ghosts; by default it is measured.
    source : point, or line for 2-D synthetics, whose waves keep their phase of 45 degrees.
    trusted : keep the stated depths, so long as there are ghosts at all.
    towing : the depths by offset of a slanted streamer or of two ships, in place of zsrc and zrec.
    repair : first correct DC bias, a reversed order of channels, gun delays, and late, reversed or missed shots.
    report : is called with each line of the log.

    Returns
    -------
    What the line was recorded with, and the processed shots in their order.
    """
    require_choice("source", source, ("point", "line"))
    line = Spool(shots, whole=True)
    accidents = list[str]()
    if repair:
        line, accidents = repaired_line(line, zrec < MAX_TOW_DEPTH, signature)
    sample = [line[n] for n in line.sample(SAMPLE_SHOTS)]
    recording, findings = measure_recording(sample, zsrc, zrec, vwater, signature, source, trusted, towing)
    steps = _gain_steps(sample, recording) if repair and recording.streamer else []
    for offset, factor in steps:
        findings.append(f"the gain changes by a factor of {factor:.2f} at {offset:.3f} km of offset, and was balanced")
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
        for text in _edits_in_words(counts, gains, len(line) - len(line.live)):
            report(text)

    return recording, prepared()


def _gain_steps(shots: list[Gather], recording: Recording) -> list[tuple[float, float]]:
    """Measure gain steps without swell, and where depths differ without ghosts, since those change the amplitude."""
    if recording.towing:
        shots = list(stream(lambda shot: prepare_shot(shot, recording).gather, shots[::_GAIN_STEP_STRIDE]))
    low = SWELL_END / recording.period
    return gain_steps([replace(s, data=analytic(s.data, s.time.d, low).real) for s in shots], recording.period)


def prepare_shot(shot: Gather, recording: Recording) -> Mended:
    """Edit, zero-phase and deghost one shot. A streamer loses its direct wave; a receiver on the seabed keeps it."""
    if not shot.live.any():
        return Mended(shot, {})
    period = recording.period
    vwater = recording.ghosts.vwater
    mended = mend_traces(shot, period)
    shot = mended.gather
    if recording.needs_filters:
        shot = filtered(shot, recording.shaping.inverse)
    apex = 0.0
    if recording.streamer:
        apex = seabed_time(shot, period, vwater)
        shot = remove_direct_wave(shot, apex, period, vwater)
    if recording.needs_filters:
        if recording.towing:
            shot = deghost_along(shot, recording.towing, vwater, recording.noise, recording.shaping.tilt, period, apex)
        else:
            shot = deghost(shot, recording.ghosts, recording.noise, recording.shaping.tilt, period, apex)
        if recording.streamer:
            shot = mute_water(shot, apex, period, vwater)
    return Mended(shot, mended.faults)


def shot_gains(shots: Iterable[Gather]) -> Array:
    """The gain that brings each shot to the median level of its neighbours; 1 if it is empty or the line too short."""
    levels = np.array(list(progress(share(_log_level, shots), length_hint(shots), "shot", "levels")))
    gains = np.ones(len(levels))
    live = np.isfinite(levels)
    if live.sum() > 2 * _MEDIAN_SHOTS:
        gains[live] = np.exp(running_median(levels[live], _MEDIAN_SHOTS) - levels[live])
    return gains


def _log_level(shot: Gather) -> float:
    """The mean log rms of the traces, clipped to its quartiles; NaN if empty. Differences in time leave out swell."""
    power = np.mean(np.diff(shot.data[shot.live].astype(np.float64)) ** 2, axis=1)
    logs = 0.5 * np.log(power[power > 0])
    return float(logs.clip(*np.quantile(logs, (0.25, 0.75))).mean()) if logs.size else np.nan


def _survey_in_words(line: Spool) -> str:
    """The first line of the log."""
    x = np.abs(np.concatenate(line.offsets))
    places = np.sort(line.positions)
    gathers = f"{len(line)} gather"
    if len(line) > 1:
        gathers += f"s, {1000 * np.median(np.diff(places)):.4g} m apart from {places[0]:.2f} to {places[-1]:.2f} km"
    traces = f"up to {max(map(len, line.offsets))} traces at {x.min():.3f} to {x.max():.3f} km of offset"
    return f"{gathers}, of {traces}, to {line.time.last:.2f} s every {1000 * line.time.d:g} ms"


def _edits_in_words(counts: Counter[str], gains: Array, empty: int) -> list[str]:
    """The last lines of the log, from the counts of all traces and of those with each fault."""
    faults = ", ".join(f"{counts[name]} {words}" for name, words in _FAULTS.items() if counts[name])
    said = [f"of {counts['all']} traces, " + (f"these were edited: {faults}" if faults else "none needed editing")]
    edited = sum(counts[name] for name in _FAULTS) / max(counts["all"], 1)
    if edited > _MAX_EDITED_SHARE:
        said.append(f"warning: {100 * edited:.0f} % of the traces were interpolated, wholly or in part")
    if np.ptp(gains):
        said.append(f"shot amplitudes were balanced by factors of {gains.min():.2f} to {gains.max():.2f}")
    if empty:
        said.append(f"{empty} of {len(gains)} shots are empty")
    return said
