"""A last check before publishing: no grave report in the store is left without a dig or a closing record.

It reads the store's own listings and dig records, and the finished tables. It shares no code with the register, so a
fault there stops the result instead of hiding a defect.
"""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.defects.demands import discovery_date
from piperel.data.frames import numbers_in
from piperel.data.inputs.sections import sections_of
from piperel.data.settings import Settings
from piperel.data.store.records import InspectionRecord
from piperel.data.wording import some
from piperel.reliability.basics.arrays import Bools
from piperel.reliability.corrosion.strength.burst import modified_b31g
from piperel.reliability.decisions.floor import too_deep, too_weak
from piperel.tasks.job import Job

_KINDS = ("metal_loss", "gouge", "crack", "dent")
_COLUMNS = [
    "feature_id",
    "kind",
    "crack_type",
    "depth_pct",
    "depth_low_pct",
    "length_mm",
    "wall_thickness_mm",
    "smys_mpa",
    "from_settings",
]
_CLOSING = ("sleeve", "wrap", "cut_out", "not_found", "ground_out", "repaired")
_KEY = ["date", "feature_id"]


def check_nothing_is_lost(job: Job, tables: Mapping[str, pd.DataFrame]) -> None:
    """Raises a RuntimeError that names each report which is under the floor, and neither due at once nor closed."""
    digs = _standing_digs(job)
    grave = pd.DataFrame([*_grave_reports(job), *_grave_measurements(digs, job.settings.date)], columns=_KEY)
    if grave.empty:
        return
    history, defects, plan = tables["history"], tables["defects"], tables["repairs"]
    due_now = plan.loc[plan["due_date"] <= discovery_date(job.settings), "dig_id"]
    if len(decided := tables.get("decisions", pd.DataFrame())):  # a signed override counts, if the plan shows it
        marked = decided["overrides"].notna() & decided["dig_id"].isin(plan["dig_id"][plan["overrides"].notna()])
        due_now = pd.concat([due_now, decided["dig_id"][marked]])
    owners = history[history["feature_id"].isin(grave["feature_id"])].merge(grave.drop_duplicates())
    defects = defects.loc[defects["defect_id"].isin(owners["defect_id"]), ["defect_id", "joint_id", "status", "repair"]]
    is_open = defects["status"].ne("repaired") & ~defects["repair"].isin(_CLOSING)
    dug, still_open = (set(defects.loc[rows, "defect_id"]) for rows in (defects["joint_id"].isin(due_now), is_open))
    # A record counts only if the store holds it: a dig of that day, or a listing.
    sources = {record.source_name for record in _inspections(job)}
    days = {dt.date.fromisoformat(dig["date"]) for dig in digs}
    events = history[history["defect_id"].isin(set(owners["defect_id"]) - dug)]
    events = events[events["date"].isin(days) | events["source_name"].isin(sources)]
    by_defect = {name: list(own.itertuples()) for name, own in events.groupby("defect_id")}
    answered = {
        (report.date, report.feature_id)
        for report in owners.itertuples()
        if report.defect_id in dug
        or _is_answered(report, by_defect.get(report.defect_id, []), report.defect_id in still_open)
    }
    if lost := [f"{name} of {date}" for date, name in grave.itertuples(index=False) if (date, name) not in answered]:
        raise RuntimeError(
            "the result would leave grave reports with neither a dig nor a closing record, so nothing is published: "
            f"{some(lost)}. This is a fault in piperel"
        )


def _is_answered(report: Any, events: list[Any], is_open: bool) -> bool:
    """Whether the history of a defect that is not dug at once shows why this report of it no longer calls for that."""
    credited = [one for one in events if not str(one.remark).startswith(("Not credited", "Made by this date. Not"))]
    if not is_open:
        return any(one.event in _CLOSING for one in credited)
    since = [one for one in events if one.date >= report.date]
    if any(one.event in ("cut_out", "ground_out") for one in since):  # some of it has gone, and the rest is assessed
        return True
    # Once a later run has said otherwise, a crew's look overrules what the tool said before.
    is_reported_again = any(one.event == "reported" and one.date > report.date for one in since)
    looks = (one for one in since if one.event == "not_found" or (one.event == "measured" and one.depth_pct > 0))
    return report.event == "reported" and is_reported_again and any(looks)


