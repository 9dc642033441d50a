"""Where a line's programme stands, for the network page."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

from piperel.data.frames import as_rows
from piperel.data.store import LineStore
from piperel.data.store.decisions import Approval, read_approvals
from piperel.data.store.records import ResultRecord
from piperel.tasks.publish.ranking import behind_the_store


@dataclass(frozen=True)
class Programme:
    approval: Approval | None  # None for a draft
    decisions: list[dict[str, Any]]
    done: list[dict[str, Any]]  # the digs recorded since the inspection, latest first


def programme_of(line: LineStore, record: ResultRecord) -> Programme:
    """An approved result is a draft again once the store holds something that it leaves out."""
    approvals = [approval for approval in read_approvals(line) if approval.result == record.id]
    if approvals and behind_the_store(line, record.id, record.date):
        approvals = []
    digs = line.read_table("digs", record.id)
    done = digs[[date >= record.date for date in digs["date"]]] if len(digs) else digs
    return Programme(
        approvals[-1] if approvals else None,
        as_rows(line.read_table("decisions", record.id)),
        as_rows(done.sort_values("date", ascending=False)),
    )


def dig_state(dig: dict[str, Any], today: dt.date) -> str:
    """A dig that is still in the plan is never done, whatever has been recorded on its joint."""
    return "dismissed" if dig["decision"] == "dismiss" else "overdue" if dig["due_date"] < today else "planned"
