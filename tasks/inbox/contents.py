"""What a table in the inbox holds. These functions parse users' files, so a sweep calls them in a child process."""

from piperel.data.inputs.dig_headers import holds_dig_records
from piperel.data.inputs.pressure_history import is_pressure_history
from piperel.data.listing import read_listing
from piperel.data.settings import Settings
from piperel.data.store.receipts import Content
from piperel.tasks.job import tool_of


def content_of(content: bytes, name: str) -> Content:
    """Told from the headers. Whatever is nothing else must be a listing, or be refused as one."""
    if holds_dig_records(content, name):
        return "digs"
    return "pressures" if is_pressure_history(content, name) else "listing"


def tool_behind(content: bytes, name: str, settings: Settings) -> str:
    return tool_of(read_listing(content, name, settings).features, settings)
