"""Deciding which deliveries are due, and recording what became of them."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

from piperel.data.errors import OperationError
from piperel.data.store import Store
from piperel.data.store.receipts import Outcome, Receipt, Receipts
from piperel.data.store.records import ResultRecord
from piperel.data.version import code_version
from piperel.tasks.inbox.dates import Dates
from piperel.tasks.inbox.deliveries import Delivery, encodable
from piperel.tasks.job import earlier_inspections, other_runs

MOST_UNEXPLAINED_FAILURES = 3
UNFINISHED = ("started", "failed", "cancelled")


@dataclass(frozen=True)
class Basis:
    """What the store held when a delivery was handled. It is due again when that changes."""

    runs: tuple[str, ...] = ()
    digs: tuple[str, ...] = ()


class Ledger:
    """Threads may share it, if each keeps to lines of its own."""

    def __init__(self, store: Store, deliveries: list[Delivery], receipts: dict[str, Receipt]) -> None:
        self.store, self.deliveries, self.receipts = store, deliveries, receipts
        self.dates = Dates(deliveries, receipts)

    def may_be_due(self, delivery: Delivery) -> bool:
        """Ask just before handling it: an older listing assessed a moment ago changes the growth of this one."""
        receipt = self.unchanged(delivery)
        if receipt is None or receipt.piperel_version != code_version():
            return True
        if receipt.outcome in UNFINISHED:
            given_up = receipt.outcome == "cancelled" or receipt.unexplained_failures >= MOST_UNEXPLAINED_FAILURES
            return not given_up or self._was_assessed_by_hand(delivery, receipt)
        if delivery.problem:
            return False
        if delivery.holds in ("digs", "decisions"):  # the run or the day that they name may have come since
            then = (receipt.earlier_inspections, receipt.tried_at and receipt.tried_at.astimezone().date())
            return receipt.outcome == "refused" and then != (self.basis(delivery).runs, dt.date.today())
        if receipt.outcome in ("refused", "recorded"):
            return False
        if receipt.outcome == "ambiguous":
            return self._conflict_has_changed(delivery, receipt)
        if receipt.outcome == "held_back" and self._was_accepted(delivery):
            return True
        if receipt.outcome == "assessed" and self._lacks_files(delivery):
            return True
        return set(self.basis(delivery).runs) != set(receipt.earlier_inspections) or self.lacks_digs(delivery)

    def lacks_digs(self, delivery: Delivery) -> bool:
        """Whether it gave the line's current result, and digs have been recorded since."""
        receipt = self.unchanged(delivery)
        if receipt is None or receipt.outcome != "assessed" or delivery.line_name is None:
            return False
        digs = tuple(self.store.line(delivery.line_name).dig_folder().names())
        return digs != receipt.digs and self._current_result_of(delivery) is not None

    def basis(self, delivery: Delivery) -> Basis:
        if delivery.settings is None:
            return Basis()
        line = self.store.line(delivery.settings.line.name)
        if delivery.holds != "listing":
            return Basis(tuple(run.id for run in line.accepted_inspections()))
        runs = {*earlier_inspections(line, delivery.settings), *other_runs(line, delivery.settings)}
        return Basis(tuple(sorted(runs)), tuple(line.dig_folder().names()))

    def record(
        self,
        delivery: Delivery,
        outcome: Outcome,
        message: str = "",
        basis: Basis | None = None,
        unexplained_failures: int = 0,
    ) -> None:
        last, basis = self.receipts.get(delivery.name), basis or Basis()
        # What is known of a file outlives a refusal, and a spell in which it cannot be read.
        kept = last.model_dump(include={"line_name", "tool", "assessed_date", "assessed_sha256"}) if last else {}
        now: dict[str, Any] = {"line_name": delivery.line_name, "tool": self.dates.tools.get(delivery.name)}
        if outcome == "assessed":
            now |= {"assessed_date": delivery.date, "assessed_sha256": delivery.source_sha256}
        dated = last if last and delivery.problem_may_pass else delivery
        self._save(
            Receipt(
                name=delivery.name,
                holds=delivery.holds,
                date=dated.date,
                stated_date=dated.stated_date,
                stamp=delivery.stamp,
                source_sha256=delivery.source_sha256,
                fingerprint=delivery.fingerprint,
                piperel_version=code_version(),
                outcome=outcome,
                message=encodable(message),
                tried_at=dt.datetime.now(dt.UTC),
                unexplained_failures=unexplained_failures,
                earlier_inspections=basis.runs,
                digs=basis.digs,
                **{"line_name": None} | kept | {key: value for key, value in now.items() if value},
            )
        )

    def unexplained_failures(self, delivery: Delivery) -> int:
        receipt = self.unchanged(delivery)
        return receipt.unexplained_failures if receipt and receipt.piperel_version == code_version() else 0

    def note_comings_and_goings(self, unlisted_folders: set[str]) -> None:
        """Bring up to date the receipts of files that were touched, taken away or put back."""
        present = {delivery.name: delivery for delivery in self.deliveries}
        for name, receipt in list(self.receipts.items()):
            update: dict[str, Any] = {"in_inbox": name in present or name.partition("/")[0] in unlisted_folders}
            if name in present and self.unchanged(present[name]):
                update |= {"stamp": present[name].stamp, "stated_date": present[name].stated_date}
                if receipt.outcome in UNFINISHED and receipt.stamp != present[name].stamp:
                    update |= {"outcome": "failed", "unexplained_failures": 0}  # touching it asks for another try
            self._save(receipt.model_copy(update=update))

    def unchanged(self, delivery: Delivery) -> Receipt | None:
        """Its receipt, if that is of the file and the settings as they are now."""
        receipt = self.receipts.get(delivery.name)
        return receipt if receipt and receipt.fingerprint == delivery.fingerprint else None

    def _save(self, receipt: Receipt) -> None:
        if receipt != self.receipts.get(receipt.name):
            Receipts(self.store).write(receipt)
            self.receipts[receipt.name] = receipt

    def _conflict_has_changed(self, delivery: Delivery, receipt: Receipt) -> bool:
        try:
            return self.dates.conflict(delivery) != receipt.message
        except OperationError:  # a rival cannot be read just now
            return False

    def _lacks_files(self, delivery: Delivery) -> bool:
        """Only the current result is made again, since older ones are pruned on purpose. Its record may be gone too."""
        line = self.store.line(delivery.line_name or "")
        current = line.official_result()
        dates = (entry.listing.date for entry in line.log.entries("results") if entry.id == current)
        return current is not None and str(delivery.date) in dates and line.result(current) is None

    def _was_accepted(self, delivery: Delivery) -> bool:
        runs = self.store.line(delivery.line_name or "").accepted_inspections()
        return (delivery.date, delivery.source_sha256) in {(run.date, run.source_sha256) for run in runs}

    def _was_assessed_by_hand(self, delivery: Delivery, receipt: Receipt) -> bool:
        """Then the sweep need only find the result, and the ranking stops calling the listing unassessed."""
        record = self._current_result_of(delivery)
        return record is not None and record.created_at > (receipt.tried_at or record.created_at)

    def _current_result_of(self, delivery: Delivery) -> ResultRecord | None:
        if delivery.line_name is None:
            return None
        line = self.store.line(delivery.line_name)
        record = line.record(current) if (current := line.official_result()) else None
        is_its_own = record and (record.date, record.source_sha256) == (delivery.date, delivery.source_sha256)
        return record if is_its_own else None
