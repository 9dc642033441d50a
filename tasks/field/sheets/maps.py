"""Digs and segments as GeoJSON and KML. The properties are named as the tables' columns, and have their units."""

import datetime as dt
import html
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.frames import as_rows
from piperel.data.store.records import ResultRecord
from piperel.tasks.field.sheets.pages import template
from piperel.tasks.field.sheets.route import Route
from piperel.tasks.field.sheets.sites import Row
from piperel.tasks.report.sheet_names import MOST_MAPPED_DIGS, sheet_link, unofficial
from piperel.tasks.report.text import as_text

_DIG_COLUMNS = ["dig", "joint", "distance_m", "end_m", "segment", "due_date", "defects", "driver_feature_id"]
_DIG_COLUMNS += ["driver_depth_pct", "deepest_feature_id", "deepest_depth_pct", "worst_pf", "rule", "reason"]
_SEGMENT_COLUMNS = ["segment", "start_m", "end_m", "assessed", "not_assessed", "unconverged", "digs"]
_SEGMENT_COLUMNS += ["last_year_within_target", "plan_meets_target", "highest_pressure_mpa", "not_inspected_m"]
_MOST_POINTS = 100_000  # of all segments together


@dataclass(frozen=True)
class _Shape:
    name: str
    look: str  # a style of the KML template
    points: list[list[float]]  # of longitude and latitude: one for a dig, and more for a segment
    properties: Row


def render_maps(
    record: ResultRecord, plan: pd.DataFrame, tables: Mapping[str, pd.DataFrame], route: Route, years: int
) -> dict[str, bytes]:
    """`plan` is numbered, and `years` is the time until the next inspection."""
    files = {}
    layers = {
        "digs": (_digs(plan, route), len(plan)),
        "segments": (_segments(tables, route, years), len(tables["segments"])),
    }
    for layer, (shapes, total) in layers.items():
        title = as_text(f"{record.line_name}: {layer}", 200)
        about = f"Inspected {record.date}. Result {record.id}. {as_text(unofficial(record), 300)}".strip()
        if len(shapes) < total:
            about += f" {total - len(shapes):,} of the {total:,} {layer} are left out, as they have no coordinates"
            about += f" or are not among the first {MOST_MAPPED_DIGS:,}." if layer == "digs" else "."
        files[f"{layer}.geojson"] = _geojson(title, about, shapes, as_text(record.line_name, 200))
        kml = template("map.kml.jinja").render(title=title, about=about, shapes=shapes, balloon=_balloon)
        files[f"{layer}.kml"] = kml.encode("utf-8", "replace")
    return files


def _digs(plan: pd.DataFrame, route: Route) -> list[_Shape]:
    digs = plan.head(MOST_MAPPED_DIGS).reindex(columns=_DIG_COLUMNS)
    places = route.at(digs["distance_m"].to_numpy(dtype=float, na_value=np.nan)).tolist()
    return [
        _Shape(
            as_text(f"Dig {dig['dig']}: joint {dig['joint']}", 60),
            "dig",
            [place[:2]],
            _plain(dig | {"nearest_surveyed_m": place[2], "sheet": sheet_link(dig["dig"])}),
        )
        for dig, place in zip(as_rows(digs), places, strict=True)
        if not math.isnan(place[0])
    ]


def _segments(tables: Mapping[str, pd.DataFrame], route: Route, years: int) -> list[_Shape]:
    by_year = tables["segment_pf"]
    until_next = by_year[by_year["year"] <= years].groupby("segment")
    segments = tables["segments"].reindex(columns=_SEGMENT_COLUMNS)
    segments = segments.join(until_next["pf_annual_per_km"].max().rename("peak_pf_annual_per_km"), on="segment")
    segments = segments.join(until_next["exceeds_target"].any(), on="segment")
    shapes, most_points = [], min(max(_MOST_POINTS // max(len(segments), 1), 2), 200)
    for row in as_rows(segments):
        if len(path := route.path(row["start_m"], row["end_m"], most_points)):
            in_doubt = row["not_assessed"] or row["unconverged"] or row["digs"] or row["not_inspected_m"]
            look = "exceeds" if row["exceeds_target"] in (True, None) else "doubt" if in_doubt else "within"
            shapes.append(_Shape(f"Segment {row['segment']}", look, path.tolist(), _plain(row)))
    return shapes


def _plain(row: Row) -> Row:
    """As JSON and XML can hold it."""

    def plain(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, str | dt.date):
            return as_text(value, 1000)
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return {name: plain(value) for name, value in row.items()}


def _geojson(title: str, about: str, shapes: list[_Shape], line_name: str) -> bytes:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": shape.points}
            if len(shape.points) > 1
            else {"type": "Point", "coordinates": shape.points[0]},
            "properties": {"line_name": line_name} | shape.properties,
        }
        for shape in shapes
    ]
    collection = {"type": "FeatureCollection", "name": title, "description": about, "features": features}
    return json.dumps(collection, allow_nan=False).encode()


def _balloon(shape: _Shape) -> str:
    """Viewers show a description as HTML, so its text is escaped here for that, and by the template for XML."""
    known = ((name, value) for name, value in shape.properties.items() if value is not None)
    return "<br>".join(
        html.escape(f"{name}: {value:.7g}" if isinstance(value, float) else f"{name}: {value}") for name, value in known
    )
