"""From the rows of one dig to what its crew found: which defect each row means, and what it says of it."""

import re
from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd

from piperel.data.inputs.digs import DigRow, Faults
from piperel.data.wording import quoted, some
from piperel.tasks.field.by_distance import defects_at
from piperel.tasks.field.resolve import Locator, RowFault, Site
from piperel.tasks.register.filings import Dig, Measurement
from piperel.tasks.register.findings import DEEPEST_DENT_PCT
from piperel.tasks.register.pipe.overlay import OWN_ODOMETER, Overlay
from piperel.tasks.register.runs import StoredRun

_NEAR_M = 0.5
_FITS_PCT = 20.0  # within this, a field depth agrees with the tool
_DATED_ID = re.compile(r"(?:cluster/|(?:C-)+)?(\d{4}-\d\d-\d\d)/+(?:(crack|caliper|field)/)?(.+)")


@dataclass(frozen=True)
class Subject:
    """The defect that a row is about. `inspection` is empty if the dig's own run lists it, or if a crew found it."""

    feature_id: str
    inspection: str
    listed: pd.Series  # its row of `features`, or another of its joint's for a defect that a crew found
    is_listed: bool = True

    def size(self, column: str) -> float:
        return float(pd.to_numeric(self.listed[column]))


class Subjects:
    """Finds a defect by its id in the plan, in any run's listing, or by its `defect_id`."""

    def __init__(self, locator: Locator, standing: list[Dig]) -> None:
        self._locator = locator
        self._found = {one.feature_id: dig for dig in standing for one in dig.measurements if one.found_kind}

    def of(self, row: DigRow, site: Site) -> Subject:
        """A row that names none is of the joint's deepest metal loss, or else of its only defect.

        If it gives a distance and no joint, it is of the defect at that distance.
        """
        if row.feature_id:
            if subject := self.named(row.feature_id, site):
                return subject
            raise RowFault(
                f"the run of {site.run.date} has no feature {quoted(row.feature_id)}; correct it, or give "
                "found_kind if no tool reported the defect"
            )
        tally = site.run.tally
        rows = tally.rows(site.joint.number)
        defects = rows[site.run.family[tally.order[rows]] >= 0]
        deepest = None if row.outcome or row.dent_depth_pct or row.dent_depth_mm else tally.deepest_loss(rows)
        if not row.joint and row.distance_m is not None:
            defects, deepest = defects_at(site.run, site.joint, row.distance_m), None
        if deepest is None and len(defects) != 1:
            choice = f"one of {some(map(quoted, tally.ids[defects]))}" if len(defects) else "as the plan gives it"
            raise RowFault(
                f"it is not plain which defect this is; give its feature_id, {choice}, or give found_kind if no tool "
                "reported it"
            )
        return _subject(site.run, int(defects[0] if deepest is None else deepest), site)

    def members(self, row: DigRow, site: Site) -> list[str]:
        """The rows that an outcome also speaks for: the members of a vendor's cluster."""
        subject = self.of(row, site)
        if row.feature_id.startswith(("C-", "cluster/")) and not subject.feature_id.startswith("C-"):
            raise RowFault(
                f"{quoted(row.feature_id)} is a cluster that piperel formed; give the outcome of each member"
            )
        run = next((run for run in self._locator.runs if run.record.id == subject.inspection), site.run)
        return list(run.features["feature_id"][run.features["parent_id"].eq(subject.feature_id)])

    def named(self, feature_id: str, site: Site) -> Subject | None:
        """None if no run has such a feature here. One that the dig's own run has elsewhere is a fault."""
        if (dig := self._found.get(feature_id.removeprefix("cluster/").removeprefix("C-"))) is not None:
            if not self._locator.is_at(dig, site):
                raise RowFault(f"{quoted(feature_id)} was found in joint {quoted(dig.joint)}; correct one of them")
            return Subject(feature_id.removeprefix("cluster/").removeprefix("C-"), "", _pipe_of(site), False)
        others = [run for run in self._locator.runs if run is not site.run]
        places = [(run, feature_id) for run in (site.run, *reversed(others))]
        if dated := _DATED_ID.fullmatch(feature_id):
            of_date = (run for run in (site.run, *others) if str(run.date) == dated[1])
            places += [(run, dated[3]) for run in of_date if dated[2] in (None, run.record.tool)]
        for run, name in places:
            if (row := run.tally.row_of(name)) is None:
                continue
            if _lies_in(run, row, site):
                return _subject(run, row, site)
            if run is site.run:
                joint = run.tally.labels[int(run.tally.joint_numbers[row])]
                raise RowFault(
                    f"feature {quoted(feature_id)} is in joint {quoted(joint)} of the run of {run.date}, not "
                    f"{quoted(site.joint.label)}; correct one of them"
                )
        return None


