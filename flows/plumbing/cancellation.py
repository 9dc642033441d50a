"""Stopping the runs that a sweep starts. Prefect can only stop a whole process, so they look for the request."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field

import httpx
from prefect.client.orchestration import get_client
from prefect.context import FlowRunContext
from prefect.exceptions import PrefectException

_ASK_SECONDS = 2


class StoppedError(Exception):
    """The run was cancelled, or its sweep is ending."""


def is_cancelled() -> bool:
    """Whether someone has cancelled the flow run that asks. A server that does not answer has not said so."""
    context = FlowRunContext.get()
    if context is not None and context.flow_run is not None:
        with suppress(httpx.HTTPError, PrefectException):
            state = get_client(sync_client=True).read_flow_run(context.flow_run.id).state
            return state is not None and (state.is_cancelling() or state.is_cancelled())
    return False


@dataclass
class Watch:
    """Over one run. `ending` is set by its sweep."""

    ending: threading.Event
    cancelled: bool = False
    _asked: float = field(default_factory=time.monotonic)

    @contextmanager
    def kept(self) -> Iterator[None]:
        token = _watch.set(self)
        try:
            yield
        finally:
            _watch.reset(token)

    def check(self, at_once: bool) -> None:
        if at_once or time.monotonic() - self._asked > _ASK_SECONDS:
            if is_cancelled():  # never set back: the sweep may have set it while the server was being asked
                self.cancelled = True
            self._asked = time.monotonic()
        if self.cancelled or self.ending.is_set():
            raise StoppedError


_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


def check_cancelled(at_once: bool = False) -> None:
    """Raises in a watched run that is to stop. The server is asked only every few seconds, unless `at_once`."""
    if watch := _watch.get():
        watch.check(at_once)


def is_stopped() -> bool:
    """Whether the run is to stop, in which case that is the likely cause of any error."""
    try:
        check_cancelled(at_once=True)
    except StoppedError:
        return True
    return False
