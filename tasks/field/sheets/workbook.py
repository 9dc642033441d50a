"""The workbook that a crew fills in, and `piperel digs` reads back. Text is never a formula or a link."""

import datetime as dt
import io
import math
from collections.abc import Iterator
from typing import Any

import xlsxwriter

from piperel.data.inputs.digs import FOUND_KINDS, OUTCOMES, REPAIRS, WITHDRAW
from piperel.data.store.records import ResultRecord
from piperel.tasks.field.sheets.pages import kind_of
from piperel.tasks.field.sheets.sites import Row, clock, is_repaired
from piperel.tasks.register.pipe.joints import Joint
from piperel.tasks.report.sheet_names import unofficial
from piperel.tasks.report.text import as_text
from piperel.tasks.report.units import Unit, Units

_LONGEST_CELL = 16_000
_LETTER, _A4 = 1, 9  # Excel's numbers for paper
_ROW_HEIGHT = 22  # points; room to write by hand
_HEADING = {"bold": True, "font_color": "white", "bg_color": "#1c2733", "text_wrap": True, "valign": "top"}
_BLANK = {"bg_color": "#fff8dc", "border": 1, "border_color": "#c3cad2"}
_HELP = (
    "Fill in the yellow cells of the digs that have been made. A row with none filled in is not a record.",
    f"On a joint's bold row, give the date and the repair: {', '.join(REPAIRS)}.",
    "A repair is taken to cover the WHOLE joint. For a shorter one, give repair_from and repair_to, measured from the "
    "joint's upstream weld. For a second repair in the joint, copy the row.",
    "On a defect's row, give its field depth in percent of the wall (45 for 45%), and its length. It takes the date of "
    "its joint. On a plain dent's row, give the dent's depth in percent of the diameter.",
    f"If a defect was not there, or was ground out, give {' or '.join(OUTCOMES)} as the repair on its own row.",
    f"For a defect that no tool reported, copy the joint's row and give found_kind ({', '.join(FOUND_KINDS)}), its "
    "found_offset from the upstream weld, and its field depth and length.",
    "Save the workbook in the line's inbox folder, or run: piperel digs WORKBOOK --config line.toml --out STORE",
    f"To correct a dig, change it and hand the workbook in again. To take one back, set its repair to {WITHDRAW}: "
    "emptying its cells, or changing its date, leaves the old record standing.",
    "Leave the other columns as they are. They tie each row to its line, run and joint.",
)


