"""Joining the batches into the tables of the whole line."""

from functools import partial

import numpy as np
import pandas as pd

from piperel.data.schemas import SCHEMAS
from piperel.data.settings import Settings
from piperel.data.store.layout import part_name
from piperel.reliability.basics.arrays import Floats
from piperel.reliability.decisions.outlook import Outlook
from piperel.reliability.system.series import system_pf
from piperel.tasks.job import Job
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.publish.checks import cross_check_table
from piperel.tasks.publish.consequences import with_consequences, with_risk
from piperel.tasks.publish.decided import apply_decisions, decision_counts
from piperel.tasks.publish.dig_list import repairs_table, with_programme
from piperel.tasks.publish.dig_risk import planned_risk
from piperel.tasks.publish.doubt import ToolDoubt, forecast_columns
from piperel.tasks.publish.intervals import criteria_applied, intervals_table, longest_interval
from piperel.tasks.publish.next_inspection import recommendation
from piperel.tasks.publish.programme import IF_LATE, IMMEDIATE, line_interim_pressure
from piperel.tasks.publish.uninspected import withhold_verdicts
from piperel.tasks.publish.watch_list import watch_list_table
from piperel.tasks.register.tables.assessed import as_reported
from piperel.tasks.solve.segments import outlook_columns
from piperel.tasks.solve.sums import BatchSums, read_sums

Tables = dict[str, pd.DataFrame]


def aggregate_batches(job: Job, batches: tuple[Batch, ...]) -> Tables:
    """Every table but the two that are copied as they are, `features` and `defect_pf`."""
    defects = _with_solutions(job.work.read_frame("defects.parquet"), _gather(job, batches, "solved"))
    return _line_tables(job, batches, defects)


def _gather(job: Job, batches: tuple[Batch, ...], folder: str) -> pd.DataFrame:
    parts = [(job.work / folder).read_frame(part_name(batch.number)) for batch in batches]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def _line_tables(job: Job, batches: tuple[Batch, ...], defects: pd.DataFrame) -> Tables:
    settings, sums, gather = job.settings, [read_sums(job, batch) for batch in batches], partial(_gather, job, batches)
    by_segment = with_consequences(gather("by_segment"), settings)
    segment_pf = with_risk(gather("by_segment_and_year"), by_segment)[SCHEMAS["segment_pf"].names]
    planned = gather("by_joint")
    prepared = _prepared_tables(job)
    places = job.work.read_frame("segments.parquet")
    doubt = ToolDoubt.of(defects, places, sums, prepared["unity"])
    repairs = repairs_table(defects, prepared["history"], planned, doubt, settings)
    repairs, decisions = apply_decisions(job, batches, defects, repairs)
    repairs = with_programme(repairs, defects, prepared["history"], planned, settings)
    segments = _with_counts(by_segment, defects, repairs)
    longest = longest_interval(segments, settings)
    # A second method knows nothing of repairs, so it would not confirm a probability that one has stopped.
    unrepaired = defects["pf_next_inspection"].where(defects["stop_years"] >= settings.plan_years)
    tables = prepared | {
        "defects": as_reported(defects),
        "segment_pf": segment_pf,
        "line_pf": _line_pf(sums, segment_pf, forecast_columns(defects, sums, doubt, prepared["alignment"], settings)),
        "threat_pf": gather("by_threat").sort_values(["segment", "threat", "year"], ignore_index=True),
        "segments": segments,
        "decisions": decisions,
        "repairs": repairs.reset_index(drop=True),
        "intervals": intervals_table(defects, gather("by_joint_and_interval"), sums, settings, longest),
        "dig_risk": planned_risk(job, batches, defects, repairs, segments),
        "watch_list": watch_list_table(defects, prepared["history"], repairs.index, settings),
        "cross_checks": cross_check_table(defects.assign(pf_next_inspection=unrepaired), settings),
        "set_aside": job.store.inspection_folder(job.inspection).read_frame("set_aside.parquet"),
    }
    of_plan = {
        "longest_interval_years": longest,
        "criteria_applied": criteria_applied(settings),
        "immediate_digs": int(repairs["tier"].eq(IMMEDIATE).sum()),
        "digs_if_inspection_is_late": int(repairs["tier"].eq(IF_LATE).sum()),
        "interim_pressure_mpa": line_interim_pressure(repairs, segments),
        "toughness_digs": int(planned.groupby("joint_number")["spared_by_test"].all().sum()),
        "not_understood": _not_understood(job, prepared["threat_runs"]),
        **decision_counts(repairs, decisions),
        "check_digs": int(repairs["driver"].eq("check").sum()),
        "digs_if_shallow": doubt.digs_if_shallow(repairs.index[repairs["due_date_without_check"].notna()]),
    }
    tables |= withhold_verdicts(tables | {"summary": _summary(tables, settings).assign(**of_plan)}, places)
    years, why = recommendation(tables["summary"].iloc[0], tables["intervals"], repairs)
    tables["summary"] = tables["summary"].assign(recommended_interval_years=years, recommended_interval_reason=why)
    return tables | {"summary": tables["summary"][SCHEMAS["summary"].names]}


