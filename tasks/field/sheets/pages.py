"""The dig sheets: one HTML file with no script and nothing to fetch, which prints as a page for each dig."""

import math
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from piperel.data.settings import Settings
from piperel.data.store.records import ResultRecord
from piperel.tasks.field.sheets import drawing
from piperel.tasks.field.sheets.route import Route
from piperel.tasks.field.sheets.sites import Row, Site, clock, depth_of, driver_of, is_repaired
from piperel.tasks.report.sheet_names import FIELD_WORKBOOK, TIERS, unofficial
from piperel.tasks.report.text import as_text
from piperel.tasks.report.units import UNITS, Unit, Units

_MOST_HISTORIES = 3
_ROOMY = 16  # defects; more are set small, in two columns


@cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"text": _text, "count": "{:,}".format, "clock": clock, "number": _number}
    return environment.get_template(name)


def render_sheets(
    record: ResultRecord,
    settings: Settings,
    sites: list[Site],
    route: Route,
    planned: int,
    dug: list[Row],
    histories: dict[str, list[Row]],
) -> bytes:
    """`planned` counts all the plan's digs, and `dug` is the `digs` table. `histories` is by `defect_id`."""
    units = UNITS[settings.report.units]
    places = route.at(np.array([site.own.joint.start_m for site in sites]))
    history: dict[str, list[Row]] = {}
    for row in dug:
        history.setdefault(row["joint"], []).append(row)
    sheets = [
        _sheet(site, place, history.get(site.own.joint.label, []), settings, units)
        | _known_before(site, histories, units)
        for site, place in zip(sites, places.tolist(), strict=True)
    ]
    page = template("sheets.html.jinja").render(
        record=record,
        unofficial=unofficial(record),
        units=units,
        sheets=sheets,
        planned=planned,
        frame=drawing,
        tiers=TIERS,
        workbook=FIELD_WORKBOOK,
    )
    return page.encode("utf-8", "replace")


def _sheet(site: Site, place: list[float], history: list[Row], settings: Settings, units: Units) -> dict[str, Any]:
    joint, by_id = site.own.joint, {row["feature_id"]: row for row in site.defects}
    driver = by_id.get(driver_of(site.dig))
    sized = [row for row in site.defects if row["is_listed"] and row["depth_pct"] is not None]
    deepest = max(sized, key=depth_of, default=None)
    is_placed = not math.isnan(joint.start_m)
    return {
        "site": site,
        "dig": site.dig,
        "joint": joint,
        "is_placed": is_placed,
        "driver": driver,
        "deepest": deepest,
        "diameter_mm": (driver and driver["diameter_mm"]) or settings.line.diameter_mm,
        "maop_mpa": (driver and driver["maop_mpa"]) or settings.line.maop_mpa,
        "place": None if math.isnan(place[0]) else place,
        "history": [row for row in history if joint.gap_m((row["start_m"] + row["end_m"]) / 2) < 1],
        "drawing": drawing.draw_joint(site, settings.line.diameter_mm, units.odometer) if is_placed else None,
        "is_crowded": len(site.defects) > _ROOMY,
        "rows": [(row is driver, _cells(row, site, by_id, deepest, units)) for row in site.defects],
    }


def _known_before(site: Site, histories: dict[str, list[Row]], units: Units) -> dict[str, Any]:
    """The history of the defect that the dig is for, or of its members, and then of the deepest others."""
    driver = driver_of(site.dig)
    known = [row for row in site.defects if row["defect_id"] in histories]
    known.sort(key=lambda row: (driver not in (row["feature_id"], row["cluster_id"]), -depth_of(row)))
    shown = [
        (row["number"], [_event(one, units) for one in histories[row["defect_id"]]])
        for row in known[: 1 if len(site.defects) > _ROOMY else _MOST_HISTORIES]
    ]
    return {"histories": shown, "histories_left_out": len(known) - len(shown)}


def _event(row: Row, units: Units) -> str:
    sizes = [f"{row['depth_pct']:.0f}%"] if row["depth_pct"] is not None else []
    sizes += [f"dent {row['dent_depth_pct']:.1f}%"] if row["dent_depth_pct"] else []
    sizes += [units.size(row["length_mm"])] if row["length_mm"] is not None else []
    words = f" (“{_text(row['words'], 60)}”)" if row["words"] and row["event"] != "reported" else ""
    credit = ", not credited" if "Not credited" in (row["remark"] or "") else ""
    return (
        " ".join(filter(None, (str(row["date"]), row["event"].replace("_", " "), " × ".join(sizes)))) + words + credit
    )


def _cells(row: Row, site: Site, by_id: dict[str, Row], deepest: Row | None, units: Units) -> tuple[str, ...]:
    cluster = by_id.get(row["cluster_id"])
    remarks = {
        kind_of(row): kind_of(row) != "metal loss",
        "cause": row["feature_id"] == driver_of(site.dig),
        "deepest": row is deepest,
        f"in {cluster['number'] if cluster else ''}": cluster is not None,
        "repaired": is_repaired(row),
        "recoated": row["repair"] == "recoat",
        "not assessed": row["status"] == "not_assessed",
        "next joint": row["is_listed"] and not row["in_joint"] and site.own.joint.number >= 0,
    }
    depths = [f"{row['depth_pct']:.0f}"] if row["depth_pct"] is not None else []
    depths += [f"{row['dent_depth_pct']:.1f} of OD"] if row["dent_depth_pct"] else []
    return (
        str(row["number"]),
        _text(row["feature_id"], 40),
        _number(row["distance_m"] - site.own.joint.start_m, units.odometer),
        clock(row["clock_deg"]),
        "; ".join(depths) or "–",
        _number(row["length_mm"], units.size),
        _number(row["width_mm"], units.size),
        (row["surface"] or "–")[: 3 if len(site.defects) > _ROOMY else None],
        ", ".join(remark for remark, applies in remarks.items() if applies),
    )


def kind_of(defect: Row) -> str:
    return str(defect["kind"]).replace("_", " ") if defect["is_listed"] else "cluster"


def _text(value: object, longest: int = 120) -> str:
    return "" if value is None else as_text(value, longest)


def _number(value: float | None, unit: Unit) -> str:
    return "–" if value is None or math.isnan(value) else unit.number(value)
