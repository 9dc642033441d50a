"""A SCADA export in CSV, Excel or Parquet: a column of times, and a column of pressures for each station."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from piperel.data.errors import InputError
from piperel.data.files import read_input
from piperel.data.settings.threats.fatigue import Fatigue
from piperel.data.tables.grid import Cells
from piperel.data.tables.reader import Layout, Sheet, find_sheets
from piperel.data.vocabulary.units import conversion_factor, unit_named
from piperel.data.wording import quoted, some
from piperel.reliability.basics.arrays import Floats

_TIME = {"time", "timestamp", "date", "datetime", "ts", "utc", "elapsed", "fecha", "zeit", "datum"}
_PRESSURE = {"pressure", "press", "pres", "presion", "druck"}
_UPSTREAM = {"upstream", "discharge", "disch", "us"}
_DOWNSTREAM = {"downstream", "suction", "suct", "ds", "delivery"}
_OTHER_SIGNALS = {
    "flow",
    "temp",
    "temperature",
    "quality",
    "status",
    "setpoint",
    "differential",
    "limit",
    "maop",
    "mop",
}
_OF_OTHER_FILES = {"depth", "joint", "distance", "odometer", "chainage", "feature", "weld", "repair", "wall", "anomaly"}
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hr": 3600, "hours": 3600}
_SECONDS |= {"d": 86400, "days": 86400}
_EXCEL_DAYS_TO_1970 = 25569


def is_pressure_history(content: bytes, name: str) -> bool:
    """Whether a file has the header of a pressure history, and so is neither a listing nor dig records."""
    try:
        return bool(_headed_sheets(content, name, Fatigue()))
    except InputError:
        return False


def read_stations(options: Fatigue) -> list[pd.Series]:
    """One or two stations' pressures in MPa, named by their headings and indexed by seconds, upstream first.

    Columns with the same heading are joined, so a history may come in several files or sheets. Rows stay as they were
    found, with NaN for a time or a pressure that cannot be read.
    """
    parts: dict[str, list[pd.Series]] = {}
    for location in options.pressure_history:
        if not (sheets := _headed_sheets(read_input(location), location, options)):
            raise InputError(
                f"{location}: no header has a time and a pressure; head the columns as time and pressure [psi], or "
                "set upstream_column under [fatigue]"
            )
        for sheet in sheets:
            header, body = sheet.titles, sheet.body
            times, pressures = _columns(header, options)
            seconds = _seconds([body.columns[at] for at in times], header[times[0]], location)
            for at in pressures:
                numbers = sheet.numbers(at)
                values = numbers.values(sheet.decimal_mark([numbers])) * _megapascals(header[at], options, location)
                readings = pd.Series(np.where(body.overlong, np.nan, values), index=seconds)
                parts.setdefault(header[at], []).append(readings)
    return _in_order({name: pd.concat(part).rename(name) for name, part in parts.items()}, options)


def _words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading).lower().replace("u/s", "us").replace("d/s", "ds")
    return re.findall(r"[a-z]+(?:/[a-z]+2?)?", spaced)


def _unit_size(heading: str) -> float | None:
    # Absolute pressures do as well, since cycles are differences.
    units = (
        unit_named({"psia": "psi", "bara": "bar", "kpaa": "kPa"}.get(word, word)) for word in _words(heading)[::-1]
    )
    return next((unit.size for unit in units if unit and unit.dimension == "stress"), None)


def _columns(header: Sequence[str], options: Fatigue) -> tuple[list[int], list[int]]:
    """The places of the columns of time, and of pressure."""
    named = {name.casefold() for name in (options.upstream_column, options.downstream_column) if name}
    times, pressures = [], []
    for at, heading in enumerate(header):
        words = set(_words(heading))
        if words & _OF_OTHER_FILES and not named:
            return [], []
        says_pressure = _unit_size(heading) or words & _PRESSURE or (words and words <= _UPSTREAM | _DOWNSTREAM)
        if heading.casefold() in named if named else says_pressure and not words & _OTHER_SIGNALS:
            pressures.append(at)
        elif words & _TIME and "zone" not in words:
            times.append(at)
    return times, pressures


def _headed_sheets(content: bytes, name: str, options: Fatigue) -> list[Sheet]:
    def lacks(titles: Sequence[str]) -> list[str]:
        return [
            what for what, places in zip(("time", "pressure"), _columns(titles, options), strict=True) if not places
        ]

    def is_other_input(sheet: Sheet) -> bool:
        """A listing's title block may give a date and a pressure, so nothing that reads as its header may follow."""
        return any(len(_OF_OTHER_FILES.intersection(_words(" ".join(row)))) > 1 for row in sheet.grid.top)

    sheets = find_sheets(content, name, Layout("pressures", lacks, ""))
    return [sheet for sheet in sheets if not sheet.lacks and not is_other_input(sheet)]


