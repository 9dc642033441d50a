"""What the numerics need to know of one inspection run."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints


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
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True)
class Survey:
    """`welds_m` is sorted. It is incomplete, or empty, for a run that does not list its welds."""

    welds_m: Floats
    boxes: Boxes

    def extent_m(self) -> tuple[float, float]:
        places = np.concatenate([self.welds_m, self.boxes.centre_m])
        return float(places.min()), float(places.max())


def turn_deg(angle: Floats) -> Floats:
    """The same angle, from -180 to 180."""
    return angle - 360 * np.round(angle / 360)


def nearest(ordered: Floats, values: Floats) -> Ints:
    """The place in a sorted array of the entry closest to each value."""
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, values)
