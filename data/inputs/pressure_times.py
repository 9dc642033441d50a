"""The times of a pressure history: dates, a date beside a time of day, Unix or Excel times, or elapsed time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.errors import InputError
from piperel.data.inputs.pressure_headers import Remarks, words_of
from piperel.data.tables.dates import DAY_S, EXCEL_DAYS, EXCEL_DAYS_TO_1970, Dates, in_sequence, parse_dates
from piperel.data.tables.grid import flags
from piperel.data.tables.reader import Sheet
from piperel.data.wording import quoted, some
from piperel.reliability.basics.arrays import Floats

_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hr": 3600, "hours": 3600}
_SECONDS |= {"hrs": 3600, "d": 86400, "days": 86400}
# In "time (1 h avg)" the hour is the interval of sampling, and in "time (h:m:s)" a format. Neither is a unit.
_INTERVAL = re.compile(r"(?<![a-z\d])(\d+(?:[.,]\d+)?)[ _-]*([a-z]+)")
_NO_UNIT = re.compile(rf"{_INTERVAL.pattern}|\w+(?::\w+)+|[a-z]+[ _.-]*(?:avg|average|mean|interval|sample|step)")
_CLOCK_ALONE = r"^\d\d?:[\d:.,]+ ?(?:[^\d].*)?$"
_MEND = "write them as 2025-06-01 14:30"


@dataclass(frozen=True)
class TimeColumn:
    """Dates wait for the other files', as together they may show the order of day and month."""

    location: str
    heading: str
    times: Dates | Floats


def read_times(sheet: Sheet, places: list[int], zones: list[int], location: str, remarks: Remarks) -> TimeColumn:
    texts = {at: sheet.body.columns[at].text for at in places}
    clocks = [at for at in places if _mostly(texts[at], _CLOCK_ALONE)]
    at = next((at for at in places if at not in clocks), places[0])
    heading, text = sheet.titles[at], texts[at]
    repeats = len(text.unique()) < 0.6 * len(text)
    if clocks and at not in clocks and (repeats or not _mostly(text, r"\d:\d") or _mostly(text, "[ T]00:00(:00)?$")):
        day = pc.replace_substring_regex(text, r"[ T]00:00(:00(\.0+)?)?$", "")
        clock = texts[clocks[0]]
        text = pc.if_else(pc.equal(clock, ""), "", pc.binary_join_element_wise(day, clock, " "))
    else:
        if repeats:  # a column of days may stand before that of whole times
            at = max(places, key=lambda at: len(texts[at].unique()))
            heading, text = sheet.titles[at], texts[at]
        if _mostly(text, r"^[-+]?[\d.,]+(?:[eE][-+]?\d+)?$"):
            numbers = sheet.numbers(at)
            seconds = _from_numbers(numbers.values(sheet.decimal_mark([numbers])), heading, location, remarks)
            if np.isfinite(seconds).any():
                return TimeColumn(location, heading, seconds)
    if zones and not _mostly(text, r"(?i)\d:\d\d[\d:.]*(?: ?[ap]m)? ?(?:[+-]\d|z$|[a-z]{3,}$)"):
        # A bare offset, such as 1, is in hours.
        zone = pc.replace_substring_regex(sheet.body.columns[zones[0]].text, r"^(\d)", r"+\1")
        timed = pc.if_else(pc.match_substring(text, ":"), text, pc.binary_join_element_wise(text, "00:00", " "))
        text = pc.utf8_trim_whitespace(pc.binary_join_element_wise(timed, zone, " "))
    return TimeColumn(location, heading, parse_dates(text))


def seconds_of(columns: Sequence[TimeColumn], remarks: Remarks) -> list[Floats]:
    dated = [(column, column.times) for column in columns if isinstance(column.times, Dates)]
    dates = [one for _, one in dated]
    place = some(dict.fromkeys(f"{column.location}: the column {quoted(column.heading)}" for column, _ in dated))
    if (settled := in_sequence(dates) if dates else []) is None:
        raise InputError(f"{place} has dates that could have the day or the month first; {_MEND}")
    if any(one.half_converted for one in dates):
        raise InputError(
            f"{place} mixes two kinds of date, as when a spreadsheet swaps day and month up to the 12th; export the "
            f"history again, and {_MEND}"
        )
    _check_zones(dates, place, remarks)
    remaining = iter(settled)
    found = [next(remaining) if isinstance(column.times, Dates) else column.times for column in columns]
    for column, seconds in zip(columns, found, strict=True):
        if np.isfinite(seconds).sum() < max(0.9 * len(seconds), 2):
            raise InputError(
                f"{column.location}: the column {quoted(column.heading)} holds too few times that can be read; "
                f"{_MEND}, or head elapsed times as time [h]"
            )
    return found


def _check_zones(columns: Sequence[Dates], place: str, remarks: Remarks) -> None:
    """Only intervals count, so a zone that every time shares need not be known."""
    if not columns:
        return
    offsets = np.concatenate([one.offset_s[np.isfinite(one.days).any(axis=0)] for one in columns])
    unknown = sorted({zone.upper() for one in columns for zone in one.unknown_zones})
    if len(unknown) > 1 or (unknown and np.isfinite(offsets).any()):
        raise InputError(
            f"{place} has several time zones, and {some(map(quoted, unknown))} cannot be placed; export the times in "
            "UTC, or with offsets such as +01:00"
        )
    if np.isnan(offsets).any() and np.nan_to_num(offsets).any():
        remarks.warnings.append(
            f"{place} gives a time zone for only some times, and the others are taken as UTC; give it for all."
        )


def _mostly(text: pa.Array, pattern: str) -> bool:
    sample = text.filter(pc.not_equal(text, ""))[:: len(text) // 1000 + 1]
    return bool(2 * flags(pc.match_substring_regex(sample, pattern)).sum() > len(sample))


def _from_numbers(numbers: Floats, heading: str, location: str, remarks: Remarks) -> Floats:
    known = np.unique(numbers[np.isfinite(numbers)])
    if len(known) < 2:
        return np.full(len(numbers), np.nan)
    like_excel, step = EXCEL_DAYS[0] < known[0] and known[-1] < EXCEL_DAYS[1], np.median(np.diff(known))
    title = " ".join(re.split(r"(?<=[a-z]{2})(?=[A-Z])", heading)).lower()
    if units := [word for word in words_of(_NO_UNIT.sub(" ", title)) if word in _SECONDS]:
        if like_excel and step < 1 and _SECONDS[units[-1]] != DAY_S:
            remarks.warnings.append(
                f"{location}: {quoted(heading)} is read as elapsed time in {units[-1]}, but its numbers look like "
                "Excel dates. If they are, head the column as time."
            )
        return numbers * _SECONDS[units[-1]]
    if like_excel:
        return (numbers - EXCEL_DAYS_TO_1970) * DAY_S
    if scale := next((scale for scale in (1, 1e3, 1e6, 1e9) if 3e8 < np.median(known) / scale < 4e9), None):
        return numbers / scale
    # Numbers that advance by the heading's interval are in its unit.
    for size, unit in _INTERVAL.findall(title):
        if unit in _SECONDS and np.isclose(float(size.replace(",", ".")), step):
            return numbers * _SECONDS[unit]
    return np.full(len(numbers), np.nan)
