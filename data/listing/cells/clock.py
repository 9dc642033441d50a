"""Positions round the pipe, in degrees from the top."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.findings import quoted
from piperel.data.listing.table import Column, Table
from piperel.reliability.basics.arrays import Bools, Floats

# A spreadsheet's time may come with the first day of its calendar, and with AM or PM.
_TIME = (
    r"(?i)^'?(?:(?:1899|1900|1904|1970)-\d\d-\d\d[ T]|0 days )?(?P<hours>\d{1,2}) ?[:h] ?(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?\s*(?:[ap]\.?m\.?|h|hrs?|o'?clock)?$"
)
_END_OF_DIAL = 13  # 12:59 is a position, and 13:00 is not


def read_clock(table: Table, anomaly: Bools) -> Floats:
    for match in table.best("clock")[:1]:
        column = table.column(match)
        degrees, forms = _times(column.text), []
        if np.isfinite(degrees).any():
            forms.append("h:mm")
        if (numeric := np.isnan(degrees) & np.isfinite(column.values)).any():
            form, values = _numbers(column, column.values[numeric])
            degrees[numeric] = values
            forms.append(form)
        table.findings.notes.append(f"clock is column {quoted(match.title)}, in {' and '.join(forms) or 'no row'}")
        table.findings.reject(
            anomaly & column.filled & np.isnan(degrees),
            f"{column.name} is no position round the pipe",
            "write 0:00 to 12:59 or 0 to 360 degrees, or give its unit under [listing.units]",
            column.text,
        )
        return degrees.round(9) % 360
    return np.full(len(table), np.nan)


def _times(text: pa.Array) -> Floats:
    encoded = text.dictionary_encode()
    hours, minutes, seconds = (
        pc.cast(pc.if_else(pc.equal(part, ""), "0", part), pa.float64()).to_numpy(zero_copy_only=False)
        for part in pc.extract_regex(encoded.dictionary, _TIME).flatten()
    )
    return np.asarray(_on_dial(hours + minutes / 60 + seconds.round() / 3600)[encoded.indices.to_numpy()])


def _on_dial(hours: Floats) -> Floats:
    return np.where((hours >= 0) & (hours < _END_OF_DIAL), hours * 30, np.nan)


def _numbers(column: Column, values: Floats) -> tuple[str, Floats]:
    """The form of a column of plain numbers, and their degrees. The majority decides, so a slip is an error."""
    unit = column.unit.name if column.unit else None
    large = (np.abs(values[values != 0]) >= _END_OF_DIAL).sum() > (values != 0).sum() / 2
    if unit in ("deg", "rad") or (large and unit != "h:mm" and not column.unit_is_set):
        degrees = values * (column.unit.size if column.unit and unit == "rad" else 1)
        return unit if unit == "rad" else "degrees", np.where((degrees >= -180) & (degrees <= 360), degrees, np.nan)
    if not (column.unit_is_set and unit == "hours") and 0 < values.max() < _END_OF_DIAL / 24:
        return "fractions of a day, as a spreadsheet stores a time", _on_dial((values * 86400).round() / 3600)
    if unit == "h:mm":
        hours, minutes = np.divmod(values if large else (values * 100).round(6), 100)
        if large or ((minutes < 60) & (minutes % 1 == 0)).all():
            return "hhmm" if large else "h.mm", _on_dial(np.where(minutes < 60, hours + minutes / 60, np.nan))
    return "decimal hours", _on_dial(values)
