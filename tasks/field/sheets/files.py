"""The files of a published result that go to the field."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from piperel.data.frames import as_rows
from piperel.data.settings import Settings
from piperel.data.store.records import ResultRecord
from piperel.tasks.field.sheets.maps import render_maps
from piperel.tasks.field.sheets.pages import render_sheets
from piperel.tasks.field.sheets.route import Route
from piperel.tasks.field.sheets.sites import Row, Site, dig_sites, joint_of
from piperel.tasks.field.sheets.workbook import render_field_workbook
from piperel.tasks.register.pipe.joints import Tally
from piperel.tasks.report.sheet_names import FIELD_WORKBOOK, MOST_SHEETS, MOST_WORKBOOK_DIGS, SHEETS, numbered
from piperel.tasks.report.units import UNITS

_FEATURE_COLUMNS = ["feature_id", "kind", "joint", "distance_m", "length_mm", "upstream_weld_m", "joint_length_m"]
_FEATURE_COLUMNS += ["wall_thickness_mm", "seam_deg", "marker", "latitude_deg", "longitude_deg", "event", "comment"]


def field_writers(
    record: ResultRecord, tables: Mapping[str, pd.DataFrame], features: pd.DataFrame
) -> dict[str, Callable[[], bytes]]:
    """What writes each file, by name. They can be sent to another process. There are maps only with coordinates."""
    settings, plan = Settings.model_validate(record.settings), numbered(tables["repairs"])
    by_site = plan.groupby("site")
    plan = plan.assign(
        site_digs=by_site["dig"].transform("size"),
        site_start_m=by_site["excavation_start_m"].transform("min"),
        site_end_m=by_site["excavation_end_m"].transform("max"),
        site_due_date=plan["site"].map(
            plan.drop_duplicates("site").dropna(subset="site").set_index("site")["due_date"]
        ),
    )
    tally = Tally(features.reindex(columns=_FEATURE_COLUMNS))
    route, digs = Route(tally), as_rows(plan.head(MOST_WORKBOOK_DIGS))
    with_sheets, without = digs[:MOST_SHEETS], digs[MOST_SHEETS:]
    sites = dig_sites(with_sheets, tally, tables["defects"])
    dug = as_rows(tables["digs"].dropna(subset="joint")) if "digs" in tables else []

    to_fill = [(site.dig, site.own.joint, site.defects) for site in sites]
    to_fill += [(dig, joint_of(dig, tally), []) for dig in without]
    units = UNITS[settings.report.units]
    files: dict[str, Callable[[], bytes]] = {
        SHEETS: partial(render_sheets, record, settings, sites, route, len(plan), dug, _histories(sites, tables)),
        FIELD_WORKBOOK: partial(
            render_field_workbook, record, _numbering_run(record, tables), to_fill, len(plan), units
        ),
    }
    maps = render_maps(record, plan, tables, route, settings.plan_years) if route else {}
    return files | {name: partial(bytes, content) for name, content in maps.items()}


def _numbering_run(record: ResultRecord, tables: Mapping[str, pd.DataFrame]) -> str:
    """The run whose joint numbers the result uses."""
    runs = tables.get("threat_runs", pd.DataFrame()).reindex(columns=["threat", "inspection", "remarks"])
    latest = runs["inspection"][runs["threat"].eq("metal_loss") & runs["remarks"].isna()].dropna()
    return str(latest.iloc[0]) if len(latest) else record.inspection


def _histories(sites: list[Site], tables: Mapping[str, pd.DataFrame]) -> dict[str, list[Row]]:
    """By `defect_id`, for the sheets' defects of which more is known than one report."""
    histories: dict[str, list[Row]] = {}
    if "history" in tables:
        history = tables["history"]
        shown = history[history["defect_id"].isin({row["defect_id"] for site in sites for row in site.defects})]
        for row in as_rows(shown[shown["defect_id"].duplicated(keep=False)]):
            histories.setdefault(row["defect_id"], []).append(row)
    return histories