def _not_understood(job: Job, threat_runs: pd.DataFrame) -> str | None:
    """What the reader could not make out in any of the listings that the result rests on."""
    records = map(job.store.inspection, dict.fromkeys([job.inspection, *threat_runs["inspection"].dropna()]))
    return "; ".join(dict.fromkeys(doubt for record in records if record for doubt in record.doubts)) or None


def _prepared_tables(job: Job) -> Tables:
    """The tables that the steps of the preparation left to be published."""
    prepared = job.work / "prepared"
    return {name: prepared.read_frame(f"{name}.parquet") for name in SCHEMAS if prepared.has(f"{name}.parquet")}


def _with_solutions(defects: pd.DataFrame, solved: pd.DataFrame) -> pd.DataFrame:
    expected = np.flatnonzero(defects["status"] == "assessed")
    if not np.array_equal(np.sort(solved["row"]), expected):
        raise RuntimeError(
            f"the batches solved {len(solved):,} rows for {len(expected):,} defects; nothing is published"
        )
    return defects.join(solved.set_index("row").astype({"converged": "boolean"}))


def _with_counts(segments: pd.DataFrame, defects: pd.DataFrame, repairs: pd.DataFrame) -> pd.DataFrame:
    def count(numbers: pd.Series) -> np.ndarray:
        return np.asarray(numbers.value_counts().reindex(segments["segment"], fill_value=0), dtype=np.int64)

    segment = defects["segment"]
    return segments.assign(
        assessed=count(segment[defects["status"] == "assessed"]),
        not_assessed=count(segment[defects["status"] == "not_assessed"]),
        unconverged=count(segment[~defects["converged"].fillna(True)]),
        digs=count(repairs["segment"]),
    )


def _line_pf(sums: list[BatchSums], segment_pf: pd.DataFrame, forecast: dict[str, Floats]) -> pd.DataFrame:
    series = system_pf(np.sum([part.joints for part in sums], axis=0), sums[0].pressure_weights)
    line = pd.DataFrame(outlook_columns(Outlook.joined([part.outlook for part in sums]).with_series(series)) | forecast)
    # The targets are judged km by km: an average over the line would hide its worst part.
    names = SCHEMAS["line_pf"].names
    worst = {name: segment_pf[name].to_numpy().reshape(-1, len(line)).max(axis=0) for name in names if name not in line}
    return line.assign(**worst)[names]


def _pressure_limit(segments: pd.DataFrame, column: str) -> float:
    """A section that is within its targets at a low MAOP puts no limit on the others."""
    limits = segments[column][segments[column] < segments["maop_mpa"]]
    return float(min(limits, default=segments["maop_mpa"].max()))


def _summary(tables: Tables, settings: Settings) -> pd.DataFrame:
    defects, segments, repairs = (tables[name] for name in ("defects", "segments", "repairs"))
    statuses, rule_dates = defects["status"].value_counts(), repairs["rule_due_date"].dropna()
    intervals, checks = tables["intervals"], tables["tool_check"].set_index("inspection_date")["verdict"]
    checked = checks[checks.index.isin(defects["run_date"][defects["kind"].eq("metal_loss")].unique())]
    lowest = ["target_pf", "leak_target_pf", *segments.filter(like="last_year_within")]
    row = {
        "line_name": settings.line.name,
        "inspection_date": settings.date,
        "start_m": segments["end_m"].iloc[0] - segments["length_m"].iloc[0],
        "end_m": segments["end_m"].iloc[-1],
        "length_m": segments["length_m"].sum(),
        "years": settings.assessment.years,
        "next_inspection_year": settings.plan_years,
        **{name: segments[name].min() for name in lowest},
        "targets_vary": len(segments[["target_pf", "leak_target_pf"]].drop_duplicates()) > 1,
        "maop_mpa": segments["maop_mpa"].max(),
        **{status: statuses.get(status, 0) for status in ("assessed", "not_assessed", "repaired", "in_cluster")},
        "repaired_since": int((defects["restored"] & defects["status"].eq("assessed")).sum()),
        "unconverged": segments["unconverged"].sum(),
        **{name: _pressure_limit(segments, name) for name in segments.filter(like="highest_pressure").columns},
        "digs": len(repairs),
        "rule_digs": len(rule_dates),
        "first_rule_due_date": min(rule_dates, default=None),
        "plan_meets_target": segments["plan_meets_target"].all(),
        "pf_now": tables["line_pf"]["pf"].iloc[0],
        "cheapest_interval_years": min(intervals["interval_years"][intervals["cheapest"].fillna(False)], default=None),
        "unaccounted_for": int(defects["unaccounted_for"].sum()),
        "tool_rejected": bool(checked.eq("rejected").any()),
        "set_aside": len(tables["set_aside"]),
        "cross_checks_failed": int((~tables["cross_checks"]["agrees"].astype(bool)).sum()),
    }
    return pd.DataFrame([row])
