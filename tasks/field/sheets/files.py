"""The files of a published result that go to the field."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from piperel.data.settings import Settings
from piperel.data.store.records import ResultRecord
from piperel.tasks.field.joints import Tally
from piperel.tasks.field.sheets.maps import render_maps
from piperel.tasks.field.sheets.names import FIELD_WORKBOOK, MOST_SHEETS, MOST_WORKBOOK_DIGS, SHEETS, numbered
from piperel.tasks.field.sheets.pages import render_sheets
from piperel.tasks.field.sheets.route import Route
from piperel.tasks.field.sheets.sites import as_rows, dig_sites, joint_of
from piperel.tasks.field.sheets.workbook import render_field_workbook
from piperel.tasks.report.units import UNITS

_FEATURE_COLUMNS = ["feature_id", "kind", "joint", "distance_m", "length_mm", "upstream_weld_m", "joint_length_m"]
_FEATURE_COLUMNS += ["wall_thickness_mm", "seam_deg", "marker", "latitude_deg", "longitude_deg", "event", "comment"]


def field_writers(
    record: ResultRecord, tables: Mapping[str, pd.DataFrame], features: pd.DataFrame
) -> dict[str, Callable[[], bytes]]:
    """What writes each file, by name. They can be sent to another process. There are maps only with coordinates."""
    settings, plan = Settings.model_validate(record.settings), numbered(tables["repairs"])
    tally = Tally(features.reindex(columns=_FEATURE_COLUMNS))
    route, digs = Route(tally), as_rows(plan.head(MOST_WORKBOOK_DIGS))
    with_sheets, without = digs[:MOST_SHEETS], digs[MOST_SHEETS:]
    sites = dig_sites(with_sheets, tally, tables["defects"])
    dug = as_rows(tables["digs"].dropna(subset="joint")) if "digs" in tables else []

    inspection, foreign = _numbering_run(record, tables)
    to_fill = [
        (site.dig, site.own.joint, [row for row in site.defects if row["feature_id"] not in foreign]) for site in sites
    ]
    to_fill += [(dig, joint_of(dig, tally), []) for dig in without]
    units = UNITS[settings.report.units]
    files: dict[str, Callable[[], bytes]] = {
        SHEETS: partial(render_sheets, record, settings, sites, route, len(plan), dug),
        FIELD_WORKBOOK: partial(render_field_workbook, record, inspection, to_fill, len(plan), units),
    }
    maps = render_maps(record, plan, tables, route, settings.plan_years) if route else {}
    return files | {name: partial(bytes, content) for name, content in maps.items()}


def _numbering_run(record: ResultRecord, tables: Mapping[str, pd.DataFrame]) -> tuple[str, set[str]]:
    """The run whose joint numbers the result uses, and the defects that other tools' runs added to it."""
    runs = tables.get("threat_runs", pd.DataFrame()).reindex(columns=["threat", "inspection", "remarks"])
    latest = runs["inspection"][runs["threat"].eq("metal_loss") & runs["remarks"].isna()].dropna()
    inspection = str(latest.iloc[0]) if len(latest) else record.inspection
    defects = tables["defects"].reindex(columns=["feature_id", "run"]).dropna()
    return inspection, set(defects["feature_id"][defects["run"] != inspection])
