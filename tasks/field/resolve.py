"""From the rows of a file to digs: which run, joint and feature each row means. In doubt, it is refused."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np

from piperel.data.inputs.digs import WITHDRAW, DigRow, parse_date
from piperel.data.listing.findings import quoted, some
from piperel.data.store import LineStore
from piperel.data.store.records import InspectionRecord
from piperel.tasks.field.filings import Dig, Measurement, Repair
from piperel.tasks.field.follow import Runs, Stretch, Unplaced
from piperel.tasks.field.joints import LONGEST_JOINT_M, Joint, Tally

_DISTANCE_TOLERANCE_M = 2.0
_LONGEST_OVERHANG_M = 5.0  # of a repair, past its joint's weld


class RowFault(Exception):
    """Says what is wrong with some rows, and the mend."""


@dataclass(frozen=True)
class Site:
    run: InspectionRecord
    joint: Joint

    def dig(self, date: dt.date, **more: object) -> Dig:
        place = {"inspection": self.run.id, "inspection_date": self.run.date, "joint": self.joint.label}
        return Dig.model_validate(place | {"distance_m": self.joint.middle_m, "date": date, "repairs": ()} | more)


class Locator:
    """`default` is the run of the settings' date, or else the newest. `chosen` is a run that the user named."""

    def __init__(self, line: LineStore, runs: Runs, standing: list[Dig], default: dt.date | None, chosen: str) -> None:
        self._line, self._runs, self._chosen = line, runs, chosen
        self._history = line.accepted_inspections()
        self._default = next((run for run in self._history if run.date == default), self._history[-1])
        self._known = {run.id: run for run in self._history}
        self._followed: dict[tuple[str, str, str, float], Stretch | None] = {}
        self._recorded = {(dig.joint, dig.date): dig.inspection for dig in standing}

    def run_named(self, text: str) -> InspectionRecord:
        """By its date, or by its id, which the field workbook gives."""
        is_id = re.fullmatch(r"i(\d{8})-[0-9a-f]{16}", text)
        if is_id and (run := self._known.get(text) or self._line.inspection(text)):
            return self._known.setdefault(text, run)
        date = parse_date(is_id[1] if is_id else text)
        if of_date := [run for run in self._history if run.date == date]:
            return min(of_date, key=lambda run: run.tool != "metal_loss")
        dates = some(str(run.date) for run in self._history)
        raise RowFault(f"the store has no run {quoted(text)} of this line; ingest it first, or name one of {dates}")

    def site(self, row: DigRow, date: dt.date) -> Site:
        # A file that grows over the years keeps its old rows, with the joint numbers of their day.
        if named := row.inspection or self._chosen or self._recorded.get((row.joint, date)):
            return self._in_run(row, self.run_named(named))
        sites, faults = [], []
        for run in self._candidates(date):
            try:
                sites.append(self._in_run(row, run))
            except RowFault as fault:
                faults.append(fault)
        if not sites:
            raise faults[0]
        if other := next((other for other in sites[1:] if not self.is_at(other.dig(date), sites[0])), None):
            first, second = sorted((sites[0].run.date, other.run.date))
            raise RowFault(
                f"the joint's number may not mean the same pipe in the runs of {first} and {second}; say which run's "
                "numbers these are, with --date or a column inspection_date"
            )
        return sites[0]

    def _candidates(self, dug: dt.date) -> list[InspectionRecord]:
        """The run that the crew had in hand, and the default.

        The plan after a crack or caliper run numbers joints as the last metal-loss run did, so that one comes first.
        """
        in_hand = next((run for run in reversed(self._history) if run.date <= dug), self._default)
        runs: dict[str, InspectionRecord] = {}
        for run in (in_hand, self._default):
            losses = [other for other in self._history if other.tool == "metal_loss" and other.date <= run.date]
            runs |= {candidate.id: candidate for candidate in (*losses[-1:], run)}
        return list(runs.values())

    def is_at(self, dig: Dig, site: Site) -> bool:
        """Whether a dig, whichever run it names, is of this joint."""
        if dig.inspection == site.run.id:
            return dig.joint == site.joint.label and site.joint.gap_m(dig.distance_m) < 0.01
        if (key := (site.run.id, dig.inspection, dig.joint, dig.distance_m)) not in self._followed:
            try:
                self._followed[key] = self._runs.link(site.run.id, dig.inspection).place(dig)
            except Unplaced:
                self._followed[key] = None
        stretch = self._followed[key]
        return (
            stretch is not None
            and stretch.joint == site.joint.label
            and site.joint.gap_m(stretch.start_m) < LONGEST_JOINT_M
        )

    def _in_run(self, row: DigRow, run: InspectionRecord) -> Site:
        tally = self._runs.tally(run.id)
        joints = tally.named(row.joint)
        if not joints:
            raise RowFault(f"the run of {run.date} has no joint {quoted(row.joint)}; check the number, and the run")
        places = some(f"{joint.start_m:,.1f} m" for joint in joints)
        if row.feature_id:
            if (feature := tally.row_of(row.feature_id)) is None:
                raise RowFault(f"the run of {run.date} has no feature {quoted(row.feature_id)}; correct it")
            own = int(tally.joint_numbers[feature])
            if not (joints := [joint for joint in joints if joint.number == own]):
                raise RowFault(
                    f"feature {quoted(row.feature_id)} is in joint {quoted(tally.labels[own])} of the run of "
                    f"{run.date}, not {quoted(row.joint)}; correct one of them"
                )
        if (distance := row.distance_m) is not None:
            joint = min(joints, key=lambda joint: joint.gap_m(distance))
            is_exact = joint.starts_at_weld and joint.ends_at_weld
            if joint.gap_m(distance) > (_DISTANCE_TOLERANCE_M if is_exact else LONGEST_JOINT_M / 2):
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


def repairs_of(rows: list[DigRow], joint: Joint) -> tuple[Repair, ...]:
    """Those of one dig's rows."""
    given = (Repair(kind=row.repair, from_m=row.repair_from_m, to_m=row.repair_to_m) for row in rows if row.repair)
    repairs = list(dict.fromkeys(given))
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


def measurements_of(rows: list[DigRow], joint: Joint, tally: Tally) -> tuple[Measurement, ...]:
    """Those of one dig's rows. One that names no feature is of the joint's deepest metal loss."""
    found: dict[str, Measurement] = {}
    for row in (row for row in rows if (row.depth_pct, row.depth_mm, row.length_mm) != (None, None, None)):
        feature = tally.row_of(row.feature_id) if row.feature_id else tally.deepest_loss(tally.rows(joint.number))
        if feature is None:
            raise RowFault("the run has no metal loss in this joint to compare with; give a feature_id, or no depth")
        depth = row.depth_pct
        if row.depth_mm is not None:
            wall = tally.features["wall_thickness_mm"].iloc[[feature]].to_numpy(dtype=float, na_value=np.nan)[0]
            if not row.depth_mm <= wall:
                raise RowFault(f"the field depth does not fit in the wall of {wall:.3g} mm; check its unit")
            depth = round(100 * row.depth_mm / float(wall), 6)
        measurement = Measurement(feature_id=tally.ids[feature], depth_pct=depth, length_mm=row.length_mm)
        if found.setdefault(measurement.feature_id, measurement) != measurement:
            raise RowFault("one dig has two measurements of one defect; give each row its own feature_id")
    return tuple(found[feature] for feature in sorted(found))
