"""Dates and times as people and historians write them. The order of day and month is decided for a whole column."""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.tables.grid import flags
from piperel.data.vocabulary.spelling import tokens
from piperel.reliability.basics.arrays import Bools, Floats

DAY_S = 86400.0
EXCEL_DAYS = (25_000, 75_000)  # 1968 to 2105
EXCEL_DAYS_TO_1970 = 25569
_EPOCH = dt.date(1970, 1, 1)
_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = _ORDERS = range(3)

_MONTH_NAMES = (
    "jan january januar janv janvier ene enero janeiro gen gennaio januari",
    "feb february februar fev fevr fevrier febrero fevereiro febbraio februari",
    "mar march marz mrz mars marzo marco mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo maio mag maggio mei",
    "jun june juni juin junio junho giu giugno",
    "jul july juli juil juillet julio julho lug luglio",
    "aug august aout ago agosto augustus",
    "sep sept september septembre septiembre set setembro settembre",
    "oct october okt oktober octobre octubre out outubro ott ottobre",
    "nov november novembre noviembre novembro",
    "dec december dez dezember decembre dic diciembre dezembro dicembre",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_FILLER = re.compile(r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|st|nd|rd|th|of|de|at|年|月|日")
_ZONES_BY_HOURS = {-9: "akst", -8: "pst akdt", -7: "mst pdt", -6: "cst mdt", -5: "est cdt", -4: "ast edt", -3.5: "nst"}
_ZONES_BY_HOURS |= {-3: "adt", -2.5: "ndt", 0: "z utc ut gmt wet", 1: "cet mez bst west", 2: "cest mesz eet"}
_ZONES_BY_HOURS |= {3: "eest msk", 8: "awst", 9.5: "acst", 10: "aest", 10.5: "acdt", 11: "aedt", 12: "nzst", 13: "nzdt"}
_ZONES = {name: 3600.0 * hours for hours, names in _ZONES_BY_HOURS.items() for name in names.split()}

# Rarer layouts, rewritten as a day and then a clock: 20250101T0030, Wed Jan 1 00:30:00 2025, and 00:30 01/01/2025.
_REWRITES = {
    r"^(\d{8})[t _-]?(\d\d)(\d\d)(\d\d)(\D.*)?$": r"\1 \2:\3:\4\5",
    r"^(\d{8})[t _-]?(\d\d)(\d\d)(\D.*)?$": r"\1 \2:\3\4",
    r"^([a-z ]+\d\d?) (\d\d?:[\d:.]+(?: [a-z]+)?) (\d{4})$": r"\1 \3 \2",
    r"^(\d\d?:[\d:.]+(?: ?[ap]m)?),? (\d+[-/.]\w+[-/.]\d+)$": r"\2 \1",
}
_PARTS = (
    r"^(?P<day>.{4,}?\d.*?)"
    r"(?:(?:[ ,_:-]+|t)(?P<clock>\d\d?[:.h]\d\d(?:[:.]\d\d(?:[.,:]\d+)?)?(?: ?[ap]\.? ?m\b\.?)?|\d\d? ?[ap]m\b)"
    r" ?(?P<zone>[a-z(\[+-].*)?)?$"
)
_CLOCK = re.compile(r"(\d+)(?:[:.h](\d\d))?(?:[:.](\d\d)(?:[.,:](\d+))?)? ?([ap])?.*")
_OFFSET = re.compile(r"\(?(?:utc|gmt)? ?([+-])(\d\d?)(?::?([0-5]\d))?(?::00)?(?![\d:]).*")


@dataclass(frozen=True)
class Dates:
    """A column read in each order that its cells allow. Whatever cannot be read is NaN."""

    text: pa.Array
    days: Floats  # since 1970, as written, with a row for each order
    clock_s: Floats
    offset_s: Floats  # east of UTC; NaN where the cell states no zone, or an unknown one
    unknown_zones: frozenset[str]

    def calendar(self) -> tuple[list[dt.date | None], Bools]:
        """Return each cell's day, and which cells only the others could settle. One that could be two days is None."""
        days, dotted = np.full(len(self.text), np.nan), flags(pc.match_substring_regex(self.text, r"^\d\d?\. ?\d"))
        for cells in (dotted, ~dotted):
            read = np.isfinite(self.days[:, cells])
            # If no order reads every date, the column mixes them, and each cell must speak for itself.
            orders = [order for order in _ORDERS if (read[order] == read.any(axis=0)).all()] or list(_ORDERS)
            if cells is dotted and (read[_DAY_FIRST] == read.any(axis=0)).all():
                orders = [order for order in orders if order != _MONTH_FIRST]  # with points, custom puts the day first
            days[cells] = _agreed(self.days[orders][:, cells])
        found = [None if np.isnan(day) else _EPOCH + dt.timedelta(days=day) for day in days.tolist()]
        return found, np.isfinite(days) & np.isnan(_agreed(self.days)) & ~dotted

    def seconds(self, order: int) -> Floats:
        return np.asarray(self.days[order] * DAY_S + self.clock_s - np.nan_to_num(self.offset_s))

    @property
    def half_converted(self) -> bool:
        """Whether a spreadsheet of another country seems to have swapped the days to the 12th, and left the rest."""
        is_iso = flags(pc.match_substring_regex(self.text, r"^\d{4}-"))
        by_order = np.isfinite(self.days[:_YEAR_FIRST, ~is_iso]).sum(axis=0)
        converted = np.unique(self.days[_DAY_FIRST, is_iso & np.isfinite(self.days[_DAY_FIRST])])
        if not len(converted) or not (by_order == 1).any() or (by_order == 2).any():
            return False
        dates = [_EPOCH + dt.timedelta(days=day) for day in converted.tolist()]
        if any(date.day > 12 for date in dates):
            return False
        swapped = [(date.replace(month=date.day, day=date.month) - _EPOCH).days for date in dates]
        others = _agreed(self.days[:, ~is_iso])
        return _span(np.append(others, swapped)) < _span(np.append(others, converted))


def parse_dates(text: pa.Array) -> Dates:
    plain = pc.utf8_lower(text)
    if not pc.all(pc.string_is_ascii(plain)).as_py():
        plain = pc.replace_substring(pc.utf8_normalize(plain, "NFKC"), "\u2212", "-")
    plain = pc.replace_substring_regex(pc.replace_substring_regex(plain, r"\s\s+", " "), r"^'|^=\"(.*)\"$", r"\1")
    for layout, usual in _REWRITES.items():
        plain = pc.replace_substring_regex(plain, layout, usual)
    day, clock, zone = pc.extract_regex(plain, _PARTS).flatten()
    day, clock, zone = pc.coalesce(day, plain), clock.fill_null(""), zone.fill_null("")
    clock_s = _each(clock, _clock_s)
    days = np.where(np.isnan(clock_s), np.nan, _each(day, _days).reshape(-1, len(_ORDERS)).T)
    # 15/09/25 has its year last by custom, unless the column is much more compact with it first. 25-09-15 has none.
    dashed = flags(pc.match_substring_regex(day, r"^\d\d-\d\d?-\d\d$")).any()
    if not dashed and not _span(days[_YEAR_FIRST]) < min(_span(days[_DAY_FIRST]), _span(days[_MONTH_FIRST])):
        days[_YEAR_FIRST] = np.where(days[_YEAR_FIRST] == days[_DAY_FIRST], days[_DAY_FIRST], np.nan)
    zones = zone.filter(np.isfinite(days).any(axis=0)).unique().to_pylist()
    unknown = frozenset(name for name in zones if name and np.isnan(_offset_s(name)))
    return Dates(text, days, clock_s, _each(zone, _offset_s), unknown)


def parse_date(text: str) -> dt.date | None:
    """Return None if the text is no date, or could be either of two, as 03/04/2026 could."""
    return parse_dates(pa.array([text.strip()], pa.string())).calendar()[0][0]


def in_sequence(columns: Sequence[Dates]) -> list[Floats] | None:
    """Return the seconds since 1970 of columns that together are one record of readings.

    Swapping day and month leaves dates unreadable or makes time leap about. Where it does neither, and yet changes the
    readings' sequence or the intervals between them, the order cannot be told and the answer is None.
    """
    choices = [_smoothest({order: column.seconds(order) for order in _ORDERS}) for column in columns]
    parts = {order: [one.get(order, next(iter(one.values()))) for one in choices] for order in _ORDERS}
    best = _smoothest({order: np.concatenate(part) for order, part in parts.items()})
    first, *others = best.values()
    return parts[next(iter(best))] if all(_alike(first, other) for other in others) else None


def _smoothest(readings: dict[int, Floats]) -> dict[int, Floats]:
    first = next(iter(readings.values()))
    if all(np.array_equal(first, other, equal_nan=True) for other in readings.values()):
        return readings
    disorder = {order: _disorder(seconds) for order, seconds in readings.items()}
    return {order: seconds for order, seconds in readings.items() if disorder[order] == min(disorder.values())}


def _disorder(seconds: Floats) -> tuple[int, int]:
    moves = np.diff(seconds[np.isfinite(seconds)])
    reversals = min((moves < 0).sum(), (moves > 0).sum())
    return int(np.isnan(seconds).sum()), int(reversals + np.isinf(_steps(seconds)).sum())


def _steps(seconds: Floats) -> Floats:
    """Return the intervals in order of time. A leap is infinite, as its length does not count."""
    steps = np.diff(np.unique(seconds[np.isfinite(seconds)]))
    usual = np.median(steps[steps >= np.median(steps)]) if len(steps) else 0.0  # two tags may be seconds apart
    return np.where(steps > max(10 * usual, DAY_S), np.inf, steps)


def _alike(one: Floats, other: Floats) -> bool:
    if np.array_equal(one, other, equal_nan=True):
        return True
    same_sequence = np.array_equal(np.argsort(one, kind="stable"), np.argsort(other, kind="stable"))
    return same_sequence and bool(np.allclose(_steps(one), _steps(other), atol=1e-3))


def _agreed(days: Floats) -> Floats:
    earliest = np.fmin.reduce(days, axis=0)
    return np.where(earliest == np.fmax.reduce(days, axis=0), earliest, np.nan)


def _span(days: Floats) -> float:
    """Infinite for an order that reads nothing."""
    known = days[np.isfinite(days)]
    return float(np.ptp(known)) if len(known) else np.inf


def _each(text: pa.Array, read: Callable[[str], float | Iterable[float]]) -> Floats:
    """Read each distinct text once, since a long record repeats its days and its clock times."""
    encoded = text.dictionary_encode()
    values = np.array([read(one) for one in encoded.dictionary.to_pylist()], dtype=np.float64)
    return np.asarray(values[encoded.indices.to_numpy()])


def _days(text: str) -> list[float]:
    """Return the day with the day, the month and the year first."""
    if re.fullmatch(r"\d{5}(?:[.,]\d+)?", text) and EXCEL_DAYS[0] < int(text[:5]) < EXCEL_DAYS[1]:
        return [int(text[:5]) - EXCEL_DAYS_TO_1970] * 3
    words = [
        word for word in tokens(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)) if not _FILLER.fullmatch(word)
    ]
    if len(words) != 3 or re.search("[?<>~]", text):
        return [np.nan] * 3
    first, second, third = words
    if len(first) == 4 and first.isdecimal():
        return [_day(first, second, third)] * 3
    if first in _MONTHS:
        return [_day(third, first, second)] * 3
    day_first = _day(third, second, first)
    month_first = day_first if second in _MONTHS else _day(third, first, second)
    if len(third) == 4:
        return [day_first, month_first, day_first if day_first == month_first else np.nan]
    return [day_first, month_first, _day(first, second, third)]


def _day(year: str, month: str, day: str) -> float:
    try:
        number = int(year) + (len(year) == 2) * (2000 if int(year) < 69 else 1900)
        date = dt.date(number, _MONTHS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return np.nan
    return (date - _EPOCH).days if date > dt.date(1900, 1, 1) else np.nan


def _clock_s(text: str) -> float:
    if not (parts := _CLOCK.fullmatch(text)):
        return 0.0
    hour, minute, second, half = int(parts[1]), int(parts[2] or 0), float(f"{parts[3] or 0}.{parts[4] or 0}"), parts[5]
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half == "p")
    elif half == "a":
        return np.nan
    seconds = 3600 * hour + 60 * minute + second
    return seconds if minute < 60 and second < 61 and seconds <= DAY_S else np.nan


def _offset_s(zone: str) -> float:
    if (offset := _OFFSET.fullmatch(zone)) and int(offset[2]) <= 14:
        return float(f"{offset[1]}1") * (3600 * int(offset[2]) + 60 * int(offset[3] or 0))
    return _ZONES.get(zone.strip("()[] "), np.nan)
