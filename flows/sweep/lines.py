"""Taking the lines of an inbox side by side, and each line's files in order."""

import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from dataclasses import dataclass, field

from dask.system import CPU_COUNT
from prefect.logging import get_run_logger

from piperel.data.errors import OperationError
from piperel.flows.plumbing.cancellation import is_cancelled
from piperel.flows.plumbing.cluster import count_workers
from piperel.flows.sweep.attempt import Attempt
from piperel.tasks.inbox.deliveries import Delivery
from piperel.tasks.inbox.ledger import Ledger
from piperel.tasks.inbox.scan import Scan
from piperel.tasks.isolation import end_children

STILL_COPYING = "still being copied"
Line = list[Delivery]  # its listings, oldest first, and then its other files

_MOST_AT_ONCE = 32  # beyond this, one process and one SQLite file set the pace
_ASK_SECONDS = 2


def lines_due(ledger: Ledger) -> list[Line]:
    """Folders that hold the same line count as one, so that its runs stay in order."""
    lines = defaultdict(list)
    for delivery in ledger.deliveries:
        lines[delivery.line_name or delivery.folder].append(delivery)
    return [line for line in lines.values() if any(map(ledger.may_be_due, line))]


@dataclass
class Lines:
    scan: Scan
    ledger: Ledger
    workers: int
    scheduler: str
    _outage: str = ""
    _outcomes: dict[str, str] = field(default_factory=dict)
    _under_way: dict[str, Attempt] = field(default_factory=dict)
    _ending: threading.Event = field(default_factory=threading.Event)

    def sweep(self, lines: list[Line]) -> dict[str, str]:
        """Return what became of each file that was due."""
        # One more than the workers, who would otherwise wait while a line reports to Prefect.
        workers = count_workers(self.scheduler.strip()) if self.scheduler.strip() else self.workers
        at_once = min((workers or CPU_COUNT) + 1, _MOST_AT_ONCE)
        crashes = [(max(map(self.ledger.unexplained_failures, line)), line) for line in lines]
        self._side_by_side([line for count, line in crashes if not count], at_once)
        # Any of these may have caused a crash, so they go last and alone, where they harm no other.
        self._side_by_side([line for count, line in sorted(crashes, key=lambda pair: pair[0]) if count], 1)
        return {one.name: self._outcomes[one.name] for one in self.ledger.deliveries if one.name in self._outcomes}

    def _side_by_side(self, lines: list[Line], at_once: int) -> None:
        with ThreadPoolExecutor(at_once, "line") as threads:
            try:
                futures = [threads.submit(copy_context().run, self._take_line, line) for line in lines]
                while wait(futures, _ASK_SECONDS).not_done:
                    if is_cancelled():
                        raise OperationError("the sweep was cancelled")
            except BaseException:  # Ctrl-C and Prefect's signal to stop reach only this thread
                self._stop()
                raise
        for future in futures:
            future.result()

    def _stop(self) -> None:
        """Cancelling a sweep cancels its assessments. Stopping it in any other way leaves them for the next."""
        cancelled, attempts = is_cancelled(), list(self._under_way.values())
        if cancelled:
            for attempt in attempts:
                attempt.watch.cancelled = True
        self._ending.set()
        for attempt in attempts:
            attempt.record_stop()  # now, as this process may not be given time to wait for their threads
        end_children()

    def _take_line(self, line: Line) -> None:
        for delivery in filter(self.ledger.may_be_due, line):
            self._take(delivery)
        for delivery in filter(self.ledger.lacks_digs, line):
            self._take(delivery)

    def _take(self, delivery: Delivery) -> None:
        if self._ending.is_set():
            return
        named = (location.rpartition("/") for location, _ in delivery.input_stamps)
        inputs = (name for folder, _, name in named if folder == self.scan.locate(delivery.folder))
        outcome: str = STILL_COPYING
        if self.scan.is_steady(delivery.folder, [delivery.file, *inputs]):
            attempt = Attempt(delivery, self.ledger, self.workers, self.scheduler, self._outage, self._ending)
            self._under_way[delivery.name] = attempt
            try:
                outcome = attempt.make()
            finally:
                del self._under_way[delivery.name]
            self._outage = self._outage or attempt.outage  # or every line would wait in turn to learn the same
        self._outcomes[delivery.name] = outcome
        get_run_logger().info(f"{delivery.name}: {outcome.replace('_', ' ')}")
