"""The scheduled sweep of the inbox."""

import datetime as dt
from typing import Annotated

from prefect import flow
from prefect.artifacts import create_table_artifact
from prefect.logging import get_run_logger
from pydantic import Field

from piperel.data.errors import InputError, OperationError
from piperel.data.store import Store
from piperel.data.store.receipts import Outcome, Receipts
from piperel.flows.assess import Workers, name_run, run_job
from piperel.flows.rank import rank_lines
from piperel.tasks.announce.events import emit_listing_refused
from piperel.tasks.inbox.deliveries import Delivery, find_deliveries, layered_settings
from piperel.tasks.inbox.ledger import Ledger
from piperel.tasks.inbox.scan import Scan, scan_inbox
from piperel.tasks.job import define_job


@flow(name="sweep-inbox", flow_run_name=lambda: f"inbox {dt.datetime.now():%Y-%m-%d %H:%M:%S}", persist_result=False)
def sweep_inbox(
    inbox: str,
    store: str,
    settle_seconds: Annotated[float, Field(ge=0)] = 15,
    workers: Workers = 0,
    scheduler: str = "",
) -> dict[str, str]:
    """Assess each new or changed listing in the inbox, oldest first.

    Args:
        inbox: A folder or URL, with a folder in it for each line's settings and listings.
        store: The folder or URL that holds the results.
        settle_seconds: A file that changes within this time is still being copied, and is left for the next sweep.
        workers: Processes of the local Dask cluster; 0 is one for each core.
        scheduler: The address of an existing Dask cluster to use instead.
    """
    results = Store.at(store)
    receipts = Receipts(results).read()
    before = dict(receipts)
    scan = scan_inbox(inbox)
    found = [find_deliveries(scan.locate(folder), files, receipts) for folder, files in scan.folders.items()]
    deliveries = sorted((delivery for folder in found for delivery in folder), key=lambda one: one.date or dt.date.min)
    ledger = Ledger(results, deliveries, receipts)
    ledger.note_comings_and_goings(set(scan.unlisted))

    outcomes: dict[str, str] = {}
    for delivery in filter(ledger.may_be_due, deliveries):
        if scan.is_steady(delivery.folder, delivery.file, settle_seconds):
            outcomes[delivery.name] = _handle(ledger, delivery, workers, scheduler)
        else:
            outcomes[delivery.name] = "still being copied"
        get_run_logger().info(f"{delivery.name}: {outcomes[delivery.name]}")
    _warn_of_the_rest(scan, deliveries)
    if outcomes:
        _show(ledger, outcomes)
    if ledger.receipts != before:
        rank_lines(store)
    if faults := [*scan.unlisted.values(), *(name for name, outcome in outcomes.items() if outcome == "failed")]:
        raise OperationError(f"left for the next sweep: {'; '.join(faults)}")
    return outcomes


@flow(name="assess", flow_run_name="{delivery}", persist_result=False)
def _assess_delivery(
    delivery: str, listing: str, configs: list[str], date: str, problem: str, store: str, workers: int, scheduler: str
) -> None:
    """A run of its own for each listing, so that a bad one fails alone and shows why."""
    if problem:
        raise InputError(problem)
    job = define_job(listing, layered_settings(configs, {"inspection": {"date": date}}), store)
    name_run(job)
    run_job(job, workers, scheduler)


def _handle(ledger: Ledger, delivery: Delivery, workers: int, scheduler: str) -> Outcome:
    conflict, history = ledger.date_conflict(delivery), ledger.history(delivery)
    request = (delivery.listing, list(delivery.configs), str(delivery.date), delivery.problem or conflict)
    try:
        _assess_delivery(delivery.name, *request, ledger.store.root.location, workers, scheduler)
    except InputError as error:
        ledger.record(delivery, "ambiguous" if conflict else "refused", conflict or str(error))
        emit_listing_refused(delivery.name, ledger.receipts[delivery.name].message)
    except OperationError as error:
        ledger.record(delivery, "failed", str(error))
    except Exception as error:  # whatever one listing does, the others get their turn
        failures = ledger.unexplained_failures(delivery) + 1
        ledger.record(delivery, "failed", f"{type(error).__name__}: {error}", unexplained_failures=failures)
    else:
        if replacement := ledger.replacement_note(delivery):
            get_run_logger().warning(f"{delivery.name}: {replacement}")
        ledger.record(delivery, "assessed", replacement, earlier_inspections=history)
    return ledger.receipts[delivery.name].outcome


def _warn_of_the_rest(scan: Scan, deliveries: list[Delivery]) -> None:
    taken = {(delivery.folder, delivery.file) for delivery in deliveries}
    others = [
        f"{folder}/{name}"
        for folder, files in scan.folders.items()
        for name in files
        if (folder, name) not in taken and not name.lower().endswith(".toml")
    ]
    if scan.strays:
        get_run_logger().warning(f"In no line's folder, and so not read: {list(scan.strays)}")
    if others:
        get_run_logger().info(f"Not named as listings are, and so not read: {others}")


def _show(ledger: Ledger, outcomes: dict[str, str]) -> None:
    rows = []
    for delivery in ledger.deliveries:
        receipt = ledger.receipts.get(delivery.name)
        outcome = outcomes.get(delivery.name) or f"{receipt.outcome if receipt else 'seen'} earlier"
        remarks = receipt.message if receipt and receipt.fingerprint == delivery.fingerprint else ""
        rows.append({"Listing": delivery.name, "Date": str(delivery.date or ""), "State": outcome, "Remarks": remarks})
    create_table_artifact(rows, "inbox", "The listings in the inbox")
