"""Layer after layer: find the next primary, flatten it, and open the layer beneath."""

from dataclasses import dataclass, field, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.signal.interpolate import read_at
from subbasalt.signal.spectrum import analytic
from subbasalt.velocity.gathers import Gathers
from subbasalt.velocity.guide import Guide, Start
from subbasalt.velocity.horizons import best_ridge
from subbasalt.velocity.line import Line
from subbasalt.velocity.reflectors import Event, find_events, next_primary
from subbasalt.velocity.strata import Strata, Stratum
from subbasalt.velocity.update import Reflection, measure, settle

_GRADIENT = 0.2  # 1/s, where only reflections see a layer: they give its mean velocity alone
_COMPACTION = (2.0, 3.2), (0.55, _GRADIENT)  # it is steeper in slow sediments
_THINNEST = 1.1  # periods of two-way time
_MOST = 12  # layers
_WORST = 0.12  # relative error, beyond which a layer counts as not measured
_TURNED = 0.02  # relative error of the starting velocity of the fast layer
_GRAZING = 0.98  # the sine of the widest angle in the fast layer
_FASTEST = 7.5  # km/s


@dataclass
class Stripper:
    """shallow and deep give first velocities above and below the reach of diving waves. given are horizons to honour.

    first holds each closed layer as it was before its update, and tied counts the layers down to the last horizon
    that was given.
    """

    start: Start
    bottom: float
    shallow: Guide
    deep: Guide | None = None
    given: list[Array] = field(default_factory=list)
    first: list[Stratum] = field(default_factory=list)
    tied: int = 0
    _fast_layer: int = 0

    def seabed(self, line: Line, water: Strata) -> tuple[Array, float]:
        """Its vertical time, and its phase in degrees."""
        early, late = self.start.seabed
        room = late - early + 1.5 * line.period
        latest = min(late + room, 0.5 * (late + self.start.step[0]) if self.start.step else np.inf)
        return _strongest(line, water, max(early - room, 0.5 * early), max(latest, late + 0.5 * line.period), 0.0)

    def overburden(self, line: Line, water: Strata, seabed: Array) -> Strata:
        """Down to the top of the fast layer, or as far as diving waves reach."""
        start, self.first = self.start, [water.open]
        found = measure(line, water, seabed, 1.0, 1.3 * float(water.open.speed[0]))[0]
        strata = water.above(Stratum(self._tied(water, found)[1].depth, 1.2 * water.open.speed, 0.5, echo=found.echo))
        floor = np.full(strata.distance.n, start.step[0] if start.step else start.seen)
        if start.step:
            room = start.step[1] - start.step[0] + line.period
            flood = self._guided(strata, floor)
            floor = _strongest(line, flood, start.step[0] - room, start.step[1] + room, start.fast)[0]
        gap = max(_THINNEST * line.period, float(np.median(floor - strata.times[-1])) / 6)
        while np.median(floor - strata.times[-1]) > gap + _THINNEST * line.period:
            strata = self._guided(strata, floor)
            gathers = Gathers.of(line, strata, float(strata.depth_at(floor).max()))
            events = find_events(gathers, strata, 0.85, 1.15, line.period, gap)
            event = self._choose(
                [e for e in events if np.median(floor - e.time) > _THINNEST * line.period], strata, line
            )
            if not event:
                break
            strata = self._close(
                line, self._guided(strata, event.time), event.time, event.amplitude, self.shallow.error
            )
        if not start.step:
            return self._guided(strata, floor)
        strata = self._close(line, self._guided(strata, floor), floor, 1.0, self.shallow.error, start.fast)
        self._fast_layer = len(strata.layers)
        return strata.reopened(
            replace(strata.open, speed=np.full(strata.distance.n, start.fast), gradient=1.5 * _GRADIENT)
        )

    def deeper(self, line: Line, strata: Strata, raw: Line | None = None) -> Strata | None:
        """With one more layer closed, from reflections alone. None if no primary gives one.

        In raw, the line before separation, the base of the fast layer keeps its widest angles.
        """
        if len(strata.layers) >= _MOST or np.median(strata.open.top) > self.bottom - line.period * strata.open.speed[0]:
            return None
        low, high = self._range(strata)
        speed = float(np.median(strata.open.speed))
        gathers = Gathers.of(line, strata, self.bottom)
        events = find_events(gathers, strata, low / speed, high / speed, line.period, _THINNEST * line.period)
        if not (event := self._choose(events, strata, line)):
            return None
        flood, prior = strata.open, 0.3
        guess = replace(flood, speed=flood.speed * event.ratio)
        if self.deep and (known := self._foretold(strata, event.time)):
            flood, prior = known, self.deep.error
            mean = known.mean(strata.reopened(known).depth_at(event.time))
            # A sure guide is a prior. A rough one gives only the shape.
            guess = known if prior < 0.1 else replace(known, speed=known.speed * event.velocity / mean)
        elif len(strata.layers) == self._fast_layer:
            # Moveout in so thin a layer is easily biased, and the rays that turn in it are a second witness.
            turned = self.start.guide.layer(
                strata.distance, strata.times[-1], event.time, flood.gradient, 10 * line.period
            )
            known = replace(flood, speed=turned[0], gradient=turned[1]) if turned else flood
            if abs(known.mean(strata.reopened(known).depth_at(event.time)) / event.velocity - 1) < 0.08:
                flood, guess, prior = known, known, _TURNED
        closed = self._close(line, strata.reopened(guess), event.time, event.amplitude, prior, raw=raw)
        if np.median(closed.layers[-2].error) > _WORST:
            self.first.pop()
            return None
        self.first[-1] = flood
        return closed

    def again(self, line: Line, strata: Strata, first: int) -> Strata:
        """With each layer from the first-th on updated once more, from other data. Those that are tied stay."""
        result = strata.upper(max(first, self.tied) + 1)
        for under, time in list(zip(strata.layers, strata.times, strict=True))[len(result.layers) :]:
            prior, rises = 1.3 * float(np.median(result.open.error)), under.echo > 0
            new, found = settle(line, result, time, 1.0 if rises else -1.0, prior, _faster(result, time) * rises)
            result = new if np.median(new.open.error) < _WORST else result
            result = result.above(replace(under, top=found.depth))
        return result

    def _range(self, strata: Strata) -> tuple[float, float]:
        """The polarity of its top says which way the velocity of a layer must go."""
        above = float(np.median(strata.layers[-2].velocity(strata.open.top)))
        if len(strata.layers) == self._fast_layer:
            return min(0.8 * self.start.fast, 3.6), max(1.15 * self.start.fast, 5.6)
        return (max(0.45 * above, 1.6), above) if strata.open.echo < 0 else (0.95 * above, min(1.8 * above, _FASTEST))

    def _guided(self, strata: Strata, base: Array) -> Strata:
        for guide in (self.shallow, self.start.guide):
            # Plane waves smear a step into the layers beside it, where it passes for a gradient.
            doubt = self.start.period * (5 if len(strata.layers) > 2 else 1) * (guide is self.start.guide)
            if layer := guide.layer(strata.distance, strata.times[-1], base, 1.5 * _GRADIENT, doubt):
                return strata.reopened(replace(strata.open, speed=layer[0], gradient=layer[1]))
        return strata

    def _close(
        self,
        line: Line,
        strata: Strata,
        time: Array,
        sign: float,
        prior: float,
        beneath: float = 0.0,
        raw: Line | None = None,
    ) -> Strata:
        self.first.append(strata.open)
        beneath = beneath or _faster(strata, time) * (sign > 0)
        strata, found = settle(line, strata, time, float(np.sign(sign)), prior, beneath)
        if raw and sign < 0:
            # An error here comes back five times over in the layer beneath, and grazing rays measure it best.
            time, prior = strata.time_to(found.depth), 3 * float(np.median(strata.open.error))
            new = settle(raw, strata, time, -1.0, prior, widest=_GRAZING)[0]
            strata = new if np.median(new.open.error) < _WORST else strata
            found = replace(found, depth=strata.depth_at(time))
        strata, found = self._tied(strata, found)
        speed = min(float(np.median(strata.open.velocity(found.depth))) * (1.2 if sign > 0 else 0.72), _FASTEST)
        gradient = _GRADIENT if self._fast_layer else float(np.interp(speed, *_COMPACTION))
        strata = strata.above(Stratum(found.depth, np.full(len(time), speed), gradient, echo=found.echo))
        known = self._foretold(strata, strata.times[-1] + 3 * line.period)
        return strata.reopened(replace(strata.open, speed=known.speed)) if known else strata

    def _foretold(self, strata: Strata, base: Array) -> Stratum | None:
        """The open layer as the deep guide has it, unless that goes against the polarity of its top."""
        layer, (low, high) = self.deep and self.deep.layer(strata.distance, strata.times[-1], base), self._range(strata)
        if layer and low <= np.median(layer[0]) <= high:
            return replace(strata.open, speed=layer[0], gradient=layer[1])
        return None

    def _choose(self, events: list[Event], strata: Strata, line: Line) -> Event | None:
        top, primary = strata.open.top, next_primary(events, strata, line.period)
        for event in events:
            if primary and event.time is primary.time:
                break
            if self._near(top, top + event.ratio * (strata.depth_at(event.time) - top)) is not None:
                return event
        return primary

    def _near(self, top: Array, depth: Array) -> int | None:
        """The number of a given horizon that matches the base of a layer."""
        misses = [np.median(np.abs(each - depth)) / np.median(depth - top) for each in self.given]
        return int(np.argmin(misses)) if misses and min(misses) < 0.15 else None

    def _tied(self, strata: Strata, found: Reflection) -> tuple[Strata, Reflection]:
        """A given horizon is kept, and the velocity above it changes so that the reflection lies on it."""
        layer = strata.open
        if (index := self._near(layer.top, found.depth)) is None:
            return strata, found
        depth = self.given.pop(index)
        if len(strata.layers) > 1:
            self.tied = len(strata.layers)
            ratio = np.median((depth - layer.top) / (found.depth - layer.top).clip(1e-6))
            strata = strata.reopened(replace(layer, speed=layer.speed * ratio))
        return strata, replace(found, depth=depth)


