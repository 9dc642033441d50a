"""Map grids and datums: which one a listing uses, and its coordinates on WGS 84."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from piperel.data.listing.details.optional import read_optional
from piperel.data.listing.table import Table
from piperel.data.vocabulary.spelling import tokens
from piperel.data.vocabulary.units import known_units
from piperel.data.wording import quoted
from piperel.reliability.basics.arrays import Bools, Floats

if TYPE_CHECKING:
    from pyproj import CRS  # slow to import, and seldom needed

_AXES = ("easting", "northing")
_ZONE = re.compile(r"(?:UTM)?\s*(?:ZONE)?\s*(\d{1,2})(?:\.0)?\s*(NORTH|SOUTH|[C-HJ-NP-X])?")
_DATUM = re.compile(r"(?<![^\W_])(?!UTM|ZONE|HUSO|EPSG|COORD)([^\W\d_]{2,8})[ _-]?(\d{4}|\d\d)(?![^\W_])")
_AS_GOOD_AS_WGS84 = ("WGS", "ETRS", "ETRF", "ITRF", "GDA", "SIRGAS", "CGCS", "NAD83")  # to about two metres
_UNDATED = ("tokyo", "pulkovo", "beijing", "osgb", "potsdam", "dhdn", "amersfoort", "bogota", "minna", "nahrwan")
_GRID_M = (-1e8, 1e8)
_BEYOND_AREA_DEG = 4.0  # a line may run on past the edge of its zone
_SET_CRS = 'name the grid with crs = "EPSG:32614" under [listing]'


def from_grid(table: Table) -> tuple[Floats, Floats]:
    """Return the latitude and the longitude of the listing's eastings and northings."""
    from pyproj import CRS

    latitude, longitude = np.full((2, len(table)), np.nan)
    grids = _grids(table)
    for grid in filter(None, dict.fromkeys(grids.tolist())):
        crs = CRS.from_user_input(grid)
        east, north = (_in_grid_unit(table, name, crs) for name in _AXES)
        rows = (grids == grid) & np.isfinite(east + north) & ((east != 0) | (north != 0))
        readings = {False: _on_wgs84(crs, east[rows], north[rows])}
        if all({"x", "y"} & set(tokens(table.best(name)[0].title)) for name in _AXES):  # a surveyor's X points north
            readings[True] = _on_wgs84(crs, north[rows], east[rows])
        x_is_north = crs.is_projected and crs.axis_info[0].direction == "north"
        swapped = max(readings, key=lambda way: (_in_area(crs, *readings[way]).mean() > 0.5, way == x_is_north))
        latitude[rows], longitude[rows] = readings[swapped]
        outside = rows & ~_in_area(crs, latitude, longitude)
        latitude[outside] = longitude[outside] = np.nan
        table.findings.warn(outside, f"coordinates outside the area of {crs.name} are left blank; {_SET_CRS}")
        table.findings.notes.append(
            f"latitude and longitude are converted from {crs.name}" + ", whose X is north" * swapped
        )
    return latitude, longitude


def from_titled_datum(table: Table, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
    """Bring degrees to WGS 84 from the datum that their titles name, if they name another."""
    datum = _titled_datum(table, ("latitude", "longitude"))
    if datum is None:
        return latitude, longitude
    from pyproj import CRS

    if name := table.options.crs or _known_crs(table, datum, datum):
        crs = CRS.from_user_input(name)
        crs = crs.geodetic_crs or crs
        table.findings.notes.append(f"latitude and longitude are converted from {crs.name}")
        return _on_wgs84(crs, longitude, latitude)
    return latitude, longitude


def _on_wgs84(crs: "CRS", east: Floats, north: Floats) -> tuple[Floats, Floats]:
    from pyproj import Transformer

    to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    longitude, latitude = np.array(to_degrees.transform(east.tolist(), north.tolist()), dtype=float)
    placed = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 180)
    return np.where(placed, latitude.round(8), np.nan), np.where(placed, longitude.round(8), np.nan)


def _in_area(crs: "CRS", latitude: Floats, longitude: Floats) -> Bools:
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    span = (east - west) % 360 or 360
    across = (longitude - west + _BEYOND_AREA_DEG) % 360 <= span + 2 * _BEYOND_AREA_DEG
    return np.asarray(across & (np.abs(latitude - (north + south) / 2) <= (north - south) / 2 + _BEYOND_AREA_DEG))