def render_field_workbook(
    record: ResultRecord, inspection: str, digs: list[tuple[Row, Joint, list[Row]]], planned: int, units: Units
) -> bytes:
    """A bold row for each dig, and under it a row for each defect. `inspection` is the run that numbers the joints."""
    along, size = units.odometer.symbol, units.size.symbol
    given = {"dig": 5, "dig by": 11, "joint": 10, "feature_id": 11, f"distance [{along}]": 11, "reported kind": 11}
    given |= {f"reported offset [{along}]": 9, "reported clock": 9, "reported depth [%]": 9}
    given |= {f"reported length [{size}]": 9, "reported surface": 9}
    blanks = {"date": 12, "repair": 10, f"repair_from [{along}]": 12, f"repair_to [{along}]": 10, "field_depth_pct": 16}
    blanks |= {f"field_length [{size}]": 12, "found_kind": 11, f"found_offset [{along}]": 12, "comment": 30}
    widths = given | blanks | {"line": 16, "inspection": 28}

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"created": record.created_at.replace(tzinfo=None)})
        sheet = book.add_worksheet("Digs")
        day, left = {"num_format": "yyyy-mm-dd"}, {"align": "left"}
        looks = [book.add_format(left | {"bold": bold, "top": bold}) for bold in (0, 1)]
        due, blank, blank_day = (book.add_format(look) for look in (day | {"bold": 1, "top": 1}, _BLANK, _BLANK | day))
        for at, (title, width) in enumerate(widths.items()):
            sheet.write_string(0, at, title, book.add_format(_HEADING))
            sheet.set_column(at, at, width, blank_day if title == "date" else blank if title in blanks else None)
        row = 0
        for row, (is_joint, cells) in enumerate(_rows(digs, units), start=1):
            for at, value in enumerate(cells):
                _write(sheet, row, at, value, due if isinstance(value, dt.date) else looks[is_joint])
            sheet.set_row(row, _ROW_HEIGHT)
            _write(sheet, row, len(widths) - 2, record.line_name, looks[0])
            _write(sheet, row, len(widths) - 1, inspection, looks[0])
        repair = list(widths).index("repair")
        sheet.data_validation(
            1, repair, row + 200, repair, {"validate": "list", "source": [*REPAIRS, *OUTCOMES, WITHDRAW]}
        )
        sheet.set_row(0, 46)
        sheet.freeze_panes(1, 4)
        sheet.autofilter(0, 0, row, len(widths) - 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        # All the columns on one page would be too small to read, so paper has those that every dig needs.
        sheet.print_area(0, 0, row, list(widths).index("found_kind") - 1)
        sheet.set_paper(_LETTER if units.size.symbol == "in" else _A4)
        sheet.set_margins(left=0.3, right=0.3, top=0.6, bottom=0.5)
        sheet.set_header(
            f"&L{as_text(record.line_name, 70).replace('&', '&&')}, inspected {record.date}&RPage &P of &N"
        )
        _add_help(book, record, len(digs), sum(bool(defects) for *_, defects in digs), planned)
    return buffer.getvalue()


def _rows(digs: list[tuple[Row, Joint, list[Row]]], units: Units) -> Iterator[tuple[bool, list[Any]]]:
    def shown(value: float | None, unit: Unit) -> float | None:
        return None if value is None or math.isnan(value) else round(value / unit.size, unit.decimals)

    for dig, joint, defects in digs:
        start = shown(joint.start_m, units.odometer)
        yield True, [dig["dig"], dig["due_date"], joint.label, None, start, "whole joint", *[None] * 5]
        for defect in defects:
            if not (defect["is_listed"] and defect["in_joint"]) or is_repaired(defect):
                continue
            distance = defect["distance_m"]
            place = [shown(distance, units.odometer), kind_of(defect), shown(distance - joint.start_m, units.odometer)]
            sizes = [clock(defect["clock_deg"]), defect["depth_pct"], shown(defect["length_mm"], units.size)]
            yield False, [dig["dig"], None, joint.label, defect["feature_id"], *place, *sizes, defect["surface"]]


def _write(sheet: Any, row: int, at: int, value: object, look: Any) -> None:
    if value is None:
        sheet.write_blank(row, at, None, look)
    elif isinstance(value, dt.date):
        sheet.write_datetime(row, at, value, look)
    elif isinstance(value, int | float):
        sheet.write_number(row, at, value, look)
    elif (text := as_text(value, _LONGEST_CELL)).startswith("<r>"):  # XlsxWriter would take it for its own XML
        sheet.write_rich_string(row, at, text[:1], text[1:2], text[2:], look)
    else:
        sheet.write_string(row, at, text, look)


def _add_help(book: Any, record: ResultRecord, listed: int, detailed: int, planned: int) -> None:
    lines = [f"Field workbook of {record.line_name}, inspected {record.date}. Result {record.id}.", *_HELP]
    if caution := unofficial(record):
        lines.insert(1, caution)
    if detailed < planned:
        lines.append(
            f"Of the plan's {planned:,} digs, the first {listed:,} are here, and {detailed:,} have rows for their "
            "defects. Add a row for any other joint or defect."
        )
    sheet, look = book.add_worksheet("How to fill in"), book.add_format({"text_wrap": True, "valign": "top"})
    sheet.set_column(0, 0, 120)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    for row, line in enumerate(lines):
        _write(sheet, row, 0, line, look)
