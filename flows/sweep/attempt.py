"""One file of the inbox, as a flow run of its own, so that a bad one fails alone and shows why."""

import threading
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from prefect import flow
from prefect.client.schemas.objects import State
from prefect.exceptions import Abort
from prefect.logging import get_run_logger
from prefect.states import Cancelled

from piperel.data.errors import InputError, OperationError
from piperel.data.store.receipts import Outcome
from piperel.flows.assess import name_run, run_job
from piperel.flows.plumbing.cancellation import StoppedError, Watch
from piperel.flows.plumbing.cluster import WorkersDiedError
from piperel.flows.plumbing.workforce import Workforce
from piperel.tasks.announce.events import emit_listing_refused
from piperel.tasks.field.record import record_digs
from piperel.tasks.inbox.deliveries import Delivery
from piperel.tasks.inbox.ledger import MOST_UNEXPLAINED_FAILURES, Basis, Ledger
from piperel.tasks.inbox.readers import ReadingOnce, Run
from piperel.tasks.job import define_job
from piperel.tasks.publish.result import held_back_warning

_STARTED = (
    f"If no sweep is running, the last one died. It is tried {MOST_UNEXPLAINED_FAILURES} times, and when touched."
)
_CANCELLED = "To have it taken up again, touch the file."
_HISTORY = "A pressure history of the line."
_OTHER_HISTORY = "A pressure history that is not used, since the settings name another."
_STOPPED = "The sweep was stopped."


@dataclass
class Attempt:
    delivery: Delivery
    ledger: Ledger
    workforce: Workforce
    run: Run  # for whatever parses the file
    ending: threading.Event
    _done: tuple[Outcome, str] | None = None
    _conflict: str = ""
    watch: Watch = field(init=False)

    def __post_init__(self) -> None:
        self.watch, self._last = Watch(self.ending), self.ledger.unchanged(self.delivery)
        self._failures = self.ledger.unexplained_failures(self.delivery)

    def make(self) -> Outcome:
        """Whatever the file does, its receipt says so. It is counted as a crash until it is known to be none."""
        delivery, ledger = self.delivery, self.ledger
        if delivery.holds == "pressures" and delivery.settings:  # the line's listings use it, so it needs no run
            is_used = delivery.listing in delivery.settings.input_files()
            ledger.record(delivery, "recorded", _HISTORY if is_used else _OTHER_HISTORY)
            return "recorded"
        basis = ledger.basis(delivery)
        ledger.record(delivery, "started", _STARTED, unexplained_failures=self._failures + 1)
        error: BaseException | None = None
        token = _attempt.set(self)
        try:
            with self.watch.kept():
                subflow = _record_delivery if delivery.holds == "digs" else _assess_delivery
                subflow(delivery.name, delivery.listing, list(delivery.configs), str(delivery.date or ""))
        except (Exception, Abort) as caught:  # Prefect aborts a run that was cancelled outright
            error = caught
        finally:
            _attempt.reset(token)
        if self._done:
            ledger.record(delivery, *self._done, basis)
        elif self.watch.cancelled or self.ending.is_set():
            self.record_stop()
        else:
            self._record_error(error, basis)
        return ledger.receipts[delivery.name].outcome

    def record_stop(self) -> None:
        if self._done is None:
            outcome: tuple[Outcome, str] = ("cancelled", _CANCELLED) if self.watch.cancelled else ("failed", _STOPPED)
            self.ledger.record(self.delivery, *outcome, unexplained_failures=self._failures)

    def _record_error(self, error: BaseException | None, basis: Basis) -> None:
        record = partial(self.ledger.record, self.delivery)
        if isinstance(error, WorkersDiedError):
            record("failed", str(error), unexplained_failures=self._failures + 1)
        elif isinstance(error, OperationError):
            record("failed", str(error), unexplained_failures=self._failures)
        elif isinstance(error, InputError):
            record("ambiguous" if self._conflict else "refused", str(error), basis)
            message = self.ledger.receipts[self.delivery.name].message
            if self._last is None or self._last.message != message:
                emit_listing_refused(self.delivery.name, message)
        else:
            record("failed", f"{type(error).__name__}: {error}", unexplained_failures=self._failures + 1)

    def in_its_run(self) -> "State[Any] | None":
        try:
            if self.delivery.problem:
                raise (OperationError if self.delivery.problem_may_pass else InputError)(self.delivery.problem)
            self._done = self._assess() if self.delivery.holds == "listing" else self._record_digs()
        except Exception as error:
            with suppress(StoppedError):
                self.watch.check(at_once=True)
                raise error
            return Cancelled(message=_CANCELLED if self.watch.cancelled else _STOPPED)
        return None

    def _assess(self) -> tuple[Outcome, str]:
        delivery, dates, read = self.delivery, self.ledger.dates, ReadingOnce(self.run)
        if conflict := dates.conflict(delivery):
            self._conflict = conflict
            raise InputError(conflict)
        assert delivery.settings is not None
        job = define_job(delivery.listing, delivery.settings, self.ledger.store.root.location, read=read)
        if job.source_sha256 != delivery.source_sha256:
            raise OperationError(f"{delivery.listing}: the file changed during the sweep")
        name_run(job)
        published = run_job(job, self.workforce, read)
        if inspection := job.store.inspection(job.inspection):
            dates.tools[delivery.name] = inspection.tool
        if published.held_back:
            return "held_back", held_back_warning(job.store, job.inspection, published.held_back)
        if replacement := dates.replacement_note(delivery):
            get_run_logger().warning(replacement)
        return "assessed", replacement

    def _record_digs(self) -> tuple[Outcome, str]:
        arguments = (self.delivery.listing, self.delivery.settings, self.ledger.store.root.location)
        first, *others = self.run(partial(record_digs, again=False), *arguments).lines
        for line in (first, *others):
            get_run_logger().info(line)
        return "recorded", " ".join([first, *(line for line in others if line.startswith("Warning"))])


# A flow's parameters are sent to the server, so they only describe the run. The rest comes this way.
_attempt: ContextVar[Attempt] = ContextVar("attempt")


def _run_attempt() -> "State[Any] | None":
    """Apart from the flows, which are pickled with all that they name when a task goes to a worker."""
    return _attempt.get().in_its_run()


@flow(name="assess", flow_run_name="{delivery}", persist_result=False)
def _assess_delivery(delivery: str, listing: str, configs: list[str], date: str) -> "State[Any] | None":
    return _run_attempt()


@flow(name="record-digs", flow_run_name="{delivery}", persist_result=False)
def _record_delivery(delivery: str, records: str, configs: list[str], date: str) -> "State[Any] | None":
    return _run_attempt()