def _in_grid_unit(table: Table, name: str, crs: "CRS") -> Floats:
    """Feet on a grid in feet are the grid's own: survey and international feet differ by metres at such distances."""
    if crs.is_geographic:
        return read_optional(table, name, None, _GRID_M)
    metres_per_unit = crs.axis_info[0].unit_conversion_factor
    unit = table.column(table.best(name)[0]).unit or known_units()["m" if metres_per_unit == 1 else "ft"]
    factor = unit.size / 1000 / metres_per_unit
    return read_optional(table, name, None, _GRID_M) * (1 if abs(factor - 1) < 1e-4 else factor)


def _titles(table: Table, fields: tuple[str, ...]) -> str:
    return " ".join(match.title for name in fields for match in table.best(name)[:1]).upper()


def _titled_datum(table: Table, fields: tuple[str, ...]) -> str | None:
    """A datum is named by letters and a year, as ED50 is, or by its code. It may have a column of its own."""
    own = (at for at, title in enumerate(table.header.titles) if tokens(title)[-1:] in (["datum"], ["crs"]))
    cells = (cell for at in own for cell in table.body.columns[at].text.unique()[:3].to_pylist() if cell[:1].isalpha())
    text = " ".join([_titles(table, fields), *cells]).upper()
    if code := re.search(r"EPSG\W*(\d{4,5})", text):
        return None if code[1] == "4326" else f"EPSG:{code[1]}"
    found = _DATUM.search(text)
    name = "".join(found.groups()) if found else next((name for name in _UNDATED if name in tokens(text)), None)
    return None if name is None or name.startswith(_AS_GOOD_AS_WGS84) else name


def _known_crs(table: Table, datum: str, name: str) -> str:
    """Return the name if it is exactly that of a system, which pyproj would otherwise guess at. If not, refuse."""
    from pyproj import CRS, exceptions

    with suppress(exceptions.CRSError):
        if (crs := CRS.from_user_input(name)).name.upper() == name.upper() or name.startswith("EPSG:"):
            return str(crs.to_string())
    table.findings.faults.append(
        f"the coordinates' titles name the datum {quoted(datum)}, which is not known, and a wrong one would move every "
        f"dig by up to hundreds of metres; {_SET_CRS}"
    )
    return ""


def _grids(table: Table) -> NDArray[np.str_]:
    """Each row's grid, or "" where it cannot be told: the settings', else its UTM zone, from a column or a title."""
    if table.options.crs:
        return np.full(len(table), table.options.crs)
    titles, datum = _titles(table, _AXES), _titled_datum(table, (*_AXES, "zone"))
    if datum and datum.startswith("EPSG:"):
        return np.full(len(table), _known_crs(table, datum, datum))
    titled = re.search(r"(?:UTM|ZONE)[\s_]*(\d{1,2} ?[A-Z]?)(?![A-Z\d])", titles)
    encoded = table.text("zone").fill_null(titled[1] if titled else "").dictionary_encode()
    zones = encoded.dictionary.to_pylist()
    northing = table.column(table.best("northing")[0]).values
    if not np.isfinite(northing).any():
        return np.full(len(table), "")
    names = [_utm(zone, float(np.nanmedian(northing))) for zone in zones]
    if unclear := [zone for zone, name in zip(zones, names, strict=True) if not name and (zone or len(zones) == 1)]:
        why = f"zone {quoted(unclear[0])} does not tell the hemisphere" if unclear[0] else "no zone is given"
        table.findings.warnings.append(f"easting and northing are not used, as {why}; {_SET_CRS}")
    elif any(zone.replace(".0", "").isdigit() for zone in zones):
        table.findings.warnings.append(f"a zone with no letter is taken as north of the equator; if not, {_SET_CRS}")
    grids = [name and _known_crs(table, datum or "WGS 84", f"{datum or 'WGS 84'} / UTM zone {name}") for name in names]
    return np.asarray(np.array(grids)[encoded.indices.to_numpy()])


def _utm(zone: str, northing_m: float) -> str:
    """Return the zone's number and hemisphere, such as 30N, or "" if they cannot be told."""
    match = _ZONE.fullmatch(zone.strip().upper())
    if match is None or not 1 <= int(match[1]) <= 60:
        return ""
    letter = match[2] or "N"
    if letter == "S" and 3.54e6 < northing_m < 4.44e6:  # S is also the band from 32 to 40 degrees north
        return ""
    return f"{int(match[1])}{'S' if letter in ('S', 'SOUTH') or letter < 'N' else 'N'}"
