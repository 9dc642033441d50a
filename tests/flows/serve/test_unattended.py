"""A `piperel serve` with no password, left to itself."""

import datetime as dt
import shutil
import socket
import sqlite3
from contextlib import closing
from unittest import mock

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from piperel.data.store import Store
from piperel.flows.inbox import is_idle
from piperel.tasks.announce.events import TARGET_EXCEEDED
from support.operations import events, small_line, wait_for
from support.serving import Served, serve

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unattended")
    (folder / "inbox").mkdir()
    options = ("--port", 0, "--every", 4, "--settle", 0, "--keep-days", 2, "--workers", 1)
    env = {"PREFECT_SERVER_API_AUTH_STRING": None, "PREFECT_SERVER_SERVICES_DB_VACUUM_LOOP_SECONDS": "3"}
    with serve(folder, "serve", *options, **env) as process:
        served = Served(folder, process)
        with served.api:
            yield served


def test_only_known_hosts_and_origins_are_answered(served):
    port = httpx.URL(served.address).port
    for path in ("/api/health", "/"):
        for headers, is_known in (
            ({"Host": f"localhost:{port}", "Origin": served.address}, True),
            ({"Host": "elsewhere.invalid"}, False),
            ({"Host": ""}, False),
            ({"Origin": "http://elsewhere.invalid"}, False),
            ({"Origin": "null"}, False),
        ):
            status = httpx.get(served.address + path, headers=headers, trust_env=False).status_code
            assert status < 400 if is_known else status == 403

    def open_socket(host, **options):
        address = f"ws://{host}:{port}/api/events/in"
        with (
            socket.create_connection(("127.0.0.1", port)) as ours,
            connect(address, sock=ours, subprotocols=["prefect"], **options),
        ):
            pass

    open_socket("localhost", origin=served.address)
    for host, origin in (("elsewhere.invalid", None), ("localhost", "http://elsewhere.invalid")):
        with pytest.raises(InvalidStatus, match="403"):
            open_socket(host, origin=origin)


def test_the_form_refuses_what_would_fail_the_run(served):
    def status(**what_if):
        body = {"parameters": {"what_if": what_if}, "state": {"type": "CANCELLED"}}
        path = f"/deployments/{served.deployment('assess')}/create_flow_run"
        return wait_for(
            lambda: (code := served.api.post(path, json=body).status_code) != 503 and code, 30
        )  # SQLite is busy

    assert {status(pressure=text) for text in ("65", "65 mm", "0.0 bar", "-1 bar", "6,5 MPa")} == {409}
    assert status(next_inspection_years="101") == 409
    assert {status(pressure=text) for text in ("", " ", "0.5MPa", " 940 psi ")} == {201}


def test_runs_are_kept_for_the_days_stated(served):
    flow = served.post("/flows/", name="old")["id"]
    ends = (dt.datetime.now(dt.UTC) - dt.timedelta(days) for days in (1, 3))
    kept, old = (served.post("/flow_runs/", flow_id=flow, state={"type": "COMPLETED"})["id"] for _ in range(2))
    with closing(sqlite3.connect(served.folder / "home" / "prefect.db", timeout=30)) as database, database:
        for run, end in zip((kept, old), ends, strict=True):
            database.execute("update flow_run set end_time = ? where id = ?", (f"{end:%Y-%m-%d %H:%M:%S.%f}", run))
    wait_for(lambda: served.api.get(f"/flow_runs/{old}").status_code == 404, 60)
    assert served.api.get(f"/flow_runs/{kept}").is_success


def test_it_sweeps_only_when_there_is_work(served):
    inbox, store = served.folder / "inbox", served.folder / "store"
    wait_for(served.drops_a_sweep, 60, served.process)
    small_line(served.folder / "north", deepest_pct=79)
    (inbox / "<stray>.csv").touch()
    with mock.patch("piperel.tasks.inbox.deliveries.read_input") as read:
        (served.folder / "north").rename(inbox / "north")
        assert not is_idle(str(inbox), str(store))
    read.assert_not_called()
    wait_for(served.drops_a_sweep, 120, served.process)
    assert "&lt;stray&gt;.csv" in httpx.get(served.pages, trust_env=False).text

    line = Store.at(str(store)).line("test-line")
    result = line.official_result()
    (inbox / "<stray>.csv").unlink()
    shutil.rmtree(store / "tables")
    wait_for(lambda: line.result(result), 120, served.process)
    wait_for(served.drops_a_sweep, 60, served.process)
    assert "stray&gt;" not in httpx.get(served.pages, trust_env=False).text
    assert len(wait_for(lambda: events(f"{served.address}/api", TARGET_EXCEEDED, "piperel.line.test-line"), 30)) == 1

    served.post(f"/deployments/{served.deployment('sweep-inbox')}/pause_deployment")
    shutil.rmtree(store / "results")
    assert not is_idle(str(inbox), str(store))
