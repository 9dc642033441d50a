import gc
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import pytest
from hypothesis import settings

import piperel.flows  # noqa: F401  (turns telemetry off before Prefect loads)

# Tests never touch the user's Prefect profile or server.
for name in ("PREFECT_API_URL", "PREFECT_API_KEY", "PREFECT_API_AUTH_STRING", "PREFECT_PROFILE"):
    os.environ.pop(name, None)
os.environ["PREFECT_HOME"] = PREFECT_HOME = tempfile.mkdtemp(prefix="piperel-tests-")

gc.set_threshold(100_000)  # as the command does: at the usual 700, much of the imports' time goes to collecting

# The same for the many Python processes that the tests start.
Path(PREFECT_HOME, "sitecustomize.py").write_text("import gc; gc.set_threshold(100_000)")
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), PREFECT_HOME]))

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


# A test that uses one of these, even through another fixture, starts a server or a cluster.
SERVER_FIXTURES = {"prefect_api", "scheduler", "home", "served", "postgres"}


@pytest.hookimpl(tryfirst=True)  # before `-m` chooses
def pytest_collection_modifyitems(items):
    for item in items:
        if SERVER_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.server)
    # Files with servers take longest. Begun first, they leave no process working alone at the end.
    slow_files = {item.path for item in items if item.get_closest_marker("server")}
    items.sort(key=lambda item: item.path not in slow_files)


def pytest_unconfigure():
    shutil.rmtree(PREFECT_HOME, ignore_errors=True)


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory):
    """The address of one real Prefect server, shared to save each test its start-up."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    home = tmp_path_factory.mktemp("prefect")
    command = [
        sys.executable,
        "-m",
        "prefect",
        "server",
        "start",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--no-ui",
    ]
    with (home / "server.log").open("w") as log:
        server = subprocess.Popen(command, env=os.environ | {"PREFECT_HOME": str(home)}, stdout=log, stderr=log)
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
