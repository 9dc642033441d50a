"""A table of cycles that were counted elsewhere: a range of pressure and a count in each row."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from piperel.data.errors import InputError
from piperel.data.inputs.columns import NumberTable
from piperel.data.inputs.pressure_headers import Columns, Remarks, megapascals, unit_size, words_of
from piperel.data.settings.threats.fatigue import Fatigue
from piperel.data.tables.grid import Cells
from piperel.data.tables.numbers import Numbers, parse_numbers
from piperel.data.tables.reader import Sheet
from piperel.data.vocabulary.spelling import tokens
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.data.wording import quoted, some
from piperel.reliability.basics.arrays import Floats

_DAYS = dict.fromkeys(("year", "years", "yr", "yearly", "annual", "annum"), DAYS_A_YEAR)
_DAYS |= dict.fromkeys(("month", "months", "monthly"), DAYS_A_YEAR / 12) | dict.fromkeys(("week", "weeks"), 7.0)
_DAYS |= dict.fromkeys(("day", "days", "daily", "d"), 1.0) | dict.fromkeys(("hour", "hours", "h"), 1 / 24)
_PERIOD = {"period", "duration", "covered", "covers", "record", "length", "of", "in"}
_LOWER_END = {"from", "min", "low", "lower"}
_BAND = r"^\d[\d.,]*\s*(?:-|\x{2013}|to)\s*(\d)"


@dataclass(frozen=True)
class CycleCounts:
    location: str
    range_mpa: Floats
    mean_mpa: Floats | None
    counts: Floats
    days: float


def read_counts(sheet: Sheet, columns: Columns, location: str, options: Fatigue, remarks: Remarks) -> CycleCounts:
    """Read every row or refuse the table, as its rarest cycles may do most of the damage."""
    titles, body = sheet.titles, sheet.body
    if not len(body.row_numbers):
        raise InputError(f"{location}: there are no rows under the header; add them")
    if tags := [titles[at] for at in columns.tags if len(body.columns[at].text.unique()) > 1]:
        raise InputError(f"{location}: {quoted(tags[0])} names several stations; keep the cycles of the discharge")
    words = [set(tokens(title)) for title in titles]
    upper = [at for at in columns.ranges if not words[at] & _LOWER_END]
    ranges = _only(upper or columns.ranges, "range", titles, location)
    counts = _only([at for at in columns.counts if "cumulative" not in words[at]], "count", titles, location)
    if words[ranges] & {"stress", "hoop", "smys"} or "%" in titles[ranges]:
        raise InputError(f"{location}: {quoted(titles[ranges])} is not a pressure; give it as pressure range [psi]")
    means = [at for at, own in enumerate(words) if "mean" in own and at not in columns.ranges][:1]
    periods = [at for at, own in enumerate(words) if own & _DAYS.keys() and own <= _PERIOD | _DAYS.keys()]
    periods = [at for at in periods if words[at] != {"year"} and words[at] != {"month"} and words[at] != {"day"}][:1]

    cells = body.columns[ranges]
    tops = pc.replace_substring_regex(cells.text, _BAND, r"\1")
    if not tops.equals(cells.text) or len(columns.ranges) > 1:
        remarks.notes.append("Each band of counted cycles is taken at its largest range.")
    numbers = {at: sheet.numbers(at) for at in (counts, *means, *periods)}
    numbers[ranges] = parse_numbers(Cells(tops, cells.typed), frozenset())
    mark = sheet.decimal_mark(numbers.values())
    values = {at: _plain(column, mark) for at, column in numbers.items()}
    faults = {"more cells than the header has; check the separators": body.overlong}
    for at in (ranges, counts, *means):
        faults[f"{quoted(titles[at])} is not a plain number of 0 or more; correct it, or remove the row"] = ~(
            values[at] >= 0
        )
    NumberTable(location, body.row_numbers, {}).refuse(faults)

    stated = {"period_days under [fatigue]": options.period_days, quoted(titles[counts]): _days_in(titles[counts])}
    for at in periods:
        given = np.unique(values[at][numbers[at].filled])
        if len(given) != 1 or not given[0] > 0:
            raise InputError(f"{location}: {quoted(titles[at])} must hold one period for the whole table; correct it")
        stated[quoted(titles[at])] = float(given[0]) * next(_DAYS[word] for word in words[at] if word in _DAYS)
    size = megapascals(titles[ranges], options, location)
    mean = values[means[0]] * (unit_size(titles[means[0]]) or size) if means else None
    return CycleCounts(location, values[ranges] * size, mean, values[counts], _period(stated, location))


def _only(places: list[int], what: str, titles: list[str], location: str) -> int:
    if len(places) != 1:
        names = some(quoted(titles[at]) for at in places) or "none"
        raise InputError(f"{location}: counted cycles need one column of the {what}, and there are {names}; give one")
    return places[0]


def _plain(numbers: Numbers, mark: str | None) -> Floats:
    has_unit = False if numbers.units is None else np.array(numbers.units.to_pylist()) != ""
    return np.where(numbers.below | has_unit, np.nan, numbers.values(mark))


def _days_in(title: str) -> float | None:
    """Return the period of a heading such as "cycles per year" or "count (90 days)"."""
    for word in words_of(title.replace("/", " ")):
        if word in _DAYS:
            many = re.search(rf"(?i)(\d+(?:[.,]\d+)?)[ _-]*{word}", title)
            return _DAYS[word] * (float(many[1].replace(",", ".")) if many else 1.0)
    return None


def _period(stated: dict[str, float | None], location: str) -> float:
    days = {source: value for source, value in stated.items() if value}
    if not days:
        raise InputError(
            f"{location}: the counted cycles do not say what period they cover; set period_days under [fatigue], add "
            "a column period [days], or head the counts as cycles per year"
        )
    if max(days.values()) > 1.01 * min(days.values()):
        periods = " and ".join(f"{value:g} days by {source}" for source, value in days.items())
        raise InputError(f"{location}: the counted cycles cover {periods}; keep one")
    return min(days.values())
