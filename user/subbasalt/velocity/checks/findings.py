"""What a finished model holds, in sentences for the verdict. One on what looks wrong begins with "warning: "."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import BASE, BASEMENT, SEABED, TOP
from subbasalt.core.values import MIN_BASALT_CONTRAST, MIN_BASALT_VELOCITY
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.names import SILL
from subbasalt.interpretation.overrule import levels_of, reflection_share
from subbasalt.interpretation.pile import find_pile
from subbasalt.signal.wavelet.attenuation import MAX_GAIN_DB, Attenuation
from subbasalt.tomography.controls import WellTimes
from subbasalt.velocity.checks.quality import UNCONSTRAINED_ERROR, check_gathers, check_terms, stretches
from subbasalt.velocity.finish import FinalModel
from subbasalt.velocity.picking.drilled import logged_column
from subbasalt.velocity.rounds import CONVERGED_CHANGE, Controls, Outcome
from subbasalt.velocity.survey.final import FinalImage
from subbasalt.velocity.survey.line import Line
from subbasalt.velocity.well import Well

_MAX_LAYER_ERROR = 0.08  # of velocity, relative, from which there is a warning
_MIN_DELTA, _MAX_DELTA = -0.08, 0.25  # of a thick section of real rock
_MAX_MISTIE = 0.03  # km, that a fitted well may keep
_MIN_PILE_THICKNESS = 0.2  # km: thinner fast rock in a log may be a sill
_MAX_PILE_MISTIE = 0.1  # km by which the thickness of the pile may differ from the drilled one,
_MAX_PILE_MISTIE_SHARE = 0.25  # or this share of it
_MAX_Q = 1000.0  # that spectra can tell from no attenuation


def list_findings(
    model: FinalModel, final: FinalImage, outcome: Outcome, controls: Controls, short: Line | None, waveforms: list[str]
) -> list[str]:
    """All sentences in order, with the given ones on waveforms. short is the recorded line, if it was repeated."""
    lines = [text for well, term in controls.well_terms(model.tied.model) for text in _check_well(model, well, term)]
    if short:
        lines.append(
            f"warning: the line is short, with {len(short)} {'gathers' if len(short) > 1 else 'gather'}, so the model "
            "has little lateral change; it and the image gathers take the layers to be flat, and any dip biases them"
        )
    lines += _describe_layers(model) + _check_given(model, outcome.picked.image)
    if controls.delta is not None:
        lines.append("with the given delta, the model is vertical velocity at true depths")
    elif not controls.wells:
        allowed = "the errors allow for an unknown delta, which makes depths too great by a few percent"
        lines.append(f"with no well, velocities are NMO velocities; {allowed}")
    lines += waveforms + _check_fit(outcome, model.period)
    gathers = np.asarray(final.image.gathers)
    checked = model.vp, model.error, model.tops, model.covered, model.period
    return lines + check_gathers(gathers, final.offsets, *checked, final.every)


def describe_attenuation(attenuation: Attenuation | None, duration: float) -> str:
    """What was measured down to a time under the seabed (s), and what was done about it."""
    if not attenuation:
        return "the image is too short to measure attenuation, and is not corrected for it"
    quality = attenuation.quality(0.0, float(attenuation.times[-1]))
    where = f"in the {duration:.1f} s under the seabed"
    if quality >= _MAX_Q:
        return f"spectral ratios give no attenuation {where}"
    done = f"inverse Q filtering corrected the phase of the image, and its amplitude by up to {MAX_GAIN_DB:.0f} dB"
    return f"spectral ratios give an effective Q of {quality:.0f} {where}; {done}"


def _describe_layers(model: FinalModel) -> list[str]:
    """From the top down: each named layer and horizon with its errors, and where the data end."""
    covered = model.covered
    x, z = covered.values, model.vp.depth.values
    depths = {each.name: each.at(x) for each in model.named}
    velocity, error = (each.at(x[:, None], z) for each in (model.vp, model.error))
    known = (error < UNCONSTRAINED_ERROR) & (z > depths[SEABED][:, None])
    floor = np.where(known.any(axis=1), z[-1 - known[:, ::-1].argmax(axis=1)], depths[SEABED])

    def layer(kind: str, top: Array, base: Array) -> list[str]:
        inside = (z > top[:, None]) & (z < base[:, None])
        present = base > top + model.vp.depth.d
        if not inside.any():
            return []
        usual = float(np.median(error[inside]))
        sure = f"within {100 * usual:.1f} %" if usual < UNCONSTRAINED_ERROR else "but no ray constrains it"
        span = f"from {np.median(top[present]):.3f} to {np.median(base[present]):.3f} km"
        lines = [f"{kind} {span}: {1 / np.mean(1 / velocity[inside]):.2f} km/s, {sure}"]
        blind = present & (2 * np.sum(inside & ~known, axis=1) > inside.sum(axis=1))
        if usual > _MAX_LAYER_ERROR:
            lines.append(f"warning: the {kind} is poorly constrained, and so is every depth below it")
        elif where := stretches(blind, covered):
            lines.append(f"warning: no ray constrains the {kind} {where}")
        return lines

    last = depths.get(BASEMENT, floor)
    if model.names.top:
        top, base = depths[TOP], depths[BASE]
        lines = layer("overburden", depths[SEABED], top) + layer("basalt", top, base) + _check_base(model, base > top)
        lines += layer("rock beneath the basalt", base, last)
    else:
        lines = layer("sedimentary section", depths[SEABED], last) + _without_lava(velocity, z, known, model.period)
    for each in model.named[1:]:
        text = f"{each.name} at {np.median(each.level):.3f} km, within {1e3 * np.median(each.error):.0f} m"
        if each.name == SILL:
            text += f", from {each.x[0]:.1f} to {each.x[-1]:.1f} km along the line"
        lines.append(text)
    if BASEMENT not in depths:
        lines.append("basement is not identified")
    return [*lines, f"the data do not constrain velocity below {np.median(floor):.3f} km"]


def _check_base(model: FinalModel, present: Array) -> list[str]:
    """Where the basalt is absent, and where its base lies on no picked trough and on no piece of the user's."""
    assert model.names.base
    x = model.covered.values
    lines = []
    if where := stretches(~present, model.covered):
        lines.append(f"the basalt is absent {where}")
    troughs = [each.at(x, np.inf) for each in model.tied.model.mesh.horizons if np.median(each.step) < 0]
    seen = np.any([np.abs(each - model.names.base.level) < 0.5 * model.period for each in troughs], axis=0)
    if where := stretches(present & ~seen & np.isnan(levels_of(model.given, BASE, x)), model.covered):
        lines.append(f"warning: the base of the basalt is doubtful {where}: it lies on no reflection")
    return lines


