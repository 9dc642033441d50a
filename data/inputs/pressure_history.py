"""A SCADA export in CSV, Excel or Parquet: the stations' pressures in time, or cycles that are already counted."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from piperel.data.errors import InputError
from piperel.data.files import read_input
from piperel.data.inputs.cycle_counts import CycleCounts, read_counts
from piperel.data.inputs.pressure_flags import bad_readings
from piperel.data.inputs.pressure_headers import Columns, Remarks, columns_of, headed_sheets, megapascals, unit_size
from piperel.data.inputs.pressure_stations import Station, line_ends
from piperel.data.inputs.pressure_times import read_times, seconds_of
from piperel.data.settings.threats.fatigue import Fatigue
from piperel.data.tables.grid import flags
from piperel.data.tables.reader import Sheet
from piperel.data.wording import counted, quoted, some
from piperel.reliability.basics.arrays import Bools, Floats

_MOST_UNHEADED_TAGS = 20


def is_pressure_history(content: bytes, name: str) -> bool:
    """Whether a file has the header of a pressure history, and so is neither a listing nor dig records."""
    try:
        return bool(headed_sheets(content, name, Fatigue()))
    except InputError:
        return False


def read_history(options: Fatigue) -> tuple[list[Station] | CycleCounts, Remarks]:
    """Return one or two stations, upstream first, or else a table of counted cycles.

    Columns with the same heading or tag are joined, so a history may come in several files or sheets.
    """
    remarks = Remarks()
    tables: list[tuple[Sheet, Columns, str]] = []
    for location in options.pressure_history:
        if not (sheets := headed_sheets(read_input(location), location, options)):
            raise InputError(
                f"{location}: no header has a time and a pressure; head the columns as time and pressure [psi], or "
                "set upstream_column under [fatigue]. For counted cycles, head them as pressure range [psi] and count"
            )
        remarks.warnings += [f"{location}: {warning}." for sheet in sheets for warning in sheet.grid.warnings]
        tables += [(sheet, columns_of(sheet.titles, options), location) for sheet in sheets]
    readings = [table for table in tables if not table[1].ranges]
    if not readings:
        if len(tables) > 1:
            raise InputError(
                f"{some(options.pressure_history)}: there are {len(tables)} tables of counted cycles, which may be of "
                "other stations or other periods; give one"
            )
        return read_counts(*tables[0], options, remarks), remarks
    remarks.warnings += [
        f"{location}: the counted cycles were not used, as the readings themselves are given too."
        for _, columns, location in tables
        if columns.ranges
    ]
    if options.period_days:
        remarks.warnings.append("period_days under [fatigue] was not used, as the history has times of its own.")
    return line_ends(_stations(readings, options, remarks), options, remarks), remarks


def _stations(tables: list[tuple[Sheet, Columns, str]], options: Fatigue, remarks: Remarks) -> list[Station]:
    times, blocks = [], []
    for sheet, columns, location in tables:
        bad = bad_readings(sheet, columns, location, remarks)
        for places, pressures in _blocks(columns).items():
            times.append(read_times(sheet, list(places), columns.zones, location, remarks))
            blocks.append((sheet, columns, location, {at: bad[at] for at in pressures}))
    parts: dict[str, list[Station]] = {}
    for (sheet, columns, location, bad), seconds in zip(blocks, seconds_of(times, remarks), strict=True):
        tag_column, tags = _tags(sheet, columns, seconds, location, remarks)
        for at, flagged in bad.items():
            heading = sheet.titles[at]
            for tag, rows, pressure in _pressures(sheet, at, columns, tags, options, location):
                name = tag if tag and len(columns.pressures) == 1 else f"{tag} {heading}".strip()
                station = Station(name, heading, tag_column, seconds[rows], pressure, flagged[rows])
                parts.setdefault(name.casefold(), []).append(station)
    return [
        replace(
            part[0],
            seconds=np.concatenate([one.seconds for one in part]),
            pressure_mpa=np.concatenate([one.pressure_mpa for one in part]),
            flagged=np.concatenate([one.flagged for one in part]),
        )
        for part in parts.values()
    ]


def _blocks(columns: Columns) -> dict[tuple[int, ...], list[int]]:
    """Return the pressures by their columns of time. Some historians put each tag's own times before it."""
    blocks: dict[tuple[int, ...], list[int]] = {}
    own: tuple[int, ...] = ()
    for previous, at in zip([-1, *columns.pressures], columns.pressures, strict=False):
        own = tuple(time for time in columns.times if previous < time < at) or own
        blocks.setdefault(own, []).append(at)
    return blocks if len(blocks) > 1 and () not in blocks else {tuple(columns.times): columns.pressures}


