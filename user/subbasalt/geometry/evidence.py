"""From the words of trace headers to places along the line. All the evidence is weighed here, once."""

from dataclasses import dataclass, fields, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_choice
from subbasalt.core.units import LENGTHS
from subbasalt.geometry.accidents import fix_errors, require_one_line, unwrapped
from subbasalt.geometry.coordinates import AGREEMENT, Reading, as_declared, choose_reading
from subbasalt.geometry.maps import MapLine, along_line, fit_cdp
from subbasalt.geometry.positions import Geometry

_TRACK = 8  # source positions that are enough to show the line
_CONSISTENT = 0.8  # the mean product of two signs from which they are the same but for blunders: nine in ten
_GROUP_MODULE = 0.003125  # km
_FEATHERED = 0.005  # the sine of the least angle of a streamer that does not follow its ship
_STRAYED = 0.25  # of the longest offset: coordinates that miss their offset by more have jumped


@dataclass(frozen=True, eq=False)
class HeaderWords:
    """The words of trace headers that bear on geometry, as stored, with one element for each trace.

    Parameters
    ----------
    record, channel, cdp : the numbers of the field record, of the trace in it, and of the CDP.
    offset : in the length unit of the file.
    source, receiver, midpoint : coordinates, x + i y.
    scale : what their scalar means.
    code : the SEG-Y code of their unit.
    shot : the shot point.
    """

    record: Array
    channel: Array
    cdp: Array
    offset: Array
    source: Array
    receiver: Array
    midpoint: Array
    scale: Array
    code: Array
    shot: Array

    def where(self, kept: Array) -> "HeaderWords":
        """Select traces.

        Parameters
        ----------
        kept : a mask, or their numbers.

        Returns
        -------
        The words of those traces.
        """
        return HeaderWords(*(getattr(self, field.name)[kept] for field in fields(self)))

    @property
    def records(self) -> Array:
        """A number for each run of traces from one field record, since joined files may repeat theirs."""
        return np.r_[0, np.cumsum(np.diff(self.record) != 0)]


@dataclass(frozen=True)
class Rulings:
    """What the user has settled.

    Parameters
    ----------
    unit : of the lengths in the headers.
    trust : coordinates or offsets, where the two disagree.
    sign : 1 if the offset field is receiver less source along the line, and -1 if it is the opposite.
    interval, first : km between field records, and the place of the first, in place of any coordinates.
    towed : whether the receivers are known to be a streamer, which trails its source.
    """

    unit: str = "m"
    trust: str = "auto"
    sign: int | None = None
    interval: float | None = None
    first: float = 0.0
    towed: bool = False

    def __post_init__(self) -> None:
        require_choice("trust", self.trust, ("auto", "coordinates", "offsets"))
        require(self.sign in (None, 1, -1) and self.interval != 0, "sign= must be 1 or -1, and ds= cannot be 0")


def locate(words: HeaderWords, rulings: Rulings) -> Geometry:
    """Place traces along the line, from whichever words of their headers can be believed.

    Parameters
    ----------
    words : of the traces.
    rulings : what the user has settled.

    Returns
    -------
    Their places, with a first note that says what those rest on.
    """
    records, wrapped = unwrapped(words.record)
    words, moved = _without_bad_fixes(replace(words, record=records))
    placed = _located(words, rulings)
    return replace(placed, notes=(*placed.notes, *wrapped, *moved))


