"""What the Prefect UI shows of a result and of the ranking."""

import base64
import re
from typing import Any

import pandas as pd
from prefect.artifacts import create_image_artifact, create_markdown_artifact, create_table_artifact

from piperel.data.store import LineStore
from piperel.data.store.layout import REPORT, WORKBOOK, line_key
from piperel.data.store.records import ResultRecord
from piperel.tasks.publish.headlines import actions, caveats, verdict

_ROWS = 10
_DEFECT_COLUMNS = [
    *("feature_id", "kind", "status", "distance_m", "depth_pct", "length_mm"),
    *("pf_now", "pf_next_inspection", "converged"),
]


def as_markdown(text: object) -> str:
    """Text that stays text: no link, image, tag or table of a user's making."""
    line = " ".join(str(text).split())
    escaped = re.sub(r"[\\`*_\[\]<>|~&#!$]", lambda mark: f"\\{mark[0]}", line)
    return re.sub(
        r"(?i)(?<=http:)|(?<=https:)|(?<=www)(?=\.)|(?=@)", "\u2060", escaped
    )  # or bare addresses become links


def show_result(line: LineStore, record: ResultRecord) -> None:
    from piperel.tasks.report.pictures.probabilities import overview_png  # Matplotlib is slow to import

    tables = {name: line.read_table(name, record.id) for name in ("summary", "segments", "segment_pf", "line_pf")}
    summary = tables["summary"].iloc[0]
    year = int(summary["next_inspection_year"])
    # A key gathers the versions of an artifact, so a what-if must not share the official result's.
    key = f"{line_key(line.name).replace('_', '-')}-{record.date}" + ("-what-if" if record.what_if else "")
    title = as_markdown(f"{'What-if for ' if record.what_if else ''}{line.name}, {record.date}")

    create_markdown_artifact(_summary(line, record, summary, title), f"summary-{key}", f"Summary: {title}")
    if segments := _worst_segments(tables["segment_pf"], tables["segments"], year):
        create_table_artifact(segments, f"worst-segments-{key}", f"The worst segments up to year {year}: {title}")
    if defects := _worst_defects(line.read_table("defects", record.id, _DEFECT_COLUMNS), year):
        create_table_artifact(defects, f"worst-defects-{key}", f"The worst defects by year {year}: {title}")
    chart = base64.b64encode(overview_png(record, tables)).decode()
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
        description = f"Lines by how soon each exceeds its target, as of {ranking['as_of'].iloc[0]}"
        create_table_artifact(rows, "line-ranking", description)


def _until(row: Any) -> str:
    if pd.isna(row.within_target_until):
        return ""
    return f"{'at least ' if row.within_target_to_horizon else ''}{row.within_target_until}"


def _summary(line: LineStore, record: ResultRecord, summary: pd.Series, title: str) -> str:
    folder = line.result_folder(record.id)
    growth = f"measured from {len(record.earlier_inspections)} earlier run(s)" if record.earlier_inspections else None
    facts = [
        f"Listing: {record.source_name}, with {summary['assessed']:,} defects assessed",
        f"Growth: {growth or 'as the settings assume'}",
        f"Report: {folder.locate(REPORT)}",
        f"Workbook: {folder.locate(WORKBOOK)}",
    ]
    cautions = [*record.warnings, *caveats(summary)]
    return "\n\n".join(
        [
            f"## {title}",
            f"**{as_markdown(verdict(summary))}**",
            *map(as_markdown, actions(summary)),
            *(f"> **Note:** {as_markdown(caution)}" for caution in cautions),
            "\n".join(f"- {as_markdown(fact)}" for fact in facts),
        ]
    )


def _worst_segments(segment_pf: pd.DataFrame, segments: pd.DataFrame, year: int) -> list[dict[str, Any]]:
    highest = segment_pf[segment_pf["year"] <= year].groupby("segment")["pf_annual_per_km"].max(skipna=False)
    worst = segments.join(highest, on="segment").sort_values("pf_annual_per_km", ascending=False, na_position="first")
    return [
        {
            "From km": f"{row.start_m / 1000:g}",
            "To km": f"{row.end_m / 1000:g}",
            "Highest annual probability per km": f"{row.pf_annual_per_km:.1e}",
            "Last year within target": str(row.last_year_within_target) if row.last_year_within_target >= 0 else "none",
            "Defects": int(row.assessed),
            "Not assessed": int(row.not_assessed),
            "Digs": int(row.digs),
        }
        for row in worst.head(_ROWS).itertuples()
    ]


def _worst_defects(defects: pd.DataFrame, year: int) -> list[dict[str, Any]]:
    assessed = defects[defects["status"] == "assessed"]
    worst = assessed.sort_values(["pf_next_inspection", "pf_now"], ascending=False, na_position="first")
    return [
        {
            "Feature": row.feature_id,
            "At km": f"{row.distance_m / 1000:.3f}",
            f"Probability, year {year}": f"{row.pf_next_inspection:.1e}" + ("" if row.converged else " unconverged"),
            "At inspection": f"{row.pf_now:.1e}",
            "Depth, % of wall": "" if pd.isna(row.depth_pct) else f"{row.depth_pct:.0f}",
            "Length, mm": "" if pd.isna(row.length_mm) else f"{row.length_mm:.0f}",
            "Kind": row.kind.replace("_", " "),
        }
        for row in worst.head(_ROWS).itertuples()
    ]
