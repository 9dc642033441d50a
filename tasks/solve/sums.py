"""What a batch adds to the figures of the whole line. It is written last, so it also marks the batch as done."""

import io
from dataclasses import asdict, dataclass, fields

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.decisions.outlook import Outlook
from piperel.tasks.job import Job
from piperel.tasks.prepare.placement import Batch


@dataclass(frozen=True)
class BatchSums:
    joints: Floats  # the hazard [outcome, year, pressure] of the joints that start in the batch
    pressure_weights: Floats
    outlook: Outlook
    # With the digs of the longest interval made when due:
    expected_failures: Floats  # [outcome, year]
    exceeds_target: Bools  # [year]
    # Without digs:
    failures: Floats  # [which, year], of the metal losses: all, the new, the probed, and those if the tool read shallow
    dug_if_shallow: Ints  # joints, by their number in the line


def write_sums(job: Job, batch: Batch, sums: BatchSums) -> None:
    arrays, content = asdict(sums), io.BytesIO()
    outlook = arrays.pop("outlook")
    np.savez(content, **arrays, **outlook)
    (job.work / "sums").write(f"{batch.number}.npz", content.getvalue())


def read_sums(job: Job, batch: Batch) -> BatchSums:
    arrays = dict(np.load(io.BytesIO((job.work / "sums").read(f"{batch.number}.npz"))))
    outlook = Outlook(*(arrays.pop(field.name) for field in fields(Outlook)))
    return BatchSums(outlook=outlook, **arrays)


def has_sums(job: Job, batch: Batch) -> bool:
    return (job.work / "sums").has(f"{batch.number}.npz")
