"""What crews found: sizes, defects that were not there or were ground out, and defects that no tool reported."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from piperel.data.schemas import SCHEMAS, conform
from piperel.tasks.register.filings import Dig, Measurement
from piperel.tasks.register.pipe.overlay import Overlay
from piperel.tasks.register.pipe.run import DENT
from piperel.tasks.register.pipe.same_joint import Unplaced
from piperel.tasks.register.reports import Reports, Source
from piperel.tasks.register.runs import LineRuns, StoredRun

DEEPEST_DENT_PCT = 15.0  # a field depth beyond it, on a plain dent, must be of the wall


@dataclass(frozen=True)
class Finding:
    """One measurement or outcome, and the report that it is about. `is_sure` is false if runs had to be guessed at."""

    dig: Dig
    measurement: Measurement
    report: int
    depth_pct: float
    dent_depth_pct: float
    is_sure: bool

    @property
    def day(self) -> int:
        return self.dig.date.toordinal()

    @property
    def length_mm(self) -> float:
        return self.measurement.length_mm or np.nan

    @property
    def has_depth(self) -> bool:
        return bool(self.depth_pct > 0 or self.dent_depth_pct > 0)


def named_row(dig: Dig, feature_id: str, inspection: str, runs: LineRuns) -> tuple[StoredRun, int] | None:
    """The run that a record's feature is listed in, and its row there."""
    try:
        run = runs.stored.get(inspection or dig.inspection)
    except Unplaced:
        return None
    row = run.tally.row_of(feature_id)
    return None if row is None else (run, int(run.tally.order[row]))


def field_sources(digs: list[Dig], runs: LineRuns) -> list[Source]:
    """The defects that only crews vouch for: those that no tool reported, and those of a listing since replaced."""
    rows: dict[StoredRun, list[tuple[dict[str, object], int]]] = defaultdict(list)
    for dig in (dig for dig in digs if dig.inspection_date <= runs.own.date):
        for measurement in dig.measurements:
            if measurement.found_kind:
                try:
                    run = runs.stored.get(dig.inspection)
                except Unplaced:  # its repair has the warning
                    continue
                rows[run].append((_found_row(dig, measurement, run), dig.date.toordinal()))
            elif measurement.is_sized and (
                named := named_row(dig, measurement.feature_id, measurement.inspection, runs)
            ):
                run, row = named
                if _in_the_register(run, row, runs) is None:
                    listed = run.features.iloc[row].to_dict() | {"parent_id": None, "repaired": False}
                    rows[run].append((listed | {"feature_id": _orphan_id(dig, measurement)}, dig.date.toordinal()))
    return [
        Source(run, _as_features([row for row, _ in own]), np.array([day for _, day in own]))
        for run, own in rows.items()
    ]


def place_findings(digs: list[Dig], reports: Reports) -> tuple[list[Finding], int]:
    """The findings, oldest first, and how many others are of a defect that this result does not hold."""
    first_field = int(reports.firsts[len(reports.runs.all)])
    by_name = {name: first_field + at for at, name in enumerate(reports.ids.iloc[first_field:])}
    findings, unplaced = [], 0
    for dig in digs:
        for one in dig.measurements:
            report, is_sure = by_name.get(one.feature_id, by_name.get(_orphan_id(dig, one))), True
            if report is None:
                report, is_sure = report_named(dig, one.feature_id, one.inspection, reports)
            if report is None:
                unplaced += 1
                continue
            depth, dent_depth = (np.nan if value is None else value for value in (one.depth_pct, one.dent_depth_pct))
            if one.depth_mm and (wall_mm := reports.wall_mm[report]) > 0:
                depth = min(round(100 * one.depth_mm / wall_mm, 6), 100.0)
            is_plain_dent = reports.family[report] == DENT and not reports.company[report] and not one.found_kind
            if is_plain_dent and np.isnan(dent_depth) and depth <= DEEPEST_DENT_PCT:
                depth, dent_depth = np.nan, depth
            findings.append(Finding(dig, one, report, depth, dent_depth, is_sure))
    return findings, unplaced


def report_named(dig: Dig, feature_id: str, inspection: str, reports: Reports) -> tuple[int | None, bool]:
    """The report that a record means by a feature's id, and whether that is certain."""
    named = named_row(dig, feature_id, inspection, reports.runs)
    if named is None or (found := _in_the_register(*named, reports.runs)) is None:
        return None, False
    run, row = found
    return int(reports.of(run)[row]), not Overlay.of(run, named[0]).doubt


def _in_the_register(run: StoredRun, row: int, runs: LineRuns) -> tuple[StoredRun, int] | None:
    """A row of a later or a replaced listing is followed into the newest run that reports the same defect."""
    if run in runs.all:
        return run, row
    for other in reversed(runs.all):
        links = Overlay.of(other, run).links
        if len(own := np.flatnonzero(links.then == row)):
            depth = np.nan_to_num(other.features["depth_pct"].to_numpy(dtype=float)[links.now[own]])
            return other, int(links.now[own[np.lexsort((-depth, links.rank[own]))[0]]])
    return None


def _orphan_id(dig: Dig, measurement: Measurement) -> str:
    return f"{dig.date}/field/{measurement.feature_id}"


def _found_row(dig: Dig, found: Measurement, run: StoredRun) -> dict[str, object]:
    """It has the pipe of the nearest row of its joint."""
    tally, distance = run.tally, dig.distance_m if found.distance_m is None else found.distance_m
    joint = tally.find(dig.joint, dig.distance_m)
    own = tally.order[tally.rows(joint.number)] if joint and joint.number >= 0 else tally.order
    near = run.features.take(own[np.argsort(np.abs(run.features["distance_m"].to_numpy()[own] - distance))])
    pipe = near[["wall_thickness_mm", "smys_mpa", "seam_deg", "seam_type"]].bfill().iloc[0]
    line = run.settings.line
    assumed = {
        "wall_thickness_mm": line.wall_thickness_mm or run.features["wall_thickness_mm"].min(),
        "smys_mpa": line.smys_mpa,
    }
    kind, _, crack_type = found.found_kind.partition(":")
    return dict(pipe.fillna(assumed)) | {
        "feature_id": found.feature_id,
        "kind": kind,
        "crack_type": crack_type or None,
        "joint": dig.joint if joint is None or joint.is_named else None,
        "distance_m": distance,
        "depth_pct": found.depth_pct,
        "dent_depth_pct": found.dent_depth_pct,
        "length_mm": found.length_mm,
        "clock_deg": found.clock_deg,
        "surface": found.surface,
        "manufacturing": False,
        "repaired": False,
        "event": kind.replace("_", " "),
    }


def _as_features(rows: list[dict[str, object]]) -> pd.DataFrame:
    frame = pd.DataFrame(rows).reindex(columns=SCHEMAS["features"].names)
    return conform("features", frame).to_pandas()