def _subject(run: StoredRun, row: int, site: Site) -> Subject:
    return Subject(run.tally.ids[row], "" if run is site.run else run.record.id, run.tally.features.iloc[row])


def _pipe_of(site: Site) -> pd.Series:
    """The joint's first row that gives a wall."""
    tally = site.run.tally
    rows = tally.features.iloc[tally.rows(site.joint.number)] if site.joint.number >= 0 else tally.features
    return rows.iloc[int(rows["wall_thickness_mm"].notna().to_numpy().argmax())]


def _lies_in(run: StoredRun, row: int, site: Site) -> bool:
    tally, joint, overlay = run.tally, site.joint, Overlay.of(site.run, run)
    label = tally.labels[int(tally.joint_numbers[row])]
    if run is site.run:
        runs_into = tally.distance_m[row] < joint.start_m < tally.end_m[row]
        return bool(tally.joint_numbers[row] == joint.number or runs_into)
    if overlay.method == OWN_ODOMETER:
        return label == joint.label
    start, end = overlay.stretch_to_now(tally.distance_m[row], tally.end_m[row])
    slack = _NEAR_M if joint.starts_at_weld and joint.ends_at_weld else 12.0
    return start - slack <= joint.end_m and joint.start_m <= end + slack


def measurements_of(rows: list[DigRow], site: Site, date: str, subjects: Subjects) -> tuple[Measurement, ...]:
    found: dict[tuple[str, str], Measurement] = {}
    implied: dict[tuple[str, str], Measurement] = {}
    numbers = count(1)
    for row in rows:
        if not row.is_finding:
            if row.feature_id:
                subjects.of(row, site)  # a wrong id may mean a wrong joint
            continue
        known = subjects.named(row.feature_id, site) if row.found_kind and row.feature_id else None
        if row.found_kind and not (
            known and known.listed["kind"] == row.found_kind.partition(":")[0] and known.is_listed
        ):
            name = row.feature_id.rpartition("/field/")[2] if row.feature_id else f"{site.joint.label}-{next(numbers)}"
            if known and known.is_listed:
                name += f"-{row.found_kind.partition(':')[0]}"
            elif row.feature_id and not known:
                name = f"{site.joint.label}-{name}"
            measurement = _found(row, f"{date}/field/{name}", site, known if known and known.is_listed else None)
        else:
            subject = subjects.of(row, site)
            identity = {"feature_id": subject.feature_id, "inspection": subject.inspection}
            measurement = Measurement.model_validate(identity | _sizes(row, subject, site) | {"outcome": row.outcome})
        if found.setdefault((measurement.feature_id, measurement.inspection), measurement) != measurement:
            raise RowFault("one dig has two measurements of one defect; give each row its own feature_id")
        if row.outcome and not row.found_kind:
            for member in subjects.members(row, site):
                outcome = Measurement(feature_id=member, inspection=measurement.inspection, outcome=row.outcome)
                implied[member, measurement.inspection] = outcome
    found = implied | found
    return tuple(found[feature] for feature in sorted(found))


