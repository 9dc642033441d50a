"""What the numerics need to know of one inspection run."""

from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints

DRIFT = 0.015  # the most by which two odometers are expected to disagree, as a share of the distance
_LONGEST_JOINT_M = 30.0


@dataclass(frozen=True)
class Boxes:
    """Reported metal losses, in order of `centre_m`. Clock, length and width may be NaN."""

    centre_m: Floats
    clock_deg: Floats
    length_m: Floats
    width_deg: Floats
    depth_pct: Floats
    depth_sd_pct: Floats

    def __len__(self) -> int:
        return len(self.centre_m)

    def take(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(*(getattr(self, one.name)[rows] for one in fields(self)))


@dataclass(frozen=True)
class Survey:
    """Places are sorted. `welds_m` is incomplete, or empty, for a run that does not list its welds.

    `markers_m` has valves and the like too. A wall step is the logarithm of the wall after a change over that before.
    """

    welds_m: Floats
    boxes: Boxes
    markers_m: Floats = field(default_factory=lambda: np.empty(0))
    wall_changes_m: Floats = field(default_factory=lambda: np.empty(0))
    wall_steps: Floats = field(default_factory=lambda: np.empty(0))

    def extent_m(self) -> tuple[float, float]:
        places = np.concatenate([self.welds_m, self.boxes.centre_m])
        places = places if len(places) else self.markers_m
        return (float(places.min()), float(places.max())) if len(places) else (0.0, 0.0)

    def usual_joint_m(self) -> tuple[float, float]:
        """The median length of a joint, and the median difference from it. NaN if no two welds are neighbours."""
        lengths = np.diff(self.welds_m)
        lengths = lengths[lengths < _LONGEST_JOINT_M]
        if not len(lengths):
            return np.nan, np.nan
        return float(np.median(lengths)), float(np.median(np.abs(lengths - np.median(lengths))))

    def short_joints(self) -> tuple[Ints, Floats]:
        """The first weld and the length of each joint that is plainly shorter than the rest."""
        lengths, (usual, spread) = np.diff(self.welds_m), self.usual_joint_m()
        short = np.flatnonzero(lengths < usual - 0.5 - 4 * spread)
        return short, lengths[short]

    def mirrored(self) -> Self:
        """The run as a tool going the other way would list it: distances negated, and 3 o'clock at 9."""
        boxes = self.boxes.take(slice(None, None, -1))
        boxes = replace(boxes, centre_m=-boxes.centre_m, clock_deg=-boxes.clock_deg % 360)
        along = (self.welds_m, self.markers_m, self.wall_changes_m, self.wall_steps)
        welds, markers, changes, steps = (-values[::-1] for values in along)
        return type(self)(welds, boxes, markers, changes, steps)


def turn_deg(angle: Floats) -> Floats:
    """The same angle, from -180 to 180."""
    return angle - 360 * np.round(angle / 360)


def nearest(ordered: Floats, values: Floats) -> Ints:
    """The place in a sorted array of the entry closest to each value."""
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, values)
