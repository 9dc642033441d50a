"""How much of a sweep's processor time a separate cluster's workers take over."""

import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
from network import write_inbox
from timing import PIPEREL, measure

from piperel.data.store import Store
from piperel.flows.plumbing.processes import end_all


def processor_seconds(process: psutil.Process) -> float:
    """With those of its children, living or not."""
    return sum(sum(each.cpu_times()[:4]) for each in (process, *process.children(recursive=True)))


def time_cluster(folder: Path, environment: dict[str, str], lines: int, defects: int) -> None:
    first, *_ = write_inbox(folder / "two-runs", lines, defects, with_earlier_run=True)
    warm_up = str(first / "listing.csv"), "--config", str(first / "line.toml"), "--out", str(folder / "cluster-warm-up")
    measure([PIPEREL, "assess", *warm_up], environment)  # makes Prefect's database and compiles
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    address, store = f"tcp://127.0.0.1:{port}", str(folder / "cluster-store")
    with ExitStack() as stack:

        def start(*command: str) -> psutil.Process:
            local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
            env = psutil.Process().environ() | environment | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
            process = psutil.Popen([sys.executable, "-m", "dask", *command, *local], env=env, stderr=subprocess.DEVNULL)
            stack.callback(lambda: end_all([*process.children(recursive=True), process]))
            return process

        scheduler = start("scheduler", "--port", port)
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        sweep = measure(
            [PIPEREL, "assess-inbox", str(folder / "two-runs"), "--out", store, "--scheduler", address], environment
        )
        working, scheduling = sum(map(processor_seconds, workers)), processor_seconds(scheduler)
    assert len(Store.at(store).current()) == lines, sweep.output
    share = working / (working + scheduling + sweep.processor_seconds)
    print(f"{lines} lines of two runs on a separate cluster: {sweep.seconds:.1f} s. Processor seconds:")
    print(
        f"workers {working:.1f}, sweep and Prefect's server {sweep.processor_seconds:.1f}, scheduler {scheduling:.1f}."
    )
    print(f"The workers did {share:.1%}.")