def _sizes(row: DigRow, subject: Subject, site: Site) -> dict[str, float | None]:
    line = site.run.settings.line
    wall, diameter = subject.size("wall_thickness_mm"), np.fmin(subject.size("diameter_mm"), line.diameter_mm)
    wall = (line.wall_thickness_mm or np.nan) if np.isnan(wall) else wall
    depth, depth_mm, dent_mm = row.depth_pct, None, row.dent_depth_mm
    is_dent = (row.found_kind or subject.listed["kind"]) == "dent" and not (
        subject.is_listed and subject.size("depth_pct") > 0
    )
    has_dent_depth = row.dent_depth_pct is not None or dent_mm is not None
    if row.depth_mm is not None and is_dent and not has_dent_depth and not _has_flaw(subject):
        dent_mm = row.depth_mm
    elif row.depth_mm is not None:
        if not row.depth_mm <= wall:
            raise RowFault(f"the field depth does not fit in the wall of {wall:.3g} mm; check its unit")
        depth = round(100 * row.depth_mm / float(wall), 6)
        depth_mm = row.depth_mm if "wall" in str(subject.listed["from_settings"]) else None
    dent = row.dent_depth_pct if dent_mm is None else round(100 * dent_mm / float(diameter), 6)
    if row.found_kind == "dent" and dent is None and depth is not None and depth <= DEEPEST_DENT_PCT:
        depth, dent = None, depth
    return {"depth_pct": depth, "depth_mm": depth_mm, "length_mm": row.length_mm, "dent_depth_pct": dent}


def _has_flaw(subject: Subject) -> bool:
    words = f"{subject.listed['event']} {subject.listed['comment']}" if subject.is_listed else ""
    return re.search(r"(?i)crack|goug|loss|corros|riser", words) is not None


def _found(row: DigRow, name: str, site: Site, beside: Subject | None) -> Measurement:
    """A defect that no tool reported. With a listed feature's id, it is another kind of defect at that feature."""
    sizes = _sizes(row, Subject(name, "", beside.listed if beside else _pipe_of(site), False), site)
    if not (sizes["dent_depth_pct"] if row.found_kind == "dent" else sizes["depth_pct"] and sizes["length_mm"]):
        needs = "its field_dent_depth" if row.found_kind == "dent" else "its field depth and its field length"
        raise RowFault(f"a defect that no tool reported can only be assessed from {needs}; fill that in")
    distance, clock = row.distance_m, row.found_clock_deg
    if beside and not beside.inspection:
        distance = beside.size("distance_m")
        clock = beside.size("clock_deg") if clock is None and pd.notna(beside.listed["clock_deg"]) else clock
    if row.found_offset_m is not None:
        distance = site.joint.start_m + row.found_offset_m
        if site.joint.ends_at_weld and site.joint.gap_m(distance) > 0:
            raise RowFault("found_offset is not on this joint; measure it from the joint's upstream weld")
    if distance is not None:
        distance = float(np.clip(distance, site.joint.start_m, site.joint.end_m if site.joint.ends_at_weld else np.inf))
    place = {"distance_m": distance, "clock_deg": clock, "surface": row.found_surface or None}
    return Measurement.model_validate(
        {"feature_id": name, "found_kind": row.found_kind, "outcome": row.outcome} | sizes | place
    )


def refuse_millimetres(visits: list[tuple[Site, list[DigRow]]], subjects: Subjects, faults: Faults) -> None:
    """Depths under a heading of percent that are far below the tool's, and that agree with it if they are mm."""
    suspects, compared = [], 0
    for site, rows in visits:
        for row in (row for row in rows if row.depth_pct and not row.found_kind):
            try:
                subject = subjects.of(row, site)
            except RowFault:  # it has been named already
                continue
            reported, wall, given = subject.size("depth_pct"), subject.size("wall_thickness_mm"), row.depth_pct or 0.0
            if subject.is_listed and reported > 0 and subject.listed["kind"] != "dent":
                compared += 1
                if given <= wall and 2 * given < reported:
                    suspects.append((row.number, abs(100 * given / wall - reported) <= _FITS_PCT))
    fitting = sum(fits for _, fits in suspects)
    if fitting >= 3 or (fitting and 2 * len(suspects) > compared):
        faults.add(
            "the field depth is far below the tool's, and agrees with it if it is in mm; head the column "
            "field_depth_mm, or give percent of the wall. If it is in percent, give it in mm to say so",
            *(number for number, _ in suspects),
        )
