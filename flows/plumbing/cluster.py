"""A connection to a Dask cluster, and waiting for its work without ever hanging."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Collection, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any
from urllib.parse import urlsplit
from uuid import uuid4

import dask.config
from dask.utils import parse_timedelta
from distributed import Client, Future, KilledWorker
from distributed.comm.core import CommClosedError
from prefect import Task
from prefect.events.worker import EventsWorker
from prefect.settings import get_current_settings
from prefect_dask.client import PrefectDaskClient

from piperel.data.errors import OperationError
from piperel.data.store import Store
from piperel.data.store.folder import Folder
from piperel.data.version import code_version
from piperel.flows.plumbing.cancellation import check_cancelled
from piperel.flows.plumbing.local_cluster import grow, head_start, wait_for_a_worker
from piperel.flows.plumbing.server import is_loopback

# Waits are multiples of Dask's own connection timeout, 30 s unless set, so that one setting suits a slow cluster.
_WAIT_FOR_WORKERS = 4
_CHECK_SECONDS = 2
_AFTERWARDS = "Nothing was published; run again to resume from the finished batches"


class OutageError(OperationError):
    """The cluster cannot be reached, or has no workers."""


class WorkersDiedError(OperationError):
    """Unlike an outage, this may be the doing of the work itself."""


@dataclass
class Cluster:
    """Workers that cannot reach a lasting Prefect server are given plain Dask futures in place of Prefect tasks.

    A temporary server has no UI to show the tasks in, and workers would go on calling it after it has gone.
    """

    client: Client
    address: str
    api: str  # of the lasting Prefect server that the workers report to, or nothing
    make_room: Callable[[int], None] | None  # for so many tasks at once; None unless the cluster is our own
    _last_had_workers: float = field(default_factory=time.monotonic)

    def submit(self, step: "Task[..., Any]", **parameters: Any) -> "Future[Any]":
        future: Future[Any]
        if self.api:
            future = self.client.submit(step, parameters=parameters, pure=False)
        else:
            future = self.client.submit(partial(step.fn, **parameters), key=f"{step.name}-{uuid4()}")
        return future

    def run(self, step: "Task[..., Any]", **parameters: Any) -> Any:
        ((_, result),) = self.finished([self.submit(step, **parameters)])
        return result

    def workers(self) -> list[str]:
        """Those that work. Raises once waiting is of no use: Dask itself would keep the tasks queued for ever."""
        patience = _WAIT_FOR_WORKERS * _timeout()
        try:
            scheduler: Any = self.client.scheduler
            present = self.client.sync(scheduler.identity, n_workers=-1, callback_timeout=patience)["workers"]
        except (OSError, AttributeError, RuntimeError):  # the last two are those of a client that has lost it
            raise OperationError(f"lost the Dask scheduler at {self.address}") from None
        if working := [address for address, worker in present.items() if _works(worker)]:
            self._last_had_workers = time.monotonic()
        elif time.monotonic() - self._last_had_workers > patience:
            paused = f" but {len(present)} paused for lack of memory; restart them with more" if present else ""
            raise OutageError(f"for {patience:g} s the Dask scheduler at {self.address} has had no workers{paused}")
        return working

    def finished(
        self,
        futures: "Collection[Future[Any]]",
    ) -> "Generator[tuple[Future[Any], Any]]":
        """Each with its result, as it finishes. A run that is cancelled stops waiting."""
        done: SimpleQueue[Future[Any]] = SimpleQueue()
        for future in futures:
            future.add_done_callback(done.put)
        self._last_had_workers = time.monotonic()
        try:
            for _ in futures:
                yield self._next_result(done)
        except KilledWorker:
            raise WorkersDiedError(f"Dask workers kept dying, perhaps for lack of memory. {_AFTERWARDS}") from None
        except (CancelledError, CommClosedError) as error:
            cause = str(error).partition("\n")[0].rstrip(".")
            raise OperationError(f"lost the Dask scheduler at {self.address}: {cause}. {_AFTERWARDS}") from None
        finally:
            for future in futures:
                future.release()  # Dask then drops those that have not begun

    def _next_result(self, done: "SimpleQueue[Future[Any]]") -> "tuple[Future[Any], Any]":
        while True:
            check_cancelled()
            try:
                future = done.get(timeout=_CHECK_SECONDS)
            except Empty:
                self.workers()
                continue
            try:
                # Its worker may have died since, and then there is a wait for another to do it again.
                return future, future.result(timeout=_CHECK_SECONDS)
            except TimeoutError:
                if future.status == "error":
                    raise
                self.workers()
                done.put(future)

    def vet(self, store: Store, files: Folder) -> None:
        """Make sure of a cluster that is not ours, and have it report to the Prefect server if it can."""
        if self.make_room:
            return
        while not (found := self.workers()):
            check_cancelled()
            time.sleep(0.5)
        version = code_version()
        self._expect(version, f"this is piperel {version}; install the same on the Dask workers", code_version)
        mend = f"Dask workers do not see the store {store.root.location}; use a shared disk, or a URL they have keys to"
        self._expect(True, mend, files.has, "listing")
        if _is_local(self.api) and not all(map(_is_local, found)):
            self.api = ""
        if self.api:
            self._expect(True, "Dask workers cannot leave their last Prefect server", _report_to, self.api)

    def _expect(self, answer: object, mend: str, question: Callable[..., object], *arguments: object) -> None:
        try:
            answers = self.client.run(question, *arguments, on_error="return")
        except Exception as error:  # a worker without piperel cannot even unpack the question
            raise OperationError(f"{mend}: {type(error).__name__}: {error}") from None
        if wrong := [f"{worker} ({found})" for worker, found in answers.items() if found != answer]:
            raise OperationError(f"{mend}: {'; '.join(wrong)}")


@contextmanager
def open_cluster(workers: int, scheduler: str) -> Iterator[Cluster]:
    """Connect to the `scheduler`, or else to so many local workers, where 0 means up to one for each core."""
    logging.getLogger("distributed.client").addFilter(_is_no_cancelled_reconnection)
    with head_start(workers, scheduler) as local:
        if local is not None:
            wait_for_a_worker(local)
        address = scheduler.strip() if local is None else local.scheduler_address
        try:
            # Not through DaskTaskRunner, which prefers any client that the caller has open to the address given.
            client = PrefectDaskClient(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OutageError(f"cannot reach the Dask scheduler at {address}: {error}") from None
        api = (get_current_settings().api.url or "").rstrip("/")
        try:
            yield Cluster(client, address, api, None if local is None else partial(grow, local, workers))
        finally:
            client.close()


def count_workers(scheduler: str) -> int:
    """Return 0 if the scheduler does not answer at once. Dask's own timeout misses one that listens but is silent."""
    counts = [0]

    def ask() -> None:
        with suppress(OSError, ValueError), Client(scheduler, set_as_default=False, timeout=_CHECK_SECONDS) as client:
            counts.append(len(client.nthreads()))

    (asking := threading.Thread(target=ask, daemon=True)).start()
    asking.join(2 * _CHECK_SECONDS)
    return counts[-1]


async def _report_to(api: str, dask_worker: Any) -> bool:
    """Runs on a worker. Prefect keeps one connection for events in a process, to whichever server came first."""
    if getattr(dask_worker, "piperel_reports_to", None) != api:
        await asyncio.to_thread(EventsWorker.drain_all, timeout=_CHECK_SECONDS, at_exit=False)
        dask_worker.piperel_reports_to = api
    return True


def _works(worker: dict[str, Any]) -> bool:
    """One that is paused for memory takes no new task, but finishing its last may free it."""
    return bool(worker["status"] == "running" or worker["metrics"].get("task_counts", {}).get("executing"))


def _is_no_cancelled_reconnection(record: logging.LogRecord) -> bool:
    """A client that is closed while it looks for a lost scheduler logs a traceback, beside our own message."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


def _is_local(address: str) -> bool:
    return is_loopback(urlsplit(address).hostname or "")


def _timeout() -> float:
    return float(parse_timedelta(dask.config.get("distributed.comm.timeouts.connect")))