def _faster(strata: Strata, time: Array) -> float:
    """A guess at the rock under a positive reflector, which limits the angles that are not critical."""
    return 1.15 * float(np.median(strata.open.velocity(strata.depth_at(time))))


def _strongest(line: Line, strata: Strata, early: float, late: float, beneath: float) -> tuple[Array, float]:
    """The vertical time and the phase of the strongest reflection between two times."""
    ends = [strata.depth_at(np.full(strata.distance.n, time)) for time in (early, late)]
    gathers = Gathers.of(line, strata, float(ends[1].max()), beneath or 1.3 * float(strata.open.speed[0]))
    image, depth = gathers.stack(0.5 * (ends[0] + ends[1])), gathers.depth
    waves = analytic(image.data / (np.abs(image.data).max() + 1e-30), depth.d)
    top = np.maximum(ends[0], strata.open.top + 0.4 * gathers.wavelength)
    size = np.abs(waves) * (depth.values >= top[:, None]) * (depth.values <= ends[1][:, None])
    require(size.any(), "no reflection lies where the starting velocity has one: are the units and the geometry right?")
    cells = strata.distance.d / gathers.wavelength, depth.d / gathers.wavelength
    rows = best_ridge(size / np.median(size.max(axis=1)), *cells)[0]
    # The middle of the energy, since the peak of an envelope is too flat to give a phase.
    near = np.abs(waves) ** 4 * (np.abs(np.arange(depth.n) - rows[:, None]) * cells[1] < 0.35)
    centre = near @ depth.values / (near.sum(axis=1) + 1e-30)
    phase = np.angle(read_at(waves, Axis(depth.n, depth.d), centre[:, None]).sum(), deg=True)
    return strata.time_to(np.maximum(centre, strata.open.top)), float(phase)
