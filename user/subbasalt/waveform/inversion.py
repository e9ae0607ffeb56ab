"""Waveform inversion: bands from low to high, each tested for cycle skipping and judged by shots that are left out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.errors import require, require_positive
from subbasalt.waveform.band import GRID_VELOCITY, Band, cell_size
from subbasalt.waveform.calibration import calibrate
from subbasalt.waveform.descent import DETAILED, SMOOTH, descend
from subbasalt.waveform.misfit import correlation_misfit
from subbasalt.waveform.recorded import Recorded, Spectrum, signal_spectrum
from subbasalt.waveform.rocks import Rocks, changed_rocks, drift_from
from subbasalt.waveform.skipping import traveltime_misfit
from subbasalt.waveform.trial import Prediction, fitted_shots, left_out_shots

WAVEFORMS, TRAVELTIMES, SKIPPED, UNLIKE = "waveforms", "traveltimes", "skipped", "unlike"
MAX_OFFSET_WAVELENGTHS = 120.0  # in water, along the longest offset, which ends the bands: cost grows as its cube
_FIRST_BAND_RATIO = 2.0  # of its high end to its low end
_MIN_BANDWIDTH = 3.0  # Hz
_BAND_RATIO = 1.33  # from one high end to the next: what was within 3/8 of a period is then within half
_MAX_SKIPPED_SHARE = 0.2  # of the first arrivals, which may be over half a period off
_MIN_CORRELATION = 0.25  # under which modelled and recorded traces have too little in common to guide an update
_MIN_GAIN = 0.15  # the share of the left-out misfit that a pass must remove, for its band to get another
_NOISE_MISFIT = 0.07  # a smaller misfit counts as this, since what is left is noise
_HALF_STEP_GAIN = 0.8  # of the gain of a whole step, for which half of the step is taken instead
_MAX_PASSES = 4  # of one misfit in one band
_CALIBRATION_STRIDE = 4  # every so many of the shots of a pass set the velocity of water and Vp/Vs
_EVALUATIONS = {WAVEFORMS: 12, TRAVELTIMES: 6}  # of the gradient, in a pass


@dataclass(frozen=True)
class Pass:
    """The record of some steps of descent, on one set of shots in one band."""

    high: float  # where the band ends, Hz
    kind: str  # WAVEFORMS or TRAVELTIMES for the misfit that was lowered; SKIPPED or UNLIKE for the reason to stop
    skipped: float  # the share of first arrivals that were over half a period off at its start
    before: float  # the correlation of the left-out shots with their prediction
    after: float

    @property
    def refuted(self) -> bool:
        """Whether fitting traveltimes lowered the correlation of waveforms that had been alike."""
        return self.kind == TRAVELTIMES and self.after < self.before and self.before >= _MIN_CORRELATION

    def __str__(self) -> str:
        skipped = f"{100 * self.skipped:.0f} % of the first arrivals"
        fits = f"{self.before:.2f} to {self.after:.2f}"
        words = {
            WAVEFORMS: f"validation traces correlate {fits}",
            TRAVELTIMES: f"{skipped} were cycle-skipped; traveltimes were fitted; validation traces correlate {fits}",
            SKIPPED: f"stopped by cycle skipping: {skipped} are still over half a period off",
            UNLIKE: f"stopped, since modelled and recorded traces correlate only {max(self.before, self.after):.2f}",
        }
        undone = self.refuted or (self.kind == WAVEFORMS and self.after <= self.before)
        text = f"up to {self.high:.1f} Hz: {words[self.kind]}"
        return f"{text}, so the step was undone" if undone else text


@dataclass(frozen=True, eq=False)
class Progress:
    """The state of the inversion at the end of a pass, from which it can resume."""

    rocks: Rocks
    anchor: Rocks  # the model that rocks is kept near: the start, or what traveltimes made of that
    surface: bool  # whether the sea surface reflects
    passes: tuple[Pass, ...] = ()


@dataclass(frozen=True, eq=False)
class Inverted:
    """The result of waveform inversion.

    Parameters
    ----------
    rocks : the model. It is the start, unless it fits the left-out shots better.
    low, high : the last band that was fitted or tried, Hz.
    surface : whether the records have a sea surface.
    before, after : the correlation of the left-out shots in that band, with the start and with this model.
    passes : all of them.
    """

    rocks: Rocks
    low: float
    high: float
    surface: bool
    before: float
    after: float
    passes: tuple[Pass, ...]

    @property
    def changed(self) -> bool:
        """Whether the model differs from the start."""
        return self.after > self.before

    @property
    def findings(self) -> list[str]:
        """Sentences on what was done, or on why nothing was."""
        last = self.passes[-1]
        band = f"from {self.low:.1f} to {self.high:.1f} Hz"
        fits = f"validation traces correlate {self.after:.2f} with their prediction, and {self.before:.2f} at the start"
        stopped = [f"warning: waveform inversion {last}"] if last.kind in (SKIPPED, UNLIKE) else []
        if self.changed:
            return [f"waveforms were fitted {band}; {fits}", *stopped]
        return [*stopped, f"waveform inversion left the model unchanged: {band} it fitted validation traces no better"]


def band_ends(
    recorded: Recorded, spectrum: Spectrum, fmin: float | None, fmax: float | None
) -> tuple[float, list[float]]:
    """The low end of all bands and the high end of each, Hz."""
    require_positive(fmin=fmin, fmax=fmax)
    low = fmin or spectrum.lowest
    nyquist = 0.5 / recorded.spool.time.d
    first = max(_FIRST_BAND_RATIO * low, low + _MIN_BANDWIDTH)
    affordable = MAX_OFFSET_WAVELENGTHS * GRID_VELOCITY / recorded.longest
    last = fmax or min(max(min(spectrum.dominant, affordable), first), nyquist)
    require(last <= nyquist, f"fmax= must not exceed the Nyquist frequency, {nyquist:g} Hz")
    require(last >= 1.25 * low, f"the band starts at {low:.1f} Hz, so fmax= must be {1.25 * low:.1f} or more")
    count = max(math.ceil(math.log(last / first) / math.log(_BAND_RATIO) - 0.1), 0) + 1
    return low, np.geomspace(last, min(first, last), count)[::-1].tolist()


def finest_cell(recorded: Recorded, fmin: float | None = None, fmax: float | None = None) -> float:
    """The cell of the last band, km."""
    return cell_size(band_ends(recorded, signal_spectrum(recorded), fmin, fmax)[1][-1])


def invert_waveforms(
    recorded: Recorded,
    rocks: Rocks,
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    surface: bool | None = None,
    hold_epsilon: bool = False,
    report: Callable[[str], None] = lambda _: None,
    resume: Progress | None = None,
    keep: Callable[[Progress], None] = lambda _: None,
) -> Inverted:
    """Refine P velocity by fitting the phase of the recorded waveforms, on all threads and ranks.

    Parameters
    ----------
    recorded : the gathers.
    rocks : the model to start from. Its grid must hold the survey and resolve the band.
    fmin, fmax : where the first band begins and the last ends, Hz; by default from the records.
    surface : whether the sea surface reflects; by default whichever fits the records better.
    hold_epsilon : keep it as it is. Else it changes smoothly, so that its errors do not pass into vertical velocity.
    report : is told of each pass.
    resume, keep : keep is shown the end of each pass. Given one as resume, with the same inputs, work goes on from it.

    Returns
    -------
    A model that never fits the left-out shots worse than the start does.
    """
    spectrum = signal_spectrum(recorded)
    low, highs = band_ends(recorded, spectrum, fmin, fmax)
    start = Band(recorded, rocks, low, highs[0], spectrum)
    state = resume or Progress(rocks, rocks, _has_surface(start) if surface is None else surface)
    if resume:
        report(f"resuming after pass {len(resume.passes)}")
    elif surface is None and not state.surface:
        report("the records fit better with no sea surface, so none is modelled")

    def band_to(high: float) -> Band:
        return replace(start, rocks=state.rocks, high=high, surface=state.surface)

    while high := _next_band(highs, state.passes):
        changed, done = _one_pass(band_to(high), state.anchor, state.passes, hold_epsilon)
        anchor = changed if done.kind == TRAVELTIMES and not done.refuted else state.anchor
        state = Progress(changed, anchor, state.surface, (*state.passes, done))
        keep(state)
        report(str(done))

    fitted = [each.high for each in state.passes if each.kind == WAVEFORMS]
    last = band_to(max(fitted, default=highs[0]))
    before = after = state.passes[0].before
    if fitted:
        before, after = _fits_before_and_after(last, rocks)
    result = last.rocks if after > before else rocks
    return Inverted(result, low, last.high, state.surface, before, max(before, after), state.passes)


def _has_surface(band: Band) -> bool:
    bands = (replace(band, surface=surface) for surface in (True, False))
    with_it, without = (Prediction.of(each, each.medium, left_out_shots(each)).fit for each in bands)
    return with_it >= without


def _next_band(highs: Sequence[float], passes: Sequence[Pass]) -> float | None:
    """Where the band of the next pass ends (Hz), or None at the end."""
    if not passes:
        return highs[0]
    last = passes[-1]
    if last.kind in (SKIPPED, UNLIKE):
        return None
    if last.kind == TRAVELTIMES:
        return last.high
    gaining = last.after - last.before > _MIN_GAIN * max(1 - last.before, _NOISE_MISFIT)
    if gaining and _count(passes, last.high, WAVEFORMS) < _MAX_PASSES:
        return last.high
    return next((high for high in highs if high > last.high), None)


def _count(passes: Sequence[Pass], high: float, kind: str) -> int:
    return sum((each.high, each.kind) == (high, kind) for each in passes)


def _one_pass(band: Band, anchor: Rocks, passes: Sequence[Pass], hold_epsilon: bool) -> tuple[Rocks, Pass]:
    """Run the next pass, and return its model and its record."""
    if not _count(passes, band.high, WAVEFORMS):
        band = replace(band, rocks=calibrate(band, fitted_shots(band, len(passes), _CALIBRATION_STRIDE)))
    before = Prediction.of(band, band.medium, left_out_shots(band))
    fit, skipped = before.fit, before.skipped
    kind = TRAVELTIMES if skipped > _MAX_SKIPPED_SHARE and not any(each.refuted for each in passes) else WAVEFORMS
    earlier = [each.skipped for each in passes if (each.high, each.kind) == (band.high, TRAVELTIMES)]
    if kind == TRAVELTIMES and earlier and (len(earlier) == _MAX_PASSES or skipped >= earlier[-1]):
        return band.rocks, Pass(band.high, SKIPPED, skipped, fit, fit)

    misfit, scales = (correlation_misfit, DETAILED) if kind == WAVEFORMS else (traveltime_misfit, SMOOTH)
    scales = replace(scales, sideways=()) if hold_epsilon else scales
    shots = fitted_shots(band, len(passes))
    grid = band.propagator
    drift = drift_from(band.rocks, anchor, grid.x, grid.z) if kind == WAVEFORMS else None
    change = descend(band, shots, before.wavelet, misfit, scales, _EVALUATIONS[kind], drift)

    def tried(share: float) -> tuple[Rocks, float]:
        own = changed_rocks(band.rocks, share * change, grid.x, grid.z)
        return own, Prediction.of(band, band.medium_of(own), before.shots, before.wavelet).fit

    # Late in a band most of a change fits only the noise of its own shots.
    rocks, after = tried(1.0)
    if kind == WAVEFORMS and (half := tried(0.5))[1] - fit > _HALF_STEP_GAIN * (after - fit):
        rocks, after = half
    if kind == WAVEFORMS and max(fit, after) < _MIN_CORRELATION:
        return band.rocks, Pass(band.high, UNLIKE, skipped, fit, after)
    done = Pass(band.high, kind, skipped, fit, after)
    kept = after > fit if kind == WAVEFORMS else not done.refuted
    return rocks if kept else band.rocks, done


def _fits_before_and_after(band: Band, start: Rocks) -> tuple[float, float]:
    """The fit of the left-out shots by a start and by the model of a band, on one grid and in the same windows."""
    common = replace(band, rocks=max(band.rocks, start, key=lambda each: each.fastest))
    shots = left_out_shots(common)
    models = start, replace(start, relations=band.rocks.relations), band.rocks  # better S waves are no better model
    *before, after = (Prediction.of(common, common.medium_of(each), shots).fit for each in models)
    return max(before), after
