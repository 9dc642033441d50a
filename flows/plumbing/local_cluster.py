"""The local Dask cluster. Its workers take seconds to load, so it is started ahead of need."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar

import dask.config
from dask.system import CPU_COUNT
from distributed import LocalCluster

from piperel.data.errors import OperationError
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
_current: ContextVar[LocalCluster | None] = ContextVar("local_cluster", default=None)


def head_start(workers: int, scheduler: str) -> AbstractContextManager[object]:
    """Start the workers that a `local_scheduler` inside this block will use, without waiting for them."""
    return nullcontext() if scheduler.strip() else _starting(workers or min(CPU_COUNT, _EARLY_WORKERS))


@contextmanager
def local_scheduler(workers: int, batches: int) -> Iterator[str]:
    """The address of a cluster that is ready. `workers` of 0 means one for each core."""
    with _starting(workers or min(CPU_COUNT, batches)) as cluster:
        cluster.sync(_started, cluster)
        if cluster.scheduler is None or not cluster.scheduler.workers:
            raise OperationError(
                'the local Dask workers did not start; a script must call the flow under if __name__ == "__main__"'
            )
        yield cluster.scheduler_address
        cluster.scale(0)  # their memory is free for the rest of the run


async def _started(cluster: LocalCluster) -> None:
    await cluster


@contextmanager
def _starting(workers: int) -> Iterator[LocalCluster]:
    with ExitStack() as stack:
        if (cluster := _current.get()) is None:
            cluster = stack.enter_context(_empty_cluster())
            stack.callback(_current.reset, _current.set(cluster))
        cluster.scale(max(workers, len(cluster.worker_spec)))
        yield cluster


@contextmanager
def _empty_cluster() -> Iterator[LocalCluster]:
    logging.getLogger("distributed").setLevel(logging.WARNING)  # or Prefect's handler prints its every step
    environment = {f"distributed.nanny.pre-spawn-environ.{name}": value for name, value in _WORKER_ENVIRONMENT.items()}
    with dask.config.set(environment | _LESS_MONITORING), ExitStack() as stack:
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
