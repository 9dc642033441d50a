"""`piperel serve` and the work pool, as real processes on loopback."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import pandas as pd
import pytest
import yaml
from prefect.client.schemas.filters import FlowRunFilter

from piperel.data.store import Store
from piperel.data.store.receipts import Receipts
from piperel.flows.plumbing.serve import Service, deployments
from support import PIPEREL, ROOT, run_cli
from support.operations import (
    Started,
    dead_proxy,
    free_port,
    is_alive,
    listening_hosts,
    small_line,
    wait_for,
)

LOGIN = ("operator", "not-a-secret")


class Served:
    def __init__(self, folder, process):
        self.folder, self.process = folder, process
        announced = wait_for(lambda: re.search(r"Prefect UI: (\S+)", process.out.read_text()), 300, process)
        self.address = announced[1]
        self.api = httpx.Client(base_url=f"{self.address}/api", auth=LOGIN, timeout=60)

    def post(self, path, **body):
        for _ in range(20):
            # Status 503 says that SQLite is busy. Prefect's own client tries again too.
            if (response := self.api.post(path, json=body)).status_code != 503:
                break
            time.sleep(0.2)
        return response.raise_for_status().json() if response.content else response.raise_for_status()

    def runs(self, flow):
        begun = {"start_time": {"is_null_": False}}
        return self.post("/flow_runs/filter", flows={"name": {"any_": [flow]}}, flow_runs=begun, sort="START_TIME_ASC")

    def finished_sweeps(self):
        return [run for run in self.runs("sweep-inbox") if run["state_type"] == "COMPLETED"]

    def solved_batches(self):
        return self.post("/task_runs/filter", task_runs={"name": {"like_": "solve-"}})

    def deployment(self, flow):
        return self.api.get(f"/deployments/name/{flow}/{flow}").raise_for_status().json()["id"]


def serve(folder, name, *options, **env):
    command = (PIPEREL, "serve", "--inbox", "inbox", "--out", "store", *options)
    own = {"PREFECT_HOME": folder / "home", "PREFECT_SERVER_API_AUTH_STRING": ":".join(LOGIN), "PREFECT_API_URL": ""}
    return Started(folder / name, *command, env=own | env, cwd=folder)


@contextmanager
def serving(folder, *options, **env):
    with dead_proxy() as proxy, serve(folder, "serve", "--port", 0, *options, **proxy, **env) as process:
        served = Served(folder, process)
        with served.api:
            yield served


@pytest.fixture(scope="module")
def served(tmp_path_factory, scheduler):
    """It follows one that was killed in a sweep, and its last test stops it."""
    folder = tmp_path_factory.mktemp("serve")
    small_line(folder / "inbox" / "never settles")
    with serving(folder, "--settle", 3600, "--scheduler", scheduler) as killed:
        wait_for(lambda: killed.runs("sweep-inbox"), process=killed.process)
        family = killed.process.family()
        (run,) = (process for process in family if "prefect.engine" in process.cmdline())
        killed.process.kill()
        run.kill()
        wait_for(lambda: not any(map(is_alive, family)), 60)
    shutil.rmtree(folder / "inbox" / "never settles")
    with serving(folder, "--every", 4, "--settle", 0.5, "--scheduler", scheduler) as served:
        yield served


def test_the_schedule_assesses_a_dropped_file_once(served):
    assert served.runs("sweep-inbox")[0]["state_type"] == "CRASHED"
    wait_for(served.finished_sweeps, process=served.process)
    small_line(served.folder / "incoming", line={"name": "North 24in"}, deepest_pct=60)
    (served.folder / "incoming").rename(served.folder / "inbox" / "north")
    wait_for((served.folder / "store" / "ranking.parquet").exists, process=served.process)
    assert pd.read_parquet(served.folder / "store" / "current")["line_name"].tolist() == ["North 24in"]

    written = {path: path.stat().st_mtime_ns for path in (served.folder / "store").rglob("*.*")}
    sweeps = len(served.finished_sweeps())
    wait_for(lambda: len(served.finished_sweeps()) >= sweeps + 2, process=served.process)
    served.post(f"/deployments/{served.deployment('sweep-inbox')}/pause_deployment")
    assert written == {path: path.stat().st_mtime_ns for path in (served.folder / "store").rglob("*.*")}
    assert [(run["name"], run["state_type"]) for run in served.runs("assess")] == [
        ("North 24in 2025-06-01", "COMPLETED")
    ]
    wait_for(served.solved_batches, 60)
    (link,) = served.post("/artifacts/filter", artifacts={"key": {"like_": "report-north"}})
    report = re.search(r"\((http.*)\)", link["data"])[1]
    assert httpx.get(report).status_code == 401
    assert "North 24in" in httpx.get(report, auth=LOGIN).text
    (digs,) = served.post("/artifacts/filter", artifacts={"key": {"like_": "digs-north"}})
    assert 'id="dig-1"' in httpx.get(re.search(r"\[1\]\((\S+)#dig-1\)", digs["data"])[1], auth=LOGIN).text


def test_a_second_serve_takes_nothing_over(served):
    joining = {"PREFECT_API_URL": f"{served.address}/api", "PREFECT_API_AUTH_STRING": ":".join(LOGIN)}
    before = served.api.get("/deployments/name/rank-lines/rank-lines").json()
    for env, words in (({}, "another piperel serve is using"), (joining, f"process {served.process.pid}, has these")):
        with serve(served.folder, "second", **env) as second:
            assert second.wait(120) == 1
            assert words in second.output()
    after = served.api.get("/deployments/name/rank-lines/rank-lines").json()
    assert (after["description"], after["paused"]) == (before["description"], False)
    assert {deployment.name for deployment in deployments(Service("", "", 1, 0, 0, "", "east"))} == {"east"}


def test_every_flow_is_served_behind_the_password(served):
    studies = ("bootstrap", "sweep", "profile", "reproduce")
    for flow in ("assess", "ingest", "record-digs", "sweep-inbox", "rank-lines", *studies):
        assert served.deployment(flow)
    assert served.address.startswith("http://127.0.0.1:")
    assert set(listening_hosts(served.process.family())) == {"127.0.0.1"}
    assert httpx.post(f"{served.address}/api/deployments/filter").status_code == 401
    asked = {"Origin": "http://elsewhere.test", "Access-Control-Request-Method": "POST"}
    assert "access-control-allow-origin" not in served.api.options("/deployments/filter", headers=asked).headers


def test_an_operator_runs_a_what_if_from_the_form(served):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    line = served.folder / "elsewhere" / "south"
    small_line(line, line={"name": "South *8in*"}, deepest_pct=60)
    with playwright.sync_playwright() as driver:
        # Any name but the server's own address fails to resolve.
        only_loopback = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = driver.chromium.launch(executable_path=chromium, args=only_loopback)
        page = browser.new_page(viewport={"width": 1300, "height": 1700})
        page.set_default_timeout(60_000)
        page.goto(served.address)
        page.get_by_role("textbox").fill(":".join(LOGIN))
        page.get_by_role("button", name="Login").click()
        page.get_by_role("link", name="Deployments").wait_for()
        page.goto(f"{served.address}/v2/deployments/deployment/{served.deployment('assess')}/run")
        assert page.get_by_role("textbox", name="store").input_value() == str(served.folder / "store")
        page.get_by_role("textbox", name="listing").fill(str(line))
        page.get_by_role("textbox", name="Pressure").fill("65 bar")
        page.get_by_role("button", name="Select Burst model").click()
        page.get_by_role("option", name="modified_b31g").click()
        page.wait_for_timeout(1000)  # the form takes in changes after a pause
        page.screenshot(path=served.folder / "form.png")
        for _ in range(5):
            with page.expect_response(lambda response: "create_flow_run" in response.url) as submitted:
                page.get_by_role("button", name="Submit").click()
            if submitted.value.status != 503:
                break
        page.get_by_role("button", name="View run").click()
        name = "South *8in* 2025-06-01 what-if"
        done = {"name": {"any_": [name]}, "state": {"type": {"any_": ["COMPLETED"]}}}
        wait_for(lambda: served.post("/flow_runs/filter", flow_runs=done), process=served.process)
        page.reload()
        page.get_by_text(name).first.wait_for()
        page.get_by_role("tab", name="Artifacts").click()
        for shown in ("PROGRESS", "worst-segments", "worst-defects", "summary"):
            page.get_by_role("link", name=shown).wait_for()
        page.screenshot(path=served.folder / "run.png")
        page.get_by_role("link", name="summary").click()
        page.get_by_text("line.maop = 65 bar, assessment.burst_model = modified_b31g").wait_for()
        page.go_back()
        page.get_by_role("link", name="chart").click()
        page.wait_for_function("document.querySelector('img[src^=\"data:image/png\"]')?.naturalWidth > 500")
        page.screenshot(path=served.folder / "chart.png")
        browser.close()
    assert "South *8in*" not in Store.at(str(served.folder / "store")).current()["line_name"].tolist()


def test_it_stops_cleanly_even_in_the_middle_of_a_run(served):
    served.post(f"/deployments/{served.deployment('reproduce')}/create_flow_run")
    wait_for(lambda: served.runs("reproduce"), process=served.process)
    family = served.process.family()
    served.process.send_signal(signal.SIGTERM)
    assert served.process.wait(120) == 0, served.process.output()
    assert not [process for process in family if is_alive(process)]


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


def test_listening_beyond_loopback_needs_a_password(tmp_path):
    (tmp_path / "inbox").mkdir()
    env = {name: value for name, value in os.environ.items() if "AUTH_STRING" not in name}
    run = run_cli("serve", "--inbox", tmp_path / "inbox", "--out", tmp_path / "store", "--host", "0.0.0.0", env=env)
    assert run.returncode == 2
    assert "PREFECT_SERVER_API_AUTH_STRING" in run.stderr
    assert not (tmp_path / "store").exists()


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
