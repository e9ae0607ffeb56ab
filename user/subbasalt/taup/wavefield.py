"""A tau-p panel made ready for velocity analysis, in slowness and in offset."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Acquisition, Gather, Panel
from subbasalt.numerics.spectrum import analytic, dominant_frequency
from subbasalt.numerics.taper import ramp
from subbasalt.taup.transform import from_taup, to_taup
from subbasalt.taup.water import Water, find_water


@dataclass(frozen=True, eq=False)
class Wavefield:
    """Analytic signals of one gather, whose magnitudes are envelopes."""

    panel: Array  # (slowness, tau)
    tau: Axis
    slowness: Axis
    period: float
    water: Water
    traces: Array  # (offset, reduced time on the tau axis), low-passed, without the direct wave
    trace_period: float
    offsets: Array
    reduction: float

    @property
    def longest(self) -> float:
        return float(self.offsets[-1])

    def restack(self, traces: Array, slowness: Axis) -> Array:
        """The tau-p envelope of reweighted traces, with the far ones favoured."""
        weighted = (traces * np.sqrt(self.offsets / self.longest)[:, None]).astype(np.float32)
        frequency = 1 / self.trace_period
        vred = 1 / self.reduction if self.reduction else None
        panel = to_taup(
            Gather(weighted, self.tau, self.offsets), slowness, source="line", vred=vred, fmax=2 * frequency
        )
        return np.abs(analytic(panel.data, self.tau.d, frequency / 3, 1.2 * frequency))


def survey_panel(panel: Panel, survey: Acquisition) -> tuple[Array, float, Water]:
    """The analytic signal of a panel in its strong band, peaking near 1; the dominant period; and the water layer."""
    tau, p = panel.vertical, panel.slowness.values
    rays = panel.data[p < 0.6]
    require(rays.any() and tau.n >= 32, "the tau-p panel holds no waves faster than water")
    frequency = dominant_frequency(rays, tau.d)
    waves = analytic(panel.data / np.abs(rays).max(), tau.d, frequency / 3, 2 * frequency)
    return waves, 1 / frequency, find_water(waves, tau, p, 1 / frequency, survey.vwater, survey.zrec)


def prepare(panel: Panel, survey: Acquisition) -> Wavefield:
    """Go back to offset too, where first arrivals can be told."""
    tau, p = panel.vertical, panel.slowness.values
    waves, period, water = survey_panel(panel, survey)
    data, frequency = panel.data / np.abs(panel.data).max(), 1 / period
    longest = survey.longest or min(0.6 / (frequency * panel.slowness.d), tau.last * water.velocity)
    # Above this, the slowness step folds near offsets onto far ones.
    low = min(frequency, 0.6 / (panel.slowness.d * longest))
    seabed = water.delay(p)[:, None].astype(np.float32)
    below = data * ramp(tau.values.astype(np.float32), seabed - 1.5 / low, seabed - 1 / low)
    offsets = np.linspace(0, longest, max(int(1.05 * longest * low), 60) + 1)[1:]
    gather = from_taup(Panel(below, tau, panel.slowness), offsets, source=survey.source, vred=survey.vred, fmax=2 * low)
    traces = analytic(gather.data, tau.d, low / 3, 1.2 * low)
    reduction = 1 / survey.vred if survey.vred else 0.0
    return Wavefield(waves, tau, panel.slowness, period, water, traces, 1 / low, offsets, reduction)
