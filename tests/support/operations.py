"""Real processes on loopback, and results to compare theirs with."""

import os
import select
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from unittest import mock

import httpx
import pandas as pd
import psutil
from distributed import Client
from prefect.client.schemas.filters import FlowRunFilter

from piperel.data.store import Store
from piperel.data.store.receipts import Receipts
from piperel.flows.inbox import sweep_inbox
from piperel.flows.plumbing.processes import end_all
from piperel.flows.request import job_for
from piperel.tasks import steps
from piperel.tasks.inbox.deliveries import find_deliveries
from piperel.tasks.inbox.scan import list_folder
from piperel.tasks.ingest import ingest_listing
from piperel.tasks.publish.result import adopt_result
from piperel.tasks.solve.batch import solve_batch
from support.lines import random_listing, without_cross_checks, write_line

SHORT = {"years": 8, "interaction": "none"}


def small_line(folder, seed=0, line=None, deepest_pct=40, **tables):
    listing = random_listing(seed, defects=8, length_m=1500.0, deepest_pct=deepest_pct)
    return write_line(folder, listing, line, **{"assessment": SHORT} | tables)


def prepared(listing, config, store, **request):
    job = job_for(str(listing), str(config), str(store), **request)
    inspection = ingest_listing(job)
    return job, inspection, steps.prepare.fn(job, inspection)


def publish_plainly(listing, config, store, **request):
    """The main job with neither Prefect nor Dask."""
    return publish_job(job_for(str(listing), str(config), str(store), **request))


def publish_job(job):
    inspection = ingest_listing(job)
    preparation = steps.prepare.fn(job, inspection)
    for batch in preparation.batches:
        solve_batch(job, batch)
    with without_pictures():
        steps.aggregate_and_publish.fn(job, inspection, preparation)
    return adopt_result(job, reused=False)


@contextmanager
def without_pictures():
    """Drawing takes most of a small line's time, and has tests of its own."""
    with (
        mock.patch("piperel.tasks.report.render_report", return_value=b"report"),
        mock.patch("piperel.tasks.report.pictures.probabilities.overview_png", return_value=b"chart"),
    ):
        yield


@contextmanager
def without_extras():
    """Nor the workbook and the cross-check, which take most of the rest."""
    with (
        without_pictures(),
        mock.patch("piperel.tasks.report.workbook_writer", return_value=lambda: b"workbook"),
        without_cross_checks(),
    ):
        yield


@contextmanager
def without_any_extras():
    """Nor the files for the field."""
    sheets = {"dig-sheets.html": lambda: b"sheets"}
    with without_extras(), mock.patch("piperel.tasks.field.sheets.files.field_writers", return_value=sheets):
        yield


@contextmanager
def quick_workers(scheduler):
    """The same as `without_extras`, on a cluster's workers."""

    def patch(dask_worker):  # sent whole, as the workers cannot import the tests
        dask_worker.patches = [
            mock.patch("piperel.tasks.report.render_report", return_value=b"report"),
            mock.patch("piperel.tasks.report.pictures.probabilities.overview_png", return_value=b"chart"),
            mock.patch("piperel.tasks.report.workbook_writer", return_value=lambda: b"workbook"),
            mock.patch("piperel.tasks.publish.checks._CHECKED", 0),
        ]
        for one in dask_worker.patches:
            one.start()

    with Client(scheduler, set_as_default=False) as client:
        client.run(patch)
        try:
            yield
        finally:
            client.run(lambda dask_worker: [one.stop() for one in dask_worker.patches])


def publish_quickly(*request, **options):
    with without_any_extras():
        return publish_plainly(*request, **options)


def assert_same_tables(found, expected):
    assert found.keys() == expected.keys()
    for name in expected:
        pd.testing.assert_frame_equal(
            pd.read_parquet(found[name]), pd.read_parquet(expected[name]), check_exact=True, obj=name
        )


def artifacts_of(client, run):
    """By key, or else by type."""
    found = client.read_artifacts(flow_run_filter=FlowRunFilter(id={"any_": [run]}))
    return {artifact.key or artifact.type: artifact for artifact in found}


def events(api, name, resource):
    wanted = {"event": {"name": [name]}, "resource": {"id": [resource]}}
    return httpx.post(f"{api}/events/filter", json={"filter": wanted}).raise_for_status().json()["events"]