def _inspections(job: Job) -> list[InspectionRecord]:
    """Without the job's own listing under a date that it has since lost."""
    own, *others = filter(None, map(job.store.inspection, (job.inspection, *job.other_runs)))
    return [own, *(other for other in others if (other.tool, other.rows_sha256) != (own.tool, own.rows_sha256))]


def _grave_reports(job: Job) -> Iterator[tuple[dt.date, str]]:
    """Those that are under the floor even at the line's lowest pressure, in its smallest and strongest pipe."""
    for record in _inspections(job):
        rows = job.store.read_inspection(record.id, _COLUMNS)
        # A section, or a correction of [line], may change what the reader worked out from it.
        line, rests = job.settings.line, rows["from_settings"].astype("str").fillna("")
        moved = bool(job.settings.sections) | rows["wall_thickness_mm"].ne(line.wall_thickness_mm)
        rows = rows.assign(
            smys_mpa=rows["smys_mpa"].mask(rests.str.contains("smys"), line.smys_mpa),
            depth_pct=rows["depth_pct"].mask(rows["depth_pct"].eq(100), rows["depth_low_pct"].fillna(100.0)),
        )[~(rests.str.contains("wall") & moved)]
        is_flaw = rows["kind"].isin(_KINDS) | rows["crack_type"].notna()
        grave = (is_flaw & too_deep(numbers_in(rows, "depth_pct"))) | (
            rows["kind"].eq("metal_loss") & _is_weak(rows, job.settings)
        )
        yield from ((record.date, name) for name in rows["feature_id"][grave])


def _is_weak(rows: pd.DataFrame, settings: Settings) -> Bools:
    line, sections = settings.line, sections_of(settings)
    if line.density_kg_m3:  # the pressure on a summit may be far below MAOP
        return np.zeros(len(rows), dtype=bool)
    maop = min(line.maop_mpa, line.pressure_limit_mpa or np.inf, *(one.maop_mpa or np.inf for one in sections))
    diameter = min([line.diameter_mm, *(one.diameter_mm or np.inf for one in sections)])
    smys = np.maximum(
        numbers_in(rows, "smys_mpa"), max((one.steel_mpa[0] for one in sections if one.steel_mpa), default=0)
    )
    depth, length, wall = (numbers_in(rows, name) for name in ("depth_pct", "length_mm", "wall_thickness_mm"))
    flow = settings.burst_model("modified_b31g").stress(smys, smys)
    return too_weak(1.01 * modified_b31g(depth / 100, length, wall, diameter, flow), np.array(maop))


def _standing_digs(job: Job) -> list[dict[str, Any]]:
    digs: dict[str, dict[str, Any]] = {}
    for name in sorted(name for name in job.digs if name.endswith(".json")):
        filing = job.store.dig_folder().read_json(name)
        digs = {key: dig for key, dig in digs.items() if key not in filing["ended"]}
        digs |= {
            f"{dig['inspection']} {dig['distance_m']:.3f} {dig['date']} {dig['joint']}": dig for dig in filing["added"]
        }
    return list(digs.values())


def _grave_measurements(digs: list[dict[str, Any]], inspected: dt.date) -> Iterator[tuple[dt.date, str]]:
    for dig in (dig for dig in digs if dt.date.fromisoformat(dig["inspection_date"]) <= inspected):
        if all(repair["kind"] != "cut_out" for repair in dig["repairs"]):
            of_known_wall = (one for one in dig["measurements"] if not one.get("depth_mm"))
            deep = (one for one in of_known_wall if too_deep(np.array(one["depth_pct"] or 0.0)))
            yield from ((dt.date.fromisoformat(dig["date"]), one["feature_id"]) for one in deep)
