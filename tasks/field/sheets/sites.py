"""What a crew must know of each dig: its joint, the pipe and markers around it, and its defects."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.defects.demands import RESTORING
from piperel.data.frames import as_rows
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.tasks.register.pipe.joints import Joint, Tally, nominal_cell_m

Row = dict[str, Any]  # None stands for every kind of missing value
_NEIGHBOURS = 3  # on each side
_SAME_WELD_M = 0.3
_MOST_DEFECTS, _MOST_A_SHEET = 10_000, 200
_DEFECT_COLUMNS = ["feature_id", "kind", "joint", "distance_m", "clock_deg", "depth_pct", "dent_depth_pct", "length_mm"]
_DEFECT_COLUMNS += ["width_mm", "surface", "status", "cluster_id", "repair", "diameter_mm", "maop_mpa", "defect_id"]


@dataclass(frozen=True)
class Pipe:
    """A joint as it looks in the ditch."""

    joint: Joint
    seam_deg: float | None
    wall_mm: float | None

    @property
    def length_m(self) -> float | None:
        joint = self.joint
        return joint.end_m - joint.start_m if joint.starts_at_weld and joint.ends_at_weld else None


@dataclass(frozen=True)
class Site:
    """`defects` are in order of distance. Each has its `number`, and `is_listed` unless it is a cluster formed here."""

    dig: Row
    pipes: list[Pipe]  # the dig's own joint among its neighbours
    own: Pipe
    upstream_marker: Row | None
    downstream_marker: Row | None
    fittings: list[Row]
    defects: list[Row]
    defects_left_out: int


def joint_of(dig: Row, tally: Tally) -> Joint:
    """A dig whose joint the listing does not bound is known by its defects alone."""
    start = math.nan if dig["distance_m"] is None else dig["distance_m"]
    found = tally.find(dig["joint"] or "", start)
    return found or Joint(-1, dig["joint"] or "unknown", start, dig["end_m"] or start, False, False)


def dig_sites(digs: list[Row], tally: Tally, defects: pd.DataFrame) -> list[Site]:
    joints = [joint_of(dig, tally) for dig in digs]
    seam, wall = tally.numbers("seam_deg"), tally.numbers("wall_thickness_mm")
    markers = np.flatnonzero(tally.numbers("marker") == 1)
    labels = tally.features.reindex(columns=["feature_id", "distance_m", "event", "comment"])
    marker_rows = as_rows(labels.iloc[markers])
    members = _split(labels, [rows[~tally.is_weld[rows]] for rows in (tally.rows(joint.number) for joint in joints)])

    def pipe(joint: Joint) -> Pipe:
        return Pipe(joint, _first(seam[tally.rows(joint.number)]), _first(wall[tally.rows(joint.number)]))

    sites = []
    nearby = _defects_near(digs, joints, defects)
    counts = np.array(list(map(len, nearby)))
    most = next(most for most in range(_MOST_A_SHEET, 0, -1) if np.minimum(counts, most).sum() <= _MOST_DEFECTS)
    formed = _formed_clusters(nearby, tally)
    for dig, joint, listed, near in zip(digs, joints, members, nearby, strict=True):
        own, left_out = _own_defects(dig, joint, {row["feature_id"] for row in listed}, near, formed, most)
        anomalies = {row["feature_id"] for row in near}
        others = [row for row in listed if row["feature_id"] not in anomalies]
        after = int(np.searchsorted(tally.distance_m[markers], joint.start_m, side="right"))
        upstream = marker_rows[after - 1] if after and not math.isnan(joint.start_m) else None
        downstream = marker_rows[after] if after < len(markers) else None
        around = [*_neighbours(tally, joint, -1)[::-1], joint, *_neighbours(tally, joint, 1)]
        sites.append(Site(dig, list(map(pipe, around)), pipe(joint), upstream, downstream, others, own, left_out))
    return sites


def _first(values: Floats) -> float | None:
    return next((value for value in values.tolist() if not math.isnan(value)), None)


def _split(frame: pd.DataFrame, groups: list[Ints]) -> list[list[Row]]:
    """The rows of each group, taken from the frame all at once, as that is much faster."""
    rows = iter(as_rows(frame.iloc[np.concatenate([np.empty(0, dtype=np.int64), *groups])]))
    return [[next(rows) for _ in group] for group in groups]


def _neighbours(tally: Tally, joint: Joint, step: int) -> list[Joint]:
    """Only while they touch: a listing of defects alone skips the joints that have none."""
    found: list[Joint] = []
    while joint.number >= 0 and len(found) < _NEIGHBOURS and 0 <= joint.number + step < len(tally.labels):
        other = tally.joint(joint.number + step)
        first, second = (joint, other)[::step]
        if not (first.ends_at_weld and second.starts_at_weld and abs(first.end_m - second.start_m) < _SAME_WELD_M):
            break
        found.append(joint := other)
    return found


def _defects_near(digs: list[Row], joints: list[Joint], defects: pd.DataFrame) -> list[list[Row]]:
    distance = defects["distance_m"].to_numpy(dtype=float, na_value=np.nan)
    order = np.argsort(distance, kind="stable")
    spans = [
        (min(joint.start_m, dig["distance_m"] or joint.start_m) - 1, max(joint.end_m, dig["end_m"] or joint.end_m) + 1)
        for dig, joint in zip(digs, joints, strict=True)
    ]
    ends = np.searchsorted(distance[order], np.reshape(spans, (-1, 2)))
    return _split(defects.reindex(columns=_DEFECT_COLUMNS), [order[first:last] for first, last in ends])


def _formed_clusters(nearby: list[list[Row]], tally: Tally) -> set[str]:
    """The ids of those that piperel formed, as against a vendor's whose name also begins with C-."""
    ids = tally.features["feature_id"].astype("str")
    rows = (row for rows in nearby for row in rows if (row["defect_id"] or "cluster/").startswith("cluster/"))
    named_so = {row["feature_id"] for row in rows if row["feature_id"].startswith("C-")}
    return named_so - set(ids[ids.str.startswith("C-")])


