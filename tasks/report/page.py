"""The HTML report: one file, with no script and nothing to fetch."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from piperel.data.store.records import ResultRecord
from piperel.tasks.report import tables as listed
from piperel.tasks.report.answers import answers
from piperel.tasks.report.assumptions import assumptions, burst_model_name, every_setting
from piperel.tasks.report.columns import Column, Table
from piperel.tasks.report.pictures import defects as defect_charts
from piperel.tasks.report.pictures import probabilities as charts
from piperel.tasks.report.pictures.canvas import chart_style, encode
from piperel.tasks.report.pictures.defects import Pipe
from piperel.tasks.report.result import Result
from piperel.tasks.report.text import as_text
from piperel.tasks.report.units import Unit

_LONGEST_TEXT = 1000
_LONGEST_CELL = 400
_LONGEST_UNBROKEN = 20
_NEGLIGIBLE_PF = 1e-12


def render_report(record: ResultRecord, tables: Mapping[str, pd.DataFrame]) -> bytes:
    result = Result(record, tables)
    pipe = defect_charts.commonest_pipe(result)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"rows": _rows, "count": "{:,}".format, "text": lambda text: as_text(text, _LONGEST_TEXT)}
    page = environment.get_template("report.html.jinja").render(
        record=record,
        settings=result.settings,
        summary=result.summary,
        units=result.units,
        answers=answers(result),
        burst_model=burst_model_name(result),
        pipe=pipe,
        most_columns=charts.MOST_COLUMNS,
        growth_sources=result.defects["growth_source"][result.assessed].value_counts().to_dict(),
        unplaced=int((result.assessed & result.defects["clock_deg"].isna()).sum()),
        charts=_charts(result, pipe),
        tables=_tables(result),
        assumptions=assumptions(result),
    )
    return page.encode("utf-8", "replace")


def _charts(result: Result, pipe: Pipe | None) -> dict[str, str]:
    with chart_style():
        figures = {"heat_maps": charts.heat_maps(result), "curves": charts.curves(result)}
        if len(result.defects):
            figures["positions"] = defect_charts.positions(result)
        if pipe:
            figures["sizes"] = defect_charts.depth_against_length(result, pipe)
        if result.record.earlier_inspections:
            figures["growth"] = defect_charts.growth(result)
        return {name: base64.b64encode(encode(figure, "svg")).decode() for name, figure in figures.items()}


def _tables(result: Result) -> dict[str, Table]:
    brief = ("Wall", "Burst", "Growth from")
    return {
        "first_digs": listed.digs(result, 5).without("Year", "To", "Segment", "Defects", "Worst defect", "Reason"),
        "digs": listed.digs(result, 500).without("Reason"),
        "segments": listed.segments(result, 200),
        "worst_defects": listed.worst_defects(result, 15).without(*brief),
        "erf_over_one": listed.erf_over_one(result, 100).without(*brief),
        "earlier_runs": listed.earlier_runs(result),
        "reasons": listed.reasons_not_assessed(result, 30),
        "not_assessed": listed.not_assessed(result, 200),
        "set_aside": listed.set_aside(result, 100),
        "unconverged": listed.unconverged(result, 100),
        "cross_checks": listed.cross_checks(result, 50),
        "settings": every_setting(result),
    }


def _rows(table: Table) -> list[tuple[tuple[str, str], ...]]:
    """Each cell's text and its CSS classes."""

    def cells(column: Column) -> list[tuple[str, str]]:
        written = [(_written(value, column), marked) for value, marked in column.cells()]
        kind = "number" if column.is_number else str(column.kind)
        if any(len(text) > _LONGEST_UNBROKEN for text, _ in written):
            kind = "prose"
        return [(text, f"{kind} marked" if marked else kind) for text, marked in written]

    return list(zip(*map(cells, table.columns), strict=True))


def _written(value: Any, column: Column) -> str:
    if value is None:
        return "–"
    if not isinstance(value, float) or not column.is_number:
        return as_text(value, _LONGEST_CELL)
    if isinstance(column.kind, Unit):
        return f"{value:,.{column.kind.decimals}f}".replace("inf", "∞")
    return f"< {_NEGLIGIBLE_PF:.0e}" if value < _NEGLIGIBLE_PF else f"{value:.1e}"
