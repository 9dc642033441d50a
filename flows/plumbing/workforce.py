"""The workers of a run, or of all the runs of a sweep: a local cluster of processes, or one that is already there."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from distributed import LocalCluster
from prefect.settings import get_current_settings

from piperel.data.errors import OperationError
from piperel.data.store import Store
from piperel.flows.plumbing.ahead import under_way
from piperel.flows.plumbing.cancellation import check_cancelled
from piperel.flows.plumbing.cluster import Cluster
from piperel.flows.plumbing.local_cluster import head_start, make_ready
from piperel.tasks.inbox.readers import Run, run_here

_MANY_DEFECTS = 200_000


@dataclass
class Workforce:
    """Threads may share it. It connects at the first need, by when the store exists and local workers have loaded."""

    workers: int
    scheduler: str
    store: Store
    is_shared: bool
    lines: int  # to be solved
    _local: LocalCluster | None
    _api: str  # of the Prefect server, or nothing if that is a temporary one
    _cluster: Cluster | None = None
    _fault: str = ""
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def cluster(self, batches: int = 1) -> Cluster:
        with self._lock:
            if self._fault:  # or every line of a sweep would wait in turn to learn the same
                raise OperationError(self._fault)
            try:
                return self._ready(batches)
            except OperationError as error:
                self._fault = str(error)
                raise

    def _ready(self, batches: int) -> Cluster:
        if self._local is not None:
            make_ready(self._local, self.workers, batches)
            self._cluster = self._cluster or Cluster.connect(self._local.scheduler_address, self._api)
        elif self._cluster is None:
            cluster = Cluster.connect(self.scheduler, self._api)
            with ExitStack() as unless_sound:
                unless_sound.callback(cluster.client.close)
                cluster.vet(self.store, self._api, check_cancelled)
                unless_sound.pop_all()
            self._cluster = cluster
        return self._cluster

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Do a step other than solving. Lines side by side each need a process for it, or Python would take turns.

        Only local workers will do, since others may not see the files that the settings name.
        """
        check_cancelled()
        if self._local is None or not self.is_shared:
            return function(*arguments)
        return _on_a_worker(self.cluster(), function, *arguments)

    def prepare(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Run it once any preparation that the command began has ended. If that failed, this run will say why."""
        if (future := under_way.get()) is not None:
            cluster = self.cluster()
            with suppress(Exception):
                list(cluster.finished([future], check_cancelled))
        return self.run(function, *arguments)

    def after_solving(self, defects: int) -> Run:
        """A run that has the local workers to itself now frees their memory.

        For a long line one stays, and what is given back hands it work that would otherwise hold up the report.
        """
        if self.is_shared:
            return run_here
        if self._local is not None and self._cluster is not None and defects > _MANY_DEFECTS:
            self._local.scale(1)
            return partial(_on_a_worker, self._cluster)
        self.disconnect()
        if self._local is not None:
            self._local.scale(0)
        return run_here

    def disconnect(self) -> None:
        cluster, self._cluster = self._cluster, None
        if cluster is not None:
            cluster.client.close()


def _on_a_worker(cluster: Cluster, function: Callable[..., Any], /, *arguments: Any) -> Any:
    future = cluster.client.submit(function, *arguments, pure=False)
    ((_, result),) = cluster.finished([future], check_cancelled)
    return result


@contextmanager
def open_workforce(
    workers: int, scheduler: str, store: Store, *, is_shared: bool = False, lines: int = 1
) -> Iterator[Workforce]:
    """For so many `lines` at once. `workers` of 0 means one for each core, and a `scheduler` replaces them."""
    api = (get_current_settings().api.url or "").rstrip("/")
    with head_start(workers, scheduler, lines) as local:
        workforce = Workforce(workers, scheduler.strip(), store, is_shared, lines, local, api)
        try:
            yield workforce
        finally:
            workforce.disconnect()