def _without_bad_fixes(words: HeaderWords) -> tuple[HeaderWords, list[str]]:
    """With stray shots back on the track, and their receivers too if those had strayed with them; and a warning."""
    runs = words.records
    sources = words.source * words.scale
    receivers = words.receiver * words.scale
    first = np.flatnonzero(np.diff(runs, prepend=-1))
    fixed = (sources[first] != 0) & (np.bincount(runs, sources != sources[first][runs]) == 0)
    errors = np.zeros(len(first), complex)
    errors[fixed] = fix_errors(sources[first][fixed], words.record[first][fixed])
    if not errors.any():
        return words, []
    # The streamer lies as it does behind the other shots, either where it is or once it is moved too.
    lay = np.bincount(runs, (receivers - sources).real) + 1j * np.bincount(runs, (receivers - sources).imag)
    lay /= np.bincount(runs)
    usual = np.median(lay[errors == 0].real) + 1j * np.median(lay[errors == 0].imag)
    together = (np.abs(lay - usual) < np.abs(lay + errors - usual))[runs]
    new_sources = sources - errors[runs]
    new_receivers = receivers - errors[runs] * together * (receivers != 0)
    derived = (errors[runs] != 0) & np.isclose(np.abs(words.offset), np.abs(receivers - sources), AGREEMENT)
    side = np.sign(np.median(words.offset))
    offset = np.where(derived & ~together, side * np.abs(new_receivers - new_sources), words.offset)
    stray = f"{np.count_nonzero(errors)} shots have a bad fix, first record {words.record[first][errors != 0][0]:.0f}"
    mended = replace(words, source=new_sources / words.scale, receiver=new_receivers / words.scale, offset=offset)
    return mended, [f"warning: {stray}, and are placed between their neighbours"]


def _located(words: HeaderWords, rulings: Rulings) -> Geometry:
    offsets = words.offset * LENGTHS[rulings.unit]
    ends = np.array([words.source, words.receiver])
    if rulings.interval:
        source = rulings.first + rulings.interval * (words.record - words.record.min())
        sign = rulings.sign or (_trailing(offsets, rulings.interval) if rulings.towed else 1)
        offsets = sign * offsets
        note = "shots are placed by their record numbers" + ", with sign=-1" * (sign < 0)
        ends = np.array([source, source + offsets])
        line = _mapped(words, ends, ends / LENGTHS[rulings.unit] + 0j, rulings.unit)
        return Geometry(offsets, source, source + offsets, source + offsets / 2, map=line, notes=(note,))
    present = np.asarray(ends.any(axis=1))
    if present.any() and (np.any(ends[0] != ends[1]) or not offsets.any()):
        whole = ends.all(axis=0) if ends.all(axis=0).any() else slice(None)
        trust = rulings.trust if present.all() else "offsets"
        code = int(np.median(words.code))
        reading, agree = choose_reading(ends[:, whole], words.scale[whole], code, rulings.unit, offsets[whole], trust)
        if reading and (present.all() or reading.factor == 1):
            return _from_both_ends(words, reading, offsets if agree else None, LENGTHS[rulings.unit])
    if present.sum() == 1:
        return _from_one_place(words, ends[present][0], float(present[1]), offsets, rulings)
    if present.all() and np.all(ends[0] == ends[1]) and np.any(ends != ends[0, 0]):
        shots = _spread(np.abs(ends[0]), words.records) == 0 and words.records[-1] + 1 < len(offsets)
        return _from_one_place(words, ends[0], 0.0 if shots else 0.5, offsets, rulings)
    if np.any(words.midpoint != words.midpoint[0]):
        return _from_one_place(words, words.midpoint, 0.5, offsets, rulings)
    why = "coordinates that do not fit the offsets" if present.any() else "no coordinates"
    note = f"the headers have {why}, so gathers are numbered and cannot be migrated; nav= or ds= places them"
    return Geometry(offsets, words.record, words.channel, words.cdp, located=False, notes=(note,))


