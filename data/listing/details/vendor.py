"""The vendor's own assessment: its pressures and ERF, and the MAOP and diameter that it used."""

import numpy as np

from piperel.data.listing.details.optional import read_optional
from piperel.data.listing.table import Table
from piperel.data.settings.line import Line
from piperel.data.vocabulary.units import Unit, known_units
from piperel.reliability.basics.arrays import Floats

_PRESSURES = ("burst_b31g", "burst_modified_b31g", "burst_effective_area", "burst", "safe_pressure")
_PRESSURE_MPA = (1e-3, 1000.0)


def read_vendor_columns(table: Table, line: Line) -> dict[str, Floats]:
    maop_unit = _unit_that_gives(table, "maop", line.maop_mpa, ("mpa", "bar", "psi", "kpa"))
    diameter_unit = _unit_that_gives(table, "diameter", line.diameter_mm, ("mm", "in"))
    return {
        "maop_mpa": read_optional(table, "maop", "MPa", _PRESSURE_MPA, maop_unit),
        "diameter_mm": read_optional(table, "diameter", "mm", (20, 5000), diameter_unit),
        "vendor_erf": read_optional(table, "erf", None, (1e-3, 1e3)),
        **{f"vendor_{name}_mpa": read_optional(table, name, "MPa", _PRESSURE_MPA) for name in _PRESSURES},
    }


def _unit_that_gives(table: Table, name: str, expected: float, spellings: tuple[str, ...]) -> Unit | None:
    """For a title with no unit, the one that brings the column within a factor of two of the settings' value."""
    for match in table.best(name)[:1]:
        values = table.column(match).values
        if (values > 0).any():
            units = (known_units()[spelling] for spelling in spellings)
            return next(
                (unit for unit in units if 0.5 < np.median(values[values > 0]) * unit.size / expected < 2), None
            )
    return None
