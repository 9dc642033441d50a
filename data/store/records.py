"""What the store says about an inspection and a result."""

import datetime as dt
from typing import Any

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)

    id: str
    line_name: str
    date: dt.date
    source_name: str
    source_sha256: str
    sheet: str | None
    settings: dict[str, Any]
    piperel_version: str
    format_version: int
    created_at: dt.datetime
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


class InspectionRecord(Record):
    """One ingested listing. Its notes are the reader's inferences."""

    rows_sha256: str  # of the positions and depths: the same for one listing under any name, format or date
    tool: str = "metal_loss"  # or "crack" or "caliper", whose runs add to a metal-loss run
    doubts: tuple[str, ...] = ()  # what the reader did not understand, and could change a dig


class ResultRecord(Record):
    """One assessment. Writing it is what makes the result exist."""

    inspection: str
    earlier_inspections: tuple[str, ...]  # those that growth was measured from
    tables: dict[str, int]  # the number of files of each
    what_if: tuple[str, ...] = ()  # the settings that were overridden; none for an official result
    other_runs: tuple[str, ...] = ()  # the line's other inspections up to its date
    held_back: tuple[str, ...] = ()  # why it was not official when published; the log says whether it is now
    files: tuple[str, ...] = ()  # beside the report and the workbook, such as dig sheets
    input_files: dict[str, str] = {}  # the SHA-256 of each file that the settings name, by its location
    digs: tuple[str, ...] = ()  # the filings of dig records that were in force
    decisions: tuple[str, ...] = ()  # and those of decisions
