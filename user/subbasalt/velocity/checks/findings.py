"""What a finished model holds, in sentences for the verdict. One on what looks wrong begins with "warning: "."""

from collections.abc import Sequence

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import BASE, BASEMENT, TOP, Horizon
from subbasalt.core.values import MIN_BASALT_CONTRAST, MIN_BASALT_VELOCITY, Model
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.names import Names, find_pile
from subbasalt.interpretation.overrule import levels_of, marked_share
from subbasalt.interpretation.tie import Tied
from subbasalt.signal.wavelet.attenuation import MAX_GAIN_DB, Attenuation
from subbasalt.tomography.controls import WellTimes
from subbasalt.velocity.checks.quality import UNCONSTRAINED, stretches
from subbasalt.velocity.picking.given import logged_column
from subbasalt.velocity.well import Well

_LOOSE = 0.08  # the relative error of a velocity that is worth a warning
_CREDIBLE_DELTA = -0.08, 0.25  # of a thick section of real rock
_MISTIE = 0.03  # km: the most that a fitted well is left off
_PILE_MISTIE = 0.1, 0.25  # km, and share of its thickness, by which the pile of a model may differ from the drilled one
_LOSSLESS = 1000.0  # a Q that spectra cannot tell from none
_DRILLED_PILE = 0.2  # km: thinner fast rock in a log may be a sill


def describe_layers(
    tied: Tied,
    names: Names,
    horizons: Sequence[Horizon],
    vp: Model,
    errors: Model,
    covered: Axis,
    period: float,
    given: Sequence[Horizon] = (),
) -> list[str]:
    """From the top down: each named layer and horizon with its errors, and where the data end.

    horizons are the named ones in depth, from the seabed on, and given the pieces that the user named.
    """
    x = covered.values
    z = vp.depth.values
    named = {each.name: each for each in horizons}
    velocity, error = (each.at(x[:, None], z) for each in (vp, errors))
    known = (error < UNCONSTRAINED) & (z > named["seabed"].at(x)[:, None])
    floor = np.where(known.any(axis=1), z[-1 - known[:, ::-1].argmax(axis=1)], named["seabed"].at(x))
    last = named["basement"].at(x) if "basement" in named else floor

    def layer(kind: str, top: Array, base: Array) -> list[str]:
        inside = (z > top[:, None]) & (z < base[:, None])
        present = base > top + vp.depth.d
        if not inside.any():
            return []
        usual = float(np.median(error[inside]))
        sure = f"within {100 * usual:.1f} %" if usual < UNCONSTRAINED else "but no ray constrains it"
        span = f"from {np.median(top[present]):.3f} to {np.median(base[present]):.3f} km"
        lines = [f"{kind} {span}: {1 / np.mean(1 / velocity[inside]):.2f} km/s, {sure}"]
        blind = present & (2 * np.sum(inside & ~known, axis=1) > inside.sum(axis=1))
        if usual > _LOOSE:
            lines.append(f"warning: the {kind} is poorly constrained, and so is every depth below it")
        elif where := stretches(blind, covered):
            lines.append(f"warning: no ray constrains the {kind} {where}")
        return lines

    if names.top and names.base:
        top, base = named[names.top.name].at(x), named[names.base.name].at(x)
        lines = layer("cover", named["seabed"].at(x), top) + layer("basalt", top, base)
        if where := stretches(base <= top, covered):
            lines.append(f"the basalt is absent {where}")
        falls = [each for each in tied.model.mesh.horizons if np.median(each.step) < 0]
        seen = np.any([np.abs(each.at(x, np.inf) - names.base.level) < 0.5 * period for each in falls], axis=0)
        if where := stretches((base > top) & ~seen & np.isnan(levels_of(given, BASE, x)), covered):
            lines.append(f"warning: the base of the basalt is doubtful {where}: no reflection marks it")
        lines += layer("rock beneath the basalt", base, last)
    else:
        lines = layer("sedimentary section", named["seabed"].at(x), last) + _without_lava(velocity, z, known, period)
    for each in horizons[1:]:
        where = f", from {each.x[0]:.1f} to {each.x[-1]:.1f} km along the line" * (each.name == "sill")
        lines.append(
            f"{each.name} at {np.median(each.level):.3f} km, within {1e3 * np.median(each.error):.0f} m{where}"
        )
    if "basement" not in named:
        lines.append("basement is not identified")
    return [*lines, f"the data do not constrain velocity below {np.median(floor):.3f} km"]


def _without_lava(velocity: Array, z: Array, known: Array, period: float) -> list[str]:
    """With a warning if the data end on fast rock right under slow sediments, as they would on a thick lava."""
    column = np.median(velocity, axis=0)
    lines = ["no basalt: no thick fast layer has slower rock beneath it"]
    above = np.interp(z - 0.5 * period * column, z, column)
    steps = np.where(
        known.mean(axis=0) > 0.5, MIN_BASALT_CONTRAST, MIN_BASALT_CONTRAST**2
    )  # an amplitude alone must say it loudly
    slowest_under = np.minimum.accumulate(np.where(known.mean(axis=0) > 0.5, column, np.inf)[::-1])[::-1]
    baseless = slowest_under > np.sqrt(column * above)  # under a sill, velocity falls back
    fast = np.flatnonzero(
        (column > MIN_BASALT_VELOCITY) & (column > steps * above) & (above < MIN_BASALT_VELOCITY) & baseless
    )
    doubt = "has no base that can be seen: it may be basement, or thick basalt"
    return [f"warning: fast rock from {z[first]:.3f} km {doubt}" for first in fast[:1]] + lines


