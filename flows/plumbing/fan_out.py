"""Solving a job's batches on Dask, with progress in the terminal and in Prefect."""

import math
import time
from collections.abc import Iterator
from contextlib import closing
from typing import Any, cast
from uuid import UUID

from distributed import Future
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.client.schemas.objects import State
from prefect.logging import get_run_logger
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from piperel.flows.plumbing.cancellation import check_cancelled
from piperel.flows.plumbing.cluster import Cluster
from piperel.flows.plumbing.workforce import Workforce
from piperel.tasks import steps
from piperel.tasks.job import Job
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.solve.batch import is_solved, solve_batches

_SHOW_SECONDS = 2
_MOST_BATCHES = 4  # in a task, which cannot be stopped once it has begun


def fan_out(job: Job, batches: tuple[Batch, ...], workforce: Workforce) -> None:
    """Returns only when every batch is solved. Batches that an earlier, killed run finished are kept."""
    pending = [batch for batch in batches if not is_solved(job, batch)]
    if len(pending) < len(batches):
        get_run_logger().info(f"Resuming: {len(batches) - len(pending)} of {len(batches)} batches are solved already")
    if not pending:
        return
    artifact = cast(UUID, create_progress_artifact(0.0, description="Batches of defects solved"))
    cluster, shown = workforce.cluster(len(pending)), time.monotonic()
    workers = len(cluster.workers())
    shares = 1 if workforce.lines > workers else 2 * max(workers, 1)  # other lines keep the other workers busy
    submitted = {_submit(cluster, job, lot): lot for lot in lots(pending, shares)}
    columns = ("Solving defects", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with (
        closing(cluster.finished(submitted, check_cancelled)) as finished,
        Progress(*columns, console=Console(stderr=True, quiet=workforce.is_shared), disable=workforce.is_shared) as bar,
    ):
        total = sum(batch.defects for batch in batches)
        defects = bar.add_task("", total=total, completed=total - sum(batch.defects for batch in pending))
        done = len(batches) - len(pending)
        for future, outcome in finished:
            if isinstance(outcome, State):
                outcome.result()  # raises for a task that failed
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


def _submit(cluster: Cluster, job: Job, batches: list[Batch]) -> "Future[Any]":
    future: Future[Any]
    if cluster.reaches_prefect:
        parameters = {"job": job, "batches": batches}
        future = cluster.client.submit(steps.solve, parameters=parameters, return_type="state", pure=False)
    else:
        future = cluster.client.submit(solve_batches, job, batches, pure=False)
    return future
