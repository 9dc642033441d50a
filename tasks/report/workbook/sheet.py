"""Writing one table as a sheet that reads well on screen and on paper."""

import datetime as dt
import math
import textwrap
from functools import cache
from typing import Any

import numpy as np

from piperel.tasks.report.columns import Column, Table
from piperel.tasks.report.text import as_text
from piperel.tasks.report.units import Unit

BASE_FONT = {"font_name": "Arial", "font_size": 10}  # unlike Calibri, it has a stand-in of equal width everywhere
_LONGEST_CELL = 16_000  # Excel holds 32,767 UTF-16 units, and a character may take two
_FONT = BASE_FONT | {"font_size": 9, "valign": "top"}
_HEADING = {"bold": True, "font_color": "white", "bg_color": "#1c2733", "text_wrap": True, "valign": "bottom"}
_MARKED = {"bold": True, "font_color": "#8a2a08", "bg_color": "#fdebd7"}
_RULED = {"bottom": 1, "bottom_color": "#dde2e8"}

# Widths are in the spreadsheet's own unit, a digit of `BASE_FONT`.
_PAGE = 136  # A4 or Letter on its side, within the margins
_SMALLEST_SCALE = 0.85  # a table that would have to shrink further runs on to another page
_CHARACTER = 0.9  # a digit of a cell, and more than a letter, which allows for wrapping between words
_WIDEST_TEXT, _NARROWEST_PROSE = 28, 34
_LINE_POINTS, _TALLEST_ROW = 12, 409
_LETTER, _A4 = 1, 9


class SheetWriter:
    def __init__(self, book: Any, title: str, *, on_letter: bool) -> None:
        self._book, self._title, self._paper = book, title, _LETTER if on_letter else _A4
        self._format = cache(lambda **properties: book.add_format(_FONT | properties))

    def add(self, table: Table) -> None:
        sheet = self._book.add_worksheet(table.title)
        lengths = [self._write_column(sheet, at, column) for at, column in enumerate(table.columns)]
        widths = _widths(table.columns, [int(one.max(initial=0)) for one in lengths])
        # LibreOffice does not make a row taller for wrapped text, so every height is stated.
        lines = np.max([np.ceil(one * _CHARACTER / (width - 1)) for one, width in zip(lengths, widths, strict=True)], 0)
        for row in np.flatnonzero(lines > 1).tolist():
            sheet.set_row(row + 1, min(_LINE_POINTS * lines[row] + 3, _TALLEST_ROW))
        heading_lines = 1
        for at, (column, width) in enumerate(zip(table.columns, widths, strict=True)):
            sheet.set_column(at, at, width)
            sheet.write_string(0, at, column.heading, self._format(**_HEADING | _alignment(column)))
            heading_lines = max(heading_lines, len(textwrap.wrap(column.heading, int((width - 1) / _CHARACTER))))
        has_filter = any(column.kind != "prose" for column in table.columns)
        sheet.set_row(0, _LINE_POINTS * heading_lines + 4)
        if has_filter:
            sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
        if table.left_off:
            sheet.write_string(0, len(table.columns), table.left_off, self._format(**_MARKED))
            sheet.set_column(len(table.columns), len(table.columns), len(table.left_off))
        sheet.freeze_panes(1, 0)
        self._set_up_printing(sheet, table, widths[: len(table.without_extras.columns)])

    def _set_up_printing(self, sheet: Any, table: Table, widths: list[float]) -> None:
        sheet.set_landscape()
        sheet.set_paper(self._paper)
        sheet.set_margins(left=0.4, right=0.4, top=0.7, bottom=0.65)
        sheet.print_area(0, 0, len(table), len(widths) - 1)
        sheet.repeat_rows(0)
        if sum(widths) * _SMALLEST_SCALE <= _PAGE:
            sheet.fit_to_pages(1, 0)
        else:
            sheet.set_print_scale(round(100 * _SMALLEST_SCALE))
            sheet.repeat_columns(0, 2)
        # In a header, & begins a code, and a digit after the size would join it.
        sheet.set_header(f'&L&10&"Arial,Bold"{self._title.replace("&", "&&")}&R&10&"Arial,Bold"&A')
        sheet.set_footer(f'&L&8&"Arial,Regular"{table.left_off}&R&8&"Arial,Regular"Page &P of &N')

    def _write_column(self, sheet: Any, at: int, column: Column) -> Any:
        """Returns the length of each cell as it is shown."""
        look = _RULED | _alignment(column) | {"num_format": _number_format(column), "text_wrap": not column.is_number}
        formats, lengths = (self._format(**look), self._format(**look, **_MARKED)), []
        for row, (value, marked) in enumerate(column.cells(), start=1):
            if isinstance(value, float) and math.isfinite(value):
                sheet.write_number(row, at, value, formats[marked])
                text = f"{value:,.{column.kind.decimals}f}" if isinstance(column.kind, Unit) else "0.00E+00"
            elif isinstance(value, dt.date) and value.year >= 1900:
                sheet.write_datetime(row, at, value, formats[marked])
                text = "2025-06-01"
            elif value is None:
                sheet.write_blank(row, at, None, formats[marked])
                text = ""
            elif (text := as_text(value, _LONGEST_CELL)).startswith("<r>"):  # XlsxWriter would take it for its own XML
                sheet.write_rich_string(row, at, text[:1], text[1:2], text[2:], formats[marked])
            else:
                sheet.write_string(row, at, text, formats[marked])
            lengths.append(len(text))
        return np.array(lengths)


def _widths(columns: list[Column], longest: list[int]) -> list[float]:
    """Each column is as wide as its cells, and prose shares what is left of the page. Headings wrap."""
    widths = []
    for column, length in zip(columns, longest, strict=True):
        word = max(map(len, column.heading.split()))
        width = _CHARACTER * max(length, word, len(column.heading) / 3) + (1.5 if column.is_number else 2.5)
        widths.append(width if column.is_number or column.kind == "prose" else min(width, _WIDEST_TEXT))
    prose = [at for at, column in enumerate(columns) if column.kind == "prose"]
    left = _PAGE - sum(width for at, width in enumerate(widths) if at not in prose and not columns[at].extra)
    for done, at in enumerate(sorted(prose, key=widths.__getitem__)):
        widths[at] = min(widths[at], max(left / (len(prose) - done), _NARROWEST_PROSE))
        left -= widths[at]
    return widths


def _alignment(column: Column) -> dict[str, Any]:
    """The indent keeps text clear of a number on its left."""
    return {"align": "right"} if column.is_number else {"align": "left", "indent": 1}


def _number_format(column: Column) -> str:
    if isinstance(column.kind, Unit):
        return f"#,##0.{'0' * column.kind.decimals}".rstrip(".")
    return {"probability": "0.00E+00", "date": "yyyy-mm-dd"}.get(column.kind, "General")
