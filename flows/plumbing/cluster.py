"""A connection to a Dask cluster, and waiting for its work without ever hanging."""

import asyncio
import logging
import time
from collections.abc import Callable, Collection, Generator
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any
from urllib.parse import urlsplit

import dask.config
from dask.utils import parse_timedelta
from distributed import Client, Future, KilledWorker
from distributed.comm.core import CommClosedError
from prefect.events.worker import EventsWorker
from prefect_dask.client import PrefectDaskClient

from piperel.data.errors import OperationError
from piperel.data.store import Store
from piperel.data.version import code_version
from piperel.flows.plumbing.server import is_loopback

# Waits are multiples of Dask's own connection timeout, 30 s unless set, so that one setting suits a slow cluster.
_WAIT_FOR_WORKERS = 4
_CHECK_SECONDS = 2
_AFTERWARDS = "Nothing was published; run again to resume from the finished batches"


class WorkersDiedError(OperationError):
    """Unlike an outage, this may be the doing of the work itself."""


@dataclass
class Cluster:
    """Workers that cannot reach a lasting Prefect server are given plain Dask futures in place of Prefect tasks.

    A temporary server has no UI to show the tasks in, and workers would go on calling it after it has gone.
    """

    client: Client
    address: str
    reaches_prefect: bool
    _last_had_workers: float = field(default_factory=time.monotonic)

    @classmethod
    def connect(cls, address: str, api: str) -> "Cluster":
        logging.getLogger("distributed.client").addFilter(_is_no_cancelled_reconnection)
        try:
            # Not through DaskTaskRunner, which prefers any client that the caller has open to the address given.
            return cls(PrefectDaskClient(address, set_as_default=False), address, bool(api))
        except (OSError, ValueError) as error:
            raise OperationError(f"cannot reach the Dask scheduler at {address}: {error}") from None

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
            raise OperationError(f"for {patience:g} s the Dask scheduler at {self.address} has had no workers{paused}")
        return working

    def finished(
        self, futures: "Collection[Future[Any]]", check: Callable[[], None]
    ) -> "Generator[tuple[Future[Any], Any]]":
        """Each with its result, as it finishes. `check` is called meanwhile, and may raise to end the wait."""
        done: SimpleQueue[Future[Any]] = SimpleQueue()
        for future in futures:
            future.add_done_callback(done.put)
        self._last_had_workers = time.monotonic()
        try:
            for _ in futures:
                yield self._next_result(done, check)
        except KilledWorker:
            raise WorkersDiedError(f"Dask workers kept dying, perhaps for lack of memory. {_AFTERWARDS}") from None
        except (CancelledError, CommClosedError) as error:
            cause = str(error).partition("\n")[0].rstrip(".")
            raise OperationError(f"lost the Dask scheduler at {self.address}: {cause}. {_AFTERWARDS}") from None
        finally:
            for future in futures:
                future.release()  # Dask then drops those that have not begun

    def _next_result(self, done: "SimpleQueue[Future[Any]]", check: Callable[[], None]) -> "tuple[Future[Any], Any]":
        while True:
            check()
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

    def vet(self, store: Store, api: str, check: Callable[[], None]) -> None:
        """Make sure of a cluster that is not ours, and have it report to the Prefect server at `api` if it can."""
        while not (found := self.workers()):
            check()
            time.sleep(0.5)
        version = code_version()
        self._expect(version, f"this is piperel {version}; install the same on the Dask workers", code_version)
        mend = f"Dask workers do not see the store {store.root.location}; use a shared disk, or a URL they have keys to"
        self._expect(True, mend, store.root.has, "store.json")
        self.reaches_prefect &= all(map(_is_local, found)) or not _is_local(api)
        if self.reaches_prefect:
            self._expect(True, "Dask workers cannot leave their last Prefect server", _report_to, api)

    def _expect(self, answer: object, mend: str, question: Callable[..., object], *arguments: object) -> None:
        try:
            answers = self.client.run(question, *arguments, on_error="return")
        except Exception as error:  # a worker without piperel cannot even unpack the question
            raise OperationError(f"{mend}: {type(error).__name__}: {error}") from None
        if wrong := [f"{worker} ({found})" for worker, found in answers.items() if found != answer]:
            raise OperationError(f"{mend}: {'; '.join(wrong)}")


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