def _from_both_ends(words: HeaderWords, reading: Reading, stated: Array | None, step: float) -> Geometry:
    """stated are the offsets (km) if they agree with the coordinates, and step is what they are rounded to."""
    raw = np.array([words.source, words.receiver])
    on_map = reading.on_map(raw, words.scale)
    points = reading.in_km(on_map)
    distance = np.abs(points[1] - points[0])
    lost = _lost(raw, points, stated, step)
    good = ~lost.any(axis=0)
    require(good.any(), "no trace has coordinates for both its source and its receiver")
    require_one_line(points[0, good], words.record[good])
    ends = np.full(points.shape, np.nan)
    sources = np.unique(points[0, good])
    ends[~lost] = along_line(points[~lost], sources if len(sources) >= _TRACK else None)
    notes = [f"positions are from the coordinates, {reading}"]
    if stated is None:
        offsets = np.copysign(distance, ends[1] - ends[0])
        notes[0] += "; the offset field disagrees with them, and is not used" * bool(words.offset.any())
    else:
        agreement = np.mean((np.sign(stated) * np.sign(ends[1] - ends[0]))[good & (stated != 0)])
        if agreement < -_CONSISTENT and stated.min() < 0 < stated.max() and np.ptp(points[~lost].imag):
            ends, agreement = np.nanmax(ends) - ends, -agreement  # a split spread shows which way its line runs
        signed = stated * (np.sign(agreement) if abs(agreement) > _CONSISTENT else np.nan)
        # The field is rounded to whole units, which the coordinates can undo.
        size = np.where(good & ((np.abs(distance - np.abs(stated)) <= step) | (stated == 0)), distance, np.abs(stated))
        size = np.where(good & (np.abs(distance - size) > _STRAYED * np.abs(stated).max()), distance, size)
        alike = agreement > _CONSISTENT
        offsets = np.copysign(size, np.where(~good | (alike & (stated != 0)), signed, ends[1] - ends[0]))
        notes[0] += "; the offsets take their sign from them" if agreement <= _CONSISTENT else "; the offsets agree"
        ends[0] = np.where(lost[0], ends[1] - signed, ends[0])
        ends[0] = np.where(np.isnan(ends[0]), _of_record(ends[0], words.records), ends[0])
        ends[1] = np.where(lost[1], ends[0] + signed, ends[1])
    on_map[lost] = np.nan
    if len(sources) >= _TRACK and _feathers(ends[:, good], points[:, good]):
        on_map[1] = np.nan  # a 2-D line lies on the track of its source
    line = _mapped(words, ends, on_map, reading.map_unit)
    return _placed(offsets, ends[0], ends[1], line, notes, int(np.sum(~good)))


def _feathers(ends: Array, points: Array) -> bool:
    """Whether receivers lie beside the track of the source. Their distances and points are (end, trace), in km."""
    track = MapLine.through(ends[0], points[0], "m", None)
    passed = (ends[1] > ends[0].min()) & (ends[1] < ends[0].max())
    if not (track and passed.any()):
        return False
    aside = np.abs(track.at(ends[1, passed]) - points[1, passed])
    return bool(aside.mean() > _FEATHERED * np.abs(ends[1] - ends[0])[passed].mean())


def _mapped(words: HeaderWords, ends: Array, points: Array, unit: str) -> MapLine | None:
    """The line through those map points (end, trace) that are not NaN, at their distances (km), with its numbers."""
    known = np.isfinite(points)
    line = MapLine.through(ends[known], points[known], unit, None)
    return line and _numbered(line, words, ends)


def _numbered(line: MapLine, words: HeaderWords, ends: Array) -> MapLine:
    """With the CDP numbers, shot points and group interval of traces whose ends (end, trace) lie along it, km."""
    known = np.isfinite(ends[0] + ends[1])
    source, receiver = ends[:, known]
    words = words.where(known)
    steps = np.abs(np.diff(receiver - source))
    interval = _usual_interval(float(np.median(steps[steps > 0]))) if steps.any() else 0.0
    cdp = fit_cdp(0.5 * (source + receiver), words.cdp)
    shot = fit_cdp(source, words.shot)
    return replace(line.spanning(np.nanmin(ends), np.nanmax(ends)), cdp=cdp, shot=shot, bin=0.5 * interval)


def _usual_interval(measured: float) -> float:
    """A group interval (km), as it was built if that was a multiple of 3.125 m. Feathering shortens it a little."""
    built = _GROUP_MODULE * round(measured / _GROUP_MODULE)
    return built if abs(built - measured) < AGREEMENT * measured else float(f"{measured:.3g}")


def _lost(raw: Array, points: Array, stated: Array | None, step: float) -> Array:
    """(end, trace): coordinates that dropped out to 0, or jumped off the line."""
    distance = np.abs(points[1] - points[0])
    zero = (raw == 0) & raw.any(axis=1, keepdims=True)
    lost = zero & _far_from_origin(raw)
    if stated is not None:
        misfit, sizes = np.abs(distance - np.abs(stated)), np.abs(stated)
        lost |= zero & (misfit > AGREEMENT * sizes + 2 * step)
        strayed = misfit > _STRAYED * sizes.max() + step
        fitting = points[:, ~lost.any(axis=0) & ~strayed]
        if fitting.size:
            centre = fitting.mean()
            lost |= strayed & (np.abs(points - centre) > np.abs(fitting - centre).max() + sizes.max())
    return lost


