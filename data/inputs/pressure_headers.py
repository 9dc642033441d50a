"""The columns of a pressure history, and telling such a file from any other."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from piperel.data.errors import InputError
from piperel.data.settings.threats.fatigue import Fatigue
from piperel.data.tables.reader import Layout, Sheet, find_sheets
from piperel.data.vocabulary.spelling import squash, tokens
from piperel.data.vocabulary.units import conversion_factor, unit_named
from piperel.data.wording import quoted

PRESSURE = {"pressure", "press", "pres", "presion", "druck"}
UPSTREAM = {"upstream", "discharge", "disch", "us"}
DOWNSTREAM = {"downstream", "suction", "suct", "ds", "delivery"}
OTHER_SIGNALS = {"flow", "temp", "temperature", "setpoint", "differential", "limit", "maop", "mop"}
FLAG = {"quality", "qual", "qlty", "q", "qc", "status", "flag", "flags", "valid", "validity", "invalid", "good", "bad"}
FLAG |= {"questionable", "calidad", "qualitat", "qualite"}
_TIME = {"time", "timestamp", "date", "datetime", "ts", "utc", "elapsed", "fecha", "zeit", "datum"}
_TAG = {"tag", "tagname", "tagid", "point", "station", "site", "location", "signal", "sensor", "instrument", "item"}
_TAG |= {"transmitter", "gauge", "channel", "variable", "parameter"}
_VALUE = {"value", "val", "reading", "pv", "tagvalue", "valor", "wert"}
_UNIT = {"unit", "units", "uom", "eu", "engunit", "engunits", "engineeringunits", "unitofmeasure"}
_COUNT = {"count", "counts", "cycles", "n", "number", "occurrences"}
_OF_OTHER_FILES = {"depth", "joint", "distance", "odometer", "chainage", "feature", "weld", "repair", "wall", "anomaly"}


@dataclass
class Columns:
    """The places of each kind of column. A table of counted cycles has ranges and counts."""

    times: list[int] = field(default_factory=list)
    zones: list[int] = field(default_factory=list)
    pressures: list[int] = field(default_factory=list)
    flags: list[int] = field(default_factory=list)
    tags: list[int] = field(default_factory=list)
    units: list[int] = field(default_factory=list)
    ranges: list[int] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    others: list[int] = field(default_factory=list)

    @property
    def lacks(self) -> list[str]:
        required = {"time": self.times, "pressure": self.pressures}
        return [] if self.ranges else [what for what, places in required.items() if not places]


@dataclass
class Remarks:
    """What the user should be told of the reading."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def words_of(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading).lower().replace("u/s", "us").replace("d/s", "ds")
    return re.findall(r"[a-z]+(?:/[a-z]+2?)?", spaced)


def name_words(heading: str) -> set[str]:
    """Return the words and numbers that tell one station's heading from another's."""
    words = tokens(
        re.sub(r"(?i)\b([ud])/s\b", r"\1s", re.sub(r"(?i)\b(?:kgf?/cm|n/mm)\^?[2²]|mpa|kpa[ag]?", " ", heading))
    )
    return {word for word in words if word not in PRESSURE and not unit_size(word)}


def unit_size(heading: str) -> float | None:
    # Absolute pressures do as well, since cycles are differences.
    units = (
        unit_named({"psia": "psi", "bara": "bar", "kpaa": "kPa"}.get(word, word)) for word in words_of(heading)[::-1]
    )
    return next((unit.size for unit in units if unit and unit.dimension == "stress"), None)


def megapascals(heading: str, options: Fatigue, location: str) -> float:
    if size := unit_size(heading):
        return size
    if options.pressure_unit:
        return conversion_factor(options.pressure_unit, "MPa")
    raise InputError(
        f"{location}: the heading {quoted(heading)} has no unit; write it as pressure [psi], or set pressure_unit "
        "under [fatigue]"
    )


def columns_of(header: Sequence[str], options: Fatigue) -> Columns:
    named = {name.casefold() for name in (options.upstream_column, options.downstream_column) if name}
    found, values = Columns(), []
    for at, heading in enumerate(header):
        listed = words_of(heading)
        words, size = set(listed), unit_size(heading)
        if words & _OF_OTHER_FILES and not named:
            return Columns()
        says_pressure = size or words & PRESSURE or (words and words <= UPSTREAM | DOWNSTREAM)
        if heading.casefold() in named:
            found.pressures.append(at)
        elif _is_flag(listed, has_unit=bool(size)):
            found.flags.append(at)
        elif squash(heading) in _UNIT or (words & _UNIT and not size and words <= _UNIT | PRESSURE):
            found.units.append(at)
        elif words & _TAG and words <= _TAG | {"name", "id", "no", "number", "code"}:
            found.tags.append(at)
        elif says_pressure and not words & OTHER_SIGNALS:
            values.append(at)
        elif words & {"zone", "timezone", "tz"} or (words & _TIME and "offset" in words):
            found.zones.append(at)
        elif words & _TIME:
            found.times.append(at)
        elif heading:
            found.others.append(at)
    if found.tags and not values:
        values = [at for at in found.others if squash(header[at]) in _VALUE]
    # The settings may name tags, and not headings.
    if not found.pressures and (not named or found.tags):
        found.pressures = values
    found.others = [at for at in found.others if at not in found.pressures]
    return _with_counts(found, header)


def _is_flag(words: list[str], *, has_unit: bool) -> bool:
    if not words or _TIME.intersection(words):
        return False
    # A station may be called Good Hope.
    anywhere = {"quality", "status"} if has_unit else FLAG - {"good", "bad"}
    return words[-1] in FLAG or not anywhere.isdisjoint(words)


def _with_counts(found: Columns, header: Sequence[str]) -> Columns:
    words = [set(words_of(heading.replace("/", " "))) for heading in header]
    ranges = [at for at, own in enumerate(words) if own & {"range", "ranges", "dp", "delta"} or "Δ" in header[at]]
    # Beside times, a range and a count may only describe the samples behind an average.
    counting = {"cycles", "cycle"} if found.times else _COUNT
    counts = [at for at, own in enumerate(words) if own & counting and at not in ranges and not unit_size(header[at])]
    readings = [at for at in found.pressures if at not in ranges and not words[at] & {"mean", "min", "max"}]
    if ranges and counts and not (found.times and readings):
        found.ranges, found.counts = ranges, counts
    return found


def headed_sheets(content: bytes, name: str, options: Fatigue) -> list[Sheet]:
    def is_other_input(sheet: Sheet) -> bool:
        """A listing's title block may give a date and a pressure, so nothing that reads as its header may follow."""
        return any(len(_OF_OTHER_FILES.intersection(words_of(" ".join(row)))) > 1 for row in sheet.grid.top)

    sheets = find_sheets(content, name, Layout("pressures", lambda titles: columns_of(titles, options).lacks, ""))
    return [sheet for sheet in sheets if not sheet.lacks and not is_other_input(sheet)]