def _megapascals(heading: str, options: Fatigue, location: str) -> float:
    if size := _unit_size(heading):
        return size
    if options.pressure_unit:
        return conversion_factor(options.pressure_unit, "MPa")
    raise InputError(
        f"{location}: the heading {quoted(heading)} has no unit; write it as pressure [psi], or set pressure_unit "
        "under [fatigue]"
    )


def _seconds(columns: list[Cells], heading: str, location: str) -> Floats:
    """From the first column of times, or from a date and a time of day that stand apart."""
    first, *others = (pd.Series(cells.text.to_pandas(), dtype="str") for cells in columns)
    if others and first.nunique() < 0.6 * len(first):
        day, clock = (
            (others[0], first) if first.str.fullmatch(r"\d\d?:[\d:.]+( ?[AP]M)?").mean() > 0.5 else (first, others[0])
        )
        first = day.str.replace(r"[ T]00:00(:00)?$", "", regex=True) + " " + clock
    numbers = pd.to_numeric(first, errors="coerce").to_numpy(dtype=float)
    if len(first) and np.isfinite(numbers).mean() > 0.5:
        seconds = _from_numbers(numbers, heading)
    else:
        seconds = min(_readings_of_dates(first), key=_disorder)
    if np.isfinite(seconds).sum() < max(0.9 * len(seconds), 2):
        raise InputError(
            f"{location}: the column {quoted(heading)} holds too few times that can be read; write them as "
            "2025-06-01 14:30, or head elapsed times as time [h]"
        )
    return seconds


def _from_numbers(numbers: Floats, heading: str) -> Floats:
    usual = np.nanmedian(numbers)
    if units := [_SECONDS[word] for word in _words(heading) if word in _SECONDS]:
        return numbers * units[-1]
    if 25_000 < np.nanmin(numbers) <= np.nanmax(numbers) < 75_000:
        return (numbers - _EXCEL_DAYS_TO_1970) * 86400
    return numbers / next((scale for scale in (1, 1e3, 1e6, 1e9) if 3e8 < usual / scale < 4e9), np.nan)


def _readings_of_dates(text: pd.Series) -> list[Floats]:
    """As ISO dates if they are; otherwise with the month first and with the day first."""

    def read(form: str) -> Floats:
        times = pd.to_datetime(text, errors="coerce", utc=True, format=form)
        return np.asarray((times - pd.Timestamp(0, tz="UTC")).dt.total_seconds(), dtype=np.float64)

    if not len(text) or np.isfinite(iso := read("ISO8601")).mean() > 0.5:
        return [iso if len(text) else np.empty(0)]
    with warnings.catch_warnings(action="ignore"):  # that a sample contradicts `dayfirst`
        samples = text.iloc[:: len(text) // 20 + 1]
        forms = {guess_datetime_format(sample, dayfirst=first) for sample in samples for first in (False, True)}
    return [iso, *(read(form) for form in sorted(filter(None, forms)))]


def _disorder(seconds: Floats) -> tuple[int, float]:
    """Day and month, if swapped, leave some dates unreadable or make time leap about."""
    return int(np.isnan(seconds).sum()), float(np.nansum(np.abs(np.diff(seconds))))


def _in_order(stations: dict[str, pd.Series], options: Fatigue) -> list[pd.Series]:
    files = some(options.pressure_history)
    if named := [name for name in (options.upstream_column, options.downstream_column) if name]:
        by_name = {heading.casefold(): station for heading, station in stations.items()}
        if missing := [name for name in named if name.casefold() not in by_name]:
            raise InputError(f"{files}: no column is headed {quoted(missing[0])}; correct it under [fatigue]")
        return [by_name[name.casefold()] for name in named]
    if len(stations) > 2:
        raise InputError(
            f"{files}: {some(map(quoted, stations))} could each be a station's pressure; set upstream_column, and "
            "downstream_column if there is one, under [fatigue]"
        )

    def rank(station: pd.Series) -> tuple[int, float]:
        words = set(_words(str(station.name)))
        return bool(words & _DOWNSTREAM) - bool(words & _UPSTREAM), -station.median()

    return sorted(stations.values(), key=rank)
