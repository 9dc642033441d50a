"""Prefect's settings for a quiet, offline process. They must be in place before Prefect is imported."""

import logging
import os
from collections.abc import Callable

from piperel.data.errors import InputError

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
    for logger in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(logger).addFilter(_without_traceback)


def _without_traceback(record: logging.LogRecord) -> bool:
    """Bad input is told by its message alone, in a run's log as in the terminal."""
    if record.exc_info and isinstance(record.exc_info[1], InputError):
        record.exc_info = None
    return True


def prepare_prefect(meanwhile: Callable[[], object] = lambda: None) -> None:
    """For a command about to run a flow: a server that answers, and a terminal left to the command's own messages.

    A temporary server takes seconds to start, and `meanwhile` runs in that time.
    """
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from piperel.flows.plumbing.server import ensure_server

    ensure_server(meanwhile)
