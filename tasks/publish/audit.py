"""A last check before publishing: no grave report in the store is left without a dig or a closing record.

It reads the store's own listings and dig records, and the finished tables. It shares no code with the register, so a
fault there stops the result instead of hiding a defect.
"""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.frames import numbers_in
from piperel.data.inputs.sections import sections_of
from piperel.data.listing.findings import some
from piperel.data.settings import Settings
from piperel.reliability.corrosion.strength.burst import modified_b31g
from piperel.reliability.decisions.floor import too_deep, too_weak
from piperel.tasks.job import Job

_KINDS = ("metal_loss", "gouge", "crack", "dent")
_COLUMNS = [
    "feature_id",
    "kind",
    "crack_type",
    "depth_pct",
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
    owners = history[history["feature_id"].isin(grave["feature_id"])].merge(grave.drop_duplicates())
    events = history[history["defect_id"].isin(owners["defect_id"])]

    due_now = plan.loc[plan["due_date"] <= job.settings.date, "dig_id"]
    dug = defects.loc[defects["joint_id"].isin(due_now), "defect_id"]
    # A closing record must be one that the store holds: a dig of that day, or a listing.
    days = {dt.date.fromisoformat(dig["date"]) for dig in digs}
    listings = {
        record.source_name for record in filter(None, map(job.store.inspection, (job.inspection, *job.other_runs)))
    }
    on_record = events["date"].isin(days) | events["source_name"].isin(listings)
    is_credited = ~events["remark"].str.contains("Not credited|old pipe", na=False)
    closing = events[events["event"].isin(_CLOSING) & on_record & is_credited]
    still_open = defects.loc[defects["status"].ne("repaired") & ~defects["repair"].isin(_CLOSING), "defect_id"]
    # A crew's later look at a defect overrules what a tool said of it before.
    looks = events[events["event"].isin(["measured", "not_found", "ground_out"]) & on_record]
    last_look = owners["defect_id"].map(looks.sort_values("date").groupby("defect_id")["date"].last()).astype(object)
    is_overruled = np.array(
        [pd.notna(look) and look >= date for look, date in zip(last_look, owners["date"], strict=True)], dtype=bool
    )
    is_latest = owners["date"] >= owners["defect_id"].map(
        events[events["event"].eq("reported")].groupby("defect_id")["date"].last()
    ).fillna(dt.date.min)
    is_overruled &= ~is_latest.to_numpy(dtype=bool) & owners["event"].ne("measured").to_numpy(dtype=bool)

    is_closed = owners["defect_id"].isin(closing["defect_id"]) & ~owners["defect_id"].isin(still_open)
    is_trimmed = owners["defect_id"].isin(
        events.loc[events["event"].isin(["cut_out", "ground_out"]) & on_record, "defect_id"]
    )
    answered = owners[owners["defect_id"].isin(dug) | is_closed | is_trimmed | is_overruled]
    lost = grave.merge(answered[_KEY].drop_duplicates(), how="left", indicator=True).query("_merge == 'left_only'")
    if len(lost):
        raise RuntimeError(
            "the result would leave grave reports with neither a dig nor a closing record, so nothing is published: "
            f"{some(f'{row.feature_id} of {row.date}' for row in lost.itertuples())}. This is a fault in piperel"
        )


def _grave_reports(job: Job) -> Iterator[tuple[dt.date, str]]:
    """Those that are under the floor even at the line's lowest pressure, in its smallest and strongest pipe."""
    own = job.store.inspection(job.inspection)
    for record in filter(None, map(job.store.inspection, (job.inspection, *job.other_runs))):
        if own and record.id != own.id and (record.tool, record.rows_sha256) == (own.tool, own.rows_sha256):
            continue  # the same listing under a date that it has since lost
        rows = job.store.read_inspection(record.id, _COLUMNS)
        if job.settings.sections:  # a section may change what the reader worked out from [line]
            rows = rows[~rows["from_settings"].str.contains("wall", na=False)]
        is_flaw = rows["kind"].isin(_KINDS) | rows["crack_type"].notna()
        grave = (is_flaw & too_deep(numbers_in(rows, "depth_pct"))) | (
            rows["kind"].eq("metal_loss") & _is_weak(rows, job.settings)
        )
        yield from ((record.date, name) for name in rows["feature_id"][grave])


def _is_weak(rows: pd.DataFrame, settings: Settings) -> np.ndarray:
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
            deep = (one for one in dig["measurements"] if too_deep(np.array(one["depth_pct"] or 0.0)))
            yield from ((dt.date.fromisoformat(dig["date"]), one["feature_id"]) for one in deep)
