"""The Excel workbook of the summary tables. Numbers are numbers, and text is never a formula or a link."""

import io
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import pandas as pd
import xlsxwriter

from piperel.data.store.records import ResultRecord
from piperel.tasks.report.answers import answers
from piperel.tasks.report.assumptions import assumptions, every_setting
from piperel.tasks.report.columns import Table, text_table
from piperel.tasks.report.result import AFTER_PLAN, TARGETS, Result
from piperel.tasks.report.tables import defects, evidence, plan, threats, what_if
from piperel.tasks.report.text import as_text
from piperel.tasks.report.workbook.sheet import BASE_FONT, SheetWriter

_MOST_ROWS = 1_048_575  # Excel's limit, less the headings
_MOST_LISTED = 5000
_MOST_DEFECTS = 500
_MOST_BY_YEAR = 1000


def render_workbook(record: ResultRecord, tables: Mapping[str, pd.DataFrame], official: Result | None = None) -> bytes:
    return workbook_writer(record, tables, official)()


def workbook_writer(
    record: ResultRecord, tables: Mapping[str, pd.DataFrame], official: Result | None
) -> Callable[[], bytes]:
    """It holds only the rows that are shown, so it is cheap to send to another process."""
    result = Result(record, tables, official)
    sheets = _sheets(result)
    return partial(_written, record, [_summary(result, sheets), *sheets, _assumptions(result)], result.system)


def _written(record: ResultRecord, sheets: list[Table], system: str) -> bytes:
    buffer = io.BytesIO()
    mark = "WHAT-IF: " if record.what_if else "HELD BACK: " if record.held_back else ""
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "default_format_properties": BASE_FONT}) as book:
        book.set_properties({"created": record.created_at.replace(tzinfo=None)})
        title = f"{mark}{as_text(record.line_name, 70)}, inspected {record.date}"
        writer = SheetWriter(book, title, on_letter=system == "us")
        for table in sheets:
            writer.add(table)
    return buffer.getvalue()


def _sheets(result: Result) -> list[Table]:
    described = [
        (defects.worst_defects(result, _MOST_DEFECTS), "By cumulative probability at the next inspection."),
        (
            defects.erf_over_one(result, _MOST_DEFECTS),
            "ERF = MAOP / safe pressure, and safe pressure = design factor × burst pressure.",
        ),
        (defects.not_assessed(result, _MOST_LISTED), "Features that are in no probability."),
        (defects.set_aside(result, _MOST_LISTED), "Rows that could not be read, and are in no probability."),
        (defects.unconverged(result, _MOST_LISTED), "Defects for which the method did not converge."),
        (defects.cross_checks(result, _MOST_LISTED), "The worst defects, recomputed by a second method."),
        (evidence.earlier_runs(result), "How each earlier run aligned with this one."),
    ]
    if_any = [
        what_if.beside_official(result),
        what_if.changed_digs(result, _MOST_LISTED),
        plan.watch_list(result, _MOST_LISTED),
        plan.intervals(result),
        threats.rules(result),
        threats.criteria(result, _MOST_LISTED),
        threats.criteria_untested(result, _MOST_LISTED),
        threats.by_threat(result),
        threats.threat_runs(result),
        threats.dents(result, _MOST_LISTED),
        threats.pressure_cycles(result),
        evidence.sizing(result),
        evidence.self_test(result),
        evidence.recorded_digs(result, _MOST_LISTED),
        evidence.carried_evidence(result, _MOST_LISTED),
        evidence.tool_check(result),
    ]
    return [
        plan.digs(result, _MOST_ROWS),
        plan.segments(result, _MOST_LISTED),
        *(plan.segments_by_year(result, _MOST_BY_YEAR, one, dug) for one in ("", *TARGETS) for dug in ("", AFTER_PLAN)),
        plan.line_by_year(result),
        *(replace(table, about=about) for table, about in described),
        *filter(len, if_any),
    ]


def _summary(result: Result, sheets: list[Table]) -> Table:
    record, said = result.record, answers(result)

    def rows() -> Iterator[tuple[str, ...]]:
        if record.what_if:
            yield "WHAT-IF", f"Not the official result: {'; '.join(record.what_if)}"
        yield "Line", record.line_name
        yield "Inspected", str(record.date)
        yield "Status", said.status
        yield "Verdict", said.verdict
        yield from (("Action", action) for action in said.actions)
        for figure in said.figures:
            yield (
                figure.name,
                f"{figure.value} ({figure.detail})" + f"; official: {figure.official}" * bool(figure.official),
            )
        yield from (("Caveat", caveat) for caveat in said.caveats)
        yield from (("Warning", warning) for warning in record.warnings)
        for table in sheets:
            yield f"Sheet: {table.title}", f"{table.about} {table.left_off if len(table) else 'Empty.'}".strip()

    return text_table("Summary", ("Item", "Value"), list(rows()))


def _assumptions(result: Result) -> Table:
    rows: list[tuple[str, ...]] = []
    for table in (*assumptions(result), every_setting(result)):
        for name, *values in zip(*(column.values for column in table.columns), strict=True):
            labelled = (f"{column.name}: {value}" for column, value in zip(table.columns[1:], values, strict=True))
            rows.append((table.title, name, values[0] if len(values) == 1 else "; ".join(labelled)))
    rows += [("Inferences", "Note", note) for note in result.record.notes]
    return text_table("Assumptions", ("Subject", "Item", "Value"), rows)
