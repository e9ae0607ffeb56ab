"""From the words of trace headers to places along the line. All the evidence is weighed here, once."""

from dataclasses import dataclass, fields, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_choice
from subbasalt.core.units import LENGTHS
from subbasalt.geometry.accidents import fix_errors, require_one_line, unwrapped
from subbasalt.geometry.coordinates import OFFSET_TOLERANCE, Reading, as_declared, choose_reading, median_point
from subbasalt.geometry.maps import MapLine, along_line, fit_cdp
from subbasalt.geometry.positions import Geometry

_MIN_TRACK_SHOTS = 8  # source positions that are enough to show the line
_MIN_SIGN_AGREEMENT = 0.8  # the mean product of two signs from which they are the same but for blunders: nine in ten
_GROUP_UNIT = 0.003125  # km, of which the usual group intervals are multiples
_MIN_FEATHER_SINE = 0.005  # of the angle of a streamer that does not follow its ship
_MAX_OFFSET_MISFIT = 0.25  # of the longest offset: coordinates that miss their offset by more have jumped


@dataclass(frozen=True, eq=False)
class HeaderWords:
    """The words of trace headers that bear on geometry, as stored, with one element for each trace."""

    record: Array
    channel: Array
    cdp: Array
    offset: Array  # in the length unit of the file
    source: Array  # coordinates, x + i y
    receiver: Array
    midpoint: Array
    scale: Array  # the factor that their scalar means
    code: Array  # the SEG-Y code of their unit
    shot: Array  # the shot point

    def where(self, kept: Array) -> "HeaderWords":
        """Select traces, by a mask or by their numbers."""
        return HeaderWords(*(getattr(self, field.name)[kept] for field in fields(self)))

    @property
    def records(self) -> Array:
        """A number for each run of traces from one field record, since joined files may repeat theirs."""
        return np.r_[0, np.cumsum(np.diff(self.record) != 0)]


@dataclass(frozen=True)
class Rulings:
    """What the user has said of the geometry, which overrules the headers."""

    unit: str = "m"  # of the lengths in the headers
    trust: str = "auto"  # coordinates or offsets, where the two disagree
    sign: int | None = None  # 1 if the offset field is receiver less source along the line, and -1 if the opposite
    interval: float | None = None  # km between field records, in place of any coordinates
    first: float = 0.0  # the position of the first of them, km
    towed: bool = False  # whether the receivers are known to be a streamer, which trails its source

    def __post_init__(self) -> None:
        require_choice("trust", self.trust, ("auto", "coordinates", "offsets"))
        require(self.sign in (None, 1, -1) and self.interval != 0, "sign= must be 1 or -1, and ds= cannot be 0")


def locate(words: HeaderWords, rulings: Rulings) -> Geometry:
    """Place traces along the line from the header words that can be believed. The first note says which those are."""
    records, wrapped = unwrapped(words.record)
    words, moved = _without_bad_fixes(replace(words, record=records))
    placed = _located(words, rulings)
    return replace(placed, notes=(*placed.notes, *wrapped, *moved))


def _without_bad_fixes(words: HeaderWords) -> tuple[HeaderWords, list[str]]:
    """Move stray shots back onto the track, and their receivers too if those strayed with them; with a warning."""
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
    usual = median_point(lay[errors == 0])
    together = (np.abs(lay - usual) < np.abs(lay + errors - usual))[runs]
    new_sources = sources - errors[runs]
    new_receivers = np.where(together & (receivers != 0), receivers - errors[runs], receivers)
    derived = (errors[runs] != 0) & np.isclose(np.abs(words.offset), np.abs(receivers - sources), OFFSET_TOLERANCE)
    side = np.sign(np.median(words.offset))
    offset = np.where(derived & ~together, side * np.abs(new_receivers - new_sources), words.offset)
    stray = f"{np.count_nonzero(errors)} shots have a bad fix, first record {words.record[first][errors != 0][0]:.0f}"
    mended = replace(words, source=new_sources / words.scale, receiver=new_receivers / words.scale, offset=offset)
    return mended, [f"warning: {stray}, and are interpolated between their neighbours"]


