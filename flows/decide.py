"""Deciding on digs and approving results, from the Prefect UI, the command and the inbox."""

from typing import Literal

from prefect import flow
from prefect.logging import get_run_logger

from piperel.data.inputs.decisions import Request
from piperel.data.store import LineStore, Store
from piperel.flows.assess import Workers, renew
from piperel.tasks import steps
from piperel.tasks.decide.record import find_line, record_request, record_table
from piperel.tasks.isolation import apart


@flow(name="decide", persist_result=False)
def decide(
    line: str,
    joint: str,
    decision: Literal["add", "defer", "advance", "dismiss", "withdraw"],
    by: str,
    reason: str,
    date: str = "",
    store: str = "",
    workers: Workers = 0,
    scheduler: str = "",
) -> str:
    """Add, defer, bring forward or dismiss a dig, and bring the line's result up to date.

    Args:
        line: The line's name, as on the network page.
        joint: The joint's number in the current result, or its dig id.
        decision: Advance brings a dig forward, and withdraw takes back the joint's last decision.
        by: Your name.
        reason: Why. It is kept for good, and shown with the dig.
        date: The day to dig by, as 2030-06-01. Leave empty to dismiss or withdraw.
        store: The folder or URL that holds the results.
        workers: Processes of the local Dask cluster; 0 is one for each core.
        scheduler: The address of an existing Dask cluster to use instead.
    """
    found = find_line(store, line)
    get_run_logger().info(record_request(found, Request(decision, by, reason, joint, date)))
    return renew_line(store, found.name, workers, scheduler)


@flow(name="renew", persist_result=False)
def renew_line(store: str, line: str, workers: Workers = 0, scheduler: str = "") -> str:
    """Assess a line again with the decisions that its result lacks, and return the id of its current result."""
    result = renew(found := find_line(store, line), workers, scheduler)
    steps.rank(found.store)
    return result


@flow(name="approve", persist_result=False)
def approve(line: str, by: str, result: str = "", comment: str = "", store: str = "") -> str:
    """Approve a line's current result. Any later result is a draft again.

    Args:
        line: The line's name, as on the network page.
        by: Your name.
        result: The id of the result that you reviewed, to be refused if another has replaced it. May be left empty.
        comment: Anything to keep with the approval.
        store: The folder or URL that holds the results.
    """
    account = record_request(find_line(store, line), Request("approve", by, comment, result=result))
    get_run_logger().info(account)
    return account


@flow(name="record-decisions", persist_result=False)
def record_decisions(table: str, line: str, store: str, workers: Workers = 0, scheduler: str = "") -> str:
    """Record the new rows of a table of decisions in the inbox, and bring the line's result up to date."""
    found = Store.at(store).line(line)
    account = _record_apart(found, table)
    get_run_logger().info(" ".join(account))
    renew(found, workers, scheduler)
    return account[0]


def _record_apart(line: LineStore, table: str) -> list[str]:
    """A flow is pickled for the workers with the globals that it names, and `apart` holds a lock."""
    return list(apart(record_table, line, table))
