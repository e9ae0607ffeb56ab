"""Shots as recorded at sea, made ready to image: the order of work."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require_choice
from subbasalt.core.values import Gather, Signature
from subbasalt.numerics.filtering import filtered
from subbasalt.numerics.smooth import running_median
from subbasalt.runtime.spool import Spool
from subbasalt.runtime.stream import stream
from subbasalt.signal.deghost import deghost
from subbasalt.signal.editing import Mended, mend_traces
from subbasalt.signal.recording import Recording, measure_recording
from subbasalt.signal.water import mute_water, remove_direct_wave, seabed_time

_SAMPLE = 16  # shots that are enough to measure a line by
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
    report: Callable[[str], None] = lambda text: None,
) -> tuple[Recording, Iterator[Gather]]:
    """What a line was recorded with, and its shots: mended, levelled, zero-phase, without ghosts and at sea level.

    Parameters
    ----------
    shots : each with its position, km. The gathers of receivers on the seabed serve too.
    zsrc, zrec : the depths of source and receivers as stated, km; 0 if unknown. Ghosts that are not there are not
        taken off, and a streamer depth that the data clearly contradict is replaced.
    vwater : km/s; by default it is measured.
    signature : the far-field wavelet without ghosts; by default it is measured.
    source : point, or line for 2-D synthetics, whose waves keep their phase of 45 degrees.
    trusted : keep the stated depths, so long as there are ghosts at all.
    report : is told what was found, and after the last shot what was mended.
    """
    require_choice("source", source, ("point", "line"))
    line = Spool(shots, whole=True)
    said = [_survey_in_words(line)]
    recording = measure_recording(
        [line[n] for n in line.sample(_SAMPLE)], zsrc, zrec, vwater, signature, source, trusted, said.append
    )
    for text in said:  # only now, so that an error is the one line printed
        report(text)
    gains = shot_gains(np.array(list(stream(shot_level, line)))) if recording.streamer else np.ones(len(line))

    def prepare(index: int) -> Mended:
        shot = line[index]
        return prepare_shot(replace(shot, data=shot.data * np.float32(gains[index])), recording)

    def prepared() -> Iterator[Gather]:
        counts: Counter[str] = Counter()
        for mended in stream(prepare, range(len(line))):
            counts.update(
                {name: int(mask.sum()) for name, mask in mended.faults.items()}, all=int(mended.gather.live.sum())
            )
            yield mended.gather
        for text in _in_words(counts, gains, len(line) - len(line.live)):
            report(text)

    return recording, prepared()


def _survey_in_words(line: Spool) -> str:
    x, places = np.abs(np.concatenate(line.offsets)), np.sort(line.positions)
    along = (
        f", {1000 * np.median(np.diff(places)):.4g} m apart from {places[0]:.2f} to {places[-1]:.2f} km"
        if len(line) > 1
        else ""
    )
    return (
        f"{len(line)} gather{'s' * (len(line) > 1)}{along}, of up to {max(map(len, line.offsets))} traces at "
        f"{x.min():.3f} to {x.max():.3f} km of offset, to {line.time.last:.2f} s every {1000 * line.time.d:g} ms"
    )


def _in_words(counts: Counter[str], gains: Array, empty: int) -> list[str]:
    faults = [f"{counts[name]} {words}" for name, words in _FAULTS.items() if counts[name]]
    lines = [
        f"of {counts['all']} traces, "
        + (f"these were mended: {', '.join(faults)}" if faults else "none needed mending")
    ]
    if (share := sum(counts[name] for name in _FAULTS) / max(counts["all"], 1)) > _SPOILT:
        lines.append(
            f"warning: {100 * share:.0f} % of the traces were rebuilt from their neighbours, wholly or in part"
        )
    if np.ptp(gains):
        lines.append(f"shots were levelled by factors of {gains.min():.2f} to {gains.max():.2f}")
    return lines + [f"{empty} of {len(gains)} shots are empty, and stay so"] * bool(empty)


def shot_level(shot: Gather) -> float:
    """The logarithm of the typical amplitude of a shot; NaN if it is empty. Differences in time leave out swell."""
    power = np.mean(np.diff(shot.data[shot.live].astype(np.float64)) ** 2, axis=1)
    if not power.any():
        return np.nan
    low, high = np.quantile(logs := np.log(power[power > 0]), (0.25, 0.75))
    return 0.5 * float(logs.clip(low, high).mean())


def shot_gains(levels: Array) -> Array:
    """What brings each shot to the level of its neighbours, which changes only as the geology does."""
    gains, live = np.ones(len(levels)), np.isfinite(levels)
    if live.sum() > 2 * _LEVELLED:
        gains[live] = np.exp(running_median(levels[live], _LEVELLED) - levels[live])
    return gains


def prepare_shot(shot: Gather, recording: Recording) -> Mended:
    """Mend its traces, make its wavelet zero-phase, remove the direct wave and the ghosts, and move it to sea level."""
    if not shot.live.any():
        return Mended(shot, {})
    period, ghosts, shaping = recording.period, recording.ghosts, recording.shaping
    mended = mend_traces(shot, period)
    shot = mended.gather if recording.as_it_should_be else filtered(mended.gather, shaping.inverse)
    apex = seabed_time(shot, period, ghosts.vwater) if recording.streamer else 0.0
    shot = remove_direct_wave(shot, apex, period, ghosts.vwater) if recording.streamer else shot
    if not recording.as_it_should_be:
        shot = deghost(shot, ghosts, recording.noise, shaping.tilt, period, apex)
        shot = mute_water(shot, apex, period, ghosts.vwater) if recording.streamer else shot
    return replace(mended, gather=shot)