def _without_lava(velocity: Array, z: Array, known: Array, period: float) -> list[str]:
    """Say that there is none, after a warning if the data end on fast rock right under sediments, as on thick lava."""
    column = np.median(velocity, axis=0)
    measured = known.mean(axis=0) > 0.5
    above = np.interp(z - 0.5 * period * column, z, column)
    contrast = np.where(measured, MIN_BASALT_CONTRAST, MIN_BASALT_CONTRAST**2)  # more, from an amplitude alone
    entering = (column > MIN_BASALT_VELOCITY) & (column > contrast * above) & (above < MIN_BASALT_VELOCITY)
    slowest_under = np.minimum.accumulate(np.where(measured, column, np.inf)[::-1])[::-1]
    tops = z[entering & (slowest_under > np.sqrt(column * above))]  # under a sill, velocity falls back
    doubt = "has no visible base: it may be basement, or thick basalt"
    lines = [f"warning: fast rock from {tops[0]:.3f} km {doubt}"] if len(tops) else []
    return [*lines, "no basalt: no thick fast layer has slower rock beneath it"]


def _check_well(final: FinalModel, well: Well, term: WellTimes) -> list[str]:
    """The tie of a well. The first sentence is a warning if the seismic data contradict it."""
    model = final.tied.model
    at = Axis(1, 1.0, term.position)
    subject = f"the well at {term.position:.1f} km" if len(model.mesh.wells) > 1 else "the well"
    times = term.times_in(model)
    seabed = float(model.mesh.surface_at(at.values)[0])
    inside = (times > seabed) & (times < seabed + model.mesh.levels[-1])
    if inside.sum() < 2:
        return [f"warning: {subject} lies outside the depths that the seismic data reach, and was not used"]
    true, nmo = (each.columns(at).depth_of(np.r_[seabed, times[inside]])[0] for each in (final.tied, model))
    delta = 0.5 * ((np.ptp(nmo) / np.ptp(true)) ** 2 - 1)
    mistie = float(np.abs(true[1:] - term.depths[inside]).max())
    tie = f"{subject} gives a mean delta of {delta:.3f}, and is tied within {1e3 * mistie:.0f} m"
    lines = [f"{tie}; the model is vertical velocity at true depths"]
    doubts = []
    if not _MIN_DELTA < delta < _MAX_DELTA:
        doubts.append(f"the tie needs a Thomsen delta of {delta:.2f}, which is outside the range of real rocks")
    if mistie > _MAX_MISTIE:
        doubts.append(f"a mis-tie of {1e3 * mistie:.0f} m is left")

    top, drilled, log_end = _drilled_pile(final, well, term)
    if drilled:
        lines.append(f"{subject} drills {1e3 * drilled:.0f} m of volcanic rock, from {top:.3f} km")
    top = base = 0.0
    if final.names.top and final.names.base:
        pile = np.r_[final.names.top.at(at.values), final.names.base.at(at.values)]
        top, base = final.tied.columns(at).depth_of(pile)[0]
    comparable = base < log_end and max(drilled, base - top) > _MIN_PILE_THICKNESS
    if comparable and abs(drilled - (base - top)) > max(_MAX_PILE_MISTIE, _MAX_PILE_MISTIE_SHARE * drilled):
        doubts.append(f"the log has {1e3 * drilled:.0f} m of basalt where the model has {1e3 * (base - top):.0f} m")
    if doubts:
        advice = "check its position, units and datum"
        lines.insert(0, f"warning: the seismic data contradict {subject}: {'; '.join(doubts)}; {advice}")
    return lines


