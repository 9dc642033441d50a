"""Positions round the pipe, in degrees from the top."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.table import Column, Table
from piperel.data.tables.grid import Cells, flags, trimmed
from piperel.data.tables.numbers import parse_numbers
from piperel.data.wording import quoted
from piperel.reliability.basics.arrays import Bools, Floats

# A spreadsheet's time may come with the first day of its calendar, and with AM or PM.
_TIME = (
    r"(?i)^'?(?:(?:1899|1900|1904|1970)-\d\d-\d\d[ T]|0 days )?(?P<hours>\d{1,2}) ?[:h] ?(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?\s*(?:[ap]\.?m\.?|h|hrs?|o'?clock)?$"
)
_RANGE = r"(?i)^(?P<start>\d[\d:.,h°º ]*?)\s*(?:[-–—~/÷…;]|\.{2,3}|to|bis|a|à|до|至)\s*(?P<end>\d[\d:.,h°º ]*)$"
_END_OF_DIAL = 13  # 12:59 is a position, and 13:00 is not


def read_clock(table: Table, anomaly: Bools) -> Floats:
    for match in table.best("clock")[:1]:
        column = table.column(match)
        degrees = _positions(table, column)
        unread = _claims_position(table, column) & np.isnan(degrees)
        mend = "write 0:00 to 12:59 or 0 to 360 degrees, or give its unit under [listing.units]"
        table.reject_cells(column, unread, anomaly, "is no position round the pipe", mend)
        return degrees
    return np.full(len(table), np.nan)


def read_spans(table: Table) -> Floats:
    """Return the degrees that each row covers, where its clock is a range of times or says "all round"."""
    for match in table.best("clock")[:1]:
        text = table.body.columns[match.index].text.dictionary_encode()
        start, end = (clock_times(trimmed(part)) for part in pc.extract_regex(text.dictionary, _RANGE).flatten())
        is_whole = flags(pc.match_substring_regex(text.dictionary, r"(?i)^(?:all|full)\b"))
        return np.asarray(np.where(is_whole, 360.0, (end - start) % 360)[text.indices.to_numpy()])
    return np.full(len(table), np.nan)


def read_seam(table: Table) -> Floats:
    for match in table.best("seam")[:1]:
        column = table.column(match)
        degrees = _positions(table, column)
        unread = _claims_position(table, column) & np.isnan(degrees)
        table.findings.note(unread, f"{column.name} is no position round the pipe, and is left blank")
        return degrees
    return np.full(len(table), np.nan)


def _claims_position(table: Table, column: Column) -> Bools:
    words = pa.array([*table.words("seamless"), *table.words("all_round")])
    return column.filled & ~flags(pc.is_in(pc.utf8_lower(column.text), words))


def _positions(table: Table, column: Column) -> Floats:
    """A range runs clockwise from its first end to its second, and gives its middle."""
    encoded = column.text.dictionary_encode()
    index = encoded.indices.to_numpy()
    ends = [Cells.of_text(end) for end in pc.extract_regex(encoded.dictionary, _RANGE).flatten()]
    times = np.array([clock_times(text)[index] for text in (encoded.dictionary, ends[0].text, ends[1].text)])
    numbers = np.array([column.values, *(parse_numbers(end, table.blanks).as_decimals[index] for end in ends)])
    forms = ["h:mm"] if np.isfinite(times).any() else []
    if (numeric := np.isnan(times) & np.isfinite(numbers)).any():
        form, times[numeric] = _numbers(column, numbers[numeric])
        forms.append(form)
    single, start, end = times
    if column.filled.any():
        written = " and ".join(forms) or "no row"
        table.findings.notes.append(f"{column.match.field} is column {quoted(column.match.title)}, in {written}")
    is_range = np.isnan(single) & np.isfinite(start + end)
    table.findings.note(is_range, f"a range in {column.name} is taken at its middle")
    return np.asarray(np.where(is_range, start + (end - start) % 360 / 2, single).round(9) % 360)


def clock_times(text: pa.Array) -> Floats:
    """Return the degrees of cells written as h:mm, and NaN for the rest."""
    hours, minutes, seconds = (
        pc.cast(pc.if_else(pc.equal(part, ""), "0", part), pa.float64()).to_numpy(zero_copy_only=False)
        for part in pc.extract_regex(text, _TIME).flatten()
    )
    return _on_dial(hours + minutes / 60 + seconds.round() / 3600)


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
