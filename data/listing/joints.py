"""What anomalies take from the weld upstream of them: the joint's name, its wall and its steel."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.cells.labels import read_names
from piperel.data.listing.cells.measures import Measures
from piperel.data.listing.findings import Findings
from piperel.data.listing.table import Table
from piperel.data.listing.words.events import Events
from piperel.data.tables.grid import flags
from piperel.reliability.basics.arrays import Bools, Floats, Ints

_SHORTEST_JOINT_M = 0.5


@dataclass(frozen=True)
class Route:
    """The rows in the order that the tool passed them, whatever their order in the file."""

    order: Ints
    welds: Bools
    anomaly: Bools

    @classmethod
    def of(cls, distance_m: Floats, events: Events) -> "Route":
        welds = events.are("girth_weld")
        order = np.lexsort((events.anomaly, ~welds, distance_m))
        return cls(order[np.isfinite(distance_m[order])], welds, events.anomaly)

    def last(self, marked: Bools) -> Ints:
        """For each row, the nearest marked row at or upstream of it, or -1."""
        place = np.maximum.accumulate(np.where(marked[self.order], np.arange(len(self.order)), -1))
        found = np.full(len(marked), -1)
        found[self.order] = np.where(place < 0, -1, self.order[place])
        return found

    def count(self, marked: Bools) -> Ints:
        """For each row, how many marked rows lie at or upstream of it, or -1 where it has no distance."""
        counts = np.full(len(marked), -1)
        counts[self.order] = np.cumsum(marked[self.order])
        return counts


def find_route(
    table: Table, events: Events, measures: Measures, distance: Floats, upstream: Floats, wall: Floats
) -> Route:
    """The route, with the welds that have no distance put in their turn where that can be told."""
    findings = table.findings
    unplaced = events.are("girth_weld") & np.isnan(distance) & np.isfinite(distance).any()
    placed = _place_welds(
        distance, unplaced & measures.is_blank("distance"), upstream, read_names(table, "joint"), events.anomaly
    )
    findings.warn(unplaced & np.isfinite(placed), "a weld with no distance is put in its turn by the rows round it")
    unplaced &= np.isnan(placed)
    is_one_wall = len(np.unique(wall[np.isfinite(wall)])) == 1 and (np.isfinite(wall) & np.isfinite(placed)).any()
    if (events.anomaly & measures.is_blank("wall_thickness")).any() and not is_one_wall:
        needed = unplaced & np.isfinite(wall)
        findings.reject(needed, "a weld that gives its joint's wall has no readable distance", "correct the cell")
    findings.warn(unplaced, "a weld with no readable distance starts no joint")
    return Route.of(placed, events)


def _place_welds(
    distance_m: Floats, unplaced: Bools, upstream_weld_m: Floats, joint: pa.Array, anomaly: Bools
) -> Floats:
    """Distances that put each `unplaced` weld in its turn, where the listing shows which that is.

    A weld lies just before the first row of its joint, or, in a file in order of distance, just before the next row.
    """
    if not unplaced.any():
        return distance_m
    listed = pd.Series(distance_m)
    steps = np.diff(distance_m[np.isfinite(distance_m)])
    before, after = listed.ffill().to_numpy(), listed.bfill().to_numpy()
    by_order = np.full(len(listed), np.nan)
    if (steps >= -_SHORTEST_JOINT_M).all():
        by_order = np.where(np.isnan(after), before + _SHORTEST_JOINT_M, after)
    elif (steps <= _SHORTEST_JOINT_M).all():
        by_order = np.where(np.isnan(before), after + _SHORTEST_JOINT_M, before)
    own_start = (listed - np.nan_to_num(upstream_weld_m)).where(anomaly)
    by_joint = own_start.groupby(joint.to_pandas()).transform("min").to_numpy(float)
    return np.where(unplaced, np.where(np.isnan(by_order), by_joint, by_order), distance_m)


def fill_joints(joint: pa.Array, route: Route, weld_distance_m: Floats, findings: Findings) -> pa.Array:
    """`weld_distance_m` is where each row says that its upstream weld is."""
    named = flags(joint.is_valid())
    if not named.any():
        return _numbered(route, weld_distance_m, findings)
    if named.all():
        return joint
    # A weld with no number takes that of a row in its joint, or else one made from the last number before it.
    welds_passed = route.count(route.welds)
    stretch = pd.Series(np.where(named, np.arange(len(named)), np.nan)).groupby(welds_passed).transform("first")
    source = route.last(named & ~route.anomaly)
    skipped = np.where(source < 0, 0, welds_passed - welds_passed[source])
    shares = (welds_passed > 0) & stretch.notna().to_numpy() & ((skipped > 0) | (source < 0))
    source, skipped = np.where(shares, stretch.fillna(-1).to_numpy(np.int64), source), np.where(shares, 0, skipped)
    inherited = joint.take(pa.array(source, mask=source < 0))
    made = pc.binary_join_element_wise(inherited, pa.array(skipped).cast(pa.string()), "+")
    findings.note(~named & (source >= 0), "joint is taken from the weld upstream")
    findings.note(~named & (skipped > 0) & route.welds, "a weld with no number is named after the last one, as 120+1")
    return pc.coalesce(joint, pc.if_else(skipped > 0, made, inherited))


def _numbered(route: Route, weld_distance_m: Floats, findings: Findings) -> pa.Array:
    if route.welds.any():
        number = route.count(route.welds)
        findings.notes.append("the listing numbers no joints, so they are counted from its first weld")
    else:
        known = np.isfinite(weld_distance_m)
        places, place = np.unique(weld_distance_m[known], return_inverse=True)
        number = np.full(len(known), -1)
        number[known] = np.cumsum(np.diff(places, prepend=-np.inf) > _SHORTEST_JOINT_M)[place]
        findings.note(known, "the listing has no joints or welds, so joints are told apart by the distance to the weld")
    return pa.array(number, mask=number < 0).cast(pa.string())


def fill_from_pipe(
    name: str, values: Floats, default: float | None, route: Route, findings: Findings
) -> tuple[Floats, Bools]:
    """Give each anomaly that has no value the pipe's upstream of it, or else the line's. Also says which got that."""
    known = np.isfinite(values)
    wanted = route.anomaly & ~known
    if not wanted.any():
        return values, wanted
    source = route.last(known & ~route.anomaly)
    inherits = wanted & (source >= 0)
    findings.note(inherits, f"{name} is taken from the nearest weld or fitting upstream that gives it")
    if (known & route.welds).sum() >= max(1, route.welds.sum() / 2):
        welds_passed = route.count(route.welds)
        crossed = inherits & (welds_passed != welds_passed[source])
        findings.warn(crossed, f"the joint's own weld gives no {name}, so an earlier joint's is used")
    values = np.where(inherits, values[source], values)
    if default is not None:
        findings.note(wanted & ~inherits, f"{name} is the line's ({default:.6g}), where the listing gives none")
        values[wanted & ~inherits] = default
    return values, wanted & ~inherits & (default is not None)
