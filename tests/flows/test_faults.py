"""Runs that meet trouble: each gives a clean run's tables or a clear error, and never part of a result."""

import json
import os
import shutil
import signal
import sys
import time
from pathlib import Path
from unittest import mock

import dask.config
import pandas as pd
import pytest
from distributed import Client

from piperel.data.errors import OperationError
from piperel.data.store import Store
from piperel.data.version import code_version
from piperel.flows.assess import assess
from piperel.flows.inbox import sweep_inbox
from piperel.flows.request import job_for
from support import PIPEREL, run_cli, thrift
from support.lines import random_listing, write_line
from support.operations import (
    SHORT,
    Started,
    assert_same_tables,
    dask_cluster,
    dead_proxy,
    free_port,
    is_alive,
    is_listening,
    listening_hosts,
    prepared,
    publish_plainly,
    publish_quickly,
    small_line,
    wait_for,
    without_extras,
    without_pictures,
)

IMPATIENT = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "2s"}

# Loaded by every Python process of a run. It stops, and writes down, any attempt to leave the machine.
WATCH_THE_NETWORK = """
import os, sys

def watch(event, arguments):
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        place = arguments[0] if event.startswith("socket.get") else arguments[1]
        host = place[0] if isinstance(place, tuple) else place
        host = host.decode() if isinstance(host, bytes) else host
        outside = host not in (None, "127.0.0.1", "::1", "localhost") and not host.startswith("/")
        with open(os.environ["NETWORK_LOG"], "a") as log:
            print(f"{event} {host}" if outside else "loopback", file=log)
        if outside:
            raise OSError("this test allows only loopback")

sys.addaudithook(watch)
"""


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    """Just long enough for three batches."""
    return write_line(tmp_path_factory.mktemp("line"), random_listing(1, 2000, 9000.0, 45), assessment=SHORT)


@pytest.fixture(scope="module")
def clean(line, tmp_path_factory):
    return publish_plainly(*line, tmp_path_factory.mktemp("clean")).tables


class Stuck:
    """A copy of the `begun` store, in which the last batch of a run waits for ever to read its input."""

    def __init__(self, folder, line, begun):
        self.folder, self.line, self.store = folder, line, shutil.copytree(begun, folder / "store")
        self.job, self.earlier = job_for(*line, str(self.store)), Store.at(str(self.store)).current()["result"].item()
        self.input = Path((self.job.work / "inputs").locate("part-00002.parquet"))
        self.input.rename(folder / "input")
        os.mkfifo(self.input)

    def start(self, *options, env=None, **process):
        command = (PIPEREL, "assess", self.line[0], "--config", self.line[1], "--out", self.store, "--json")
        return Started(self.folder / f"run-{time.monotonic_ns()}", *command, *options, env=env, **process)

    def finished(self):
        return {path.name: path.stat().st_mtime_ns for path in Path(self.job.work.location).glob("sums/*.npz")}

    def wait(self, run):
        wait_for(lambda: len(self.finished()) == 2, process=run)
        time.sleep(1)  # for a worker to begin the last

    def release(self):
        """For later readers: one that is waiting goes on waiting."""
        (self.folder / "input").replace(self.input)

    def assert_nothing_published(self):
        assert Store.at(str(self.store)).current()["result"].tolist() == [self.earlier]
        assert not list(self.store.glob(f"*/**/result={self.job.result}"))
        assert len(self.job.store.read_table("defect_pf", self.earlier)) == 8 * 9

    def assert_clear_error(self, run, words):
        assert run.wait(120) == 1
        assert words in run.err.read_text().splitlines()[-1]
        assert "Traceback" not in run.output()
        assert run.out.read_text() == ""
        self.assert_nothing_published()


@pytest.fixture(scope="module")
def begun(tmp_path_factory, line):
    """A store with an earlier result, and the line's batches prepared."""
    folder = tmp_path_factory.mktemp("begun")
    publish_quickly(*small_line(folder / "earlier", inspection={"date": "2025-06-01"}), folder / "store")
    assert len(prepared(*line, folder / "store")[2].batches) == 3
    return folder / "store"


@pytest.fixture
def stuck(tmp_path, line, begun):
    return Stuck(tmp_path, line, begun)


def dask_workers(run):
    return [process for process in run.family() if "multiprocessing.spawn" in " ".join(process.cmdline())]


@pytest.mark.long
def test_first_runs_at_once_agree_and_stay_on_this_machine(tmp_path, line, clean, home):
    (tmp_path / "sitecustomize.py").write_text(thrift.LESS_COLLECTING + WATCH_THE_NETWORK)
    path = os.pathsep.join([str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])])
    env = {"PREFECT_HOME": home, "PYTHONPATH": path, "NETWORK_LOG": tmp_path / "network"}
    env |= dict.fromkeys(thrift.NAMES)  # so with Prefect's settings as users have them
    command = (PIPEREL, "assess", line[0], "--config", line[1], "--out", tmp_path / "store", "--json", "--workers")
    with (
        dead_proxy() as proxy,
        Started(tmp_path / "a", *command, 1, env=env | proxy) as one,
        Started(tmp_path / "b", *command, 2, env=env) as two,
    ):
        for run in (one, two):
            assert run.wait(400) == 0, run.output()
            printed = json.loads(run.out.read_text())
            assert printed.keys() == {"tables", "report"}
            assert "Traceback" not in run.output()
            assert_same_tables(printed["tables"], clean)
    assert set((tmp_path / "network").read_text().splitlines()) == {"loopback"}
    assert len(Store.at(str(tmp_path / "store")).current()) == 1


