"""Counting metal loss once: with the vendor's cluster, or with one formed by the interaction rule."""

import datetime as dt
from statistics import NormalDist

import numpy as np
import pandas as pd

from piperel.data.defects.demands import is_restored
from piperel.data.frames import rows_of, take_rows
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.interaction import Boxes, interacting_groups, turn_between

_DEVIATIONS_AT_80_PCT = NormalDist().inv_cdf(0.9)


def boxes_of(defects: pd.DataFrame) -> Boxes:
    distance, length, clock, width = (
        defects[column].to_numpy(float) for column in ("distance_m", "length_mm", "clock_deg", "width_mm")
    )
    return Boxes(distance * 1000, length, clock, width)


def cluster_metal_loss(defects: pd.DataFrame, settings: Settings, taken_ids: pd.Series) -> pd.DataFrame:
    """Mark the members of clusters in `defects`, which is sorted by distance, and return the new clusters' rows."""
    free = (defects["kind"].eq("metal_loss") & defects["status"].eq("assessed")).to_numpy(bool, copy=True)
    children, parents = vendors_children(defects, free)
    free[children] = False
    rows = np.flatnonzero(free)
    group = _groups(defects, rows, settings)
    shared = np.bincount(group)[group] > 1
    rows, group = rows[shared], group[shared]
    order = np.lexsort((-defects["depth_pct"].to_numpy(float)[rows], group))
    members, opens = rows[order], np.diff(group[order], prepend=-1) != 0
    clusters = _merged(defects, members, np.flatnonzero(opens), settings)
    while clusters["feature_id"].isin(taken_ids[taken_ids.str.startswith("C-")]).any():
        clusters["feature_id"] = "C-" + clusters["feature_id"]

    # Places in the identifiers of the defects and then the clusters. A child follows its parent into a new cluster.
    head = np.full(len(defects), -1)
    head[members] = len(defects) + np.cumsum(opens) - 1
    head[children] = np.where(head[parents] < 0, parents, head[parents])
    ids = pd.concat([defects["feature_id"], clusters["feature_id"]]).array.take(head, allow_fill=True)
    defects["cluster_id"] = defects["cluster_id"].mask(head >= 0, pd.Series(ids))
    defects.loc[head >= 0, "status"] = "in_cluster"
    return clusters


def _groups(defects: pd.DataFrame, rows: Ints, settings: Settings) -> Ints:
    """A label for each of these rows, shared by those that interact. Loss that is repaired weakens no bare pipe."""
    boxes, wall = boxes_of(defects), defects["wall_thickness_mm"].to_numpy(float)
    group, restored = np.zeros(len(rows), dtype=np.int64), is_restored(defects)[rows]
    for first, part in ((0, ~restored), (len(rows), restored)):
        own, rule = rows[part], settings.assessment.interaction
        group[part] = first + interacting_groups(boxes[own], wall[own], settings.line.diameter_mm, rule)
    return group


def vendors_children(defects: pd.DataFrame, free: Bools) -> tuple[Ints, Ints]:
    """The rows that the vendor's cluster can stand for, and that cluster's. One worse in any way stands alone."""
    children = np.flatnonzero(free & defects["parent_id"].notna().to_numpy())
    if not len(children):
        return children, children
    parents = rows_of(defects["feature_id"], defects["parent_id"].iloc[children])
    covered = (parents >= 0) & free[parents] & ~np.isin(parents, children)
    worse = {"depth_pct": 1, "length_mm": 1, "wall_thickness_mm": -1, "smys_mpa": -1, "manufacturing": -1}
    for column, sign in worse.items():
        values = sign * defects[column].to_numpy(float)
        covered &= values[children] <= values[parents]
    for credited in (is_restored(defects), defects["repair"].notna().to_numpy()):
        covered &= credited[children] >= credited[parents]
    return children[covered], parents[covered]


def _merged(defects: pd.DataFrame, members: Ints, starts: Ints, settings: Settings) -> pd.DataFrame:
    """One row for each run of `members`, whose first is its deepest. It takes the worst of everything."""
    clusters = take_rows([defects], members[starts])
    if clusters.empty:
        return clusters

    def over(combine: np.ufunc, values: Floats) -> Floats:
        return np.asarray(combine.reduceat(values, starts))

    def column(name: str) -> Floats:
        return np.asarray(defects[name].to_numpy(float)[members])

    for name in ("distance_m", "wall_thickness_mm", "smys_mpa", "smts_mpa"):
        clusters[name] = over(np.minimum, column(name))
    boxes, sizes = boxes_of(defects)[members], np.diff(starts, append=len(members))
    extent = (over(np.maximum, boxes.end_mm) - over(np.minimum, boxes.start_mm)).round(5)
    clusters["length_mm"] = np.maximum(extent, over(np.maximum, boxes.length_mm))

    diameter = settings.line.diameter_mm
    turn = turn_between(np.repeat(boxes.clock_deg[starts], sizes), boxes.clock_deg)
    half = boxes.half_angle_deg(diameter)
    low, high = over(np.minimum, turn - half), over(np.maximum, turn + half)
    clusters["clock_deg"] = (boxes.clock_deg[starts] + (low + high) / 2).round(6) % 360
    around = (np.minimum(high - low, 360) / 360 * np.pi * diameter).round(5)
    clusters["width_mm"] = np.fmax(around, over(np.fmax, boxes.width_mm))

    # A member with no tolerance has the settings' depth error, which may be the widest.
    tolerance = column("depth_tolerance_pct")
    default = 100 * _DEVIATIONS_AT_80_PCT * settings.uncertainty.depth_error_or_default.distribution().sd
    widest = over(np.fmax, tolerance)
    clusters["depth_tolerance_pct"] = np.where(widest >= default, widest, over(np.maximum, tolerance))
    clusters["manufacturing"] = over(np.minimum, column("manufacturing")) > 0
    surface = defects["surface"].factorize()[0][members]
    clusters["surface"] = clusters["surface"].where(over(np.minimum, surface) == over(np.maximum, surface))
    clusters["dent_depth_pct"], clusters["unaccounted_for"] = np.nan, False
    if defects["repair"].notna().any():  # it is repaired when the last of its members is, and never if one is not
        days = defects["repair_date"].iloc[members].map(dt.date.toordinal, na_action="ignore").to_numpy(dtype=float)
        last = members[np.lexsort((-np.nan_to_num(days, nan=np.inf), np.repeat(starts, sizes)))[starts]]
        for name in ("repair", "repair_date"):
            clusters[name] = defects[name].take(last).set_axis(clusters.index)
    clusters["feature_id"] = "C-" + clusters["feature_id"]
    return clusters
