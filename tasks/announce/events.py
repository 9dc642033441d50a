"""The Prefect events that automations can act on."""

import datetime as dt

from prefect.events import emit_event

from piperel.data.store import LineStore
from piperel.data.store.layout import REPORT, line_key
from piperel.tasks.publish.headlines import verdict
from piperel.tasks.publish.ranking import exceeds_target_on, within_target_until

TARGET_EXCEEDED = "piperel.line.target-exceeded"
LISTING_REFUSED = "piperel.listing.refused"


def emit_if_exceeded(line: LineStore, result: str) -> None:
    """For the line's current result alone, if the target is exceeded today or before the next inspection."""
    if line.official_result() != result:
        return
    summary = line.read_table("summary", result).iloc[0]
    lasts = summary["last_year_within_target"] >= summary["next_inspection_year"]
    if lasts and not exceeds_target_on(summary, dt.date.today()):
        return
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
        },
    )


def emit_listing_refused(name: str, reason: str) -> None:
    emit_event(
        LISTING_REFUSED,
        resource={"prefect.resource.id": f"piperel.listing.{line_key(name)}", "prefect.resource.name": name},
        payload={"listing": name, "reason": reason[:2000]},
    )
