"""The angle between a streamer and the track of its ship."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array

MAX_FEATHER_DEGREES = 10.0  # the usual limit in the contract of a 2-D survey
_HEADING_SHOTS = 10  # to each side, between which the track is taken as straight


@dataclass(frozen=True, eq=False)
class Feathering:
    """For each shot: its first trace, its farthest one, and the angle, positive with the tail to starboard."""

    first: Array
    tail: Array
    degrees: Array

    def sentences(self) -> list[str]:
        """Its range, with a warning if it is too large for a 2-D method."""
        if len(self.degrees) < 2:
            return []
        sizes = np.abs(self.degrees)
        span = f"{sizes.min():.1f} to {sizes.max():.1f} degrees"
        said = [f"the streamer feathers by {span}, {sizes.mean():.1f} on average"]
        if count := int(np.sum(sizes > MAX_FEATHER_DEGREES)):
            effect = "far offsets see rock beside the line"
            said.append(f"warning: feathering exceeds {MAX_FEATHER_DEGREES:g} degrees at {count} shots, so {effect}")
        return said


def feathering(source: Array, receiver: Array, record: Array) -> Feathering:
    """Measure feathering on the map points of traces in the order of shooting, with a rising number for each shot."""
    order = np.lexsort((np.abs(receiver - source), record))
    first = np.flatnonzero(np.diff(record, prepend=-1))
    tail = order[np.r_[first[1:], len(order)] - 1]
    shots = np.arange(len(first))
    behind, ahead = (source[first[(shots + side * _HEADING_SHOTS).clip(0, shots[-1])]] for side in (-1, 1))
    turn = (receiver - source)[tail] * np.conj(behind - ahead)
    return Feathering(first, tail, np.degrees(np.arctan2(turn.imag * np.sign(turn.real), np.abs(turn.real))))
