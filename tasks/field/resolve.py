"""From the rows of a file to digs: which run and joint each row means. In doubt, it is refused."""

import datetime as dt
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from piperel.data.inputs.digs import WITHDRAW, DigRow
from piperel.data.store.records import InspectionRecord
from piperel.data.tables.dates import parse_date
from piperel.data.wording import quoted, some
from piperel.tasks.field.by_distance import DISTANCE_TOLERANCE_M, joints_at
from piperel.tasks.register.filings import Dig, Repair
from piperel.tasks.register.pipe.joints import LONGEST_JOINT_M, Joint, nominal_cell_m
from piperel.tasks.register.pipe.overlay import OWN_ODOMETER, Overlay
from piperel.tasks.register.pipe.same_joint import Stretch, Unplaced, follow_joint, joint_labels_at
from piperel.tasks.register.runs import StoredRun, StoredRuns

_LONGEST_OVERHANG_M = 5.0  # of a repair, past its joint's weld


class RowFault(Exception):
    """Says what is wrong with some rows, and the mend."""


@dataclass(frozen=True)
class Site:
    run: StoredRun
    joint: Joint

    def dig(self, date: dt.date, **more: object) -> Dig:
        place = {"inspection": self.run.record.id, "inspection_date": self.run.date, "joint": self.joint.label}
        return Dig.model_validate(place | {"distance_m": self.joint.middle_m, "date": date, "repairs": ()} | more)


