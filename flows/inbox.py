"""The scheduled sweep of the inbox."""

import datetime as dt
import time
from contextlib import ExitStack
from typing import Annotated

from prefect import flow
from prefect.artifacts import create_table_artifact
from prefect.logging import get_run_logger
from pydantic import Field

from piperel.data.errors import OperationError
from piperel.data.store import Store
from piperel.data.store.receipts import Receipts
from piperel.flows.assess import Workers
from piperel.flows.plumbing.local_cluster import head_start
from piperel.flows.rank import rank_lines
from piperel.flows.sweep.lines import Lines, lines_due
from piperel.tasks.announce.artifacts import network_link
from piperel.tasks.announce.news import is_news, ranking_is_behind, standings
from piperel.tasks.inbox.deliveries import Delivery, find_deliveries, is_known
from piperel.tasks.inbox.ledger import UNFINISHED, Ledger
from piperel.tasks.inbox.scan import Scan, scan_inbox
from piperel.tasks.isolation import end_children


@flow(name="sweep-inbox", flow_run_name=lambda: f"inbox {dt.datetime.now():%Y-%m-%d %H:%M:%S}", persist_result=False)
def sweep_inbox(
    inbox: str,
    store: str,
    settle_seconds: Annotated[float, Field(ge=0)] = 15,
    workers: Workers = 0,
    scheduler: str = "",
) -> dict[str, str]:
    """Assess each new or changed listing in the inbox: lines side by side, and each line's oldest first.

    Args:
        inbox: A folder or URL, with a folder in it for each line's settings and listings.
        store: The folder or URL that holds the results.
        settle_seconds: A file that changes within this time is still being copied, and is left for the next sweep.
        workers: Processes of the local Dask cluster; 0 is one for each core.
        scheduler: The address of an existing Dask cluster to use instead.
    """
    results, pages = Store.at(store), network_link()
    receipts = Receipts(results).read()
    before = dict(receipts)
    scan = scan_inbox(inbox)
    Receipts(results).note_strays(scan.strays)
    outcomes: dict[str, str] = {}
    with ExitStack() as stack:
        stack.callback(end_children)
        found = [
            one for name, files in scan.folders.items() for one in find_deliveries(scan.locate(name), files, receipts)
        ]
        deliveries = sorted(found, key=lambda one: (one.holds != "listing", one.date or dt.date.min))
        ledger = Ledger(results, deliveries, receipts)
        ledger.note_comings_and_goings(set(scan.unlisted))
        if due := lines_due(ledger):
            to_solve = sum(any(one.date for one in line) for line in due)
            stack.enter_context(head_start(workers, scheduler, to_solve))  # every line's run joins these workers
            time.sleep(scan.seconds_to_settle(settle_seconds))
            outcomes = Lines(scan, ledger, workers, scheduler).sweep(due)
    _warn_of_the_rest(scan, deliveries)
    if outcomes:
        create_table_artifact(_rows(ledger, outcomes), "inbox", f"The listings in the inbox{pages}")
    if receipts != before or _missed_a_ranking(ledger):
        rank_lines(store)
    if faults := [*scan.unlisted.values(), *(name for name, outcome in outcomes.items() if outcome == "failed")]:
        raise OperationError(f"left for the next sweep: {'; '.join(faults)}")
    return outcomes


def is_idle(inbox: str, store: str) -> bool:
    """Whether a sweep would do nothing. It writes nothing, and leaves new files for a sweep's readers to open."""
    results, scan = Store.at(store), scan_inbox(inbox)
    receipts, folders = Receipts(results).read(), [(scan.locate(name), files) for name, files in scan.folders.items()]
    if scan.unlisted or scan.strays != Receipts(results).strays() or not all(is_known(*f, receipts) for f in folders):
        return False
    ledger = Ledger(results, [one for folder in folders for one in find_deliveries(*folder, receipts)], receipts)
    is_same = {one.name for one in ledger.deliveries} == {name for name in receipts if receipts[name].in_inbox}
    return is_same and not any(map(ledger.may_be_due, ledger.deliveries)) and not _missed_a_ranking(ledger)


def _missed_a_ranking(ledger: Ledger) -> bool:
    """As after a sweep that was killed or cancelled, or a change that was made with no server to tell."""
    unfinished = [
        name for name, receipt in ledger.receipts.items() if receipt.in_inbox and receipt.outcome in UNFINISHED
    ]
    return ranking_is_behind(ledger.store, unfinished) or any(is_news(*line) for line in standings(ledger.store))


def _warn_of_the_rest(scan: Scan, deliveries: list[Delivery]) -> None:
    taken = {(delivery.folder, delivery.file) for delivery in deliveries}
    named = {location for delivery in deliveries for location, _ in delivery.input_stamps}
    others = [
        f"{folder}/{name}"
        for folder, files in scan.folders.items()
        for name in files
        if (folder, name) not in taken
        and f"{scan.locate(folder)}/{name}" not in named
        and not name.lower().endswith(".toml")
    ]
    if scan.strays:
        get_run_logger().warning(f"In no line's folder, and so not read: {list(scan.strays)}")
    if others:
        get_run_logger().info(f"Not named as listings are, and so not read: {others}")


def _rows(ledger: Ledger, outcomes: dict[str, str]) -> list[dict[str, str]]:
    rows = []
    for delivery in ledger.deliveries:
        receipt = ledger.unchanged(delivery)
        state = outcomes.get(delivery.name) or f"{receipt.outcome if receipt else 'seen'} earlier"
        row = {"Listing": delivery.name, "Date": str(delivery.date or ""), "State": state.replace("_", " ")}
        rows.append(row | {"Remarks": receipt.message if receipt else ""})
    return rows
