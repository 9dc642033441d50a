"""The Excel workbook of the summary tables. Numbers are numbers, and text is never a formula or a link."""

import datetime as dt
import io
import math
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import pandas as pd
import xlsxwriter

from piperel.data.store.records import ResultRecord
from piperel.tasks.report import tables as listed
from piperel.tasks.report.answers import answers
from piperel.tasks.report.assumptions import assumptions, every_setting
from piperel.tasks.report.columns import Column, Table, text_table
from piperel.tasks.report.result import Result
from piperel.tasks.report.text import as_text
from piperel.tasks.report.units import Unit

_MOST_ROWS = 1_048_575  # Excel's limit, less the headings
_LONGEST_CELL = 16_000  # Excel holds 32,767 UTF-16 units, and a character may take two
_MOST_LISTED = 5000
_MOST_DEFECTS = 500
_HEADING = {"bold": True, "font_color": "white", "bg_color": "#1c2733", "text_wrap": True, "valign": "top"}
_MARKED = {"bold": True, "font_color": "#8a2a08", "bg_color": "#fdebd7"}


def render_workbook(record: ResultRecord, tables: Mapping[str, pd.DataFrame]) -> bytes:
    result, buffer = Result(record, tables), io.BytesIO()
    sheets = _sheets(result)
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"created": record.created_at.replace(tzinfo=None)})
        writer = _Writer(book)
        for table in (_summary(result, sheets), *(table for table, _ in sheets), _assumptions(result)):
            writer.add(table)
    return buffer.getvalue()


def _sheets(result: Result) -> list[tuple[Table, str]]:
    by_year = "Annual probability per km of each segment"
    return [
        (listed.digs(result, _MOST_ROWS), "The joints to dig, soonest first."),
        (
            listed.segments(result, _MOST_LISTED),
            "Gravest first. Peaks are of the annual probability per km until the next inspection. The highest pressure "
            "meets the target until then without digging.",
        ),
        (listed.segments_by_year(result, 1000, "By year", "pf_annual_per_km"), f"{by_year}, without digging."),
        (
            listed.segments_by_year(result, 1000, "By year, with digs", "pf_annual_per_km_after_plan"),
            f"{by_year}, with the plan's digs made.",
        ),
        (listed.line_by_year(result), "The whole line, without digging. The last six columns are cumulative."),
        (listed.worst_defects(result, _MOST_DEFECTS), "By cumulative probability at the next inspection."),
        (
            listed.erf_over_one(result, _MOST_DEFECTS),
            "ERF = MAOP / safe pressure, and safe pressure = design factor × burst pressure.",
        ),
        (listed.not_assessed(result, _MOST_LISTED), "Features that are in no probability."),
        (listed.set_aside(result, _MOST_LISTED), "Rows that could not be read, and are in no probability."),
        (listed.unconverged(result, _MOST_LISTED), "Defects for which the method did not converge."),
        (listed.cross_checks(result, _MOST_LISTED), "The worst defects, recomputed by a second method."),
        (listed.earlier_runs(result), "How each earlier run aligned with this one."),
    ]


def _summary(result: Result, sheets: list[tuple[Table, str]]) -> Table:
    record, said = result.record, answers(result)

    def rows() -> Iterator[tuple[str, ...]]:
        if record.what_if:
            yield "WHAT-IF", f"Not the official result: {'; '.join(record.what_if)}"
        yield "Line", record.line_name
        yield "Inspected", str(record.date)
        yield "Status", said.status
        yield "Verdict", said.verdict
        yield from (("Action", action) for action in said.actions)
        yield from ((figure.name, f"{figure.value} ({figure.detail})") for figure in said.figures)
        yield from (("Caveat", caveat) for caveat in said.caveats)
        yield from (("Warning", warning) for warning in record.warnings)
        for table, about in sheets:
            yield f"Sheet: {table.title}", f"{about} {table.left_off if len(table) else 'Empty.'}".strip()

    return text_table("Summary", ("Item", "Value"), list(rows()))


def _assumptions(result: Result) -> Table:
    rows: list[tuple[str, ...]] = []
    for table in (*assumptions(result), every_setting(result)):
        for name, *values in zip(*(column.values for column in table.columns), strict=True):
            labelled = (f"{column.name}: {value}" for column, value in zip(table.columns[1:], values, strict=True))
            rows.append((table.title, name, values[0] if len(values) == 1 else "; ".join(labelled)))
    rows += [("Inferences", "Note", note) for note in result.record.notes]
    return text_table("Assumptions", ("Subject", "Item", "Value"), rows)


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._format = cache(lambda **properties: book.add_format(properties))

    def add(self, table: Table) -> None:
        sheet = self._book.add_worksheet(table.title)
        is_prose = all(column.kind == "prose" for column in table.columns)
        for at, column in enumerate(table.columns):
            sheet.write_string(0, at, column.heading, self._format(**_HEADING))
            self._write_column(sheet, at, column, wrap=is_prose)
        if not is_prose:
            sheet.set_row(0, 32)
            sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
        if table.left_off:
            sheet.write_string(0, len(table.columns), table.left_off, self._format(**_MARKED))
            sheet.set_column(len(table.columns), len(table.columns), len(table.left_off))
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)

    def _write_column(self, sheet: Any, at: int, column: Column, *, wrap: bool) -> None:
        look = {"num_format": _number_format(column), "align": "right" if column.is_number else "left"}
        look |= {"text_wrap": "1", "valign": "top"} if wrap else {}
        formats, width = (self._format(**look), self._format(**look, **_MARKED)), 15
        for row, (value, marked) in enumerate(column.cells(), start=1):
            if isinstance(value, float) and math.isfinite(value):
                sheet.write_number(row, at, value, formats[marked])
            elif isinstance(value, dt.date) and value.year >= 1900:
                sheet.write_datetime(row, at, value, formats[marked])
            elif value is not None:
                text = as_text(value, _LONGEST_CELL)
                width = max(width, len(text) + 2)
                if text.startswith("<r>"):  # XlsxWriter would take the whole of it for its own XML
                    sheet.write_rich_string(row, at, text[:1], text[1:2], text[2:], formats[marked])
                else:
                    sheet.write_string(row, at, text, formats[marked])
        sheet.set_column(at, at, min(width, 110 if column.kind == "prose" else 30))


def _number_format(column: Column) -> str:
    if isinstance(column.kind, Unit):
        return f"#,##0.{'0' * column.kind.decimals}".rstrip(".")
    return {"probability": "0.00E+00", "date": "yyyy-mm-dd"}.get(column.kind, "General")
