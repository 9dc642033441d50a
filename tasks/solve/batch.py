"""The work of one batch: its defects' probabilities, its segments' series systems, and their dig plans."""

import io
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from piperel.data.defects.threats import threats_of
from piperel.data.errors import OperationError
from piperel.data.settings import Settings
from piperel.data.store.layout import part_name
from piperel.data.version import code_version
from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.basics.probability import reliability_index
from piperel.reliability.corrosion.fast.shared_states import shared_states
from piperel.reliability.corrosion.fast.tables import Pipe
from piperel.reliability.system.series import Members, Pieces, joint_hazards
from piperel.reliability.threat.curves import FailureCurves, gather_curves
from piperel.reliability.threat.states import SharedStates
from piperel.tasks.job import Job
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.solve.repairs import repairs_table
from piperel.tasks.solve.segments import SegmentInput, assess_segments


@dataclass(frozen=True)
class BatchSums:
    """A batch's part of the line's system. `joints` is their hazard [year, pressure]."""

    joints: Floats
    pressure_weights: Floats


def is_solved(job: Job, batch: Batch) -> bool:
    return (job.work / "sums").has(f"{batch.number}.npz")


def read_sums(job: Job, batch: Batch) -> BatchSums:
    return BatchSums(**np.load(io.BytesIO((job.work / "sums").read(f"{batch.number}.npz"))))


def solve_batch(job: Job, batch: Batch) -> None:
    """Everything goes to the work folder, the sums last, so that a batch is either done or can be done again."""
    if code_version() != job.version:
        raise OperationError(
            f"a Dask worker runs piperel {code_version()}, and the flow {job.version}; make them equal"
        )
    if not is_solved(job, batch):
        # BLAS threads would fight the other workers for cores, and their number changes the last digit of a sum.
        with threadpool_limits(1):
            _solve_and_write(job, batch)


def _solve_and_write(job: Job, batch: Batch) -> None:
    settings, name = job.settings, part_name(batch.number)
    defects = (job.work / "inputs").read_frame(name)
    own = defects["segment"].between(batch.first_segment, batch.end_segment, inclusive="left").to_numpy()
    pieces = Pieces.of(defects["joint_number"].to_numpy(), defects["segment"].to_numpy())

    threats = list(threats_of(defects, settings))
    parts = [(rows, threat.trusted_curves(settings.assessment.solver)) for rows, threat in threats]
    curves = gather_curves(parts, len(defects), settings.assessment.years)
    (job.work / "defect_pf").write_table(name, "defect_pf", _defect_pf(defects, curves, own))
    (job.work / "solved").write_parquet(name, _solved(defects, curves, own, settings))

    states = shared_states(settings.line_model(), settings.line.smys_mpa, settings.line.smts_mpa)
    members = [Members(threat, curves.take(rows), pieces.of_defect[rows]) for rows, threat in threats]
    of_pieces, of_joints = joint_hazards(members, states, pieces.joint, settings.assessment.years)
    _decide_and_write(job, batch, defects, curves.pf, pieces, of_pieces, states)

    # The line counts a joint that crosses batches once, in the batch where it starts.
    sums = io.BytesIO()
    np.savez(sums, joints=of_joints[own[pieces.first_of_joint]].sum(axis=0), pressure_weights=states.pressure_weights)
    (job.work / "sums").write(f"{batch.number}.npz", sums.getvalue())


def _decide_and_write(
    job: Job, batch: Batch, defects: pd.DataFrame, pf: Floats, pieces: Pieces, hazards: Floats, states: SharedStates
) -> None:
    name, segment, inputs = part_name(batch.number), defects["segment"].to_numpy(), []
    pipes = job.work.read_frame("pipes.parquet")
    for row in (
        pipes.set_axis(pipes.get("segment", pipes.index)).loc[batch.first_segment : batch.end_segment - 1].itertuples()
    ):
        pipe, held = Pipe(row.wall_thickness_mm, row.smys_mpa, row.smts_mpa), pieces.segment == row.Index
        defects_pf = pf[segment == row.Index]
        inputs.append(
            SegmentInput(row.Index, row.start_m, row.end_m, pipe, defects_pf, pieces.joint[held], hazards[held])
        )
    by_year, summary, needed = assess_segments(inputs, len(pieces.first_of_joint), states, job.settings)
    (job.work / "by_segment_and_year").write_table(name, "segment_pf", by_year)
    (job.work / "by_segment").write_parquet(name, pa.Table.from_pandas(summary, preserve_index=False))
    repairs = repairs_table(defects, pf, pieces.joint[pieces.of_defect], needed, job.settings)
    (job.work / "by_joint").write_parquet(name, pa.Table.from_pandas(repairs, preserve_index=False))


def _defect_pf(defects: pd.DataFrame, curves: FailureCurves, own: Bools) -> pa.Table:
    rows, years = np.flatnonzero(own), curves.burst.shape[1]
    pf = curves.pf[rows].ravel()
    return pa.table(
        {
            "feature_id": pa.array(defects["feature_id"], pa.string()).take(np.repeat(rows, years)),
            "year": np.tile(np.arange(years), len(rows)),
            "pf": pf,
            "pf_burst": curves.burst[rows].ravel(),
            "pf_leak": curves.leak[rows].ravel(),
            "pf_rupture": curves.rupture[rows].ravel(),
            "beta": reliability_index(pf),
            "converged": curves.converged[rows].ravel(),
        }
    )


def _solved(defects: pd.DataFrame, curves: FailureCurves, own: Bools, settings: Settings) -> pa.Table:
    pf = curves.pf
    return pa.table(
        {
            "row": defects["row"].to_numpy(),
            "pf_now": pf[:, 0],
            "pf_next_inspection": pf[:, settings.plan_years],
            "converged": curves.converged.all(axis=1),
            "solver_message": pa.array(map(curves.messages.get, range(len(pf))), pa.string()),
        }
    ).filter(own)
