"""The Prefect events that automations can act on."""

from functools import partial
from typing import Any

import httpx
import pandas as pd
from prefect.client.orchestration import get_client
from prefect.events import Event
from prefect.runtime import flow_run

from piperel.data.errors import OperationError
from piperel.data.store import LineStore
from piperel.data.store.layout import REPORT, line_key
from piperel.data.store.log import Listing
from piperel.tasks.announce.news import claim_news, is_exceeding, send_once
from piperel.tasks.publish.links import file_link
from piperel.tasks.publish.ranking import within_target_until
from piperel.tasks.report.headlines import verdict

TARGET_EXCEEDED = "piperel.line.target-exceeded"
LISTING_REFUSED = "piperel.listing.refused"
LISTING_HELD_BACK = "piperel.listing.held-back"


def emit_event(name: str, resource: dict[str, str], payload: dict[str, Any]) -> None:
    """Returns once the server has it. Prefect's own only queues an event, which then dies with its process."""
    related = [{"prefect.resource.id": f"prefect.flow-run.{flow_run.id}", "prefect.resource.role": "flow-run"}]
    event = Event.model_validate(
        {"event": name, "resource": resource, "payload": payload, "related": related if flow_run.id else []}
    )
    try:
        with get_client(sync_client=True) as client:
            client._client.post("/events", json=[event.model_dump(mode="json")]).raise_for_status()
    except httpx.HTTPError as error:
        raise OperationError(f"the Prefect server did not take the event {name}: {error}") from None


def emit_if_exceeded(line: LineStore, summary: pd.Series) -> None:
    """Once for the line's current result, however it came to be so. `summary` is its row of `current`."""
    claim_news(line, summary, partial(_emit_exceeded, line, summary))


def _emit_exceeded(line: LineStore, summary: pd.Series) -> None:
    if not is_exceeding(summary):
        return
    result = summary["result"]
    emit_event(
        TARGET_EXCEEDED,
        resource={"prefect.resource.id": f"piperel.line.{line_key(line.name)}", "prefect.resource.name": line.name},
        payload={
            "line": line.name,
            "result": result,
            "inspection_date": str(summary["inspection_date"]),
            "within_target_until": str(within_target_until(summary)),
            "digs": int(summary["digs"]),
            "verdict": verdict(summary),
            "report": line.result_folder(result).locate(REPORT),
            "report_url": file_link(line, result, REPORT),
        },
    )


def emit_listing_refused(name: str, reason: str) -> None:
    emit_event(
        LISTING_REFUSED,
        resource={"prefect.resource.id": f"piperel.listing.{line_key(name)}", "prefect.resource.name": name},
        payload={"listing": name, "reason": reason[:2000]},
    )


def emit_listing_held_back(
    line: LineStore, listing: str, inspection: str, result: str, reasons: tuple[str, ...]
) -> None:
    """Once for as long as it is held back, however often this is called. Never for one that a user withdrew."""
    record = line.inspection(inspection)
    ruling = line.log.rulings().get(Listing.of(record)) if record else None
    if ruling is None or ruling.state != "held_back":
        return
    send = partial(
        emit_event,
        LISTING_HELD_BACK,
        resource={"prefect.resource.id": f"piperel.line.{line_key(line.name)}", "prefect.resource.name": line.name},
        payload={
            "line": line.name,
            "listing": listing,
            "inspection": inspection,
            "result": result,
            "reason": " ".join(reasons),
            "report": line.result_folder(result).locate(REPORT) if result else "",
            "report_url": file_link(line, result, REPORT) if result else None,
        },
    )
    send_once(line.announced_folder(), f"held-{ruling.date}-{ruling.rows}-{ruling.moment}", b"", send)
