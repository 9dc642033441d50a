"""Other ways to deploy: on PostgreSQL, beyond loopback, on a work pool and in containers."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx
import pandas as pd
import pytest
import yaml
from prefect.client.schemas.filters import FlowRunFilter
from prefect.settings import PREFECT_SERVER_API_AUTH_STRING, temporary_settings

from piperel.data.store import Store
from piperel.data.store.receipts import Receipts
from piperel.flows.cli.entry import main
from piperel.flows.plumbing.serve import Service, deployments
from support import PIPEREL, ROOT
from support.operations import (
    Started,
    free_port,
    small_line,
    wait_for,
)
from support.serving import serving


@pytest.fixture
def postgres():
    """The URL of a database on a PostgreSQL server of this test's own."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not found:
        pytest.skip("PostgreSQL is not installed")
    programs, port = Path(found).resolve().parent, free_port()
    user = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, **user)
        data = Path(folder, "data")
        create = (programs / "initdb", "--username=prefect", "--auth=trust", "--encoding=UTF8", "--no-sync", data)
        subprocess.run(create, check=True, capture_output=True, cwd=folder, **user)
        command = (programs / "postgres", "-D", data, "-h", "127.0.0.1", "-p", port, "-k", "", "-F")
        with Started(Path(folder, "log"), *command, cwd=folder, **user) as server:
            wait_for(lambda: "ready to accept" in server.output(), process=server)
            yield f"postgresql+asyncpg://prefect@127.0.0.1:{port}/postgres"


@pytest.mark.long
def test_on_postgresql_a_sweep_assesses_and_can_be_cancelled(tmp_path, postgres, scheduler):
    def outcomes():
        return sorted(receipt.outcome for receipt in Receipts(Store.at(str(tmp_path / "store"))).read().values())

    small_line(tmp_path / "inbox" / "north")
    options = ("--every", 3600, "--settle", 0, "--scheduler", scheduler)
    with serving(tmp_path, *options, PREFECT_SERVER_DATABASE_CONNECTION_URL=postgres) as served:
        wait_for(served.finished_sweeps, process=served.process)
        assert outcomes() == ["assessed"]
        assert not (tmp_path / "home" / "prefect.db").exists()
        assert served.post("/artifacts/filter", artifacts={"key": {"any_": ["line-ranking"]}})

        small_line(tmp_path / "inbox" / "south", line={"name": "south"})
        with socket.create_server(("127.0.0.1", 0)) as silent:
            stuck = {"scheduler": f"tcp://127.0.0.1:{silent.getsockname()[1]}"}
            run = served.post(f"/deployments/{served.deployment('sweep-inbox')}/create_flow_run", parameters=stuck)
            wait_for(lambda: "started" in outcomes(), process=served.process)
            served.post(f"/flow_runs/{run['id']}/set_state", state={"type": "CANCELLING"})
            wait_for(lambda: outcomes() == ["assessed", "cancelled"], process=served.process)


def test_listening_beyond_loopback_needs_a_password(tmp_path, monkeypatch, capsys):
    (tmp_path / "inbox").mkdir()
    monkeypatch.setattr("signal.signal", lambda *_: None)  # this process keeps its own handlers
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it began to listen"))
    request = ["serve", "--inbox", str(tmp_path / "inbox"), "--out", str(tmp_path / "store"), "--host", "0.0.0.0"]
    with temporary_settings({PREFECT_SERVER_API_AUTH_STRING: None}):
        assert main(request) == 2
    assert "PREFECT_SERVER_API_AUTH_STRING" in capsys.readouterr().err
    assert not (tmp_path / "store").exists()


