"""What a table in the inbox holds. This parses users' files, so it is called in a child process."""

from piperel.data.inputs.decisions import holds_decisions
from piperel.data.inputs.dig_headers import holds_dig_records
from piperel.data.inputs.pressure_history import is_pressure_history
from piperel.data.store.receipts import Content


def content_of(content: bytes, name: str) -> Content:
    """Told from the headers. Whatever is nothing else must be a listing, or be refused as one."""
    if holds_decisions(content, name):
        return "decisions"
    if holds_dig_records(content, name):
        return "digs"
    return "pressures" if is_pressure_history(content, name) else "listing"