@pytest.mark.long
def test_a_killed_run_leaves_no_process_and_resumes(stuck, clean, home, small_scheduler):
    with stuck.start("--workers", 1, env={"PREFECT_HOME": home}) as run:
        stuck.wait(run)
        family = run.family()
        hosts = listening_hosts(family)
        assert len(hosts) >= 3
        assert set(hosts) == {"127.0.0.1"}
        assert sum("uvicorn" in process.cmdline() for process in family) == 1  # no worker has started its own
        run.kill()
        wait_for(lambda: not any(map(is_alive, family)), 60)
    stuck.assert_nothing_published()
    stuck.release()
    # Were a finished batch solved again, it would fail for lack of its input.
    for done in ("part-00000.parquet", "part-00001.parquet"):
        stuck.input.with_name(done).unlink()

    with stuck.start("--scheduler", small_scheduler, env={"PREFECT_HOME": home}) as run:
        assert run.wait(300) == 0, run.output()
    assert_same_tables(json.loads(run.out.read_text())["tables"], clean)
    with Client(small_scheduler, set_as_default=False) as client:
        children = client.run(lambda: [child.cmdline() for child in __import__("psutil").Process().children()])
    assert not any("uvicorn" in command for commands in children.values() for command in commands)


@pytest.mark.long
def test_ctrl_c_ends_a_run_in_good_order(stuck, home):
    def as_in_a_terminal():
        os.setsid()
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs, as `make test &`, ignore it

    with stuck.start("--workers", 1, env={"PREFECT_HOME": home}, preexec_fn=as_in_a_terminal) as run:
        stuck.wait(run)
        family = run.family()
        os.killpg(run.pid, signal.SIGINT)  # as a terminal does
        stuck.assert_clear_error(run, "interrupted")
        wait_for(lambda: not any(map(is_alive, family)), 60)


@pytest.mark.long
def test_a_killed_worker_changes_nothing(stuck, clean, on_server):
    with stuck.start("--workers", 1) as run:
        stuck.wait(run)
        stuck.release()
        (worker,) = dask_workers(run)
        worker.kill()
        assert run.wait(300) == 0, run.output()
    assert_same_tables(json.loads(run.out.read_text())["tables"], clean)


@pytest.mark.long
def test_a_task_lost_for_good_fails_the_run(stuck, on_server):
    with stuck.start("--workers", 1, env={"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": 0}) as run:
        stuck.wait(run)
        (worker,) = dask_workers(run)
        worker.kill()
        stuck.assert_clear_error(run, "workers kept dying")


@pytest.mark.long
def test_losing_every_worker_or_the_scheduler_is_an_error_and_no_hang(stuck, on_server):
    with dask_cluster(stuck.folder, 1) as (address, scheduler, workers):
        # A scheduler is deaf while it imports what its first task needs, for longer than an impatient run waits.
        with Client(address, set_as_default=False) as client:
            client.run_on_scheduler(exec, "import piperel.flows.assess", {})
        with stuck.start("--scheduler", address, env=IMPATIENT) as run:
            stuck.wait(run)
            workers.kill()
            stuck.assert_clear_error(run, "has had no workers")
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--no-nanny")
        with Started(stuck.folder / "another", sys.executable, "-m", "dask", "worker", address, *local) as worker:
            wait_for(lambda: "Registered to" in worker.output(), process=worker)
            with (
                stuck.start("--scheduler", address, env=IMPATIENT) as run,
                Client(address, set_as_default=False) as watcher,
            ):
                wait_for(lambda: any(watcher.processing().values()), process=run)
                watcher.close()
                scheduler.send_signal(signal.SIGKILL)
                stuck.assert_clear_error(run, "lost the Dask scheduler")


def test_a_failed_task_fails_the_flow(stuck, scheduler, client):
    stuck.input.unlink()
    state = assess(*stuck.line, str(stuck.store), scheduler=scheduler, return_state=True)
    assert state.is_failed()
    assert "part-00002.parquet" in state.message
    stuck.assert_nothing_published()


@pytest.mark.long
def test_an_unreachable_scheduler_is_a_clear_error(stuck, on_server):
    with stuck.start("--scheduler", f"tcp://127.0.0.1:{free_port()}", env=IMPATIENT) as run:
        stuck.assert_clear_error(run, "cannot reach the Dask scheduler")


