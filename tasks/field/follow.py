"""Following a joint from the run that a record names into another, by the pipe's pattern and never by its number."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from piperel.data.settings import Settings
from piperel.data.store import LineStore
from piperel.reliability.basics.arrays import Ints
from piperel.reliability.corrosion.repeat_runs.alignment import Alignment, align
from piperel.reliability.corrosion.repeat_runs.comparison import compare
from piperel.tasks.field.filings import Dig, Repair
from piperel.tasks.field.joints import Joint, Tally
from piperel.tasks.prepare.surveys import survey_run

ASSESSED = "assessed"
_WELD_TOLERANCE_M = 0.6
REPAIR_END_TOLERANCE_M = 0.05
_LEAST_ALIGNED_SHARE = 0.8


@dataclass(frozen=True)
class Stretch:
    """Some pipe in the run that was followed into, and the rows of its tally that lie there."""

    joint: str | None
    start_m: float
    end_m: float
    rows: Ints
    has_new_welds: bool = False


class Unplaced(Exception):
    """Says why a record's joint cannot be found in a run."""


@dataclass(frozen=True)
class _Overlay:
    alignment: Alignment
    heirs: dict[str, str]  # feature then: feature now
    refusal: str


class Link:
    """From the run `then`, which records name, to the run `now`, which may be earlier or later."""

    def __init__(self, now: Tally, then: Tally, settings: Settings) -> None:
        self.now, self.then, self._settings = now, then, settings
        self._twins = _twins(now, then)

    def place(self, dig: Dig, repair: Repair | None = None) -> Stretch:
        """The dig's joint, or the part of it that a repair covers."""
        joint = self.then.find(dig.joint, dig.distance_m)
        if joint is None:
            raise Unplaced("its own run no longer has this joint")
        whole = self._whole(joint)
        if repair is None or repair.from_m is None or repair.to_m is None:
            return whole
        start, end = self._moved(joint.start_m + repair.from_m, joint.start_m + repair.to_m)
        rows = self.now.rows_between(start - REPAIR_END_TOLERANCE_M, end)
        return replace(whole, start_m=start, end_m=end, rows=rows[self.now.end_m[rows] <= end + REPAIR_END_TOLERANCE_M])

    def heir(self, feature_id: str) -> int | None:
        """The row, now, of a metal loss that was measured."""
        if self._twins is not None:
            twin = int(self._twins[self.then.ids.get_loc(feature_id)])
            if self.now.ids[twin] == feature_id:
                return twin
        found = self._overlay.heirs.get(feature_id)
        return None if found is None else self.now.row_of(found)

    def _moved(self, start_m: float, end_m: float) -> tuple[float, float]:
        if self._twins is not None:
            return start_m, end_m
        if self._overlay.refusal:
            raise Unplaced(f"its run does not align with this one: {self._overlay.refusal}")
        ends = np.sort(self._overlay.alignment.to_now(np.array([start_m, end_m])))
        if not self._overlay.alignment.covers(ends).all():
            raise Unplaced("the two runs could not be aligned there")
        return float(ends[0]), float(ends[1])

    def _whole(self, joint: Joint) -> Stretch:
        now, slack = self.now, _WELD_TOLERANCE_M
        start, end = self._moved(joint.start_m, joint.end_m)
        if self._twins is not None:
            rows = self._twins[self.then.rows(joint.number)]
            number = int(now.joint_numbers[rows[len(rows) // 2]])
            if len(self._twins) < len(now.features):  # other tools' rows have joined the run's own
                rows = np.union1d(rows, now.rows(number)[~np.isin(now.rows(number), self._twins, kind="table")])
            return Stretch(now.labels[number], start, end, rows)
        if end < now.distance_m[0] - slack or start > now.end_m[-1] + slack:
            raise Unplaced("this run does not reach it")
        near = np.unique(now.joint_numbers[now.rows_between(start - 15, end + 15)])
        near_joints = [now.joint(number) for number in near.tolist()]
        middle = (start + end) / 2
        host = min(near_joints, key=lambda other: other.gap_m(middle), default=None)

        if not (joint.starts_at_weld and joint.ends_at_weld):
            # Only the joint's features show where it is, so its ends must come from this run.
            if host and host.is_named and joint.is_named and host.gap_m(middle) <= slack:
                if host.starts_at_weld and host.ends_at_weld and max(host.gap_m(start), host.gap_m(end)) > slack:
                    raise Unplaced("a weld of this run lies among its features")
                return self._stretch([host])
            return Stretch(None, start, end, now.rows_between(start - slack / 2, end + slack / 2))

        inside = [
            other
            for other in near_joints
            if other.is_named and start < other.middle_m < end and start - slack <= other.start_m
            if other.end_m <= end + slack or not other.ends_at_weld
        ]
        if inside:
            found = self._stretch(inside)
            rows = found.rows[now.distance_m[found.rows] <= end + slack]
            is_shorter = (
                inside[0].starts_at_weld
                and inside[0].ends_at_weld
                and found.end_m - found.start_m < end - start - slack / 2
            )
            return Stretch(found.joint, min(start, found.start_m), end, rows, len(inside) > 1 or is_shorter)
        holds = host is not None and host.gap_m(middle) == 0
        if host and holds and host.starts_at_weld and host.ends_at_weld:
            # One tool may have missed a weld, but not both of the joint's.
            shared = min(abs(host.start_m - start), abs(host.end_m - end)) <= slack
            if not shared or max(host.gap_m(start), host.gap_m(end)) > slack:
                raise Unplaced("this run's welds lie elsewhere there")
        return Stretch(host.label if host and holds else None, start, end, now.rows_between(start, end))

    def _stretch(self, joints: list[Joint]) -> Stretch:
        longest = max(joints, key=lambda joint: joint.end_m - joint.start_m)
        rows = np.concatenate([self.now.rows(joint.number) for joint in joints])
        return Stretch(longest.label, min(j.start_m for j in joints), max(j.end_m for j in joints), rows)

    @cached_property
    def _overlay(self) -> _Overlay:
        now, then = (survey_run(tally.features, self._settings) for tally in (self.now, self.then))
        if len(now.rows) and len(then.rows):
            comparison = compare(now.survey, then.survey, 1.0)  # the years between them matter only to growth
            # Of several heirs the deepest comes last and so stands, as the field measures the deepest point.
            pairs = comparison.pairs[np.argsort(now.survey.boxes.depth_pct[comparison.pairs[:, 0]], kind="stable")]
            heirs = dict(zip(then.box_ids(pairs[:, 1]), now.box_ids(pairs[:, 0]), strict=True))
            return _Overlay(comparison.alignment, heirs, comparison.refusal)
        alignment = align(now.survey, then.survey)
        sound = alignment.anchored and not alignment.aligned_share(now.survey, then.survey) < _LEAST_ALIGNED_SHARE
        return _Overlay(alignment, {}, "" if sound else "they share no pattern of welds or defects")


def _twins(now: Tally, then: Tally) -> Ints | None:
    """Each row's place now, if all are there at their old distances: it is one run, and needs no aligning."""
    if np.array_equal(now.distance_m, then.distance_m) and np.array_equal(now.is_weld, then.is_weld):
        return np.arange(len(now.distance_m))
    rows = np.asarray(now.ids.get_indexer(then.ids), dtype=np.int64)
    return rows if (rows >= 0).all() and np.array_equal(now.distance_m[rows], then.distance_m) else None


class Runs:
    """A line's stored runs, each read once, and the links between them.

    The features being assessed, which may join several tools' runs, go by the name `ASSESSED`.
    """

    def __init__(self, line: LineStore, settings: Settings, assessed: pd.DataFrame | None = None) -> None:
        self._line, self._settings = line, settings
        self._tallies = {} if assessed is None else {ASSESSED: Tally(assessed)}
        self._links: dict[tuple[str, str], Link] = {}

    def tally(self, inspection: str) -> Tally:
        if inspection not in self._tallies:
            if self._line.inspection(inspection) is None:
                raise Unplaced("its run is no longer in the store")
            self._tallies[inspection] = Tally(self._line.read_inspection(inspection))
        return self._tallies[inspection]

    def link(self, now: str, then: str) -> Link:
        if (now, then) not in self._links:
            if not len(self.tally(now).features):
                raise Unplaced("this run lists nothing")
            self._links[now, then] = Link(self.tally(now), self.tally(then), self._settings)
        return self._links[now, then]
