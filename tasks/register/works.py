"""Repairs as they lie on the base run's pipe: those that digs record, and those that listings show."""

import datetime as dt
from dataclasses import dataclass, field, replace

import numpy as np

from piperel.data.listing.repairs import listed_repairs
from piperel.reliability.basics.arrays import Bools, Ints
from piperel.tasks.register.filings import Dig, Repair
from piperel.tasks.register.findings import report_named
from piperel.tasks.register.pipe.joints import LONGEST_JOINT_M, Joint, nominal_cell_m
from piperel.tasks.register.pipe.overlay import Overlay
from piperel.tasks.register.pipe.same_joint import Unplaced, follow_joint
from piperel.tasks.register.reports import Reports
from piperel.tasks.register.runs import StoredRun

END_TOLERANCE_M = 0.05
_SAME_REPAIR_M = 0.3  # by how much two runs may disagree on a repair's ends


def _no_reports() -> Ints:
    return np.arange(0)


@dataclass(frozen=True, eq=False)
class Work:
    """One repair. `inside` has the reports that start in it, and `touched` adds those that run into it.

    A listed repair has the date of the first run that shows it. `problem` says why a record has no place.
    """

    kind: str
    date: dt.date
    start_m: float = np.nan
    end_m: float = np.nan
    inside: Ints = field(default_factory=_no_reports)
    touched: Ints = field(default_factory=_no_reports)
    dig: Dig | None = None
    listed_by: StoredRun | None = None
    words: str = ""
    joint: str | None = None
    holds_leaks: bool = False
    has_ends: bool = True
    is_open_ended: bool = False  # a whole joint whose downstream weld no run shows
    named: Ints = field(default_factory=_no_reports)  # the reports that its record gives it for
    has_new_welds: bool = False
    problem: str = ""

    @property
    def day(self) -> int:
        return self.date.toordinal()

    @property
    def name(self) -> str:
        """For a sentence: "the sleeve of 2021-03-04", or "the recoat that the run of 2022-02-23 lists"."""
        kind = self.kind.replace("_", "-")
        return (
            f"the {kind} of {self.date}" if self.listed_by is None else f"the {kind} that the run of {self.date} lists"
        )


def place_works(digs: list[Dig], reports: Reports) -> list[Work]:
    """In order of date. On one day the cutting comes first, and then the new pipe is coated."""
    listed = _listed_works(reports)
    recorded = [
        _narrowed(_recorded_work(dig, repair, reports), listed, reports) for dig in digs for repair in dig.repairs
    ]
    return sorted([*recorded, *listed], key=lambda work: (work.date, work.kind != "cut_out"))


def _recorded_work(dig: Dig, repair: Repair, reports: Reports) -> Work:
    named = (report_named(dig, feature, "", reports)[0] for feature in repair.feature_ids)
    work = Work(
        repair.kind,
        dig.date,
        dig=dig,
        words=dig.comment,
        holds_leaks=repair.kind == "cut_out" or (repair.kind == "sleeve" and not repair.reinforces_only),
        has_ends=repair.from_m is not None,
        named=np.array([report for report in named if report is not None], dtype=np.int64),
    )
    try:
        run = reports.runs.stored.get(dig.inspection)
    except Unplaced as reason:
        return replace(work, problem=str(reason))
    if (joint := run.tally.find(dig.joint, dig.distance_m)) is None:
        return replace(work, problem="its own run no longer has this joint")
    overlay = Overlay.of(reports.runs.base, run)
    work = _on_joint(work, joint, run, reports)
    if repair.from_m is None or repair.to_m is None:
        return work
    start, end = overlay.stretch_to_now(joint.start_m + repair.from_m, joint.start_m + repair.to_m)
    return _with_ends(work, start, end, run, reports)


def _own_reports(joint: Joint, run: StoredRun, reports: Reports) -> Ints:
    """What the record's own run lists in the joint, and what crews found there. These need no alignment."""
    own = reports.of(run)
    rows = [own[run.tally.order[run.tally.rows(joint.number)]] if len(own) else own]
    for place, source in enumerate(reports.sources):
        if source.is_field and source.run is run:
            distance = source.rows["distance_m"].to_numpy()
            rows.append(reports.firsts[place] + np.flatnonzero((joint.start_m <= distance) & (distance <= joint.end_m)))
    found = np.concatenate(rows)
    return found[reports.family[found] >= 0]


def _in_nominal_joint(joint: Joint, overlay: Overlay, reports: Reports) -> Ints:
    """Where no run names joints, the plan gathers other runs' defects into the same 12 m as the record's own."""
    if not (cell := nominal_cell_m(joint.label)) or overlay.doubt:
        return np.arange(0)
    start, end = overlay.stretch_to_now(*cell)
    near = reports.between(start, end)
    near = near[(start <= reports.start_m[near]) & (reports.start_m[near] < end)]
    is_unnamed: Bools = reports.joints.take(near).isna().to_numpy()
    return near[is_unnamed & (_is_aligned(near, reports) | (overlay.then is overlay.now))]


