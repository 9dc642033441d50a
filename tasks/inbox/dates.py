"""Two different listings of one line and one kind of tool never share a date unnoticed."""

from dataclasses import dataclass, field

from piperel.data.errors import InputError, OperationError
from piperel.data.files import read_input
from piperel.data.store.receipts import Receipt
from piperel.tasks.inbox.deliveries import DATE_MEND, Delivery
from piperel.tasks.isolation import apart
from piperel.tasks.job import tool_behind


@dataclass
class Dates:
    """Other lines' threads may add to `receipts` meanwhile."""

    deliveries: list[Delivery]
    receipts: dict[str, Receipt]
    tools: dict[str, str] = field(default_factory=dict)  # by delivery, as far as known; empty for no listing

    def conflict(self, delivery: Delivery) -> str:
        """Why it may not have its date, or nothing. A file that is no listing takes no date from another."""
        if delivery.date is None:
            return ""
        claim, place = self._claim(delivery), (delivery.line_name, delivery.date)
        rivals = {
            other.name: self._tool(other)
            for other in self.deliveries
            if (other.line_name, other.date) == place
            and other.fingerprint != delivery.fingerprint
            and self._claim(other) >= claim
        }
        if not delivery.has_own_date and not claim:
            # Last time's listing has been taken away, and the settings still have its date.
            present = {other.name for other in self.deliveries}
            rivals |= {last.name: last.tool for last in self._assessed_instead(delivery) if last.name not in present}
        names = sorted(name for name, tool in rivals.items() if tool and tool == self._tool(delivery))
        if not names:
            return ""
        return (
            f"{delivery.listing}: {delivery.date} is also the date of {', '.join(names)}; {DATE_MEND}. "
            "If it corrects the other listing, save it over that one"
        )

    def replacement_note(self, delivery: Delivery) -> str:
        replaced = [last.name for last in self._assessed_instead(delivery) if last.tool == self._tool(delivery)]
        return f"It replaces what was assessed for {delivery.date} from {', '.join(replaced)}." if replaced else ""

    def _assessed_instead(self, delivery: Delivery) -> list[Receipt]:
        return [
            receipt
            for receipt in list(self.receipts.values())
            if (receipt.line_name, receipt.assessed_date) == (delivery.line_name, delivery.date)
            and receipt.assessed_sha256 != delivery.source_sha256
        ]

    def _claim(self, delivery: Delivery) -> int:
        """On its date: 2 if it was assessed under it, 1 if it has changed since, and 0 for a newcomer."""
        receipt = self.receipts.get(delivery.name)
        if receipt is None or receipt.assessed_date != delivery.date:
            return 0
        return 2 if receipt.assessed_sha256 == delivery.source_sha256 else 1

    def _tool(self, delivery: Delivery) -> str:
        receipt = self.receipts.get(delivery.name)
        if receipt and receipt.fingerprint == delivery.fingerprint:
            if receipt.outcome in ("refused", "held_back"):
                return ""
            if receipt.outcome in ("assessed", "ambiguous"):
                return receipt.tool
        if delivery.name not in self.tools:
            try:
                tool = apart(tool_behind, read_input(delivery.listing), delivery.file, delivery.settings)
            except OperationError:
                raise  # it may yet turn out to be a rival
            except (InputError, RuntimeError):
                tool = ""
            self.tools[delivery.name] = tool
        return self.tools[delivery.name]