def _located(words: HeaderWords, rulings: Rulings) -> Geometry:
    """Try in turn the shot interval, the coordinates of both ends, those of one end, and those of the midpoints."""
    offsets = words.offset * LENGTHS[rulings.unit]
    if rulings.interval:
        source = rulings.first + rulings.interval * (words.record - words.record.min())
        sign = rulings.sign or (_trailing(offsets, rulings.interval) if rulings.towed else 1)
        offsets = sign * offsets
        note = "shots are placed by their record numbers" + (", with sign=-1" if sign < 0 else "")
        ends = np.array([source, source + offsets])
        line = _mapped(words, ends, ends / LENGTHS[rulings.unit] + 0j, rulings.unit)
        return Geometry(offsets, source, source + offsets, source + offsets / 2, map=line, notes=(note,))
    ends = np.array([words.source, words.receiver])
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
        shots = _mean_step(np.abs(ends[0]), words.records) == 0 and words.records[-1] + 1 < len(offsets)
        return _from_one_place(words, ends[0], 0.0 if shots else 0.5, offsets, rulings)
    if np.any(words.midpoint != words.midpoint[0]):
        return _from_one_place(words, words.midpoint, 0.5, offsets, rulings)
    why = "coordinates that do not fit the offsets" if present.any() else "no coordinates"
    note = f"the headers have {why}, so gathers are numbered and cannot be migrated; nav= or ds= places them"
    return Geometry(offsets, words.record, words.channel, words.cdp, located=False, notes=(note,))


def _from_both_ends(words: HeaderWords, reading: Reading, stated: Array | None, step: float) -> Geometry:
    """Place traces by source and receiver. stated are the offsets (km) if they agree, rounded to a step (km)."""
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
    ends[~lost] = along_line(points[~lost], sources if len(sources) >= _MIN_TRACK_SHOTS else None)
    note = f"positions are from the coordinates, {reading}"
    if stated is None:
        offsets = np.copysign(distance, ends[1] - ends[0])
        if words.offset.any():
            note += "; the offset field disagrees with them, and is not used"
    else:
        agreement = np.mean((np.sign(stated) * np.sign(ends[1] - ends[0]))[good & (stated != 0)])
        if agreement < -_MIN_SIGN_AGREEMENT and stated.min() < 0 < stated.max() and np.ptp(points[~lost].imag):
            ends = np.nanmax(ends) - ends  # a split spread shows which way its line runs
            agreement = -agreement
        signed = stated * (np.sign(agreement) if abs(agreement) > _MIN_SIGN_AGREEMENT else np.nan)
        # The field is rounded to whole units, which the coordinates can undo.
        misfit = np.abs(distance - np.abs(stated))
        overruled = (misfit <= step) | (stated == 0) | (misfit > _MAX_OFFSET_MISFIT * np.abs(stated).max())
        size = np.where(good & overruled, distance, np.abs(stated))
        alike = agreement > _MIN_SIGN_AGREEMENT
        offsets = np.copysign(size, np.where(~good | (alike & (stated != 0)), signed, ends[1] - ends[0]))
        note += "; the offsets take their sign from them" if agreement <= _MIN_SIGN_AGREEMENT else "; the offsets agree"
        ends[0] = np.where(lost[0], ends[1] - signed, ends[0])
        ends[0] = np.where(np.isnan(ends[0]), _shared_by_record(ends[0], words.records), ends[0])
        ends[1] = np.where(lost[1], ends[0] + signed, ends[1])
    on_map[lost] = np.nan
    if len(sources) >= _MIN_TRACK_SHOTS and _feathers(ends[:, good], points[:, good]):
        on_map[1] = np.nan  # a 2-D line lies on the track of its source
    line = _mapped(words, ends, on_map, reading.map_unit)
    return _placed(offsets, ends[0], ends[1], line, [note], int(np.sum(~good)))


def _feathers(ends: Array, points: Array) -> bool:
    """Whether receivers lie beside the track of the source. Their distances and points are (end, trace), in km."""
    track = MapLine.through(ends[0], points[0], "m")
    passed = (ends[1] > ends[0].min()) & (ends[1] < ends[0].max())
    if not (track and passed.any()):
        return False
    aside = np.abs(track.at(ends[1, passed]) - points[1, passed])
    return bool(aside.mean() > _MIN_FEATHER_SINE * np.abs(ends[1] - ends[0])[passed].mean())


def _mapped(words: HeaderWords, ends: Array, points: Array, unit: str) -> MapLine | None:
    """The line through those map points (end, trace) that are not NaN, at their distances (km), with its numbers."""
    known = np.isfinite(points)
    line = MapLine.through(ends[known], points[known], unit)
    return line and _numbered(line, words, ends)


def _numbered(line: MapLine, words: HeaderWords, ends: Array) -> MapLine:
    """Add the CDP numbers, shot points and group interval of traces whose ends (end, trace) lie along a line, km."""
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
    built = _GROUP_UNIT * round(measured / _GROUP_UNIT)
    return built if abs(built - measured) < OFFSET_TOLERANCE * measured else float(f"{measured:.3g}")