def _tags(
    sheet: Sheet, columns: Columns, seconds: Floats, location: str, remarks: Remarks
) -> tuple[str, dict[str, Bools]]:
    """Return the heading of the tags, and the rows of each. Without tags, all rows are under one empty name."""
    cells, count = sheet.body.columns, len(seconds)
    # An "item" that differs in every row only numbers the rows.
    places = [at for at in columns.tags if cells[at].filled.any() and 2 * len(cells[at].text.unique()) <= count]
    places = [at for at in places if len(pc.utf8_lower(cells[at].text).unique()) > 1] or places
    if not places or len(cells[places[0]].text.unique()) == 1:
        _check_unheaded_tags(sheet, columns, seconds, location, remarks)
    if not places:
        return "", {"": np.ones(count, bool)}
    heading = " and ".join(sheet.titles[at] for at in places)
    text = pc.utf8_trim_whitespace(pc.binary_join_element_wise(*(cells[at].text for at in places), " "))
    untagged = flags(pc.equal(text, "")) & np.any([cells[at].filled for at in columns.pressures], axis=0)
    if untagged.any():
        raise InputError(
            f"{location}: {quoted(heading)} is empty in {counted(int(untagged.sum()))}, from row "
            f"{sheet.body.row_numbers[untagged][0]}; give every reading its tag"
        )
    return heading, {tag: flags(pc.equal(text, tag)) for tag in text.unique().to_pylist() if tag}


def _check_unheaded_tags(sheet: Sheet, columns: Columns, seconds: Floats, location: str, remarks: Remarks) -> None:
    """Two stations read as one would turn the difference between them into cycles."""
    for at in columns.others:
        encoded = sheet.body.columns[at].text.dictionary_encode()
        names = encoded.dictionary
        if not 2 <= len(names) <= min(_MOST_UNHEADED_TAGS, len(seconds) / 3):
            continue
        changes = (np.diff(encoded.indices.to_numpy()[np.argsort(seconds, kind="stable")]) != 0).mean()
        if changes > 0.3 and flags(pc.match_substring_regex(names, r"\pL")).all():
            doubt = (
                f"{location}: the column {quoted(sheet.titles[at])} alternates between "
                f"{some(map(quoted, names.to_pylist()))}; if these are stations, head it as tag, or else delete it"
            )
            if changes > 0.8:
                raise InputError(doubt)
            remarks.warnings.append(f"{doubt}.")


def _pressures(
    sheet: Sheet, at: int, columns: Columns, tags: dict[str, Bools], options: Fatigue, location: str
) -> Iterator[tuple[str, Bools, Floats]]:
    """Yield each tag, its rows, and their pressures in MPa."""
    heading, numbers, body = sheet.titles[at], sheet.numbers(at), sheet.body
    mark = sheet.decimal_mark([numbers]) or sheet.decimal_mark(map(sheet.numbers, columns.pressures))
    if mark is None and numbers.ambiguous.any():
        first = int(numbers.ambiguous.argmax())
        raise InputError(
            f"{location}: in row {body.row_numbers[first]}, the mark in {quoted(body.columns[at].text[first])} could "
            "be for decimals or thousands; export the pressures with one decimal mark and no mark for thousands"
        )
    values = np.where(body.overlong, np.nan, numbers.values(mark))
    # A row's own unit wins over the heading's, whether it follows the number or has a column.
    sizes, foreign = np.full(len(values), np.nan), np.zeros(len(values), bool)
    own = [body.columns[place].text for place in columns.units[:1] if len(columns.pressures) == 1]
    for units in (*own, *([] if numbers.units is None else [numbers.units])):
        for unit in filter(None, units.unique().to_pylist()):
            rows = flags(pc.equal(units, unit))
            sizes[rows] = unit_size(unit) or np.nan
            foreign[rows] = not unit_size(unit)
    # A column "unit" in which nothing is a pressure numbers the pumps.
    foreign &= np.isfinite(sizes).any()
    for tag, rows in tags.items():
        unstated = rows & np.isnan(sizes) & ~foreign
        if (unstated & np.isfinite(values)).any():
            sizes[unstated] = unit_size(heading) or unit_size(tag) or megapascals(heading, options, location)
        yield tag, rows, (values * sizes)[rows]
