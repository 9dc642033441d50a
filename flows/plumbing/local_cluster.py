"""The local Dask cluster. Its workers take seconds to load, so it is started ahead of need."""

import logging
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

import dask.config
from dask.system import CPU_COUNT
from distributed import LocalCluster

from piperel.data.errors import OperationError
from piperel.flows.plumbing.main_guard import MEND, require_main_guard
from piperel.flows.plumbing.processes import spared_by_ctrl_c

_EARLY_WORKERS = 2  # how many more are of use is known only once the listing is cut into batches
_WORKER_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), 1),
    # Dask has glibc return freed memory at once, and then every batch pays to fault the same pages in again.
    "MALLOC_TRIM_THRESHOLD_": 2**28,
    "MALLOC_MMAP_THRESHOLD_": 2**25,  # the most that it takes
}
# At their usual rates, Dask's checks on itself take a tenth of a core from the workers.
_LESS_MONITORING = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
}
# After its usual 15 s, Dask gives up on a worker that died, which is too soon for a busy machine to load another.
_PATIENCE = {"distributed.deploy.lost-worker-timeout": "120s"}
_PRE_SPAWN = "distributed.nanny.pre-spawn-environ"
_scaling = threading.Lock()
_current: ContextVar[LocalCluster | None] = ContextVar("local_cluster", default=None)


@contextmanager
def head_start(workers: int, scheduler: str, lines: int = 1) -> Iterator[LocalCluster | None]:
    """Start the local workers without waiting for them, or join those that an enclosing block started.

    `workers` of 0 means up to one for each core. With a `scheduler` there are none, and with no `lines` none yet.
    """
    if scheduler.strip():
        yield None
        return
    with ExitStack() as stack:
        if (cluster := _current.get()) is None:
            cluster = stack.enter_context(_empty_cluster())
            stack.callback(_current.reset, _current.set(cluster))
        if lines:
            grow(cluster, workers, max(lines, _EARLY_WORKERS))
        yield cluster


def grow(cluster: LocalCluster, workers: int, useful: int) -> None:
    """Add the workers that so many tasks at once can use, without waiting for them."""
    with _scaling:
        if not cluster.worker_spec:
            require_main_guard()
        cluster.scale(max(workers or min(CPU_COUNT, useful), len(cluster.worker_spec)))


def wait_for_a_worker(cluster: LocalCluster) -> None:
    if not (cluster.scheduler and cluster.scheduler.workers):
        cluster.sync(_started, cluster)
    if not (cluster.scheduler and cluster.scheduler.workers):
        raise OperationError(f"the local Dask workers did not start; {MEND}")


async def _started(cluster: LocalCluster) -> None:
    await cluster


@contextmanager
def _empty_cluster() -> Iterator[LocalCluster]:
    logging.getLogger("distributed").setLevel(logging.WARNING)  # or Prefect's handler prints its every step
    with _settings_of_workers.held(), ExitStack() as stack:
        with spared_by_ctrl_c():
            cluster = LocalCluster(
                n_workers=0,
                threads_per_worker=1,
                processes=True,
                host="127.0.0.1",
                # Without an address here, the HTTP servers of the scheduler and workers listen on every interface.
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
                preload=["piperel.flows.plumbing.worker_preload"],
            )
            stack.enter_context(cluster)
        yield cluster


class _SettingsOfWorkers:
    """Dask hands settings to its workers through this process's own. The last cluster to close puts those back."""

    def __init__(self) -> None:
        self._lock, self._clusters, self._undo = threading.Lock(), 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._clusters:
                environment = {f"{_PRE_SPAWN}.{name}": value for name, value in _WORKER_ENVIRONMENT.items()}
                self._undo.enter_context(dask.config.set(environment | _LESS_MONITORING | _PATIENCE))
                for name in {*dask.config.get(_PRE_SPAWN), "PYTHONHASHSEED", "__DASK_PARENT_PID"}:
                    self._undo.callback(_put_back, name, os.environ.get(name))
            self._clusters += 1
        try:
            yield
        finally:
            with self._lock:
                self._clusters -= 1
                if not self._clusters:
                    self._undo.close()


def _put_back(name: str, value: str | None) -> None:
    if value is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value


_settings_of_workers = _SettingsOfWorkers()
