"""Where on the earth a distance along the line is, from the rows of the listing that have coordinates."""

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.tasks.register.pipe.joints import LONGEST_JOINT_M, Tally

_FURTHEST_POINT_M = 500.0  # further than this from a surveyed point, a straight line says too little of the route


class Route:
    def __init__(self, tally: Tally) -> None:
        latitude, longitude = tally.numbers("latitude_deg"), tally.numbers("longitude_deg")
        known = np.flatnonzero(np.isfinite(latitude + longitude))
        self.distance_m, first = np.unique(tally.distance_m[known], return_index=True)
        self._latitude, self._longitude = latitude[known[first]], np.unwrap(longitude[known[first]], period=360)

    def __bool__(self) -> bool:
        return len(self.distance_m) > 0

    def at(self, distance_m: Floats) -> Floats:
        """Rows of longitude, latitude, and the distance to the nearest surveyed point. NaN where there is none near."""
        if not self:
            return np.full((len(distance_m), 3), np.nan)
        listed = self.distance_m
        gap = np.abs(listed[np.searchsorted((listed[1:] + listed[:-1]) / 2, distance_m)] - distance_m)
        between = (listed[0] <= distance_m) & (distance_m <= listed[-1])
        found = np.column_stack([self._points(distance_m), gap.round(2)])
        found[~(gap <= np.where(between, _FURTHEST_POINT_M, LONGEST_JOINT_M))] = np.nan
        return found

    def path(self, start_m: float, end_m: float, most_points: int) -> Floats:
        """Rows of longitude and latitude, over as much of a stretch as was surveyed. It may be empty."""
        start_m, end_m = max(start_m, self.distance_m[0]), min(end_m, self.distance_m[-1])
        if not start_m < end_m:
            return np.empty((0, 2))
        inner = self.distance_m[
            np.searchsorted(self.distance_m, start_m, "right") : np.searchsorted(self.distance_m, end_m)
        ]
        return self._points(np.concatenate([[start_m], inner[:: len(inner) // most_points + 1], [end_m]]))

    def _points(self, distance_m: Floats) -> Floats:
        longitude = (np.interp(distance_m, self.distance_m, self._longitude) + 180) % 360 - 180
        return np.column_stack([longitude, np.interp(distance_m, self.distance_m, self._latitude)]).round(7)
