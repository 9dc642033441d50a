"""Prefect's settings for a quiet, offline process that reaches its own server directly."""

import logging
import os
import sys
import urllib.request
from collections.abc import Callable

from piperel.data.errors import InputError, OperationError

_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
}


def apply_defaults() -> None:
    """Set what the user has not. Child processes inherit it."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    bypass_proxy("127.0.0.1", "localhost", "::1")
    if context := sys.modules.get("prefect.context"):  # it read the environment when it was imported
        context.refresh_global_settings_context()
    for logger in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(logger).addFilter(_without_traceback)


def bypass_proxy(*hosts: str) -> None:
    """Prefect's clients would send calls to this machine through a proxy, and only the environment can stop them."""
    proxies = urllib.request.getproxies()
    exempt = [host.strip() for host in proxies.pop("no", "").split(",") if host.strip()]
    if not proxies or "*" in exempt:
        return
    if not urllib.request.getproxies_environment():
        # These come from the settings of Windows or macOS, which Python ignores once no_proxy is set.
        os.environ.update({f"{scheme}_proxy": url for scheme, url in proxies.items()})
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(dict.fromkeys([*exempt, *hosts]))


def _without_traceback(record: logging.LogRecord) -> bool:
    """An error that explains itself is told by its message alone, in a run's log as in the terminal."""
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, InputError) or (isinstance(error, OperationError) and error.__cause__ is None):
        record.exc_info = None
    return True


def prepare_prefect(meanwhile: Callable[[], object] = lambda: None) -> None:
    """For a command about to run a flow: a server that answers, and a terminal left to the command's own messages.

    A temporary server takes seconds to start, and `meanwhile` runs in that time.
    """
    keep_the_terminal()
    from piperel.flows.plumbing.server import ensure_server

    ensure_server(meanwhile)


def keep_the_terminal() -> None:
    """Prefect reads this as it is imported, here and in the workers."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
