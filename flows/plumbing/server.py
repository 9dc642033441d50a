"""The Prefect server behind a command: the user's own, a temporary one, or the one that `serve` starts."""

import ipaddress
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import copy_context
from pathlib import Path

import httpx
from prefect.client.orchestration import get_client
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, get_current_settings, temporary_settings

from piperel.data.errors import InputError, OperationError
from piperel.flows.plumbing.claims import home_lock
from piperel.flows.plumbing.environment import bypass_proxy
from piperel.flows.plumbing.processes import end_if_killed, spared_by_ctrl_c

_USUAL_PORT = 4200
_STOP_SECONDS = 20
_SLOW_SERVICES = ("LATE_RUNS", "PAUSE_EXPIRATIONS", "CLEANUP_RECONCILER", "FOREMAN", "REPOSSESSOR")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def ensure_server(meanwhile: Callable[[], object]) -> None:
    """Check the server at PREFECT_API_URL, or without one start Prefect's temporary server until this process ends."""
    if address := get_current_settings().api.url:
        _check_server(address)
        meanwhile()
        return
    from prefect.server.api.server import SubprocessASGIServer

    server = SubprocessASGIServer()  # one for each process: the flows that follow find it running

    def start() -> None:
        if server.running:
            return
        with _one_start_at_a_time(), spared_by_ctrl_c():
            try:
                server.start()
            except RuntimeError as error:
                raise OperationError(f"Prefect's temporary server did not start: {error}") from None
        if server.server_process is not None:
            end_if_killed(server.server_process.pid)

    with ThreadPoolExecutor(1) as thread:
        started = thread.submit(copy_context().run, start)
        meanwhile()
        started.result()


@contextmanager
def lasting_server(
    host: str | None, port: int | None, keep_days: int | None
) -> Iterator[tuple[str, subprocess.Popen[bytes] | None]]:
    """Join the server at PREFECT_API_URL, or start one. Gives the address of its UI, and its process if it is ours."""
    settings = get_current_settings()
    if settings.api.url:
        if (host, port, keep_days) != (None, None, None):
            raise InputError(
                f"PREFECT_API_URL is {settings.api.url}; unset it, or leave out --host, --port and --keep-days"
            )
        _check_server(settings.api.url)
        yield settings.ui_url or settings.api.url, None
        return
    host = host or "127.0.0.1"
    secret = settings.server.api.auth_string
    password = secret.get_secret_value() if secret else None
    if not is_loopback(host) and not (password or "").partition(":")[2].strip():
        raise InputError(
            f"--host {host} is open to other machines, and whoever reaches the server can run code here; "
            "set PREFECT_SERVER_API_AUTH_STRING to user:password"
        )
    reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    bypass_proxy(reachable)
    taken = (
        f"another piperel serve is using {settings.home}; stop it, or set PREFECT_HOME to another folder, "
        "or join its server by setting PREFECT_API_URL and giving --name"
    )
    with home_lock("serve", taken):
        port = _free_port(host, port)
        address = f"http://{f'[{reachable}]' if ':' in reachable else reachable}:{port}"
        with (
            temporary_settings({PREFECT_API_URL: f"{address}/api", PREFECT_API_AUTH_STRING: password}),
            _server_process(host, port, address, settings.home, keep_days) as process,
        ):
            yield address, process


@contextmanager
def _server_process(
    host: str, port: int, address: str, home: Path, keep_days: int | None
) -> Iterator[subprocess.Popen[bytes]]:
    defaults = {
        "PREFECT_SERVER_UI_API_URL": "/api",  # right under any name that a browser knows this machine by
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),  # the installation may be read-only
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": address,  # or any web page could drive a server on loopback
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events" if keep_days == 0 else "events,flow_runs",
        **{f"PREFECT_SERVER_SERVICES_{name}_LOOP_SECONDS": "30" for name in _SLOW_SERVICES},  # they keep it busy
    }
    kept = {"PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": f"P{keep_days}D"} if keep_days else {}
    app = ["--factory", "piperel.flows.web.api:prefect_api", "--no-access-log"]
    command = [sys.executable, "-m", "uvicorn", *app, "--workers", "1", "--host", host, "--port", str(port)]
    log = home / f"piperel-server-{port}.log"
    with ExitStack() as stack:
        with _one_start_at_a_time(), log.open("wb") as output:
            # In a session of its own, Ctrl-C spares the server until the runs have recorded how they ended.
            process = subprocess.Popen(
                command,
                env=defaults | dict(os.environ) | kept,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
            stack.callback(end_if_killed(process.pid))
            stack.callback(_stop, process)
            deadline = time.monotonic() + get_current_settings().server.ephemeral.startup_timeout_seconds
            while not _answers(address):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise OperationError(f"the Prefect server did not start; see {log}")
                time.sleep(0.2)
        yield process


def _one_start_at_a_time() -> AbstractContextManager[None]:
    """Two servers that create or upgrade one database at once can leave it unusable."""
    return home_lock("start")


def _answers(address: str) -> bool:
    try:
        # It is plain HTTP, and loading certificates for each try would take a core from the server that is starting.
        return httpx.get(f"{address}/api/health", trust_env=False, verify=False).is_success
    except httpx.HTTPError:
        return False


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _free_port(host: str, port: int | None) -> int:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.create_server((host, _USUAL_PORT if port is None else port), family=family) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        if port is None:
            return _free_port(host, 0)
        raise OperationError(f"cannot listen on {host}, port {port}: {error}; choose another") from None


def _check_server(address: str) -> None:
    try:
        with get_client(sync_client=True) as client:
            client.read_flow_runs(limit=1)  # unlike the health check, this needs the password
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError) as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
            mend = "set PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY"
            raise OperationError(f"the Prefect server at {address} refused us; {mend}") from None
        cause = str(error).partition("\n")[0]
        raise OperationError(
            f"cannot use the Prefect server at {address}: {cause}; start it, or unset PREFECT_API_URL"
        ) from None
