"""The Prefect events that automations can act on."""

import pandas as pd
from prefect.events import emit_event

from piperel.data.store import LineStore
from piperel.data.store.layout import REPORT, line_key
from piperel.tasks.announce.news import claim_news, is_exceeding
from piperel.tasks.publish.links import file_link
from piperel.tasks.publish.ranking import within_target_until
from piperel.tasks.report.headlines import verdict

TARGET_EXCEEDED = "piperel.line.target-exceeded"
LISTING_REFUSED = "piperel.listing.refused"
LISTING_HELD_BACK = "piperel.listing.held-back"


def emit_if_exceeded(line: LineStore, summary: pd.Series) -> None:
    """Once for the line's current result, however it came to be so. `summary` is its row of `current`."""
    if not claim_news(line, summary) or not is_exceeding(summary):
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
    emit_event(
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