def check_well(tied: Tied, names: Names, well: Well, term: WellTimes, period: float) -> list[str]:
    """The tie of a well. The first sentence is a warning if the seismic data contradict it."""
    model = tied.model
    at = Axis(1, 1.0, term.position)
    subject = "the well" + f" at {term.position:.1f} km" * (len(model.mesh.wells) > 1)
    times = term.times_in(model)
    seabed = float(model.mesh.surface_at(at.values)[0])
    inside = (times > seabed) & (times < seabed + model.mesh.levels[-1])
    if inside.sum() < 2:
        return [f"warning: {subject} lies outside the depths that the seismic data reach, and was not used"]
    true, nmo = (each.columns(at).depth_of(np.r_[seabed, times[inside]])[0] for each in (tied, model))
    delta = 0.5 * ((np.ptp(nmo) / np.ptp(true)) ** 2 - 1)
    mistie = float(np.abs(true[1:] - term.depths[inside]).max())
    tie = f"{subject} gives a mean delta of {delta:.3f}, and is tied within {1e3 * mistie:.0f} m"
    lines = [f"{tie}; velocities are vertical, and depths true"]
    doubts = []
    if not _CREDIBLE_DELTA[0] < delta < _CREDIBLE_DELTA[1]:
        doubts.append(f"they ask for a delta of {delta:.2f}, which rocks do not have")
    if mistie > _MISTIE:
        doubts.append(f"a mis-tie of {1e3 * mistie:.0f} m is left")

    edges, logs = logged_column(well, term, model, model.edges[1])
    depths = term.depths[0] + np.r_[0, np.cumsum(0.5 * model.edges[1] * np.exp(logs))]
    drilled = (
        np.interp(find_pile(logs, period / model.edges[1]), np.arange(len(edges)), depths) if len(logs) else np.zeros(2)
    )
    found = np.zeros(2)
    if names.top and names.base:
        found = tied.columns(at).depth_of(np.r_[names.top.at(at.values), names.base.at(at.values)])[0]
    thick = float(np.nan_to_num(drilled[1] - drilled[0]))
    seen = float(found[1] - found[0])
    if thick > _DRILLED_PILE and (names.top or not names.sills):
        lines.append(f"{subject} drills {1e3 * thick:.0f} m of volcanic rock, from {drilled[0]:.3f} km")
    else:
        thick = 0.0
    if (
        found[1] < depths[-1]
        and max(thick, seen) > _DRILLED_PILE
        and abs(thick - seen) > max(_PILE_MISTIE[0], _PILE_MISTIE[1] * thick)
    ):
        doubts.append(f"the log has {1e3 * thick:.0f} m of basalt where the model has {1e3 * seen:.0f} m")
    advice = "check its position, units and datum"
    return [f"warning: the seismic data contradict {subject}: {'; '.join(doubts)}; {advice}"] * bool(doubts) + lines


def check_named(given: Sequence[Horizon], own: Names, tied: Tied, image: TimeImage, covered: Axis) -> list[str]:
    """How well the data agree with each horizon that the user named, from its pieces in time at the covered positions.

    own are the horizons that were found, and image is levelled.
    """
    x, lines = covered.values, []
    for name, found in {TOP: own.top, BASE: own.base, BASEMENT: own.basement}.items():
        if not (known := np.isfinite(times := levels_of(given, name, x))).any():
            continue
        wanted = np.where(known, times, 0.0)
        pieces = [piece for piece in given if piece.name == name]
        marked = np.average([marked_share(each, image) for each in pieces], weights=[len(each.x) for each in pieces])
        text = (
            f"the given {name} is used {stretches(known, covered, 0.0)}; a reflection marks {100 * marked:.0f} % of it"
        )
        if not found:
            alone = name != BASEMENT and not np.isfinite(levels_of(given, TOP, x) + levels_of(given, BASE, x)).any()
            unused = f"warning: the given {name} is not used, since no basalt was found: give both top= and base="
            lines.append(unused if alone else f"warning: {text}, but the data alone show no such horizon")
            continue
        ours, theirs = tied.columns(covered).depth_of(np.c_[found.at(x), wanted])[known].T
        usual, most = np.percentile(1e3 * np.abs(ours - theirs), (50, 90))
        text += f"; the automatic pick lies within {usual:.0f} m of half of it, and {most:.0f} m of nine tenths"
        apart = np.abs(found.at(x) - wanted) > image.period
        where = stretches(known & apart, covered)
        lines += [
            text,
            *[f"warning: the data put the {name} over a wavelength from the given one {where}"] * bool(where),
        ]
    return lines


def describe_attenuation(attenuation: Attenuation | None, floor: float) -> str:
    """What was measured down to a time under the seabed (s), and what was done about it."""
    if not attenuation:
        return "the image is too short to measure attenuation, and is not corrected for it"
    quality = attenuation.quality(0.0, float(attenuation.times[-1]))
    measured = f"an effective Q of {quality:.0f}" if quality < _LOSSLESS else "no attenuation"
    done = (
        f"the image is corrected for its phase, and for its band by up to {MAX_GAIN_DB:.0f} dB where that holds signal"
    )
    return f"spectral ratios give {measured} in the {floor:.1f} s under the seabed" + f"; {done}" * (
        quality < _LOSSLESS
    )


def without_well(delta_given: bool) -> str:
    """What the velocities are, if no well ties them."""
    if delta_given:
        return "with the given delta, velocities are vertical and depths true"
    allowed = "the errors allow for an unknown delta, which makes depths too great by a few percent"
    return f"with no well, velocities are NMO velocities; {allowed}"
