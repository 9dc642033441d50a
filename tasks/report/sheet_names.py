"""What the files are called and how the digs are numbered, for whatever links to them."""

import pandas as pd

from piperel.data.store.records import ResultRecord

SHEETS, FIELD_WORKBOOK = "dig-sheets.html", "dig-workbook.xlsx"
MOST_SHEETS = 1000
MOST_WORKBOOK_DIGS = 2000
MOST_MAPPED_DIGS = 10_000
TIERS = {"immediate": "immediate", "scheduled": "scheduled", "if_inspection_is_late": "if inspection is late"}


def numbered(repairs: pd.DataFrame) -> pd.DataFrame:
    """The plan, soonest first, with a column `dig` that counts from 1. The index is kept."""
    ordered = repairs.sort_values(["due_date", "worst_pf"], ascending=[True, False], na_position="first")
    return ordered.assign(dig=range(1, len(ordered) + 1))


def unofficial(record: ResultRecord) -> str:
    """Why nobody should dig by this result, or nothing."""
    if record.what_if:
        return f"A what-if, and not the line's official plan: {'; '.join(record.what_if)}."
    return "Held back, and not the line's official plan unless it has since been accepted." * bool(record.held_back)


def sheet_link(dig: int) -> str | None:
    """From the report to a dig's sheet, if it has one."""
    return f"{SHEETS}#dig-{dig}" if dig <= MOST_SHEETS else None