def _on_joint(work: Work, joint: Joint, run: StoredRun, reports: Reports) -> Work:
    base = reports.runs.base
    overlay = Overlay.of(base, run)
    own = np.union1d(_own_reports(joint, run, reports), _in_nominal_joint(joint, overlay, reports))
    try:
        stretch = follow_joint(overlay, joint)
    except Unplaced as reason:
        start, end = overlay.stretch_to_now(joint.start_m, joint.end_m)
        work = replace(work, start_m=start, end_m=end, is_open_ended=not joint.ends_at_weld)
        running_in = reports.between(start + END_TOLERANCE_M, end)
        touched = np.union1d(own, np.intersect1d(running_in, reports.of(run)))
        return replace(work, inside=own, touched=touched, problem=str(reason))
    start, end = stretch.start_m, stretch.end_m
    in_base = reports.of(base)[base.tally.order[stretch.rows]]
    near = reports.between(start - LONGEST_JOINT_M, end + LONGEST_JOINT_M)
    others = near[reports.source[near] != reports.runs.all.index(base)]
    is_inside = (start <= reports.start_m[others]) & (reports.start_m[others] < end) & _is_aligned(others, reports)
    # The plan puts another run's defect in this joint by its label, where the base shows no welds to go by.
    if stretch.joint is not None and not stretch.has_new_welds:
        is_beyond = stretch.ends_at_weld & ((reports.start_m[others] < start - 1) | (reports.start_m[others] >= end))
        is_inside |= reports.joints.take(others).eq(stretch.joint).to_numpy(dtype=bool) & ~is_beyond
    inside = np.unique(np.concatenate([own, in_base[reports.family[in_base] >= 0], others[is_inside]]))
    running_in = reports.between(start + END_TOLERANCE_M, end)
    crosses = (reports.start_m[running_in] < start) | (reports.end_m[running_in] > end)
    running_in = running_in[
        crosses & (reports.start_m[running_in] < end - END_TOLERANCE_M) & _is_aligned(running_in, reports)
    ]
    return replace(
        work,
        start_m=start,
        end_m=end,
        inside=inside,
        touched=np.union1d(inside, running_in),
        joint=stretch.joint,
        is_open_ended=not stretch.ends_at_weld,
        has_new_welds=stretch.has_new_welds,
    )


def _with_ends(work: Work, start_m: float, end_m: float, run: StoredRun, reports: Reports) -> Work:
    """`run` is the one that the ends were measured in."""
    touched = reports.between(start_m, end_m)
    is_own = np.array([source.run is run for source in reports.sources])[reports.source[touched]]
    is_placed = not work.problem and not reports.is_adrift(run)
    touched = np.sort(touched[is_own | (is_placed & _is_aligned(touched, reports))])
    inside = touched[reports.start_m[touched] >= start_m - END_TOLERANCE_M]
    return replace(
        work, start_m=start_m, end_m=end_m, inside=inside, touched=touched, has_ends=True, is_open_ended=False
    )


def _is_aligned(rows: Ints, reports: Reports) -> Bools:
    return ~np.array([reports.is_adrift(source.run) for source in reports.sources])[reports.source[rows]]


def _listed_works(reports: Reports) -> list[Work]:
    """A listing speaks for its own and earlier reports. Only the base's speaks for later ones, of other tools."""
    works: list[Work] = []
    for run in reports.runs.all:
        overlay, earlier = Overlay.of(reports.runs.base, run), list(works)
        ends = np.array([(work.start_m, work.end_m) for work in earlier]).reshape(-1, 2)
        for one in listed_repairs(run.features, reports.settings.listing):
            start, end = overlay.stretch_to_now(one.start_m, one.end_m)
            same = np.flatnonzero((np.abs(ends - (start, end)) <= _SAME_REPAIR_M).all(axis=1))
            date = min((earlier[at].date for at in same if earlier[at].kind == one.kind), default=run.date)
            work = Work(one.kind, date, listed_by=run, words=one.words, holds_leaks=one.kind == "sleeve")
            work = _with_ends(work, start, end, run, reports)
            if run is not reports.runs.base:
                inside, touched = (
                    rows[reports.day[rows] <= run.date.toordinal()] for rows in (work.inside, work.touched)
                )
                work = replace(work, inside=inside, touched=touched)
            works.append(work)
    return works


def _narrowed(work: Work, listed: list[Work], reports: Reports) -> Work:
    """A sleeve or wrap that was recorded without ends has those that a later run shows for it."""
    if work.kind not in ("sleeve", "wrap") or work.has_ends or work.problem:
        return work
    shown = [
        one
        for one in listed
        if one.kind != "recoat" and one.date > work.date and work.start_m < (one.start_m + one.end_m) / 2 < work.end_m
    ]
    if not shown:
        return work
    start, end = min(one.start_m for one in shown), max(one.end_m for one in shown)
    narrowed = _with_ends(work, start, end, reports.runs.base, reports)
    under = np.concatenate([one.touched for one in shown])
    return replace(
        narrowed, inside=np.intersect1d(narrowed.inside, under), touched=np.intersect1d(narrowed.touched, under)
    )
