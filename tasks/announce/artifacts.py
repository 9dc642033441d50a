"""What the Prefect UI shows of a result and of the ranking."""

import base64
import re
from typing import Any

import pandas as pd
from prefect.artifacts import (
    create_image_artifact,
    create_link_artifact,
    create_markdown_artifact,
    create_table_artifact,
)

from piperel.data.store import LineStore
from piperel.data.store.layout import OVERVIEW, REPORT, WORKBOOK, line_key
from piperel.data.store.records import ResultRecord
from piperel.tasks.announce.rows import DEFECT_COLUMNS, worst_defects, worst_segments
from piperel.tasks.publish.links import file_link, link_base
from piperel.tasks.report.headlines import actions, caveats, verdict
from piperel.tasks.report.sheet_names import FIELD_WORKBOOK, SHEETS, numbered, sheet_link

_MOST_DIGS = 100
_FILES = {REPORT: "Report", WORKBOOK: "Workbook", SHEETS: "Dig sheets", FIELD_WORKBOOK: "Field workbook"}
_WHAT_IF, _HELD_BACK = ("-what-if", "What-if for "), ("-held-back", "Held back: ")


def as_markdown(text: object) -> str:
    """Text that stays text: no link, image, tag or table of a user's making."""
    line = " ".join(str(text).split())
    escaped = re.sub(r"[\\`*_\[\]<>|~&#!$]", lambda mark: f"\\{mark[0]}", line)
    return re.sub(
        r"(?i)(?<=http:)|(?<=https:)|(?<=www)(?=\.)|(?=@)", "\u2060", escaped
    )  # or bare addresses become links


def show_result(line: LineStore, record: ResultRecord) -> None:
    tables = {name: line.read_table(name, record.id) for name in ("summary", "segments", "segment_pf")}
    summary = tables["summary"].iloc[0]
    year = int(summary["next_inspection_year"])
    # A key gathers the versions of an artifact, so no other result may share the official one's.
    held_back = not record.what_if and line.is_barred(record.inspection)
    suffix, lead = _WHAT_IF if record.what_if else _HELD_BACK if held_back else ("", "")
    key = f"{line_key(line.name).replace('_', '-')}-{record.date}{suffix}"
    title = as_markdown(f"{lead}{line.name}, {record.date}")

    create_markdown_artifact(_summary(line, record, summary, title, held_back), f"summary-{key}", f"Summary: {title}")
    if link := file_link(line, record.id, REPORT):
        create_link_artifact(link, "Open the report", f"report-{key}", f"The report: {title}")
    if len(repairs := line.read_table("repairs", record.id)):
        create_markdown_artifact(_digs(line, record, repairs, title), f"digs-{key}", f"The digs: {title}")
    if segments := worst_segments(tables["segment_pf"], tables["segments"], year):
        create_table_artifact(segments, f"worst-segments-{key}", f"The worst segments up to year {year}: {title}")
    if defects := worst_defects(line.read_table("defects", record.id, DEFECT_COLUMNS), year):
        create_table_artifact(defects, f"worst-defects-{key}", f"The worst defects by year {year}: {title}")
    chart = base64.b64encode(line.result_folder(record.id).read(OVERVIEW)).decode()
    create_image_artifact(f"data:image/png;base64,{chart}", f"chart-{key}", f"Against the target: {title}")


def show_ranking(ranking: pd.DataFrame) -> None:
    rows = [
        {
            "Rank": int(row.rank),
            "Line": row.line_name,
            "Status": row.status.replace("_", " "),
            "Within target until": _until(row),
            "Inspected": "" if pd.isna(row.inspection_date) else str(row.inspection_date),
            "Digs": "" if pd.isna(row.digs) else int(row.digs),
            "Remarks": row.reason,
        }
        for row in ranking.itertuples()
    ]
    if rows:
        description = f"Lines by how soon each exceeds its target, as of {ranking['as_of'].iloc[0]}{network_link()}"
        create_table_artifact(rows, "line-ranking", description)


def network_link() -> str:
    """To end an artifact's description with."""
    return f". [The network's page]({base}/)" if (base := link_base()) else ""


def _until(row: Any) -> str:
    if pd.isna(row.within_target_until):
        return ""
    return f"{'at least ' if row.within_target_to_horizon else ''}{row.within_target_until}"


def _summary(line: LineStore, record: ResultRecord, summary: pd.Series, title: str, held_back: bool) -> str:
    folder = line.result_folder(record.id)
    growth = f"measured from {len(record.earlier_inspections)} earlier run(s)" if record.earlier_inspections else None
    facts = [
        f"Listing: {record.source_name}, with {summary['assessed']:,} defects assessed",
        f"Growth: {growth or 'as the settings assume'}",
    ]
    files = [
        f"[{_FILES.get(name, as_markdown(name))}]({link})"
        if (link := file_link(line, record.id, name))
        else as_markdown(f"{_FILES.get(name, name)}: {folder.locate(name)}")
        for name in (REPORT, WORKBOOK, *record.files)
    ]
    cautions = [*record.warnings, *caveats(summary)]
    answer, *steps = ["This is not the line's official result."] if held_back else [verdict(summary), *actions(summary)]
    return "\n\n".join(
        [
            f"## {title}",
            f"**{as_markdown(answer)}**",
            *map(as_markdown, steps),
            *(f"> **Note:** {as_markdown(caution)}" for caution in cautions),
            "\n".join(f"- {item}" for item in (*map(as_markdown, facts), *files)),
        ]
    )


def _digs(line: LineStore, record: ResultRecord, repairs: pd.DataFrame, title: str) -> str:
    """In Markdown, since the cells of a table artifact cannot link to the digs' sheets."""
    sheets = file_link(line, record.id, SHEETS) if SHEETS in record.files else None
    lines = [f"## Digs: {title}", "", "| Dig | By | Joint | At km | Defects | Depth | Why |", "|---" * 7 + "|"]
    for dig in numbered(repairs).head(_MOST_DIGS).itertuples():
        anchor = sheet_link(dig.dig)
        number = f"[{dig.dig}]({sheets.removesuffix(SHEETS)}{anchor})" if sheets and anchor else str(dig.dig)
        place = "" if pd.isna(dig.distance_m) else f"{dig.distance_m / 1000:.3f}"
        depth = "" if pd.isna(dig.driver_depth_pct) else f"{dig.driver_depth_pct:.0f}%"
        cells = (dig.due_date, dig.joint, place, dig.defects, depth, dig.reason)
        lines.append(f"| {number} | {' | '.join(map(as_markdown, cells))} |")
    if len(repairs) > _MOST_DIGS:
        lines += ["", f"And {len(repairs) - _MOST_DIGS:,} more, in the workbook."]
    return "\n".join(lines)
