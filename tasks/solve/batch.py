"""The work of one batch: its defects' probabilities, its segments' series systems, and their dig plans."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyarrow as pa

from piperel.data.defects.threats import threat_names
from piperel.data.errors import OperationError
from piperel.data.frames import arrow_text, release_memory
from piperel.data.settings import Settings
from piperel.data.store.layout import part_name
from piperel.data.version import code_version
from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.probability import reliability_index
from piperel.reliability.decisions.outlook import Outlook
from piperel.reliability.decisions.solved import SolvedDefects
from piperel.reliability.threat.curves import FailureCurves
from piperel.tasks.blas import one_blas_thread
from piperel.tasks.job import Job
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.solve.decided import as_decided, effects
from piperel.tasks.solve.doubts import failure_counts, spared_by_a_test, with_shallow_tool
from piperel.tasks.solve.repairs import dug_joints, interval_sums, longest_interval, needed_joints, plan_batch
from piperel.tasks.solve.segments import segment_tables, threat_table
from piperel.tasks.solve.solving import cases_to_plan, solve_defects
from piperel.tasks.solve.sums import BatchSums, has_sums, write_sums

_WRITERS = 4


def is_solved(job: Job, batch: Batch) -> bool:
    return has_sums(job, batch)


def solve_batches(job: Job, batches: list[Batch]) -> None:
    for batch in batches:
        solve_batch(job, batch)
    release_memory()  # another worker may need it next, to publish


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
        solved = solve_defects(defects, own, settings)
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


def _decide(
    solved: SolvedDefects, defects: pd.DataFrame, places: pd.DataFrame, settings: Settings
) -> tuple[dict[str, pd.DataFrame], BatchSums]:
    """The batch's tables by folder, and its sums."""
    cases, rule_years = cases_to_plan(solved, defects, places, settings)
    plan, longest_plan = plan_batch(cases, rule_years, settings)
    dug = dug_joints(cases, plan, defects, settings.plan_years)
    decided, longest_decided = (as_decided(digs, solved, defects, settings) for digs in (plan, longest_plan))
    by_year, by_segment = segment_tables(cases, places, decided.gone, _pressures(defects, solved), settings)
    tables = {
        "by_segment_and_year": by_year,
        "by_segment": by_segment,
        "by_decision": effects(cases, plan, decided, defects, settings.plan_years),
        "by_threat": threat_table(solved, threat_names(defects), places),
        "by_joint": dug.assign(spared_by_test=spared_by_a_test(dug, defects, places, settings)),
        "by_joint_and_interval": needed_joints(solved, longest_plan),
    }
    outlook = Outlook.joined([case.outlook for case in cases])
    failures, exceeds = interval_sums(cases, longest_decided, outlook, longest_interval(settings))
    is_new = defects["growth_source"].eq("neighbourhood").to_numpy(dtype=bool, na_value=False)
    probed, dug_if_shallow = with_shallow_tool(defects, solved, places, settings)
    counts = np.array([*(failure_counts(defects, solved, solved.counted & rows) for rows in (True, is_new)), *probed])
    hazards, weights = solved.hazards.line, solved.states.reached_weights
    return tables, BatchSums(hazards, weights, outlook, failures, exceeds, counts, dug_if_shallow)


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
