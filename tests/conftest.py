import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request

import pytest
from hypothesis import settings

import piperel.flows  # noqa: F401  (turns telemetry off before Prefect loads)
from support.thrift import save_work, scratch_root

if root := scratch_root():
    os.environ["TMPDIR"] = tempfile.tempdir = root

# Tests never touch the user's Prefect profile or server.
for name in ("PREFECT_API_URL", "PREFECT_API_KEY", "PREFECT_API_AUTH_STRING", "PREFECT_PROFILE"):
    os.environ.pop(name, None)
os.environ["PREFECT_HOME"] = PREFECT_HOME = tempfile.mkdtemp(prefix="piperel-tests-")

save_work(PREFECT_HOME)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


# A test that uses one of these, even through another fixture, starts a server or a cluster.
OWN_SERVER_FIXTURES = {"home", "served", "small_scheduler"}
SERVER_FIXTURES = {"prefect_api", "scheduler", "postgres", *OWN_SERVER_FIXTURES}


def group_of(item):
    """A group's tests run in turn in one process, and share what their fixtures start or build."""
    fixtures = set(item.fixturenames)
    if fixtures & OWN_SERVER_FIXTURES:
        return "own-servers"
    if fixtures & SERVER_FIXTURES or item.get_closest_marker("beside_shared_server"):
        return "shared-server"
    return item.nodeid.partition("::")[0]


@pytest.hookimpl(tryfirst=True)  # before `-m` chooses, and xdist reads the groups
def pytest_collection_modifyitems(items):
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)))
        if SERVER_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.server)
    # The longest first, so that no process is left working alone at the end.
    items.sort(key=lambda item: (not item.get_closest_marker("server"), not item.get_closest_marker("slow")))


@pytest.fixture(autouse=True)
def _give_way(request):
    """The tests with servers are long chains, so the others take only the time that those leave."""
    if hasattr(os, "setpriority") and not request.node.get_closest_marker("server"):
        os.setpriority(os.PRIO_PROCESS, 0, max(10, os.getpriority(os.PRIO_PROCESS, 0)))


@pytest.hookimpl(wrapper=True)
def pytest_xdist_auto_num_workers(config):
    """One more than the cores, since tests with servers often wait."""
    return (yield) + ("not server" not in config.option.markexpr)


def pytest_unconfigure():
    shutil.rmtree(PREFECT_HOME, ignore_errors=True)


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory):
    """The address of one real Prefect server, shared to save each test its start-up."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    home = tmp_path_factory.mktemp("prefect")
    command = [sys.executable, *f"-m prefect server start --host 127.0.0.1 --port {port} --no-ui".split()]
    env = os.environ | {"PREFECT_HOME": str(home), "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": "false"}
    with (home / "server.log").open("w") as log:
        server = subprocess.Popen(command, env=env, stdout=log, stderr=log)
    address = f"http://127.0.0.1:{port}/api"
    try:
        deadline = time.monotonic() + 180
        while not _answers(f"{address}/health"):
            assert server.poll() is None, (home / "server.log").read_text()
            assert time.monotonic() < deadline, "the Prefect server did not start"
            time.sleep(0.2)
        yield address
    finally:
        server.terminate()
        server.wait(60)


@pytest.fixture(scope="module")
def unchecked():
    """For a file of tests that publish whole results, and look at no cross-check."""
    from support.lines import without_cross_checks

    with without_cross_checks():
        yield


@pytest.fixture
def on_server(prefect_api, monkeypatch):
    """Flows called in this test, and commands that it starts, use the shared server."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    monkeypatch.setenv("PREFECT_API_URL", prefect_api)
    with temporary_settings({PREFECT_API_URL: prefect_api}):
        yield prefect_api


def _answers(url):
    try:
        return urllib.request.urlopen(url, timeout=5).status == 200
    except OSError:
        return False
