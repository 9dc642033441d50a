"""Running the site beside other work, under the Prefect UI's rule for hosts and password."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from prefect.settings import get_current_settings

from piperel.data.errors import InputError, OperationError
from piperel.data.store import Store
from piperel.flows.plumbing.server import is_loopback
from piperel.flows.web.app import site
from piperel.flows.web.guard import Guard
from piperel.tasks.publish.links import LINK_BASE, link_base

_USUAL_PORT = 4201
_STOP_SECONDS = 5


@contextmanager
def serving_results(store: Store, host: str | None = None, port: int | None = None) -> Iterator[str]:
    """Serve in a thread, and give the site's address. Processes started meanwhile make their links with it."""
    host, password, stated = host or "127.0.0.1", _password(), link_base()
    if not is_loopback(host) and not (password or "").partition(":")[2].strip():
        raise InputError(
            f"--host {host} is open to other machines, and whoever reaches it can read every result; "
            "set PREFECT_SERVER_API_AUTH_STRING to user:password"
        )
    app = Guard(site(store), password)
    options = uvicorn.Config(app, log_config=None, access_log=False, lifespan="off", ws="none", server_header=False)
    server, before = uvicorn.Server(options), os.environ.get(LINK_BASE)
    with _listening(host, port) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), name="piperel-web", daemon=True)
        os.environ[LINK_BASE] = address = stated or _address(host, listener.getsockname()[1])
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join(_STOP_SECONDS)
            if before is None:
                del os.environ[LINK_BASE]
            else:
                os.environ[LINK_BASE] = before


def _password() -> str | None:
    """That of the server which `serve` starts, or else of the one that it joins."""
    settings = get_current_settings()
    secrets = (settings.server.api.auth_string, settings.api.auth_string)
    return next((secret.get_secret_value() for secret in secrets if secret and secret.get_secret_value()), None)


def _listening(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, _USUAL_PORT if port is None else port), family=family)
    except OSError as error:
        if port is None:
            return _listening(host, 0)
        raise OperationError(f"cannot listen on {host}, port {port}: {error}; choose another") from None


def _address(host: str, port: int) -> str:
    """One that works from another desk, if the site is open to it."""
    name = socket.gethostname() if host in ("0.0.0.0", "::") else host
    return f"http://{f'[{name}]' if ':' in name else name}:{port}"
