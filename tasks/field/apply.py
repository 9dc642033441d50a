"""What a line's dig records change in an assessment. They never change `features`, which is what the run measured."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.schemas.field import TABLES
from piperel.reliability.basics.arrays import Bools, Ints
from piperel.tasks.field.filings import Dig, read_filings, standing_digs
from piperel.tasks.field.follow import ASSESSED, Runs
from piperel.tasks.field.joints import Tally
from piperel.tasks.field.unity import tool_check, tool_findings, unity_table
from piperel.tasks.field.work import Work, digs_table, doubts, place_work
from piperel.tasks.job import Job


@dataclass(frozen=True)
class AppliedDigs:
    """Both frames name features of the current run.

    `field_depths` has `feature_id`, `date` and `field_depth_pct`. `earlier_repairs` has `feature_id`, `repair` and
    `date`, for repairs made before the run: growth stopped on that date or, for `cut_out`, the pipe is new since.
    """

    field_depths: pd.DataFrame
    earlier_repairs: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def apply_digs(job: Job, features: pd.DataFrame, defects: pd.DataFrame) -> AppliedDigs:
    """Set `repair` and `repair_date` on `defects`, and `status` where a defect was repaired before the run."""
    digs, inspected = standing_digs(read_filings(job.store, job.digs)), job.settings.date
    if not digs:
        tables = {name: schema.empty_table().to_pandas() for name, schema in TABLES.items()}
        return AppliedDigs(_depth_frame([]), _repair_frame([]), tables, (), ())
    runs = Runs(job.store, job.settings, features)
    tally = runs.tally(ASSESSED)
    works = [work for dig in digs for work in place_work(dig, runs)]
    seen = _days_seen(tally, inspected)
    counting, before = _settle(works, tally, seen)
    own = _feature_rows(tally, defects)
    credit, heads = _by_cluster(defects, counting[own], works)
    credit = _mark(defects, credit, credit == before[own[heads]], works)
    earlier = [
        (tally.ids[row], works[before[row]]) for row in np.flatnonzero((before[:-1] >= 0) & ~tally.is_weld).tolist()
    ]
    depths, unmatched = _field_depths(digs, works, runs, seen)
    unity = unity_table([dig for dig in digs if dig.inspection_date <= inspected], runs, job.settings)
    tables = {"digs": digs_table(works, credit, inspected), "unity": unity, "tool_check": tool_check(unity)}
    notes, warnings = tool_findings(tables["tool_check"])
    notes.insert(0, f"Digs on record: {len(digs):,}. Their repairs count for {(credit >= 0).sum():,} defects.")
    if unmatched:
        notes.append(f"Field depths whose defect is not in this run do not calibrate it: {unmatched:,}.")
    return AppliedDigs(
        _depth_frame(depths),
        _repair_frame([(feature, work.repair, work.dig.date) for feature, work in earlier]),
        tables,
        tuple(notes),
        (*doubts(works, tally, inspected), *warnings),
    )


def _days_seen(tally: Tally, inspected: dt.date) -> Ints:
    """The day of the run that reported each feature, as an ordinal. Another tool's may be years before this one."""
    if "run_date" not in tally.features:
        return np.full(len(tally.features), inspected.toordinal())
    codes, dates = pd.factorize(tally.features["run_date"])
    return np.asarray(np.array([date.toordinal() for date in (*dates, inspected)])[codes])


def _settle(works: list[Work], tally: Tally, seen: Ints) -> tuple[Ints, Ints]:
    """For each feature, the work that counts for it, and the work that marked it before its run; -1 for none.

    The first repair that restores strength counts, or else the first recoat. An entry more, which stays -1, serves
    the defects that have no distance.
    """
    external = tally.features["surface"].eq("external").to_numpy(dtype=bool, na_value=False)
    counting, before = (np.full(len(seen) + 1, -1) for _ in range(2))
    restores = np.array([work.repair in ("sleeve", "wrap", "cut_out") for work in works] + [False])
    # On one day the cutting comes first, and then the new pipe is coated.
    for number, work in sorted(enumerate(works), key=lambda one: (one[1].dig.date, one[1].repair != "cut_out")):
        rows, day = work.rows, work.dig.date.toordinal()
        if work.repair == "cut_out":
            on_new_pipe, rows = rows[day < seen[rows]], rows[day >= seen[rows]]
            counting[on_new_pipe], before[on_new_pipe] = -1, number  # the old pipe took its repairs with it
        if work.repair != "none":
            rows = rows[~restores[counting[rows]]] if restores[number] else rows[external[rows] & (counting[rows] < 0)]
            counting[rows] = number
            before[rows[day < seen[rows]]] = number
    return counting, before


