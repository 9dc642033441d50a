"""Whether one sheet only repeats anomalies of another, as a "metal loss" sheet repeats the full tally's."""

from dataclasses import dataclass

import numpy as np

from piperel.data.listing.cells.distances import with_stations
from piperel.data.listing.findings import Findings
from piperel.data.listing.table import Column, Table
from piperel.data.listing.words.headers import Header
from piperel.data.settings.listing import Listing
from piperel.data.tables.grid import Grid
from piperel.reliability.basics.arrays import Floats

_SAME_PLACE_MM = 51.0  # covers distances rounded to a tenth of a metre or of a foot
_SAME_DEPTH_PCT = 0.51  # covers depths rounded to a whole percent
_MOST_NEIGHBOURS = 200


@dataclass(frozen=True)
class Contents:
    rows: int  # that have a distance
    distance: Floats  # of each anomaly, ascending and as written
    distance_unit_mm: float | None
    depths: Floats  # a row for each column of depths, in % where that can be told


def contents_of(grid: Grid, header: Header, options: Listing) -> Contents:
    table = Table(grid, header, options.model_copy(update={"where": {}}), Findings(""))
    place = with_stations(table, table.column((table.best("distance") or table.best("weld_distance"))[0]))
    wall = next((table.column(match) for match in table.best("wall_thickness")), None)
    columns = [table.column(match) for name in ("depth", "remaining_wall", "dent_depth") for match in table.best(name)]
    depths = np.array([_comparable(column, wall) for column in columns])
    rows = np.flatnonzero(np.isfinite(place.values) & (depths > 0).any(axis=0))
    rows = rows[np.argsort(place.values[rows])]
    return Contents(
        int(np.isfinite(place.values).sum()),
        place.values[rows],
        place.unit.size if place.unit else None,
        depths[:, rows],
    )


def _comparable(depth: Column, wall: Column | None) -> Floats:
    if depth.unit is None or depth.unit.dimension == "share":
        return depth.values
    if wall is None or wall.unit is None or depth.match.field == "dent_depth":
        return depth.values * depth.unit.size
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(depth.values * depth.unit.size / (wall.values * wall.unit.size) * 100)


def is_extract(part: Contents, whole: Contents) -> bool:
    """Whether each anomaly of `part` has one in `whole` at the same place and depth, in fractions or percent."""
    part_mm = part.distance * (part.distance_unit_mm or whole.distance_unit_mm or 1000.0)
    whole_mm = whole.distance * (whole.distance_unit_mm or part.distance_unit_mm or 1000.0)
    first, last = (np.searchsorted(whole_mm, part_mm + reach) for reach in (-_SAME_PLACE_MM, _SAME_PLACE_MM))
    found = np.zeros(len(part_mm), bool)
    for step in range(min(int((last - first).max(initial=0)), _MOST_NEIGHBOURS)):
        rows = np.flatnonzero(~found & (first + step < last))
        for own in map(_in_percent, part.depths):
            for other in map(_in_percent, whole.depths):
                found[rows] |= np.abs(own[rows] - other[first[rows] + step]) <= _SAME_DEPTH_PCT
    return bool(found.all())


def _in_percent(depths: Floats) -> Floats:
    written = depths[depths > 0]
    return depths * 100 if len(written) and written.max() <= 1 else depths
