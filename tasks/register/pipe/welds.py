"""The welds, wall changes and markers of a run, however its listing gives them."""

import numpy as np
import pandas as pd

from piperel.data.frames import numbers_in
from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.corrosion.repeat_runs.survey import nearest

_SAME_WELD_M = 0.15
_SAME_MARKER_M = 2.0
_LONGEST_USUAL_JOINT_M = 40.0
_LEAST_WALL_STEP = 0.08  # of the logarithm; a measured wall varies by less from joint to joint
_FIXTURES = r"(?i)\b(?:valve|agm|marker|magnet|tee|flange)\b"


def find_welds(features: pd.DataFrame) -> Floats:
    """The listed welds. Where few are listed, the ends of the joints that have a row or hold a feature."""
    distance = numbers_in(features, "distance_m")
    placed = distance[np.isfinite(distance)]

    def is_whole(welds_m: Floats) -> bool:
        return len(welds_m) >= 2 and float(np.ptp(placed)) < _LONGEST_USUAL_JOINT_M * len(welds_m)

    listed = _distinct(distance[_are(features, "girth_weld")])
    if is_whole(listed):
        return listed
    starts = distance - numbers_in(features, "upstream_weld_m")
    implied = np.concatenate([starts, starts + numbers_in(features, "joint_length_m")])
    others = features[_are(features, "other") & np.isfinite(distance) & np.isnan(starts)]
    by_rows = _ends_of_joint_rows(others)
    if not len(by_rows):
        by_rows = _evenly_spaced_rows(others, _distinct(implied))
    with_rows = _distinct(np.concatenate([listed, by_rows]))
    return with_rows if is_whole(with_rows) else _distinct(np.concatenate([with_rows, implied]))


def find_wall_changes(features: pd.DataFrame, welds_m: Floats) -> tuple[Floats, Floats]:
    """The welds at which the wall changes, and the logarithm of the wall after each over that before it."""
    distance, wall = numbers_in(features, "distance_m"), numbers_in(features, "wall_thickness_mm")
    rows = np.flatnonzero(_are(features, "girth_weld", "other") & np.isfinite(distance) & (wall > 0))
    joint = np.searchsorted(welds_m, distance[rows] + _SAME_WELD_M) - 1
    walls = pd.Series(wall[rows]).groupby(joint).median()
    joints, steps = walls.index.to_numpy(), np.diff(np.log(walls.to_numpy()))
    changes = (np.diff(joints) == 1) & (np.abs(steps) > _LEAST_WALL_STEP)
    return welds_m[joints[1:][changes]], steps[changes]


def find_markers(features: pd.DataFrame) -> Floats:
    """Valves, above-ground markers and the like. Runs stored before the `marker` column are told by their names."""
    others = features[_are(features, "other")]
    named = others.reindex(columns=["event"])["event"].astype("str").str.contains(_FIXTURES, na=False)
    marked = named.to_numpy(dtype=bool) | (numbers_in(others, "marker") == 1)
    return _distinct(numbers_in(others, "distance_m")[marked], _SAME_MARKER_M)


def _are(features: pd.DataFrame, *kinds: str) -> Bools:
    return np.asarray(features["kind"].isin(kinds).to_numpy(dtype=bool))


def _ends_of_joint_rows(others: pd.DataFrame) -> Floats:
    """A row stands for a joint if, by its length, it ends where another starts, or starts where another ends.

    Vendors place such a row at the joint's start, middle or end. The reading under which they fit best is taken.
    """
    distance, length = numbers_in(others, "distance_m"), numbers_in(others, "joint_length_m")
    distance, length = distance[length > 2 * _SAME_WELD_M], length[length > 2 * _SAME_WELD_M]
    if len(length) < 3:
        return np.empty(0)
    readings = []
    for share in (0.0, 0.5, 1.0):
        starts, ends = distance - share * length, distance + (1 - share) * length
        ahead, behind = _misses(ends, np.sort(starts)), _misses(starts, np.sort(ends))
        fits = np.minimum(ahead, behind) < _SAME_WELD_M
        welds = np.concatenate([starts[fits], ends[fits & (ahead >= _SAME_WELD_M)]])
        readings.append((np.minimum(ahead, 1.0).mean() + 0.001 * share, welds if fits.mean() > 0.3 else welds[:0]))
    return min(readings, key=lambda reading: reading[0])[1]


def _evenly_spaced_rows(others: pd.DataFrame, implied_m: Floats) -> Floats:
    """Joint rows that give no length: the commonest event, if it comes once a joint and agrees with any known welds."""
    events = others.reindex(columns=["event"])["event"]
    if events.count() < 10:
        return np.empty(0)
    places = _distinct(numbers_in(others, "distance_m")[events.isin(events.mode()[:1])])
    gaps = np.diff(places)
    usual = np.median(gaps) if len(gaps) >= 9 else np.nan
    is_even = 5 < usual < 25 and (np.abs(gaps / usual - 1) < 0.15).mean() > 0.6
    agrees = not len(implied_m) or np.median(_misses(implied_m, places)) < _SAME_WELD_M
    return places if is_even and agrees else places[:0]


def _misses(places: Floats, ordered: Floats) -> Floats:
    return np.asarray(np.abs(places - ordered[nearest(ordered, places)]))


def _distinct(places_m: Floats, same_m: float = _SAME_WELD_M) -> Floats:
    """In order, with the median of the reports of each place."""
    places_m = np.sort(places_m[np.isfinite(places_m)])
    firsts = np.flatnonzero(np.diff(places_m, prepend=-np.inf) > same_m)
    return np.asarray(places_m[firsts + np.diff(firsts, append=len(places_m)) // 2])