def _drilled_pile(final: FinalModel, well: Well, term: WellTimes) -> tuple[float, float, float]:
    """The top of the pile in a log, its thickness, which is 0 if it may be a sill, and the end of the log, km."""
    step = final.tied.model.edges[1]
    _, logs = logged_column(well, term, final.tied.model, step)
    depths = term.depths[0] + np.r_[0, np.cumsum(0.5 * step * np.exp(logs))]
    samples = find_pile(logs, final.period / step) if len(logs) else (0, 0)
    top, base = np.interp(samples, np.arange(len(depths)), depths)
    is_lava = base - top > _MIN_PILE_THICKNESS and (final.names.top or not final.names.sills)
    return top, base - top if is_lava else 0.0, depths[-1]


def _check_given(model: FinalModel, image: TimeImage) -> list[str]:
    """How well a levelled image and the automatic picks agree with each horizon that the user named."""
    covered = model.covered
    given = {name: levels_of(model.given, name, covered.values) for name in model.automatic.main}
    lines = []
    for name, automatic in model.automatic.main.items():
        known = np.isfinite(given[name])
        if not known.any():
            continue
        pieces = [piece for piece in model.given if piece.name == name]
        lengths = [len(each.x) for each in pieces]
        marked = 100 * np.average([reflection_share(each, image) for each in pieces], weights=lengths)
        text = f"the given {name} is used {stretches(known, covered, 0.0)}; {marked:.0f} % of it lies on a reflection"
        if automatic:
            times = np.c_[automatic.at(covered.values), np.nan_to_num(given[name])]
            misses = 1e3 * np.abs(np.diff(model.tied.columns(covered).depth_of(times))[known])
            median, most = np.percentile(misses, (50, 90))
            lines.append(
                f"{text}; the automatic pick differs by {median:.0f} m (median), {most:.0f} m (90th percentile)"
            )
            if where := stretches(known & (np.abs(times[:, 0] - times[:, 1]) > image.period), covered):
                lines.append(f"warning: the data put the {name} over a wavelength from the given one {where}")
        elif name == BASEMENT or np.isfinite(given[TOP] + given[BASE]).any():
            lines.append(f"warning: {text}, but the data alone show no such horizon")
        else:
            lines.append(f"warning: the given {name} is not used, since no basalt was found: give both top= and base=")
    return lines


def _check_fit(outcome: Outcome, period: float) -> list[str]:
    """Sentences on the times that were fitted, on a model that still changes, and on horizons that went unused."""
    kinds = ["reflections", "diving"]
    # Rays run early along the thin fast beds that waveforms find, so those are then the test of the refractions.
    if not outcome.fit.model.mesh.held:
        kinds += ["first", "later"]
    terms = zip(outcome.terms, outcome.fit.data, strict=True)
    lines = check_terms({name: each for name, each in terms if name.split()[0] in kinds}, period)
    if outcome.change > 2 * CONVERGED_CHANGE:
        change = f"velocity still changed by {100 * outcome.change:.1f} % in the last round"
        lines.append(f"warning: tomography did not converge: {change}")
    if unused := outcome.matches.count(None):
        lines.append(f"{unused} of the given horizons match no reflection, and were not used")
    return lines