class Locator:
    """`default` is the run of the settings' date, or else the newest. `chosen` is a run that the user named."""

    def __init__(self, stored: StoredRuns, standing: list[Dig], default: dt.date | None, chosen: str) -> None:
        self._stored, self._chosen = stored, chosen
        self._history = stored.line.accepted_inspections()
        self._default = next((run for run in self._history if run.date == default), self._history[-1])
        self._followed: dict[tuple[StoredRun, str, str, float], Stretch | None] = {}
        self._recorded = {(dig.joint, dig.date): dig.inspection for dig in standing}

    @property
    def runs(self) -> list[StoredRun]:
        """Oldest first."""
        return [self._stored.get(record.id) for record in self._history]

    def run_named(self, text: str) -> StoredRun:
        """By its date, or by its id, which the field workbook gives."""
        is_id = re.fullmatch(r"i(\d{8})-[0-9a-f]{16}", text)
        if is_id and self._stored.line.inspection(text):
            return self._stored.get(text)
        date = parse_date(is_id[1] if is_id else text)
        if of_date := [run for run in self._history if run.date == date]:
            return self._stored.get(min(of_date, key=lambda run: run.tool != "metal_loss").id)
        dates = some(str(run.date) for run in self._history)
        raise RowFault(f"the store has no run {quoted(text)} of this line; ingest it first, or name one of {dates}")

    def site(self, row: DigRow, date: dt.date) -> Site:
        if not row.joint and row.distance_m is not None:
            return self._site_at(row, row.distance_m, date)
        # A file that grows over the years keeps its old rows, with the joint numbers of their day.
        named = row.inspection or self._chosen or self._recorded.get((row.joint, date))
        candidates = [self.run_named(named)] if named else self._candidates(date)
        sites, faults = [], []
        for run in candidates:
            try:
                sites.append(_in_run(row, run))
            except RowFault as fault:
                faults.append(fault)
        if not sites:
            if not any(run.tally.named(row.joint) for run in candidates) and (
                site := self._carried(row, candidates[0])
            ):
                return site
            raise faults[0]
        if other := next((other for other in sites[1:] if not self.is_at(other.dig(date), sites[0])), None):
            first, second = sorted((sites[0].run.date, other.run.date))
            raise RowFault(
                f"the joint's number may not mean the same pipe in the runs of {first} and {second}; say which run's "
                "numbers these are, with --date or a column inspection_date"
            )
        return sites[0]

    def _site_at(self, row: DigRow, distance_m: float, date: dt.date) -> Site:
        """For a row with no joint. Each run has its own odometer, so all that may be meant must agree."""
        if named := row.inspection or self._chosen:
            return _at_distance(row, distance_m, self.run_named(named))
        for inspection in dict.fromkeys(run for (_, day), run in self._recorded.items() if day == date):
            with suppress(RowFault):  # a row that was recorded before keeps its run
                site = _at_distance(row, distance_m, self.run_named(inspection))
                if self._recorded.get((site.joint.label, date)) == inspection:
                    return site
        runs, sites, faults = self._candidates(date), [], {}
        for run in runs:
            try:
                sites.append(_at_distance(row, distance_m, run))
            except RowFault as fault:
                faults[run] = fault
        if not sites:
            raise faults[runs[0]]
        # A crack or caliper run lists few joints, so its silence says nothing.
        if any(run.record.tool == "metal_loss" for run in faults) or not all(
            self.is_at(other.dig(date), sites[0]) for other in sites[1:]
        ):
            dates = some(sorted(str(run.date) for run in runs))
            raise RowFault(
                f"the distance may not mean the same pipe in the runs of {dates}; say which run's distances these "
                "are, with --date or a column inspection_date"
            )
        return sites[0]

    def _candidates(self, dug: dt.date) -> list[StoredRun]:
        """The run that the crew had in hand, and the default.

        The plan after a crack or caliper run numbers joints as the last metal-loss run did, so that one comes first.
        """
        in_hand = next((run for run in reversed(self._history) if run.date <= dug), self._default)
        runs: dict[str, InspectionRecord] = {}
        for run in (in_hand, self._default):
            losses = [other for other in self._history if other.tool == "metal_loss" and other.date <= run.date]
            runs |= {candidate.id: candidate for candidate in (*losses[-1:], run)}
        return [self._stored.get(name) for name in runs]

    def _carried(self, row: DigRow, numbering: StoredRun) -> Site | None:
        """A joint of the plan in which only another run lists anything.

        The plan gives it that run's label, perhaps after the run's name, or else calls it after where it starts.
        """
        found: list[tuple[float, Site]] = []
        for run in (run for run in reversed(self.runs) if run is not numbering):
            overlay, label = Overlay.of(numbering, run), row.joint.removeprefix(f"{run.name}/")
            if cell := nominal_cell_m(row.joint):
                distance = overlay.moved(run.features[run.family >= 0])["distance_m"]
                if distance.between(*cell).any() and (joint := numbering.tally.find(row.joint, cell[0])):
                    return Site(numbering, joint)
                continue
            for joint in run.tally.named(label):
                middle = overlay.to_now(np.array([joint.middle_m]))
                if (
                    label != row.joint
                    or overlay.method == OWN_ODOMETER
                    or joint_labels_at(numbering, middle).isna().all()
                ):
                    found.append((float(middle[0]), Site(run, joint)))
        if row.distance_m is not None:
            found = [one for one in found if abs(one[0] - row.distance_m) <= LONGEST_JOINT_M]
        if found and np.ptp([middle for middle, _ in found]) > LONGEST_JOINT_M / 4:
            places = some(f"{middle:,.0f} m" for middle, _ in found)
            raise RowFault(
                f"earlier runs have a joint {quoted(row.joint)} at each of {places}; say which, with a column "
                "inspection_date"
            )
        return found[0][1] if found else None

    def is_at(self, dig: Dig, site: Site) -> bool:
        """Whether a dig, whichever run it names, is of this joint."""
        if (key := (site.run, dig.inspection, dig.joint, dig.distance_m)) not in self._followed:
            try:
                run = self._stored.get(dig.inspection)
                if run is site.run:
                    return dig.joint == site.joint.label and site.joint.gap_m(dig.distance_m) < 0.01
                joint = run.tally.find(dig.joint, dig.distance_m)
                self._followed[key] = follow_joint(Overlay.of(site.run, run), joint) if joint else None
            except Unplaced:
                self._followed[key] = None
        stretch = self._followed[key]
        return (
            stretch is not None
            and stretch.joint == site.joint.label
            and site.joint.gap_m(stretch.start_m) < LONGEST_JOINT_M
        )


def _at_distance(row: DigRow, distance_m: float, run: StoredRun) -> Site:
    if row.feature_id and (feature := run.tally.row_of(row.feature_id)) is not None:
        return _in_run(replace(row, joint=run.tally.labels[int(run.tally.joint_numbers[feature])]), run)
    joints = joints_at(run, distance_m)
    if not joints:
        raise RowFault(
            f"the run of {run.date} lists no joint at {distance_m:,.1f} m; check the distance and its unit, or give "
            "the joint"
        )
    if len(joints) > 1:
        raise RowFault(
            f"{distance_m:,.2f} m could be in any of the joints {some(quoted(joint.label) for joint in joints)} of the "
            f"run of {run.date}; give the joint or the feature_id, or a distance well inside the joint"
        )
    return Site(run, joints[0])


