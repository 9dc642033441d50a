"""Reading a column of numbers that the assessment can do without."""

import numpy as np

from piperel.data.listing.table import Column, Table
from piperel.data.vocabulary.units import Unit, conversion_factor
from piperel.data.wording import quoted
from piperel.reliability.basics.arrays import Floats


def read_optional(
    table: Table, name: str, to: str | None, limits: tuple[float, float], usual: Unit | None = None
) -> Floats:
    """A field in the unit `to`, or as written for None. `usual` is its unit where the listing states none."""
    for match in table.best(name):
        column = table.column(match)
        unit = column.unit or (None if match.remark else usual)
        if not column.filled.any():
            continue
        if to and unit is None:
            table.findings.warnings.append(
                f'{column.name} is not used, as its unit cannot be told; put {name} = "UNIT" under [listing.units]'
            )
            continue
        table.findings.notes.append(f"{name} is column {quoted(match.title)}" + (f", in {unit.name}" if unit else ""))
        factor = conversion_factor(unit.name, to) if unit and to else 1
        with np.errstate(over="ignore"):
            read = column.values if factor == 1 else (column.values * factor).round(9)
        return within(table, column, read, limits)
    return np.full(len(table), np.nan)


def within(table: Table, column: Column, values: Floats, limits: tuple[float, float]) -> Floats:
    """Values within their limits, and NaN elsewhere."""
    good = (values >= limits[0]) & (values <= limits[1]) & ~column.below
    wrong = column.filled & ~good & (column.values != 0)  # exports write 0 for "none"
    table.findings.warn(wrong, f"{column.name} is unreadable or impossible, and is left blank", column.text)
    return np.where(good, values, np.nan)
