"""Where each feature is on the earth: latitude and longitude on WGS 84, and elevation."""

import re

import numpy as np
from numpy.typing import NDArray

from piperel.data.listing.details.optional import read_optional, within
from piperel.data.listing.table import Table
from piperel.data.vocabulary.units import known_units
from piperel.data.wording import quoted
from piperel.reliability.basics.arrays import Floats

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_MINUTE = "'\u2032\u2019"
_ANGLE = re.compile(
    rf"([NSEW+\-−])?\s*{_NUMBER}(?:[°ºd:\s]+{_NUMBER}(?:[{_MINUTE}m:\s]+{_NUMBER})?)?[°º{_MINUTE}\"″”\s]*([NSEWO])?"
)
_ZONE = re.compile(r"(?:UTM)?\s*(?:ZONE)?\s*(\d{1,2})(?:\.0)?\s*(NORTH|SOUTH|[C-HJ-NP-X])?")
_GRID_M = (-1e8, 1e8)
_SET_CRS = 'name the grid with crs = "EPSG:32614" under [listing]'


def read_coordinates(table: Table) -> dict[str, Floats]:
    latitude, longitude = _degrees(table, "latitude", 90), _degrees(table, "longitude", 180)
    if np.isnan(latitude).all() and "easting" in table and "northing" in table:
        latitude, longitude = _from_grid(table)
    nowhere = (latitude == 0) & (longitude == 0)  # what exports write for "not surveyed"
    return {
        "latitude_deg": np.where(nowhere, np.nan, latitude),
        "longitude_deg": np.where(nowhere, np.nan, longitude),
        "elevation_m": read_optional(table, "elevation", "m", (-11_000, 9_000)),
    }


def _degrees(table: Table, name: str, limit: float) -> Floats:
    for match in table.best(name)[:1]:
        column = table.column(match, mark_is_decimal=True)
        values = column.values.copy()
        rows = column.filled & np.isnan(values)
        values[rows] = [_angle(text) for text in column.text.filter(rows).to_pylist()]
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
    sign = -1 if {match[1], match[5]} & set("SWO-−") else 1
    return sign * round(degrees + minutes / 60 + seconds / 3600, 9) if max(minutes, seconds) < 60 else np.nan


def _from_grid(table: Table) -> tuple[Floats, Floats]:
    from pyproj import CRS, Transformer  # slow to import, and seldom needed

    latitude, longitude = np.full((2, len(table)), np.nan)
    grids = _grids(table)
    for grid in filter(None, dict.fromkeys(grids.tolist())):
        rows, crs = grids == grid, CRS.from_user_input(grid)
        if crs.is_geographic:
            east, north = (read_optional(table, name, None, _GRID_M) for name in ("easting", "northing"))
        else:
            metres = crs.axis_info[0].unit_conversion_factor
            east, north = (_in_grid_unit(table, name, metres) for name in ("easting", "northing"))
        to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        x, y = to_degrees.transform(east[rows].tolist(), north[rows].tolist())
        longitude[rows], latitude[rows] = x, y
        latitude[rows & (east == 0) & (north == 0)] = np.nan
        table.findings.notes.append(f"latitude and longitude are converted from {crs.name}")
    placed = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 180)
    return np.where(placed, latitude.round(8), np.nan), np.where(placed, longitude.round(8), np.nan)


def _in_grid_unit(table: Table, name: str, metres_per_unit: float) -> Floats:
    """Feet on a grid in feet are the grid's own: survey and international feet differ by metres at such distances."""
    unit = table.column(table.best(name)[0]).unit or known_units()["m" if metres_per_unit == 1 else "ft"]
    factor = unit.size / 1000 / metres_per_unit
    return read_optional(table, name, None, _GRID_M) * (1 if abs(factor - 1) < 1e-4 else factor)


def _grids(table: Table) -> NDArray[np.str_]:
    """Each row's grid, or "" where it cannot be told: the settings', else its UTM zone, from a column or a title."""
    if table.options.crs:
        return np.full(len(table), table.options.crs)
    titles = " ".join(table.best(name)[0].title for name in ("easting", "northing")).upper()
    titled = re.search(r"(?:UTM|ZONE)[\s_]*(\d{1,2} ?[A-Z]?)(?![A-Z\d])", titles)
    encoded = table.text("zone").fill_null(titled[1] if titled else "").dictionary_encode()
    zones = encoded.dictionary.to_pylist()
    northing = table.column(table.best("northing")[0]).values
    if not np.isfinite(northing).any():
        return np.full(len(table), "")
    grids = [_utm(zone, float(np.nanmedian(northing))) for zone in zones]
    if unclear := [zone for zone, grid in zip(zones, grids, strict=True) if not grid and (zone or len(zones) == 1)]:
        why = f"zone {quoted(unclear[0])} does not tell the hemisphere" if unclear[0] else "no zone is given"
        table.findings.warnings.append(f"easting and northing are not used, as {why}; {_SET_CRS}")
    elif any(zone.replace(".0", "").isdigit() for zone in zones):
        table.findings.warnings.append(f"a zone with no letter is taken as north of the equator; if not, {_SET_CRS}")
    return np.asarray(np.array(grids)[encoded.indices.to_numpy()])


def _utm(zone: str, northing_m: float) -> str:
    match = _ZONE.fullmatch(zone.strip().upper())
    if match is None or not 1 <= int(match[1]) <= 60:
        return ""
    letter = match[2] or "N"
    if letter == "S" and 3.54e6 < northing_m < 4.44e6:  # S is also the band from 32 to 40 degrees north
        return ""
    south = letter in ("S", "SOUTH") or letter < "N"
    return f"EPSG:{(32700 if south else 32600) + int(match[1])}"
