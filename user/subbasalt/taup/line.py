"""Depth-slowness imaging along a line, gather by gather."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from subbasalt.core.axis import Array, Axis, samples_to
from subbasalt.core.errors import require
from subbasalt.core.values import Acquisition, Gather, Model, Panel, Profile
from subbasalt.runtime.cluster import deal
from subbasalt.runtime.stream import Tally
from subbasalt.taup.along import along_line
from subbasalt.taup.analysis import VMAX, Estimate, Findings, analyse, carry
from subbasalt.taup.aperture import fold
from subbasalt.taup.continuation import SHIFT, continue_down, intercept_times, mute_curve, stack_panel
from subbasalt.taup.tausum import ray_offsets
from subbasalt.taup.transform import band_limit, to_taup

Source = Gather | Callable[[], Gather]

_THINNED_STEP_PERIODS = 0.3  # of fmax: the time step of a thinned panel
_MIN_THINNED_SLOWNESSES = 200
_MAX_NEAR_GAP = 0.05  # the share of the spread that a gather may lack at its near end, and be analysed alone
_MAX_FAR_GAP = 0.25  # and at its far end
_SMOOTHING_SHARE = 0.06  # of the longest offset: how far to each side velocities are pooled, well within a ray's reach


@dataclass(frozen=True)
class Imaging:
    """How gathers are transformed and stacked.

    Parameters
    ----------
    slowness : of the plane waves, s/km, as from slowness_axis.
    depth : of the image, km, as from depth_axis.
    shift : by which the mute stays clear of the diving wave, s/km.
    fmin, fmax : the band, Hz; by default up to where the signal of each gather ends.
    thin : whether time and slowness may be sampled more coarsely where the band allows it.
    """

    slowness: Axis
    depth: Axis
    shift: float = SHIFT
    fmin: float = 0.0
    fmax: float | None = None
    thin: bool = True


@dataclass(frozen=True, eq=False)
class _EstimateWithPanel(Estimate):
    """An estimate with the panel that gave it, which is kept for the image."""

    panel: Panel = field(kw_only=True)


def image_line(
    gathers: Iterable[Source],
    positions: Array,
    survey: Acquisition,
    imaging: Imaging,
    model: Model | None = None,
    nearest: float = 0.0,
    every: int = 1,
    tally: Tally | None = None,
    follow: bool = True,
    *,
    smooth: float | None = None,
    **search: Any,
) -> Iterator[tuple[Array, Estimate]]:
    """From gathers to a depth image and its velocity: the whole scheme of Jones et al. (2007), but for demultiple.

    The work is shared among threads and MPI ranks. A gather that lacks near or far offsets is fitted from the velocity
    of its neighbour, if it records the diving path. Any other that gives no velocity takes that of its neighbours.

    Parameters
    ----------
    gathers : CMP or ocean-bottom gathers, or functions that read one each when it is needed.
    positions : of the gathers, km.
    survey : how they were recorded.
    imaging : the grids, band and mute.
    model : P velocity to use, km/s, in place of finding one.
    nearest : the shortest offset of the line, km.
    every : velocity is found at every Nth gather and the last.
    tally : counts the gathers that gave none.
    follow : let a gather that is like the one before it start from that one's events, which is several times faster.
    smooth : each velocity is the median of those this far to each side, km; by default 6 % of the longest offset.
    search : further keywords of find_velocity. Its eta applies to a given model too.

    Returns
    -------
    For each gather in order, its image trace and its velocity, computed as they are asked for.
    """

    longest = survey.longest or 0.0
    interval = every * float(np.median(np.abs(np.diff(positions)))) if len(positions) > 1 else 0.0

    def spread_of(gather: Gather) -> tuple[float, float]:
        """The shortest offset if it leaves a wide gap, else 0; and the longest."""
        live = np.abs(gather.offsets[gather.live])
        require(live.size, "there is no live trace")
        lacking = len(positions) > 1 and live.min() > nearest + _MAX_NEAR_GAP * ((longest or live.max()) - nearest)
        return float(live.min()) if lacking else 0.0, float(live.max())

    def analyse_one(source: Source, start: Findings | None) -> tuple[Estimate, Findings]:
        gather = source() if callable(source) else source
        gap, farthest = spread_of(gather)
        spans = not gap and (len(positions) == 1 or farthest >= longest - _MAX_FAR_GAP * (longest - nearest))
        require(spans, "near or far offsets are missing")
        panel = _plane_waves(gather, survey, imaging)
        estimate, findings = analyse(panel, replace(survey, longest=farthest), imaging.depth, start, **search)
        return _EstimateWithPanel(**vars(estimate), panel=panel), findings

    def carry_one(source: Source, neighbour: Estimate) -> Estimate:
        gather = source() if callable(source) else source
        panel = _plane_waves(gather, survey, imaging)
        limits = search.get("flood"), search.get("vmax", VMAX)
        estimate = carry(panel, survey, spread_of(gather), neighbour, interval, *limits)
        return _EstimateWithPanel(**vars(estimate), panel=panel)

    def unmuted(slowness: Axis, profile: Profile) -> Axis:
        widest = float(mute_curve(profile, np.array([survey.zrec]), imaging.shift)[0])
        return replace(slowness, n=min(samples_to(widest - slowness.o, slowness.d), slowness.n))

    def stack(job: tuple[Source, Estimate]) -> tuple[Array, Estimate]:
        source, estimate = job
        gather = source() if callable(source) else source
        profile = estimate.profile
        if isinstance(estimate, _EstimateWithPanel):
            panel = estimate.panel
            estimate = Estimate(profile, estimate.seabed, estimate.reliable_depth, estimate.bounds, estimate.eta)
        else:
            panel = _plane_waves(gather, survey, replace(imaging, slowness=unmuted(imaging.slowness, profile)))
        slowness = unmuted(panel.slowness, profile)
        panel = Panel(panel.data[: slowness.n], panel.vertical, slowness)
        continued = continue_down(panel, profile, imaging.depth, survey.zrec, estimate.eta)
        if gather.live.any() and slowness.n > 1 and (gap := spread_of(gather)[0]):
            # Rays that emerge within the gap were not recorded, and its edge has left an artefact in their place.
            times = intercept_times(profile, slowness.values, imaging.depth, survey.zrec, estimate.eta)
            continued.data[ray_offsets(times, slowness.d) < gap] = 0
        return stack_panel(continued, profile, imaging.shift), estimate

    if model:
        given = (Estimate(model.profile(x), 0.0, model.depth.last, eta=search.get("eta") or 0.0) for x in positions)
        return deal(stack, zip(gathers, given, strict=True))
    reach = _SMOOTHING_SHARE * longest if smooth is None else smooth
    carried = carry_one if search.get("flatten", True) and not search.get("published") else None
    return deal(stack, along_line(gathers, positions, analyse_one, every, tally, follow, reach, carried))


def _plane_waves(gather: Gather, survey: Acquisition, imaging: Imaging) -> Panel:
    """The tau-p panel, thinned in time and slowness if that is allowed and the band needs far fewer samples."""
    slowness = imaging.slowness
    fmax = imaging.fmax or band_limit(fold(gather)) + imaging.fmin
    step = max(int(_THINNED_STEP_PERIODS / (fmax * gather.time.d)), 1) if imaging.thin else 1
    unaliased = int(1 / max(fmax * np.abs(gather.offsets).max() * slowness.d, 1e-9))
    stride = max(min(unaliased, step, slowness.n // _MIN_THINNED_SLOWNESSES), 1)
    slowness = replace(slowness, n=(slowness.n + stride - 1) // stride, d=stride * slowness.d)
    panel = to_taup(gather, slowness, source=survey.source, vred=survey.vred, fmin=imaging.fmin, fmax=fmax)
    data = np.ascontiguousarray(panel.data[:, ::step])
    return Panel(data, replace(panel.vertical, n=data.shape[1], d=step * panel.vertical.d), slowness)
