"""Solving a job's batches on Dask, with progress in the terminal and in Prefect."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import closing
from typing import cast
from uuid import UUID

from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.logging import get_run_logger
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from piperel.flows.plumbing.cluster import Cluster
from piperel.tasks import steps
from piperel.tasks.job import Job
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.solve.batch import is_solved

_SHOW_SECONDS = 2
_MOST_BATCHES = 4  # in a task, which cannot be stopped once it has begun


def fan_out(job: Job, batches: tuple[Batch, ...], cluster: Cluster) -> None:
    """Returns only when every batch is solved. Batches that an earlier, killed run finished are kept."""
    pending = [batch for batch in batches if not is_solved(job, batch)]
    if len(pending) < len(batches):
        get_run_logger().info(f"Resuming: {len(batches) - len(pending)} of {len(batches)} batches are solved already")
    if not pending:
        return
    artifact = cast(UUID, create_progress_artifact(0.0, description="Batches of defects solved"))
    if cluster.make_room:
        cluster.make_room(len(pending))
    shares, shown = 2 * max(len(cluster.workers()), 1), time.monotonic()
    submitted = {cluster.submit(steps.solve, job=job, batches=lot): lot for lot in lots(pending, shares)}
    is_one_of_many = threading.current_thread() is not threading.main_thread()  # as in a sweep
    columns = ("Solving defects", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with (
        closing(cluster.finished(submitted)) as finished,
        Progress(*columns, console=Console(stderr=True, quiet=is_one_of_many), disable=is_one_of_many) as bar,
    ):
        total = sum(batch.defects for batch in batches)
        defects = bar.add_task("", total=total, completed=total - sum(batch.defects for batch in pending))
        done = len(batches) - len(pending)
        for future, _ in finished:
            done += len(submitted[future])
            bar.advance(defects, sum(batch.defects for batch in submitted[future]))
            if done == len(batches) or time.monotonic() - shown > _SHOW_SECONDS:
                update_progress_artifact(artifact, 100 * done / len(batches))
                shown = time.monotonic()


def lots(batches: list[Batch], shares: int) -> Iterator[list[Batch]]:
    """Prefect is slow to submit and start a task, so each takes several batches, and fewer as the end nears.

    >>> [len(lot) for lot in lots(list(range(20)), shares=4)]
    [4, 4, 3, 3, 2, 1, 1, 1, 1]
    """
    while batches:
        size = min(math.ceil(len(batches) / shares), _MOST_BATCHES)
        yield batches[:size]
        batches = batches[size:]
