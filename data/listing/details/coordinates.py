"""Where each feature is on the earth: latitude and longitude on WGS 84, and elevation."""

import re
from itertools import permutations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.details.grids import from_grid, from_titled_datum
from piperel.data.listing.details.optional import read_optional, within
from piperel.data.listing.spare.column import spare_columns
from piperel.data.listing.table import Table
from piperel.data.listing.words.events import Events
from piperel.data.tables.grid import flags
from piperel.data.vocabulary.spelling import tokens
from piperel.data.wording import quoted
from piperel.reliability.basics.arrays import Floats

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_MINUTE = "'\u2032\u2019"
_ANGLE = re.compile(
    rf"([NSEW+\-−])?\s*{_NUMBER}(?:[°ºd:\s]+{_NUMBER}(?:[{_MINUTE}m:\s]+{_NUMBER})?)?[°º{_MINUTE}\"″”\s]*([NSEW])?"
)
_EARTH_RADIUS_M = 6_371_000.0
_STEP_M = 50.0  # over which a route is nearly straight, and rounded coordinates still show its length


def read_coordinates(table: Table, events: Events, distance_m: Floats) -> dict[str, Floats]:
    _find_by_cells(table, events, distance_m)
    latitude, longitude = _degrees(table, "latitude", 90), _degrees(table, "longitude", 180)
    nowhere = (latitude == 0) & (longitude == 0)  # what exports write for "not surveyed"
    latitude, longitude = (np.where(nowhere, np.nan, values) for values in (latitude, longitude))
    if np.isfinite(latitude).any():
        latitude, longitude = from_titled_datum(table, latitude, longitude)
    elif "easting" in table and "northing" in table:
        latitude, longitude = from_grid(table)
    if (ratio := _route_over_odometer(latitude, longitude, distance_m)) < 0.7 or ratio > 1.3:
        table.findings.warnings.append(
            f"the coordinates trace a route {ratio:.2g} times as long as the odometer's, so they may send a crew to "
            "the wrong place; check which is the latitude, the grid, and the distance's unit"
        )
    return {
        "latitude_deg": latitude,
        "longitude_deg": longitude,
        "elevation_m": read_optional(table, "elevation", "m", (-11_000, 9_000)),
    }


def _degrees(table: Table, name: str, limit: float) -> Floats:
    for match in table.best(name)[:1]:
        column = table.column(match, mark_is_decimal=True)
        values = column.values.copy()
        rows = column.filled & np.isnan(values)
        written = column.text.filter(rows)
        if flags(pc.match_substring_regex(written, "^O|O$")).any():
            is_east = _o_is_east(table, written)
            if is_east is None:
                table.findings.warnings.append(f"O in {column.name} could mean east or west; write E or W")
            else:
                written = pc.replace_substring_regex(written, "^O|O$", "E" if is_east else "W")
        values[rows] = [_angle(text) for text in written.to_pylist()]
        if re.search(r"\b(W|S|[Ww]est|[Ss]outh)\b", match.remark):
            values = -np.abs(values)
        if column.filled.any():
            table.findings.notes.append(f"{name} is column {quoted(match.title)}")
        return within(table, column, values, (-limit, limit))
    return np.full(len(table), np.nan)


def _angle(text: str) -> float:
    """Degrees, from degrees, minutes and seconds or with a point of the compass.

    >>> _angle("97°30'36.0 W")
    -97.51
    """
    match = _ANGLE.fullmatch(text)
    if match is None:
        return np.nan
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups()[1:4])
    sign = -1 if {match[1], match[5]} & set("SW-−") else 1
    return sign * round(degrees + minutes / 60 + seconds / 3600, 9) if max(minutes, seconds) < 60 else np.nan


def _o_is_east(table: Table, text: pa.Array) -> bool | None:
    """O stands for east in German, and for west in Spanish, Portuguese and French. None if nothing tells which."""
    has_east, has_west = (flags(pc.match_substring_regex(text, rf"^{side}|{side}$")).any() for side in "EW")
    words = {word for title in table.header.titles for word in tokens(title)}
    is_german, is_romance = (not words.isdisjoint(table.words(name)) for name in ("o_is_east", "o_is_west"))
    if has_east != has_west:
        return bool(has_west)
    return None if is_german == is_romance else is_german


def _find_by_cells(table: Table, events: Events, distance_m: Floats) -> None:
    """Take two columns for latitude and longitude if they, and no others, trace a route as long as the odometer's."""
    if not all(map(table.lacks, ("latitude", "longitude", "easting", "northing"))):
        return
    fine = [one for one in spare_columns(table, events) if one.unit is None or one.unit.name == "deg"]
    fine = [one for one in fine if flags(pc.match_substring_regex(one.text[:1000], r"^-?\d{1,3}[.,]\d{4}")).any()]
    fitting = [
        (north, east)
        for north, east in permutations(fine[:8], 2)
        if np.nanmax(np.abs(north.values)) <= 90
        and abs(_route_over_odometer(north.values, east.values, distance_m) - 1) < 0.02
    ]
    if len(fitting) == 1:
        table.adopt("latitude", fitting[0][0].index)
        table.adopt("longitude", fitting[0][1].index)


def _route_over_odometer(latitude: Floats, longitude: Floats, distance_m: Floats) -> float:
    """Return the usual ratio of the way between two places to the odometer's, or NaN if too few steps show it."""
    rows = np.flatnonzero(np.isfinite(latitude + longitude + distance_m))
    rows = rows[np.unique(distance_m[rows] // _STEP_M, return_index=True)[1]]
    north, east = np.radians(latitude[rows]), np.radians(longitude[rows])
    way = _EARTH_RADIUS_M * np.hypot(np.diff(north), np.diff(np.unwrap(east)) * np.cos(north[1:]))
    return float(np.median(way / np.diff(distance_m[rows]))) if len(way) >= 3 else np.nan