def _far_from_origin(raw: Array) -> bool:
    """Whether 0 can be no station of the line."""
    sizes = np.unique(np.abs(raw[raw != 0]))
    return len(sizes) > 1 and bool(sizes[0] > max(4 * np.diff(sizes).max(), 0.1 * np.ptp(sizes)))


def _from_one_place(words: HeaderWords, raw: Array, share: float, offsets: Array, rulings: Rulings) -> Geometry:
    """raw are the coordinates of a point that lies that share of the way from source to receiver."""
    reading = as_declared(raw, words.scale, int(np.median(words.code)), rulings.unit)
    records = words.records
    others = (share == 0) & (np.bincount(records, raw != 0)[records] > 0)
    on_map = reading.on_map(raw, words.scale)
    lost = (raw == 0) & (_far_from_origin(raw) | others)
    place = np.full(len(raw), np.nan)
    require_one_line(reading.in_km(on_map[~lost]), words.record[~lost])
    place[~lost] = along_line(reading.in_km(on_map[~lost]))
    place = np.where(lost & (share == 0), _of_record(place, records), place)
    known = np.isfinite(place)
    sign = rulings.sign or _sign(place[known], share, offsets[known], words.where(known), rulings.towed)
    source = place - share * sign * offsets
    name = {0.0: "source", 0.5: "midpoint", 1.0: "receiver"}[share]
    note = f"positions are from the coordinates of the {name}s, {reading}, and the offsets with sign={sign}"
    line = MapLine.through(place[~lost], on_map[~lost], reading.map_unit, None)
    line = line and _numbered(line, words, np.array([source, source + sign * offsets]))
    ahead = not (share or rulings.sign) and _trailing(sign * offsets, _heading(place[known], words.record[known])) < 0
    doubt = ["warning: the receivers lie ahead of the source: if they are a streamer, give sign=-1"] * ahead
    return _placed(sign * offsets, source, source + sign * offsets, line, [note, *doubt], int(lost.sum()))


def _heading(places: Array, records: Array) -> float:
    """Positive if shots move on along the line as their numbers rise, and 0 for a single one."""
    return float(np.sum((places - places.mean()) * (records - records.mean())).round(9))


def _trailing(offsets: Array, heading: float) -> int:
    """The sign that puts the offsets of an end-on spread behind a source which moves that way."""
    return -1 if offsets.min() * offsets.max() >= 0 and offsets.sum() * heading > 0 else 1


def _sign(place: Array, share: float, offsets: Array, words: HeaderWords, towed: bool) -> int:
    """The one that keeps each shot at one place. Else a streamer trails, and the standard counts as a line was shot."""
    if share:
        ahead, behind = (_spread(place - share * sign * offsets, words.records) for sign in (1, -1))
        return -1 if behind < 0.5 * ahead else 1
    heading = _heading(place, words.record)
    if heading >= 0 or not offsets.any():
        return _trailing(offsets, heading) if towed else 1
    require(
        offsets.min() * offsets.max() >= 0,
        "receivers have no coordinates, and the line runs backwards: say how offsets count, with sign=1 or sign=-1",
    )
    return _trailing(offsets, heading)


def _spread(values: Array, records: Array) -> float:
    """The mean step between neighbouring traces of a record."""
    return float(np.sum(np.abs(np.diff(values)) * (np.diff(records) == 0)) / len(values))


def _of_record(places: Array, records: Array) -> Array:
    """The place that the traces of each record share, or NaN."""
    low, high = np.full((2, records[-1] + 1), np.nan)
    np.fmin.at(low, records, places)
    np.fmax.at(high, records, places)
    return np.where(high - low < 1e-3, low, np.nan)[records]


def _placed(
    offsets: Array, source: Array, receiver: Array, line: MapLine | None, notes: list[str], lost: int
) -> Geometry:
    kept = np.flatnonzero(np.isfinite(source + receiver))
    if lost:
        gone = len(source) - len(kept)
        notes += [f"warning: {lost} traces lost their coordinates: {lost - gone} are placed by offset, {gone} left out"]
    places = source[kept], receiver[kept], 0.5 * (source + receiver)[kept]
    return Geometry(offsets[kept], *places, traces=kept, map=line, notes=tuple(notes))
