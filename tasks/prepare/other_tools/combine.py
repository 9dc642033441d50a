"""One `features` table from the runs that stand behind each threat."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from piperel.data.defects.tools import TOOLS, count_findings, finder_of
from piperel.data.errors import OperationError
from piperel.data.store.records import InspectionRecord
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.tasks.job import Job
from piperel.tasks.prepare.other_tools.choice import Choice, ToolRun, choose_runs
from piperel.tasks.prepare.other_tools.coverage import account_of, coverage_table
from piperel.tasks.prepare.other_tools.placing import Placed, place_run

_COUNTED_FROM = ["kind", "crack_type", "depth_pct", "dent_depth_pct"]
_OVERHANG_M = 25.0


class StoredRun(NamedTuple):
    record: InspectionRecord
    features: pd.DataFrame


@dataclass(frozen=True)
class CombinedRuns:
    """`features` has the distances and joints of the run `metal_loss`, and says in `run` where each row is from."""

    features: pd.DataFrame
    metal_loss: StoredRun  # the job's own run if the line has no run for metal loss
    earlier: tuple[str, ...]  # the metal-loss runs before that one, which growth may be measured from
    tables: dict[str, pd.DataFrame]
    notes: list[str]
    warnings: list[str]


def combine_runs(job: Job, inspection: InspectionRecord) -> CombinedRuns:
    @cache
    def features_of(run: ToolRun) -> pd.DataFrame:
        return job.store.read_inspection(run.record.id)

    runs = [_tool_run(job, record) for record in (*_other_records(job, inspection), inspection)]
    own, choice = runs[-1], choose_runs(runs)
    base = choice.latest("metal_loss") or own
    behind = {run for tool in TOOLS for run in choice.in_passing[tool]} | {*choice.looked["crack"], own, base}
    behind |= set(choice.looked["caliper"])
    placed = {
        run: Placed(features_of(run), "")
        if run is base
        else place_run(features_of(run), features_of(base), job.settings)
        for run in sorted(behind, key=lambda run: (run is not base, -runs.index(run)))
    }
    parts = {run: one.features[_standing(run, own, base, choice, placed)] for run, one in placed.items()}
    parts = {run: rows for run, rows in parts.items() if len(rows) or run in (own, base)}
    features = _joined(parts, base, job)

    tables = {"threat_runs": coverage_table(choice, parts, placed)}
    if len(parts) > 1:
        tables["features"] = features
    notes, warnings = account_of(tables["threat_runs"], {run: placed[run] for run in parts}, base, own)
    before = (run.record for run in choice.looked["metal_loss"] if run.record.date < base.record.date)
    earlier = tuple(record.id for record in before if record.id in job.earlier)
    return CombinedRuns(features, StoredRun(base.record, features_of(base)), earlier, tables, notes, warnings)


def _other_records(job: Job, inspection: InspectionRecord) -> list[InspectionRecord]:
    records = []
    for name in job.other_runs:
        if (record := job.store.inspection(name)) is None:
            raise OperationError(f"the inspection {name} has gone from the store; run again")
        # A crack or caliper listing that is given a new date is still one run. Growth says so of metal loss.
        if record.tool == "metal_loss" or (record.tool, record.rows_sha256) != (
            inspection.tool,
            inspection.rows_sha256,
        ):
            records.append(record)
    return records


def _tool_run(job: Job, record: InspectionRecord) -> ToolRun:
    counts = count_findings(job.store.read_inspection(record.id, _COUNTED_FROM))
    return ToolRun(record, counts, tuple(record.settings.get("listing", {}).get("tools", ())))


def _standing(run: ToolRun, own: ToolRun, base: ToolRun, choice: Choice, placed: dict[ToolRun, Placed]) -> pd.Series:
    """The rows of a run that no later run replaces."""
    rows = placed[run].features
    if run is own and run is base:
        return pd.Series(True, rows.index)
    finder = finder_of(rows)
    # No caliper sees the loss in a dent, so such a dent stays for as long as the metal loss does.
    finder = finder.mask(finder.eq("caliper") & (rows["depth_pct"] > 0) & (run is base), "metal_loss")
    is_latest = run in (own, base) or run in map(choice.latest, TOOLS)
    beyond_base = ~_within(rows, placed[base].features, 0.5)
    keep = finder.eq("") & is_latest & (rows["kind"].ne("girth_weld") | beyond_base | (run is base))
    for tool in TOOLS:
        found = finder.eq(tool)
        if run is own or run is choice.latest(tool) or run in choice.in_passing[tool]:
            keep |= found
        elif tool != "metal_loss" and (run is base or run in choice.looked[tool]):
            # An older run still answers for the pipe that the later ones of its kind did not reach.
            for later in choice.looked[tool]:
                if later.record.date >= run.record.date and later is not run:
                    found &= ~_within(rows, placed[later].features, _OVERHANG_M) & rows["distance_m"].notna()
            keep |= found
        elif is_latest and not run.counts[tool]:
            keep |= found  # unsized, and so in no probability, but still to be listed
    return keep


def _within(rows: pd.DataFrame, run: pd.DataFrame, margin_m: float) -> pd.Series:
    return rows["distance_m"].between(run["distance_m"].min() - margin_m, run["distance_m"].max() + margin_m)


def _joined(parts: dict[ToolRun, pd.DataFrame], base: ToolRun, job: Job) -> pd.DataFrame:
    """The base comes first, and keeps its identifiers. A later part's that are taken get its date before them."""
    frames: list[pd.DataFrame] = []
    loss_age = (job.settings.date - base.record.date).days / DAYS_A_YEAR
    for run, rows in parts.items():
        prefix = f"{run.record.date}/"
        while frames and (clash := rows["feature_id"].isin(pd.concat([one["feature_id"] for one in frames]))).any():
            while (prefix + rows["feature_id"][clash]).isin(rows["feature_id"]).any():
                prefix += "/"
            of_parent = rows["parent_id"].isin(rows["feature_id"][clash])
            rows = rows.assign(
                feature_id=rows["feature_id"].mask(clash, prefix + rows["feature_id"]),
                parent_id=rows["parent_id"].mask(of_parent, prefix + rows["parent_id"]),
            )
        age = (job.settings.date - run.record.date).days / DAYS_A_YEAR
        # What grows in a dent is its metal loss, which is as old as the metal-loss run.
        ages = np.where(rows["kind"].eq("dent") & ~(rows["depth_pct"] > 0), loss_age, age)
        frames.append(rows.assign(run=run.record.id, run_date=run.record.date, age_years=ages))
    if len(frames) == 1:
        return frames[0]
    return pd.concat(frames).sort_values("distance_m", kind="stable", ignore_index=True)
