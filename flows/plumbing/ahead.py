"""Preparing a long listing on a local worker, while the command loads Prefect and starts its server and flow."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from distributed import Client, Future, LocalCluster

from piperel.data.store.records import InspectionRecord
from piperel.tasks.job import Job

under_way: "ContextVar[Future[Any] | None]" = ContextVar("preparation", default=None)


@contextmanager
def preparing_ahead(cluster: LocalCluster, job: Job, inspection: InspectionRecord) -> Iterator[None]:
    """A flow that is called inside this waits for the worker, and then finds the step done."""
    with Client(cluster.scheduler_address, set_as_default=False) as client:  # by address, it waits for no worker
        token = under_way.set(client.submit(_prepare, job, inspection, pure=False))
        try:
            yield
        finally:
            under_way.reset(token)


def _prepare(job: Job, inspection: InspectionRecord) -> None:
    from piperel.tasks.prepare.batches import prepare_batches  # the worker has it loaded, and the command not yet

    prepare_batches(job, inspection)