def _lost(raw: Array, points: Array, stated: Array | None, step: float) -> Array:
    """(end, trace): coordinates that dropped out to 0, or jumped off the line."""
    distance = np.abs(points[1] - points[0])
    zero = (raw == 0) & raw.any(axis=1, keepdims=True)
    lost = zero & _far_from_origin(raw)
    if stated is not None:
        sizes = np.abs(stated)
        misfit = np.abs(distance - sizes)
        lost |= zero & (misfit > OFFSET_TOLERANCE * sizes + 2 * step)
        strayed = misfit > _MAX_OFFSET_MISFIT * sizes.max() + step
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
    """Place traces by their offsets, and by the raw coordinates of a point a share of the way to the receiver."""
    reading = as_declared(raw, words.scale, int(np.median(words.code)), rulings.unit)
    records = words.records
    others = (share == 0) & (np.bincount(records, raw != 0)[records] > 0)
    on_map = reading.on_map(raw, words.scale)
    lost = (raw == 0) & (_far_from_origin(raw) | others)
    place = np.full(len(raw), np.nan)
    require_one_line(reading.in_km(on_map[~lost]), words.record[~lost])
    place[~lost] = along_line(reading.in_km(on_map[~lost]))
    place = np.where(lost & (share == 0), _shared_by_record(place, records), place)
    known = np.isfinite(place)
    sign = rulings.sign or _sign(place[known], share, offsets[known], words.where(known), rulings.towed)
    source = place - share * sign * offsets
    name = {0.0: "source", 0.5: "midpoint", 1.0: "receiver"}[share]
    notes = [f"positions are from the coordinates of the {name}s, {reading}, and the offsets with sign={sign}"]
    line = MapLine.through(place[~lost], on_map[~lost], reading.map_unit)
    line = line and _numbered(line, words, np.array([source, source + sign * offsets]))
    if not (share or rulings.sign) and _trailing(sign * offsets, _heading(place[known], words.record[known])) < 0:
        notes.append("warning: the receivers lie ahead of the source: if they are a streamer, give sign=-1")
    return _placed(sign * offsets, source, source + sign * offsets, line, notes, int(lost.sum()))


def _heading(places: Array, records: Array) -> float:
    """Positive if shots move on along the line as their numbers rise, and 0 for a single one."""
    return float(np.sum((places - places.mean()) * (records - records.mean())).round(9))


def _trailing(offsets: Array, heading: float) -> int:
    """The sign that puts the offsets of an end-on spread behind a source which moves that way."""
    return -1 if offsets.min() * offsets.max() >= 0 and offsets.sum() * heading > 0 else 1


def _sign(place: Array, share: float, offsets: Array, words: HeaderWords, towed: bool) -> int:
    """The sign of the offsets that keeps each shot at one place, or else that puts a streamer behind its source."""
    if share:
        ahead, behind = (_mean_step(place - share * sign * offsets, words.records) for sign in (1, -1))
        return -1 if behind < 0.5 * ahead else 1
    heading = _heading(place, words.record)
    if heading >= 0 or not offsets.any():
        return _trailing(offsets, heading) if towed else 1
    require(
        offsets.min() * offsets.max() >= 0,
        "receivers have no coordinates, and the line runs backwards: say how offsets count, with sign=1 or sign=-1",
    )
    return _trailing(offsets, heading)


def _mean_step(values: Array, records: Array) -> float:
    """The mean step between neighbouring traces of a record."""
    return float(np.sum(np.abs(np.diff(values)) * (np.diff(records) == 0)) / len(values))


def _shared_by_record(places: Array, records: Array) -> Array:
    """The place that the traces of each record share, or NaN."""
    low, high = np.full((2, records[-1] + 1), np.nan)
    np.fmin.at(low, records, places)
    np.fmax.at(high, records, places)
    return np.where(high - low < 1e-3, low, np.nan)[records]


def _placed(
    offsets: Array, source: Array, receiver: Array, line: MapLine | None, notes: list[str], lost: int
) -> Geometry:
    """The geometry of those traces that have a place, with a warning if so many lost their coordinates."""
    kept = np.flatnonzero(np.isfinite(source + receiver))
    if lost:
        gone = len(source) - len(kept)
        notes += [f"warning: {lost} traces lost their coordinates: {lost - gone} are placed by offset, {gone} left out"]
    places = source[kept], receiver[kept], 0.5 * (source + receiver)[kept]
    return Geometry(offsets[kept], *places, traces=kept, map=line, notes=tuple(notes))
