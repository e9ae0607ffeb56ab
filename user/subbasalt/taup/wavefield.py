"""A tau-p panel made ready for velocity analysis, in slowness and in offset."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Acquisition, Gather, Panel
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.spectrum import analytic, dominant_frequency
from subbasalt.taup.transform import from_taup, to_taup
from subbasalt.taup.water import Water, find_water

PICK_STEP_PERIODS = 0.05  # between the times at which a peak is sought
_MAX_ROCK_SLOWNESS = 0.6  # s/km: smaller slownesses hold no direct wave, so they give the band
_MAX_CYCLES = 0.6  # frequency x slowness step x offset, above which near offsets fold onto far ones
_HIGH_CUT = 1.2  # of the dominant frequency, for the traces in offset
_TRACES_PER_CYCLE = 1.05  # of those traces, for a slope of 1 s/km
_MIN_TRACES = 60
_MIN_SAMPLES = 32  # of intercept time


@dataclass(frozen=True, eq=False)
class Wavefield:
    """One gather in tau-p and in offset, as analytic signals, whose magnitudes are envelopes."""

    panel: Array  # plane waves (slowness, tau), peaking near 1
    tau: Axis  # s
    slowness: Axis  # s/km
    period: float  # the dominant one, s
    water: Water
    traces: Array  # (offset, reduced time on the tau axis), low-passed and without the direct wave
    trace_period: float  # their dominant period, s
    offsets: Array  # rising, km
    reduction: float  # the slowness at which their time is reduced, s/km
    nearest: float = 0.0  # the offset before which nothing was recorded, if the gap is too wide to fill, km

    @property
    def longest(self) -> float:
        """The longest offset, km."""
        return float(self.offsets[-1])

    def rows(self, p: Array) -> Array:
        """The plane waves (p, tau) nearest to some slownesses within the panel (s/km)."""
        return self.panel[np.round((p - self.slowness.o) / self.slowness.d).astype(int)]

    def envelope(self, p: Array, tau: Array) -> Array:
        """The envelope of the panel along curves of intercept time (p, curve), s."""
        return read_at(np.abs(self.rows(p)), self.tau, tau)

    def restack(self, traces: Array, slowness: Axis) -> Array:
        """The envelope (slowness, tau) of a slant stack of rescaled real traces, which favours the far offsets."""
        weighted = (traces * np.sqrt(self.offsets / self.longest)[:, None]).astype(np.float32)
        frequency = 1 / self.trace_period
        vred = 1 / self.reduction if self.reduction else None
        gather = Gather(weighted, self.tau, self.offsets)
        panel = to_taup(gather, slowness, source="line", vred=vred, fmax=2 * frequency)
        return np.abs(analytic(panel.data, self.tau.d, frequency / 3, _HIGH_CUT * frequency))


def measure_panel(panel: Panel, survey: Acquisition, water: Water | None = None) -> tuple[Array, float, Water]:
    """The analytic signal of a tau-p panel in its strong band, its dominant period (s), and its water layer."""
    tau, p = panel.vertical, panel.slowness.values
    rays = panel.data[p < _MAX_ROCK_SLOWNESS]
    require(rays.any() and tau.n >= _MIN_SAMPLES, "the tau-p panel holds no waves faster than water")
    frequency = dominant_frequency(rays, tau.d)
    waves = analytic(panel.data / np.abs(rays).max(), tau.d, frequency / 3, 2 * frequency)
    return waves, 1 / frequency, water or find_water(waves, tau, p, 1 / frequency, survey.vwater, survey.zrec)


def prepare(panel: Panel, survey: Acquisition) -> Wavefield:
    """Measure a panel, and transform its low frequencies back to offset, where first arrivals can be told."""
    tau, slowness = panel.vertical, panel.slowness
    waves, period, water = measure_panel(panel, survey)
    longest = survey.longest or min(_MAX_CYCLES * period / slowness.d, tau.last * water.velocity)
    low = min(1 / period, _MAX_CYCLES / (slowness.d * longest))
    muted = panel.data / np.abs(panel.data).max() * water.direct_mute(slowness.values, tau, 1 / low)
    offsets = np.linspace(0, longest, max(int(_TRACES_PER_CYCLE * longest * low), _MIN_TRACES) + 1)[1:]
    gather = from_taup(Panel(muted, tau, slowness), offsets, source=survey.source, vred=survey.vred, fmax=2 * low)
    traces = analytic(gather.data, tau.d, low / 3, _HIGH_CUT * low)
    return Wavefield(waves, tau, slowness, period, water, traces, 1 / low, offsets, 1 / (survey.vred or np.inf))