@contextmanager
def dead_proxy():
    """The environment of a company whose proxy never answers. Nothing may call it."""
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        url = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        yield dict.fromkeys(("HTTP_PROXY", "HTTPS_PROXY", "http_proxy"), url) | {"no_proxy": "", "NO_PROXY": ""}
        assert not select.select([proxy], [], [], 0)[0], "a call went to the proxy"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, seconds=180, process=None):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert process is None or process.poll() is None, f"it ended early:\n{process.output()}"
        assert time.monotonic() < deadline, f"waited in vain:\n{process.output() if process else ''}"
        time.sleep(0.1)
    return found


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def listening_hosts(processes):
    hosts = []
    for process in filter(is_alive, processes):
        hosts += [link.laddr.ip for link in process.net_connections() if link.status == psutil.CONN_LISTEN]
    return hosts


class Started(subprocess.Popen):
    """A process whose output goes to files. Leaving its `with` block ends it and its children.

    `env` adds to this process's environment, and a None in it takes a variable away.
    """

    def __init__(self, stem, *command, env=None, **options):
        stem.parent.mkdir(parents=True, exist_ok=True)
        self.out, self.err = stem.with_suffix(".out"), stem.with_suffix(".err")
        environment = {name: str(value) for name, value in {**os.environ, **(env or {})}.items() if value is not None}
        with self.out.open("w") as out, self.err.open("w") as err:
            super().__init__(list(map(str, command)), stdout=out, stderr=err, env=environment, **options)

    def output(self):
        return self.out.read_text() + self.err.read_text()

    def family(self):
        process = psutil.Process(self.pid)
        return [process, *process.children(recursive=True)]

    def __exit__(self, *_):
        if self.poll() is None:
            end_all(self.family(), grace_seconds=1)
        self.wait()


@contextmanager
def dask_cluster(folder, workers, env=None):
    """A separate `dask scheduler`, and each `dask worker`. Gives the address and those processes."""
    port, dask = free_port(), (sys.executable, "-m", "dask")
    address = f"tcp://127.0.0.1:{port}"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    idle = {"WORKER__PROFILE__ENABLED": False, "ADMIN__TICK__INTERVAL": "1s", "ADMIN__SYSTEM_MONITOR__INTERVAL": "10s"}
    idle |= {"WORKER__MEMORY__MONITOR_INTERVAL": "1s", "SCHEDULER__ACTIVE_MEMORY_MANAGER__START": False}
    env = {f"DASK_DISTRIBUTED__{name}": value for name, value in idle.items()} | (env or {})
    with ExitStack() as stack:

        def start(name, *command):
            return stack.enter_context(Started(folder / name, *dask, *command, *local, env=env))

        scheduler = start("scheduler", "scheduler", "--port", port)
        pool = [start(f"worker-{one}", "worker", address, "--nthreads", 1, "--no-nanny") for one in range(workers)]
        wait_for(lambda: all("Registered to" in worker.output() for worker in pool), process=pool[0])
        yield address, scheduler, *pool


class Inbox:
    """With one line, north, whose folder holds only its settings so far."""

    def __init__(self, folder, scheduler=""):
        self.root, self.store, self.scheduler = folder / "inbox", folder / "store", scheduler
        self.line = self.root / "north"
        small_line(self.line)
        (self.line / "listing.csv").unlink()

    def drop(self, name, seed=0):
        random_listing(seed, defects=8, length_m=1500.0).to_csv(self.line / name, index=False)

    def edit(self, old, new):
        (self.line / "line.toml").write_text((self.line / "line.toml").read_text().replace(old, new))

    def sweep(self, **options):
        options = {"settle_seconds": 0, "scheduler": self.scheduler} | options
        outcomes = sweep_inbox(str(self.root), str(self.store), **options)
        return [(name.removeprefix("north/"), outcome) for name, outcome in outcomes.items()]

    def deliveries(self):
        return find_deliveries(str(self.line), list_folder(str(self.line)), {})

    def dates(self):
        return [str(run.date) for run in Store.at(str(self.store)).line("test-line").accepted_inspections()]

    def message(self, name):
        return Receipts(Store.at(str(self.store))).read()[f"north/{name}"].message

    def ranking(self):
        return pd.read_parquet(self.store / "ranking.parquet")