def test_workers_with_other_code_or_without_the_store_are_refused(tmp_path, scheduler, on_server, monkeypatch):
    with pytest.raises(OperationError, match="do not see the store"):
        assess(*small_line(tmp_path), "memory://store", scheduler=scheduler)
    with Client(scheduler, set_as_default=False) as client:
        worker = next(iter(client.nthreads()))

        def pretend(release):
            from importlib.metadata import version

            import piperel.data.version as module

            module.version = (lambda _: release) if release else version
            module.code_version.cache_clear()

        client.run(pretend, "0.0.1", workers=[worker])
        try:
            with pytest.raises(OperationError, match=r"install the same.*0\.0\.1") as refusal:
                assess(*small_line(tmp_path), str(tmp_path / "store"), scheduler=scheduler)
        finally:
            client.run(pretend, None, workers=[worker])
    assert code_version() in str(refusal.value)
    assert worker in str(refusal.value)


@pytest.mark.long
def test_paused_workers_are_an_error_and_the_callers_own_cluster_is_left_alone(tmp_path, scheduler, on_server):
    def pause_above(share, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = share

    def statuses():
        return {worker["status"] for worker in client.scheduler_info(n_workers=-1)["workers"].values()}

    request = (*small_line(tmp_path), str(tmp_path / "store"))
    with Client(scheduler, set_as_default=False) as client:
        client.run(pause_above, 1e-9)
        try:
            wait_for(lambda: statuses() == {"paused"})
            with (
                mock.patch("piperel.flows.plumbing.cluster._timeout", return_value=0.5),
                pytest.raises(OperationError, match="2 paused for lack of memory"),
            ):
                assess(*request, scheduler=scheduler)
        finally:
            client.run(pause_above, 0.8)
    with (
        dask.config.set(scheduler=None),  # a default client does not always put this back
        Client(n_workers=0, protocol="inproc", processes=False, dashboard_address="127.0.0.1:0"),
        without_extras(),
    ):
        assert not assess(*request, scheduler=scheduler).reused


@pytest.mark.long
def test_a_full_disk_leaves_the_last_result_whole(tmp_path, scheduler, on_server):
    resource = pytest.importorskip("resource")
    store = tmp_path / "store"
    earlier = publish_quickly(*small_line(tmp_path / "earlier", seed=1), store)
    listing, config = small_line(tmp_path)

    def room_for_the_tables_but_not_the_report():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    request = ("assess", listing, "--config", config, "--out", store, "--workers", 1)  # which inherits the limit
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    run = run_cli(*request, preexec_fn=room_for_the_tables_but_not_the_report, env=env)
    assert run.returncode == 1
    assert "cannot write" in run.stderr.splitlines()[-1]
    assert "Traceback" not in run.stderr
    assert Store.at(str(store)).current()["result"].tolist() == [earlier.result]
    assert not list(store.rglob("*.tmp"))
    with without_extras():
        later = assess(listing, config, str(store), scheduler=scheduler)
    assert Store.at(str(store)).current()["result"].tolist() == [later.result]


def test_bad_input_is_status_2_and_a_missing_server_status_1(tmp_path, on_server):
    listing, config = small_line(tmp_path)
    request = ("assess", listing, "--config", config, "--out", tmp_path / "store", "--json")
    run = run_cli(*request, env=os.environ | {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"})
    assert (run.returncode, run.stdout, len(run.stderr.splitlines())) == (1, "", 1)
    assert "cannot use the Prefect server" in run.stderr

    pd.read_csv(listing).assign(depth_pct=250).to_csv(listing, index=False)
    run = run_cli(*request)
    assert (run.returncode, run.stdout) == (2, "")
    assert "listing.csv" in run.stderr
    assert "Traceback" not in run.stderr
    assert not (tmp_path / "store").exists()


@pytest.mark.long
def test_a_separate_cluster_with_inbox_and_store_on_s3(tmp_path, line, clean, scheduler, s3_environment, on_server):
    pytest.importorskip("moto")
    s3fs = pytest.importorskip("s3fs")

    port = int(s3_environment["AWS_ENDPOINT_URL"].rpartition(":")[2])
    command = (sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port)
    with Started(tmp_path / "moto", *command, env=s3_environment) as moto, pytest.MonkeyPatch.context() as patch:
        for name, value in s3_environment.items():
            patch.setenv(name, value)
        wait_for(lambda: is_listening(port), process=moto)
        s3 = s3fs.S3FileSystem()
        s3.mkdir("bucket")
        for path in line:
            s3.put_file(path, f"bucket/inbox/a line/{Path(path).name}")
        request = {"inbox": "s3://bucket/inbox", "store": "s3://bucket/store", "scheduler": scheduler}
        with without_pictures():
            assert sweep_inbox(**request, settle_seconds=0) == {"a line/listing.csv": "assessed"}
            assert sweep_inbox(**request, settle_seconds=0) == {}
            again = assess("s3://bucket/inbox/a line", store="s3://bucket/store")
        assert again.reused
        assert_same_tables(again.tables, clean)
        assert pd.read_parquet("s3://bucket/store/current")["result"].tolist() == [again.result]
        assert not s3.find("bucket/store/work")