@pytest.mark.long
def test_a_work_pool_runs_the_deployments_of_prefect_yaml(tmp_path, scheduler, client):
    from prefect.client.schemas.actions import WorkPoolCreate
    from prefect.workers.process import ProcessWorker

    # `prefect work-pool create` would look on the internet for the kinds of pool.
    template = ProcessWorker.get_default_base_job_template()
    client.create_work_pool(WorkPoolCreate(name="piperel", type="process", base_job_template=template))
    small_line(tmp_path / "inbox" / "north")
    env = {"PIPEREL_INBOX": tmp_path / "inbox", "PIPEREL_STORE": tmp_path / "store", "PIPEREL_SCHEDULER": scheduler}
    prefect, file = (sys.executable, "-m", "prefect", "--no-prompt"), ROOT / "deployments" / "prefect.yaml"
    with Started(
        tmp_path / "deploy", *prefect, "deploy", "--all", "--prefect-file", file, env=env, cwd=tmp_path
    ) as run:
        assert run.wait(180) == 0, run.output()
    registered = client.read_deployments()
    try:
        expected = {deployment.entrypoint for deployment in deployments(Service("", "", 1, 0, 0, ""))}
        assert {deployment.entrypoint for deployment in registered} == expected
        sweep = client.read_deployment_by_name("sweep-inbox/sweep-inbox")
        client.pause_deployment(sweep.id)
        started = client.create_flow_run_from_deployment(sweep.id, parameters={"settle_seconds": 0})
        with Started(tmp_path / "worker", *prefect, "worker", "start", "--pool", "piperel", cwd=tmp_path) as worker:
            wait_for(lambda: client.read_flow_run(started.id).state.is_final(), process=worker)
            assert client.read_flow_run(started.id).state.is_completed(), worker.output()
        # The same Dask workers reported to another server in the tests above.
        (run,) = client.read_flow_runs(
            flow_run_filter=FlowRunFilter(parent_flow_run_id={"any_": [started.id]}, name={"like_": "test-line"})
        )
        of_run = FlowRunFilter(id={"any_": [run.id]})
        wait_for(lambda: "solve-0" in [task.name for task in client.read_task_runs(flow_run_filter=of_run)], 60)
    finally:
        for deployment in registered:
            client.delete_deployment(deployment.id)
    assert pd.read_parquet(tmp_path / "store" / "ranking.parquet")["line_name"].tolist() == ["test-line"]


def test_the_containers_publish_only_the_pages_and_share_the_store():
    folder = ROOT / "deployments"
    compose = yaml.safe_load((folder / "compose.yaml").read_text())
    services = compose["services"]
    published = [port for service in services.values() for port in service.get("ports", [])]
    assert published == ["127.0.0.1:4200:4200", "127.0.0.1:4201:4201"]
    assert all(set(service.get("depends_on", {})) <= services.keys() for service in services.values())
    assert all("store:/store" in services[name]["volumes"] for name in ("worker", "dask-worker"))
    assert services["dask-worker"]["mem_limit"]
    copies = re.findall(r"^COPY (.+) \S+$", (folder / "Dockerfile").read_text(), re.MULTILINE)
    allowed = (folder / "Dockerfile.dockerignore").read_text().splitlines()
    for source in " ".join(copies).split():
        assert (ROOT / source).exists()
        assert f"!{source}" in allowed


@pytest.mark.slow
def test_compose_accepts_the_file_and_asks_for_what_is_not_set():
    """`config` needs no Docker engine."""
    if not (compose := shutil.which("docker-compose")):
        pytest.skip("docker-compose is not installed")

    def config(env):
        command = [compose, "--project-name", "piperel", "--file", ROOT / "deployments" / "compose.yaml", "config"]
        return subprocess.run(command, env=env | {"PATH": os.defpath}, capture_output=True, text=True)

    needed = {"PIPEREL_LOGIN": "user:password", "POSTGRES_PASSWORD": "letters", "PIPEREL_INBOX": "/srv/inbox"}
    assert (run := config(needed)).returncode == 0, run.stderr
    assert Path(yaml.safe_load(run.stdout)["services"]["server"]["build"]["context"]) == ROOT
    for name in needed:
        assert f"set {name} to" in config(needed | {name: ""}).stderr


@pytest.mark.slow
def test_the_containers_pages_start_on_a_new_volume(tmp_path):
    services = yaml.safe_load((ROOT / "deployments" / "compose.yaml").read_text())["services"]
    assert "store:/store" in services["deploy"]["volumes"]
    (store := tmp_path / "store").mkdir()
    _, *first_step = shlex.split(services["deploy"]["command"][-1].splitlines()[0], comments=True)
    subprocess.run([sys.executable, *(word.replace("/store", store.as_posix()) for word in first_step)], check=True)
    with Started(tmp_path / "web", PIPEREL, "store", "web", "--out", store, "--port", 0) as web:
        address = wait_for(lambda: re.search(r"Results: (\S+)\n", web.output()), process=web)[1]
        assert httpx.get(address, trust_env=False).status_code == 200
