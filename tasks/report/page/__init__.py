"""The HTML report: one file, with nothing to fetch. Its script adds to a page that is whole without it."""

import base64
import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import pyarrow as pa
from matplotlib.figure import Figure

from piperel.data.defects.demands import anniversary
from piperel.data.store.records import ResultRecord
from piperel.tasks.report.answers import answers
from piperel.tasks.report.assumptions import assumptions, burst_model_name, every_setting, pipe_range
from piperel.tasks.report.columns import Table
from piperel.tasks.report.explorer import explorer_data, scripts
from piperel.tasks.report.explorer.packing import pack
from piperel.tasks.report.page.cells import rows
from piperel.tasks.report.pictures import defects as defect_charts
from piperel.tasks.report.pictures import growth as growth_charts
from piperel.tasks.report.pictures import probabilities as charts
from piperel.tasks.report.pictures.canvas import chart_style, encode
from piperel.tasks.report.pictures.defects import Pipe
from piperel.tasks.report.pictures.unity import unity_svg
from piperel.tasks.report.result import Result, Sources
from piperel.tasks.report.sheet_names import MOST_SHEETS, SHEETS
from piperel.tasks.report.tables import defects, evidence, plan, threats, what_if
from piperel.tasks.report.text import as_text

_LONGEST_TEXT = 1000
_MOST_UNITY_PLOTS = 3


def render_report(record: ResultRecord, tables: Mapping[str, pd.DataFrame], sources: Sources | None = None) -> bytes:
    """Without `sources`, the listing's rows and the defects' curves are looked for among the tables."""
    sources = sources or _sources_among(tables)
    result = Result(record, tables, sources.official)
    pipe = defect_charts.commonest_pipe(result)
    data, left_out = explorer_data(result, sources)
    other = result.in_other_units()
    with chart_style():
        shared = _pictures(result)
        own_pictures, other_pictures = (_pictures_in_units(one, pipe) for one in (result, other))
    body = _body(result, pipe, shared | own_pictures, left_out)
    # The script moves the shared pictures across, so the other page has only their places.
    other_body = _body(other, pipe, dict.fromkeys(shared, "") | other_pictures, left_out)
    hashes = " ".join(f"'sha256-{_base64(hashlib.sha256(script.encode()).digest())}'" for script in scripts())
    page = _template("report").render(
        record=record, body=body, other_body=pack(other_body), data=data, scripts=scripts(), hashes=hashes
    )
    return page.encode("utf-8", "replace")


def _sources_among(tables: Mapping[str, pd.DataFrame]) -> Sources:
    def curves(columns: list[str]) -> list[pa.Table]:
        return [pa.Table.from_pandas(tables["defect_pf"][columns], preserve_index=False)]

    return Sources(tables.get("features"), curves if "defect_pf" in tables else None)


def _template(name: str) -> jinja2.Template:
    return _environment().get_template(f"{name}.html.jinja")


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"rows": rows, "count": "{:,}".format, "text": lambda text: as_text(text, _LONGEST_TEXT)}
    return environment


def _body(result: Result, pipe: Pipe | None, pictures: dict[str, str], left_out: list[str]) -> str:
    facts: dict[str, Any] = {
        "record": result.record,
        "settings": result.settings,
        "summary": result.summary,
        "units": result.units,
        "next_inspection": anniversary(result.settings.date, result.settings.plan_years),
        "tiers": result.plan["tier"].value_counts().to_dict(),
        "sites": result.plan["site"].nunique(),
        "answers": answers(result),
        "official": result.official and answers(result.official),
        "burst_model": burst_model_name(result),
        "diameter": pipe_range(result, "diameter_mm", result.units.size),
        "maop": pipe_range(result, "maop_mpa", result.units.pressure),
        "most_columns": charts.MOST_COLUMNS,
        "growth_sources": result.defects["growth_source"][result.assessed].value_counts().to_dict(),
        "unplaced": int((result.assessed & result.defects["clock_deg"].isna()).sum()),
        "uncovered": threats.uncovered_threats(result),
        "untested_models": threats.UNTESTED if result.defects["kind"].isin(["crack", "dent"]).any() else "",
        "assumptions": assumptions(result),
    }
    tables = {name: table.without_extras.without_blanks for name, table in _tables(result).items()}
    sheets = {"file": SHEETS, "most": MOST_SHEETS}
    return _template("body").render(facts, pipe=pipe, charts=pictures, tables=tables, left_out=left_out, sheets=sheets)


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _encoded(figures: dict[str, Figure]) -> dict[str, str]:
    return {name: _base64(encode(figure, "svg")) for name, figure in figures.items()}


def _pictures(result: Result) -> dict[str, str]:
    """Those with no units, and the two that only paper and a page without script show."""
    figures = {"heat_maps": charts.heat_maps(result), "curves": charts.curves(result)}
    if result.metal_loss.any() and result.tables["line_pf"]["failures_expected"].notna().all():
        figures["failures"] = charts.failures(result)
    if len(result.defects):
        figures["positions"] = defect_charts.positions(result)
    if result.record.earlier_inspections:
        figures["growth"] = growth_charts.between_runs(result)
    runs = list(result.table("unity").groupby("inspection_date"))[-_MOST_UNITY_PLOTS:]
    return _encoded(figures) | {f"unity-{date}": _base64(unity_svg(pairs).encode()) for date, pairs in runs}


def _pictures_in_units(result: Result, pipe: Pipe | None) -> dict[str, str]:
    figures = {"sizes": defect_charts.depth_against_length(result, pipe)} if pipe else {}
    if result.record.earlier_inspections or result.having("growth_source", "age").any():
        figures["rates"] = growth_charts.rates(result)
    return _encoded(figures)


def _tables(result: Result) -> dict[str, Table]:
    brief = ("Wall", "Burst", "Growth from", "Clock")
    first_digs = plan.digs(result, 5).without("Year", "To", "Segment", "Defects", "For defect", "Deepest", "Reason")
    return {
        "first_digs": first_digs.without("Tier", "ERF", "Vendor's ERF"),
        "watch_list": plan.watch_list(result, 200),
        "digs": plan.digs(result, 500).without("Year", "Segment", "Driver", "Its depth"),
        "intervals": plan.intervals(result),
        "segments": plan.segments(result, 200),
        "what_if": what_if.beside_official(result),
        "changed_digs": what_if.changed_digs(result, 200),
        "worst_defects": defects.worst_defects(result, 15).without(*brief),
        "erf_over_one": defects.erf_over_one(result, 100).without(*brief),
        "rules": threats.rules(result),
        "criteria": threats.criteria(result, 200),
        "criteria_untested": threats.criteria_untested(result, 100),
        "by_threat": threats.by_threat(result),
        "threat_runs": threats.threat_runs(result),
        "dents": threats.dents(result, 100),
        "pressure_cycles": threats.pressure_cycles(result),
        "earlier_runs": evidence.earlier_runs(result),
        "sizing": evidence.sizing(result),
        "self_test": evidence.self_test(result),
        "recorded_digs": evidence.recorded_digs(result, 200),
        "carried_evidence": evidence.carried_evidence(result, 30),
        "tool_check": evidence.tool_check(result),
        "reasons": defects.reasons_not_assessed(result, 30),
        "not_assessed": defects.not_assessed(result, 200),
        "set_aside": defects.set_aside(result, 100),
        "unconverged": defects.unconverged(result, 100),
        "cross_checks": defects.cross_checks(result, 50),
        "settings": every_setting(result),
    }
