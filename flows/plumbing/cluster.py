"""The Dask cluster of a run: a local one of processes, or one that is already there."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

import dask.config
from dask.utils import parse_timedelta
from distributed import Client
from prefect.client.orchestration import get_client
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect_dask.task_runners import DaskTaskRunner

from piperel.data.errors import OperationError
from piperel.data.store import Store
from piperel.data.version import code_version
from piperel.flows.plumbing.local_cluster import local_scheduler
from piperel.flows.plumbing.server import is_loopback

# Waits are multiples of Dask's own connection timeout, 30 s unless set, so that one setting suits a slow cluster.
_WAIT_FOR_WORKERS = 4


@dataclass
class Cluster:
    """`runner` is None where the workers cannot reach the Prefect server, and must be given plain Dask futures."""

    client: Client
    runner: DaskTaskRunner | None
    address: str
    _last_had_workers: float = field(default_factory=time.monotonic)

    def workers(self) -> list[str]:
        """Raises once waiting is of no use: Dask itself would keep the tasks queued for ever."""
        patience = _WAIT_FOR_WORKERS * _timeout()
        try:
            scheduler: Any = self.client.scheduler
            workers = list(self.client.sync(scheduler.ncores, callback_timeout=patience))
        except (OSError, AttributeError, RuntimeError):  # the last two are those of a client that has lost it
            raise OperationError(f"lost the Dask scheduler at {self.address}") from None
        if workers:
            self._last_had_workers = time.monotonic()
        elif time.monotonic() - self._last_had_workers > patience:
            raise OperationError(f"the Dask scheduler at {self.address} has had no workers for {patience:g} s")
        return workers


@contextmanager
def open_cluster(workers: int, scheduler: str, batches: int, store: Store) -> Iterator[Cluster]:
    """`workers` of 0 means one for each core. An address in `scheduler` uses that cluster instead."""
    api = str(get_client(sync_client=True).api_url).rstrip("/")
    logging.getLogger("distributed.client").addFilter(_is_no_cancelled_reconnection)
    is_temporary = not get_current_settings().api.url
    with ExitStack() as stack:
        address = scheduler or stack.enter_context(local_scheduler(workers, batches))
        runner = stack.enter_context(DaskTaskRunner(address=address))
        try:
            cluster = Cluster(runner.client, runner, address)
        except (OSError, ValueError) as error:
            raise OperationError(f"cannot reach the Dask scheduler at {address}: {error}") from None
        if scheduler:
            while not (found := cluster.workers()):
                time.sleep(0.5)
            _check_workers(cluster, store)
            # A worker keeps reporting to the first server that it knew, so one that outlives ours is never told of it.
            if is_temporary or (_is_local(api) and not all(map(_is_local, found))):
                cluster.runner = None
        # The settings travel with each task. Without an address in them, each worker would start a server of its own.
        stack.enter_context(temporary_settings({PREFECT_API_URL: api}))
        yield cluster


def _check_workers(cluster: Cluster, store: Store) -> None:
    def expect(answer: object, mend: str, question: Callable[..., object], *arguments: object) -> None:
        try:
            answers = cluster.client.run(question, *arguments, on_error="return")
        except Exception as error:  # a worker without piperel cannot even unpack the question
            raise OperationError(f"{mend}: {type(error).__name__}: {error}") from None
        if wrong := [f"{worker} ({found})" for worker, found in answers.items() if found != answer]:
            raise OperationError(f"{mend}: {'; '.join(wrong)}")

    expect(code_version(), f"this is piperel {code_version()}; install the same on the Dask workers", code_version)
    mend = f"Dask workers do not see the store {store.root.location}; use a shared disk, or a URL they have keys to"
    expect(True, mend, store.root.has, "store.json")


def _is_no_cancelled_reconnection(record: logging.LogRecord) -> bool:
    """A client that is closed while it looks for a lost scheduler logs a traceback, beside our own message."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


def _is_local(address: str) -> bool:
    return is_loopback(urlsplit(address).hostname or "")


def _timeout() -> float:
    return float(parse_timedelta(dask.config.get("distributed.comm.timeouts.connect")))