def _own_defects(
    dig: Row, joint: Joint, members: set[str], near: list[Row], formed: set[str], most: int
) -> tuple[list[Row], int]:
    """The joint's defects, with all of any cluster that is dug with it, and how many there is no room for."""
    start, end = nominal_cell_m(joint.label) or (0.0, 0.0)
    for row in near:
        row["is_listed"], row["in_joint"] = row["feature_id"] not in formed, row["feature_id"] in members
        # An earlier run's defect, or one that a crew found, is in no row of the listing.
        row["in_joint"] |= row["is_listed"] and (
            row["joint"] == joint.label or (row["joint"] is None and start <= row["distance_m"] < end)
        )
    named = {dig.get(f"{role}_feature_id") for role in ("driver", "worst", "deepest")} - {None}
    heads = named | {row["feature_id"] for row in near if row["in_joint"] or row["joint"] == joint.label}
    if not joint.is_named:  # its clusters have no label to be known by
        heads |= {row["cluster_id"] for row in near if row["in_joint"]} - {None}
    rows = [row for row in near if row["feature_id"] in heads or row["cluster_id"] in heads]
    gravest = sorted(rows, key=lambda row: (row["feature_id"] not in named, -depth_of(row)))[:most]
    kept = sorted(gravest, key=lambda row: (row["distance_m"], row["is_listed"]))
    return [row | {"number": number} for number, row in enumerate(kept, start=1)], len(rows) - len(kept)


def depth_of(defect: Row) -> float:
    """To rank by. What has been repaired comes last."""
    return float(defect["depth_pct"] or 0) - 100 * is_repaired(defect)


def is_repaired(defect: Row) -> bool:
    return defect["status"] == "repaired" or defect["repair"] in RESTORING


def driver_of(dig: Row) -> str | None:
    """The defect that the dig is for."""
    return dig.get("driver_feature_id") or dig["worst_feature_id"] or None


def clock(degrees: float | None) -> str:
    """Looking downstream, as 4:30."""
    if degrees is None:
        return "–"
    hours, minutes = divmod(round(degrees * 2) % 720, 60)
    return f"{hours or 12}:{minutes:02d}"
