"""One file of the inbox, as a flow run of its own, so that a bad one fails alone and shows why."""

import threading
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from prefect import flow
from prefect.exceptions import Abort
from prefect.logging import get_run_logger

from piperel.data.errors import InputError, OperationError
from piperel.data.store.receipts import Outcome
from piperel.flows.assess import assess
from piperel.flows.decide import record_decisions
from piperel.flows.digs import record_digs
from piperel.flows.plumbing.cancellation import Watch
from piperel.flows.plumbing.cluster import OutageError, WorkersDiedError
from piperel.tasks.announce.events import emit_listing_refused
from piperel.tasks.inbox.deliveries import Delivery, encodable
from piperel.tasks.inbox.ledger import MOST_UNEXPLAINED_FAILURES, Basis, Ledger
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
    workers: int
    scheduler: str
    outage: str  # why the cluster cannot be used, if it cannot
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
        try:
            with self.watch.kept():
                self._done = self._hand_to_its_flow()
        except (Exception, Abort) as caught:  # Prefect aborts a run that was cancelled outright
            error = caught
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
        if isinstance(error, OutageError):
            self.outage = str(error)
        if isinstance(error, WorkersDiedError):
            record("failed", str(error), unexplained_failures=self._failures + 1)
        elif isinstance(error, OperationError):
            record("failed", str(error), unexplained_failures=self._failures)
        elif isinstance(error, InputError):
            if self._last is None or self._last.message != encodable(str(error)):
                with suppress(OperationError):  # the server is down, and the receipt still tells of the refusal
                    emit_listing_refused(self.delivery.name, encodable(str(error)))
            record("ambiguous" if self._conflict else "refused", str(error), basis)
        else:
            record("failed", f"{type(error).__name__}: {error}", unexplained_failures=self._failures + 1)

    def _hand_to_its_flow(self) -> tuple[Outcome, str]:
        delivery, store = self.delivery, self.ledger.store.root.location
        self._conflict = self.ledger.dates.conflict(delivery)
        if reason := delivery.problem or self._conflict:
            _turn_away(delivery.name, reason, delivery.problem_may_pass)
        if delivery.holds == "listing":
            if self.outage:
                _turn_away(delivery.name, self.outage, may_pass=True)
            return self._assess()
        if delivery.holds == "decisions":
            request = delivery.listing, delivery.line_name or "", store
            return "recorded", record_decisions(*request, self.workers, self.scheduler)
        first, *others = record_digs(delivery.listing, store=store, again=False).lines
        return "recorded", " ".join([first, *(line for line in others if line.startswith("Warning"))])

    def _assess(self) -> tuple[Outcome, str]:
        delivery, dates, store = self.delivery, self.ledger.dates, self.ledger.store
        assert delivery.settings is not None
        request = delivery.listing, "", store.root.location, delivery.settings.listing.sheet or "", str(delivery.date)
        published = assess(*request, workers=self.workers, scheduler=self.scheduler, rank=False)
        line = store.line(delivery.settings.line.name)
        record = line.record(published.result)
        if record is None or record.source_sha256 != delivery.source_sha256:
            raise OperationError(f"{delivery.listing}: the file changed during the sweep")
        if inspection := line.inspection(record.inspection):
            dates.tools[delivery.name] = inspection.tool
        if published.held_back:
            return "held_back", held_back_warning(line, record.inspection, published.held_back)
        if replacement := dates.replacement_note(delivery):
            get_run_logger().warning(replacement)
        return "assessed", replacement


@flow(name="turn-away", flow_run_name="{delivery}", persist_result=False)
def _turn_away(delivery: str, reason: str, may_pass: bool) -> None:
    """A file that cannot be handed to its own flow still gets a run, which shows why."""
    raise (OperationError if may_pass else InputError)(reason)
