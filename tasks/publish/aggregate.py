"""Joining the batches into the tables of the whole line."""

import numpy as np
import pandas as pd

from piperel.data.schemas import SCHEMAS
from piperel.data.settings import Settings
from piperel.data.store.layout import part_name
from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.probability import hazard_of
from piperel.reliability.system.series import system_pf
from piperel.tasks.job import Job
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.publish.checks import cross_check_table
from piperel.tasks.solve.batch import read_sums
from piperel.tasks.solve.segments import system_columns

Tables = dict[str, pd.DataFrame]


def aggregate_batches(job: Job, batches: tuple[Batch, ...]) -> Tables:
    """Every table but the two that are copied as they are, `features` and `defect_pf`."""

    def gather(folder: str) -> pd.DataFrame:
        parts = [(job.work / folder).read_frame(part_name(batch.number)) for batch in batches]
        return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)

    defects = _with_solutions(job.work.read_frame("defects.parquet"), gather("solved"))
    segment_pf = gather("by_segment_and_year")
    # A joint that crosses two batches may be due in both.
    repairs = gather("by_joint").sort_values(["due_year", "distance_m"], kind="stable").drop_duplicates("joint_number")
    segments = _with_counts(gather("by_segment"), defects, repairs)
    set_aside = job.store.inspection_folder(job.inspection).read_frame("set_aside.parquet")
    checks = cross_check_table(defects, job.settings)
    return _prepared_tables(job) | {
        "defects": defects,
        "segment_pf": segment_pf,
        "line_pf": _line_pf(job, batches, segment_pf),
        "segments": segments,
        "repairs": repairs.drop(columns="joint_number").reset_index(drop=True),
        "summary": _summary(job.settings, defects, segments, len(set_aside), checks),
        "cross_checks": checks,
        "set_aside": set_aside,
    }


def _prepared_tables(job: Job) -> Tables:
    """The tables that the steps of the preparation left to be published."""
    prepared = job.work / "prepared"
    tables = {name: prepared.read_frame(f"{name}.parquet") for name in SCHEMAS if prepared.has(f"{name}.parquet")}
    apart = [name for name in ("matches", "alignment") if name not in tables]
    return tables | {name: (job.work / name).read_frame(part_name(0)) for name in apart}


def _with_solutions(defects: pd.DataFrame, solved: pd.DataFrame) -> pd.DataFrame:
    expected = np.flatnonzero(defects["status"] == "assessed")
    if not np.array_equal(np.sort(solved["row"]), expected):
        raise RuntimeError(
            f"the batches solved {len(solved):,} rows for {len(expected):,} defects; nothing is published"
        )
    return defects.join(solved.set_index("row").astype({"converged": "boolean"}))


def _with_counts(segments: pd.DataFrame, defects: pd.DataFrame, repairs: pd.DataFrame) -> pd.DataFrame:
    def count(numbers: pd.Series) -> np.ndarray:
        return np.bincount(numbers.dropna().to_numpy(dtype=np.int64), minlength=len(segments))

    segment = defects["segment"]
    return segments.assign(
        assessed=count(segment[defects["status"] == "assessed"]),
        not_assessed=count(segment[defects["status"] == "not_assessed"]),
        unconverged=count(segment[~defects["converged"].fillna(True)]),
        digs=count(repairs["segment"]),
    )


def _line_pf(job: Job, batches: tuple[Batch, ...], segment_pf: pd.DataFrame) -> pd.DataFrame:
    years = job.settings.assessment.years + 1

    def by_segment(column: str) -> Floats:
        return np.asarray(segment_pf[column].to_numpy(dtype=float).reshape(-1, years))

    sums = [read_sums(job, batch) for batch in batches]
    system = system_pf(np.sum([part.joints for part in sums], axis=0), sums[0].pressure_weights)
    columns = system_columns(
        np.maximum(system, by_segment("pf_defects").max(axis=0)),
        by_segment("pf_lower").max(axis=0),
        hazard_of(by_segment("pf_independent")).sum(axis=0),
        hazard_of(by_segment("pf_mechanical")).sum(axis=0),
        hazard_of(by_segment("pf_new_corrosion")).sum(axis=0),
    )
    # The target is judged km by km: an average over the line would hide its worst part.
    return pd.DataFrame(columns).assign(
        pf_annual_per_km=by_segment("pf_annual_per_km").max(axis=0),
        exceeds_target=by_segment("exceeds_target").any(axis=0),
    )


def _summary(
    settings: Settings, defects: pd.DataFrame, segments: pd.DataFrame, set_aside: int, checks: pd.DataFrame
) -> pd.DataFrame:
    statuses = defects["status"].value_counts()
    row = {
        "line_name": settings.line.name,
        "inspection_date": settings.date,
        "length_m": segments["end_m"].max(),
        "years": settings.assessment.years,
        "next_inspection_year": settings.plan_years,
        "target_pf": settings.assessment.target_pf,
        "maop_mpa": settings.line.maop_mpa,
        **{status: statuses.get(status, 0) for status in ("assessed", "not_assessed", "repaired", "in_cluster")},
        "unconverged": segments["unconverged"].sum(),
        "last_year_within_target": segments["last_year_within_target"].min(),
        "highest_pressure_mpa": segments["highest_pressure_mpa"].min(),
        "digs": segments["digs"].sum(),
        "plan_meets_target": segments["plan_meets_target"].all(),
        "set_aside": set_aside,
        "cross_checks_failed": int((~checks["agrees"].astype(bool)).sum()),
    }
    return pd.DataFrame([row])
