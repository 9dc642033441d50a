"""The work of one batch: its defects' probabilities, its segments' series systems, and their dig plans."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from piperel.data.defects.threats import threat_names, threats_of
from piperel.data.errors import OperationError
from piperel.data.frames import arrow_text
from piperel.data.settings import Settings
from piperel.data.store.layout import part_name
from piperel.data.version import code_version
from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.basics.probability import reliability_index
from piperel.reliability.corrosion.fast.shared_states import shared_states
from piperel.reliability.decisions.outlook import Outlook
from piperel.reliability.decisions.repairs import GONE
from piperel.reliability.decisions.solved import SolvedDefects
from piperel.reliability.threat.curves import FailureCurves, gather_curves
from piperel.tasks.blas import one_blas_thread
from piperel.tasks.job import Job
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.solve.repairs import dug_joints, interval_sums, longest_interval, needed_joints, plan_batch
from piperel.tasks.solve.segments import segment_cases, segment_tables, threat_table
from piperel.tasks.solve.sums import BatchSums, has_sums, write_sums

_WRITERS = 4


def is_solved(job: Job, batch: Batch) -> bool:
    return has_sums(job, batch)


def solve_batches(job: Job, batches: list[Batch]) -> None:
    for batch in batches:
        solve_batch(job, batch)


def solve_batch(job: Job, batch: Batch) -> None:
    """Everything goes to the work folder, the sums last, so that a batch is either done or can be done again."""
    if code_version() != job.version:
        raise OperationError(
            f"a Dask worker runs piperel {code_version()}, and the flow {job.version}; make them equal"
        )
    if is_solved(job, batch):
        return
    name, settings = part_name(batch.number), job.settings
    defects, places = (job.work / "inputs").read_frame(name), job.work.read_frame("segments.parquet")
    places = places[places["segment"].between(batch.first_segment, batch.end_segment, inclusive="left")]
    own = defects["segment"].isin(places["segment"]).to_numpy()
    with one_blas_thread(), ThreadPoolExecutor(_WRITERS) as writers:  # a write spends much time waiting for the disk
        solved = _solve(defects, own, settings)
        curves = solved.curves.take(np.flatnonzero(own))
        by_year = _defect_pf(defects["feature_id"][own], curves)
        written = [writers.submit((job.work / "defect_pf").write_table, name, "defect_pf", by_year)]
        tables, sums = _decide(solved, defects, places, settings)
        scratch = {folder: pa.Table.from_pandas(table, preserve_index=False) for folder, table in tables.items()}
        scratch["solved"] = _solved(defects["row"][own], curves, settings)
        written += [writers.submit((job.work / folder).write_scratch, name, table) for folder, table in scratch.items()]
        for one in written:
            one.result()
    write_sums(job, batch, sums)


def _solve(defects: pd.DataFrame, own: Bools, settings: Settings) -> SolvedDefects:
    """A joint that crosses batches is solved in both. The line counts it in the one that `own`s its first defect."""
    threats = list(threats_of(defects, settings))
    parts = [(rows, threat.trusted_curves(settings.assessment.solver)) for rows, threat in threats]
    curves = gather_curves(parts, len(defects), settings.assessment.years)
    # The states are relative to MAOP and to the specified steel, so they serve every section.
    states = shared_states(settings.line_model(), settings.line.smys_mpa, settings.line.smts_mpa)
    stops, joint, segment = (defects[column].to_numpy() for column in ("stop_years", "joint_number", "segment"))
    return SolvedDefects(threats, curves, stops, joint, segment, own, states, settings.plan_years)


def _decide(
    solved: SolvedDefects, defects: pd.DataFrame, places: pd.DataFrame, settings: Settings
) -> tuple[dict[str, pd.DataFrame], BatchSums]:
    """The batch's tables by folder, and its sums."""
    # What a defect risked before it was sleeved is history, and no reason to dig or to raise an alarm.
    stops = np.where(defects["restored"], GONE, solved.stops)
    standing = solved if np.array_equal(stops, solved.stops) else replace(solved, stops=stops)
    cases = segment_cases(places, solved, standing, settings)
    rule_years = defects["joint_rule_years"].to_numpy(dtype=float)[solved.pieces.first_of_joint]
    plan, longest_plan = plan_batch(cases, rule_years, settings)
    by_year, by_segment = segment_tables(cases, places, plan.gone, _pressures(defects, solved), settings)
    tables = {
        "by_segment_and_year": by_year,
        "by_segment": by_segment,
        "by_threat": threat_table(solved, threat_names(defects), places),
        "by_joint": dug_joints(cases, plan, defects, settings.plan_years),
        "by_joint_and_interval": needed_joints(solved, longest_plan),
    }
    outlook = Outlook.joined([case.outlook for case in cases])
    failures, exceeds = interval_sums(cases, longest_plan, outlook, longest_interval(settings))
    return tables, BatchSums(solved.hazards.line, solved.states.reached_weights, outlook, failures, exceeds)


def _pressures(defects: pd.DataFrame, solved: SolvedDefects) -> Floats:
    """MAOP and head [2, piece]. Where a piece has several, those that gain least from a pressure cut."""
    head = defects["head_mpa"]
    by_piece = pd.DataFrame({"maop": (defects["maop_mpa"] - head).round(9), "head": head})
    least_gain = by_piece.groupby(solved.pieces.of_defect).agg({"maop": "min", "head": "max"})
    return np.asarray(least_gain.to_numpy(dtype=float).T)


def _defect_pf(ids: pd.Series, curves: FailureCurves) -> pa.Table:
    pf, (count, years) = curves.pf, curves.burst.shape
    return pa.table(
        {
            "feature_id": pa.DictionaryArray.from_arrays(
                np.repeat(np.arange(count, dtype=np.int32), years), arrow_text(ids).cast(pa.string())
            ),
            "year": np.tile(np.arange(years), count),
            "pf": pf.ravel(),
            "pf_burst": curves.burst.ravel(),
            "pf_leak": curves.leak.ravel(),
            "pf_rupture": curves.rupture.ravel(),
            "beta": reliability_index(pf).ravel(),
            "converged": curves.converged.ravel(),
        }
    )


def _solved(rows: pd.Series, curves: FailureCurves, settings: Settings) -> pa.Table:
    pf = curves.pf
    return pa.table(
        {
            "row": rows.to_numpy(),
            "pf_now": pf[:, 0],
            "pf_next_inspection": pf[:, settings.plan_years],
            "converged": curves.converged.all(axis=1),
            "solver_message": pa.array(map(curves.messages.get, range(len(pf))), pa.string()),
        }
    )