def _in_run(row: DigRow, run: StoredRun) -> Site:
    tally = run.tally
    joints = tally.named(row.joint)
    if not joints:
        raise RowFault(f"the run of {run.date} has no joint {quoted(row.joint)}; check the number, and the run")
    places = some(f"{joint.start_m:,.1f} m" for joint in joints)
    if row.feature_id and (feature := tally.row_of(row.feature_id)) is not None:
        own = tally.joint(int(tally.joint_numbers[feature]))
        holding = [
            one for one in joints if one == own or tally.distance_m[feature] < one.start_m < tally.end_m[feature]
        ]
        if not (joints := holding):
            raise RowFault(
                f"feature {quoted(row.feature_id)} is in joint {quoted(own.label)} of the run of {run.date}, not "
                f"{quoted(row.joint)}; correct one of them"
            )
    if (distance := row.distance_m) is not None:
        joint = min(joints, key=lambda joint: joint.gap_m(distance))
        is_exact = joint.starts_at_weld and joint.ends_at_weld
        if joint.gap_m(distance) > (DISTANCE_TOLERANCE_M if is_exact else LONGEST_JOINT_M / 2):
            raise RowFault(
                f"joint {quoted(row.joint)} of the run of {run.date} starts at {places}, and does not reach "
                f"{distance:,.1f} m; correct the joint or the distance"
            )
        joints = [joint]
    if len(joints) > 1:
        raise RowFault(
            f"the run of {run.date} has a joint {quoted(row.joint)} at each of {places}; say which, with a column "
            "distance_m or feature_id"
        )
    return Site(run, joints[0])


def _needs_names(repair: Repair, feature_ids: set[str]) -> bool:
    """Whether nothing but the defects that it stands beside says where a sleeve or wrap is."""
    return repair.kind in ("sleeve", "wrap") and repair.from_m is None and "" not in feature_ids


def repairs_of(rows: list[DigRow], joint: Joint) -> tuple[Repair, ...]:
    """Those of one dig's rows."""
    beside: dict[Repair, set[str]] = defaultdict(set)
    for row in (row for row in rows if row.repair):
        repair = Repair(
            kind=row.repair, from_m=row.repair_from_m, to_m=row.repair_to_m, reinforces_only=row.reinforces_only
        )
        beside[repair].add(row.feature_id)
    repairs = [
        one.model_copy(update={"feature_ids": tuple(sorted(ids))}) if _needs_names(one, ids) else one
        for one, ids in beside.items()
    ]
    if not repairs and any(row.outcome for row in rows):
        repairs = [Repair(kind="none")]
    parts = [repair for repair in repairs if repair.from_m is not None]
    # Beside a row that gives a repair's ends, one that only repeats its name does not stretch it over the joint.
    whole = [repair for repair in repairs if repair.from_m is None and repair.kind not in {p.kind for p in parts}]
    if not repairs:
        raise RowFault("the repair is empty; give it, or none if the joint was only examined")
    if len(repairs) > 1 and any(repair.kind == WITHDRAW for repair in repairs):
        raise RowFault("the dig is both withdrawn and recorded; to correct it, just give it as it should be")
    if len(whole) > 1:
        raise RowFault(
            f"one dig has the repairs {some(repair.kind for repair in whole)}, and each would cover the whole joint; "
            "keep one, or give repair_from and repair_to"
        )
    if parts and not joint.starts_at_weld:
        raise RowFault("the listing does not say where this joint's weld is; leave repair_from and repair_to empty")
    longest = (joint.end_m - joint.start_m if joint.ends_at_weld else LONGEST_JOINT_M) + _LONGEST_OVERHANG_M
    if any((part.from_m or 0) < -_LONGEST_OVERHANG_M or (part.to_m or 0) > longest for part in parts):
        raise RowFault("the repair's ends are not on this joint; measure them from its upstream weld")
    return (*whole, *sorted(parts, key=lambda part: (part.from_m, part.to_m, part.kind)))
