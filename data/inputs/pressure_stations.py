"""Which of a history's pressures are at the ends of the line."""

import re
from dataclasses import dataclass

import numpy as np

from piperel.data.errors import InputError
from piperel.data.inputs.pressure_headers import DOWNSTREAM, OTHER_SIGNALS, UPSTREAM, Remarks, name_words, words_of
from piperel.data.settings.threats.fatigue import Fatigue
from piperel.data.wording import quoted, some
from piperel.reliability.basics.arrays import Bools, Floats

_DISCHARGE = {"discharge", "disch", "dischg", "dis", "dsch", "descarga", "refoulement"}
_SUCTION = {"suction", "suct", "suc", "succion", "aspiration"}
_OUTLET, _INLET = {"outlet", "out"}, {"inlet", "in"}
_STATION = {"station", "stn", "sta", "pump", "compressor", "ps", "cs"}
_NO_NAME = {"avg", "average", "mean", "pv", "value", "scada", "p", "side", "header"}
_LINE_OR_GAUGE = re.compile(r"(?i)(?<![a-z])(?:(?:pipe)?line|segment|pt|pit|pi)(?![a-z])[ _-]*\d*")


@dataclass(frozen=True)
class Station:
    """Rows stay as they were found, with NaN for a time or a pressure that cannot be read."""

    name: str
    heading: str
    tag_column: str  # empty unless the name comes from one
    seconds: Floats
    pressure_mpa: Floats  # all NaN if its unit is not that of a pressure
    flagged: Bools  # as bad

    @property
    def usual_mpa(self) -> float:
        known = self.pressure_mpa[np.isfinite(self.pressure_mpa) & ~self.flagged]
        return float(np.median(known)) if len(known) else 0.0


def line_ends(stations: list[Station], options: Fatigue, remarks: Remarks) -> list[Station]:
    """Return one station, or the upstream and the downstream one."""
    files = some(options.pressure_history)
    if named := [name for name in (options.upstream_column, options.downstream_column) if name]:
        chosen = [_named(name, stations, files) for name in named]
        if len(chosen) == 2 and _discharge_of_one_station(*chosen):
            remarks.warnings.append(
                f"{_both(chosen)} seem to be of one station, but are taken as the line's two ends because [fatigue] "
                "says so. If they are of one, give only its discharge, as upstream_column."
            )
        return chosen
    if len(stations) > 2:
        tags = some(dict.fromkeys(quoted(station.tag_column) for station in stations if station.tag_column))
        raise InputError(
            f"{files}: {some(quoted(station.name) for station in stations)}{f', of the column {tags},' * bool(tags)} "
            "could each be a station's pressure; set upstream_column, and downstream_column if there is one, under "
            "[fatigue]"
        )
    others = [station for station in stations if station.tag_column and _is_other_signal(station)]
    if others and len(others) == len(stations):
        raise InputError(f"{files}: {_both(others)} cannot be read as a pressure; export the station's pressure")
    remarks.notes += [f"The tag {quoted(station.name)} holds no pressure, and was not used." for station in others]
    stations = sorted((one for one in stations if all(one is not other for other in others)), key=_rank)
    if len(stations) < 2:
        return stations
    if discharge := _discharge_of_one_station(*stations):
        remarks.warnings.append(
            f"{_both(stations)} are of one station, whose suction is not on this line, so only "
            f"{quoted(discharge.name)} is used. If they are the line's two ends, set upstream_column and "
            "downstream_column under [fatigue]."
        )
        return [discharge]
    first, second = (_place_words(station) for station in stations)
    if first and second and first <= _DISCHARGE and second <= _SUCTION and options.upstream_m is None:
        remarks.warnings.append(
            f"{_both(stations)} are taken as the line's two ends. If they are of one station, that understates the "
            "cycles: give only the discharge, as upstream_column under [fatigue]."
        )
    return stations


def _named(name: str, stations: list[Station], files: str) -> Station:
    fitting = [one for one in stations if one.name.casefold() == name.casefold()]
    fitting = fitting or [one for one in stations if one.heading.casefold() == name.casefold()]
    if len(fitting) == 1:
        return fitting[0]
    if tagged := [one for one in fitting or stations if one.tag_column]:
        raise InputError(
            f"{files}: {quoted(name)} is not one of the tags in the column {quoted(tagged[0].tag_column)}; under "
            f"[fatigue], choose from {some(quoted(one.name) for one in tagged)}"
        )
    raise InputError(f"{files}: no column is headed {quoted(name)}; correct it under [fatigue]")


def _both(stations: list[Station]) -> str:
    return " and ".join(quoted(station.name) for station in stations)


def _is_other_signal(station: Station) -> bool:
    return bool(OTHER_SIGNALS.intersection(words_of(station.name))) or bool(np.isnan(station.pressure_mpa).all())


def _rank(station: Station) -> tuple[int, float]:
    words = set(words_of(station.name))
    return bool(words & DOWNSTREAM) - bool(words & UPSTREAM), -station.usual_mpa


def _place_words(station: Station) -> set[str]:
    return name_words(_LINE_OR_GAUGE.sub(" ", station.name)) - _NO_NAME


def _discharge_of_one_station(one: Station, other: Station) -> Station | None:
    """Return the discharge, if the two have one name and are the two sides of it."""
    for discharge, suction in ((one, other), (other, one)):
        after, before = _place_words(discharge), _place_words(suction)
        # A pipe has an inlet and an outlet too, but only a station raises the pressure.
        raises = after & (_OUTLET | _DISCHARGE) and before & (_INLET | _SUCTION)
        if (after & _DISCHARGE and before & _SUCTION) or (raises and discharge.usual_mpa > suction.usual_mpa):
            after, before = after - _DISCHARGE - _OUTLET, before - _SUCTION - _INLET
            if after and before and after - _STATION == before - _STATION:
                return discharge
    return None