def _feature_rows(tally: Tally, defects: pd.DataFrame) -> Ints:
    """The tally's row that decides each defect's repair.

    A cluster formed here is dug whole, with the joint that the plan gives it: its deepest member's or, where that has
    no name, the nominal joint in which it starts.
    """
    ids = defects["feature_id"].astype("str")
    rows = np.asarray(tally.ids.get_indexer(ids), dtype=np.int64)
    is_formed = (rows < 0) & defects["distance_m"].notna().to_numpy()
    while (sought := is_formed & (rows < 0) & ids.str.startswith("C-").to_numpy(dtype=bool)).any():
        ids = ids.mask(sought, ids.str.removeprefix("C-"))
        rows[sought] = tally.ids.get_indexer(ids[sought])
    unnamed = is_formed & defects["joint"].isna().to_numpy()
    rows[unnamed] = np.searchsorted(tally.distance_m, defects["distance_m"].to_numpy(dtype=float)[unnamed])
    return rows


def _by_cluster(defects: pd.DataFrame, counting: Ints, works: list[Work]) -> tuple[Ints, Ints]:
    """The work that counts for each defect, and the row that it goes by: its cluster's if that is repaired, or its own.

    A repair with ends must cover all of a cluster, since what sticks out of it is assessed only with the rest.
    """
    reach = np.array([*(work.reach_m for work in works), (-np.inf, np.inf)])[counting]
    start, length = (defects[column].to_numpy(dtype=float) for column in ("distance_m", "length_mm"))
    sticks_out = (start < reach[:, 0]) | (start + length / 1000 > reach[:, 1])
    heads = pd.Index(defects["feature_id"]).get_indexer(defects["cluster_id"].fillna(defects["feature_id"]))
    counting = np.where(sticks_out, -1, counting)
    joint = defects["joint"].factorize()[0]
    # A member across the weld keeps its own joint's work, so that the floor and the rules still see it.
    heads = np.where((counting[heads] < 0) | (joint != joint[heads]), np.arange(len(heads)), heads)
    return counting[heads], heads


def _mark(defects: pd.DataFrame, counting: Ints, is_earlier: Bools, works: list[Work]) -> Ints:
    """Gives the work that each defect is credited with."""
    repair = np.array([*(work.repair for work in works), None], dtype=object)[counting]
    date = np.array([*(work.dig.date for work in works), None], dtype=object)[counting]
    done = is_earlier & (counting >= 0) & (repair != "recoat")
    # A cluster with members on both surfaces, or on one unknown, goes on growing under new coating.
    grows_on = (repair == "recoat") & ~defects["surface"].eq("external").to_numpy(dtype=bool, na_value=False)
    repair[grows_on], date[grows_on], counting[grows_on] = None, None, -1
    defects["repair"] = pd.array(repair, dtype="str")
    defects["repair_date"] = pd.Series(date, index=defects.index, dtype=object)
    defects.loc[done, "status"], defects.loc[done, "reason"] = "repaired", None
    return counting


def _field_depths(digs: list[Dig], works: list[Work], runs: Runs, seen: Ints) -> tuple[list[tuple[Any, ...]], int]:
    """The depths that belong to a metal loss of this run, and how many others there are."""
    cut_on: dict[int, list[int]] = {}
    for work in (work for work in works if work.repair == "cut_out"):
        for cut in work.rows.tolist():
            cut_on.setdefault(cut, []).append(work.dig.date.toordinal())
    lost = {work.dig.key for work in works if work.problem}
    deepest: dict[tuple[str, dt.date], float] = {}
    unmatched = sum(dig.depths for dig in digs if dig.key in lost)
    for dig in (dig for dig in digs if dig.key not in lost):
        link = runs.link(ASSESSED, dig.inspection)
        day = dig.date.toordinal()
        for measurement in dig.measurements:
            measured = link.then.measured_loss(measurement.feature_id)
            if measurement.depth_pct is None or measured is None:
                continue
            row = link.heir(link.then.ids[measured])
            if row is None or any(min(day, seen[row]) <= cut < max(day, seen[row]) for cut in cut_on.get(row, ())):
                unmatched += 1
            else:
                key = (link.now.ids[row], dig.date)  # two defects may have merged into one
                deepest[key] = max(deepest.get(key, 0.0), measurement.depth_pct)
    return [(*key, depth) for key, depth in deepest.items()], unmatched


def _depth_frame(rows: list[tuple[Any, ...]]) -> pd.DataFrame:
    types = {"feature_id": "str", "date": object, "field_depth_pct": float}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _repair_frame(rows: list[tuple[Any, ...]]) -> pd.DataFrame:
    types = {"feature_id": "str", "repair": "str", "date": object}
    return pd.DataFrame(rows, columns=list(types)).astype(types)
