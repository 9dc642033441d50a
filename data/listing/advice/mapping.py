"""All that a layout lacks, said at once, with the settings to paste."""

import json
import re
from typing import get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.table import Table
from piperel.data.listing.words.event_columns import columns_of_names
from piperel.data.listing.words.events import Events
from piperel.data.listing.words.meanings import EVENTS, among, meanings_of
from piperel.data.listing.words.phrases import study
from piperel.data.listing.words.titles import DIMENSIONS, any_unit
from piperel.data.settings.listing import EventMeaning
from piperel.data.tables.numbers import blanked, parse_numbers
from piperel.data.vocabulary.units import unit_names
from piperel.data.wording import counted, quoted, some
from piperel.reliability.basics.arrays import Floats

_MOST_NAMES = 100
_OPEN = '"?"'  # refused until it is replaced, so that no guess is pasted unread


def toml_text(text: str) -> str:
    """Someone else's text as a TOML string on one line."""
    return re.sub(
        "[\x7f-\x9f\u2028\u2029]", lambda found: f"\\u{ord(found[0]):04x}", json.dumps(text, ensure_ascii=False)
    )


def check_layout(table: Table, events: Events, line_has_wall: bool) -> None:
    """Add a fault for each column that is needed and not found, and a warning for each that may have been missed."""
    findings, header = table.findings, table.header
    if header.is_features and not events.are("metal_loss").any() and "distance" not in header.missing:
        return
    missing = missing_columns(table, events)
    findings.faults += [f'no column holds the {name}; put {name} = "TITLE" under [listing.columns]' for name in missing]
    is_foreign = bool(missing) or bool({"distance", "depth", "length"} & set(table.options.columns))
    if candidates := _event_candidates(table, events):
        cells = table.body.columns[candidates[0]].text
        names = some(map(quoted, blanked(cells, table.blanks).drop_null().unique().to_pylist()))
        message = (
            f"no column is known to name the events, so dents and cracks would be taken as metal loss, and "
            f'{quoted(header.titles[candidates[0]])} holds {names}; put event = "TITLE" under [listing.columns], or '
            'event = "" if every row with a depth is metal loss'
        )
        is_telling = is_foreign or _looks_like_events(table, events, cells)
        (findings.faults if is_telling else findings.warnings).append(message)
    elif is_foreign and _lacks_events(table, events) and header.columns_besides() and events.are("metal_loss").any():
        findings.warnings.append(
            "every row with a depth is taken as metal loss; if a column tells dents and cracks apart, put "
            'event = "TITLE" under [listing.columns], and otherwise event = ""'
        )
    if "wall_thickness" not in table and "wall_thickness" not in table.options.columns:
        mend = 'put wall_thickness = "TITLE" under [listing.columns]'
        if missing and not line_has_wall:
            findings.faults.append(
                f'no column holds the wall_thickness; {mend}, or wall_thickness = "8.7 mm" under [line]'
            )
        for title in _candidates(table, "wall_thickness"):
            findings.warnings.append(f"column {quoted(title)} is not read; if it is the wall, {mend}")
    if missing:
        titles = some(map(quoted, filter(None, header.titles)))
        found = f"row {header.first_row} was taken as the header: {titles}" if titles else "no header was found"
        findings.faults.append(f"{found}; if that is wrong, set header_row, sheet or separator under [listing]")


def missing_columns(table: Table, events: Events) -> list[str]:
    """A caliper's listing needs no depth of wall loss, and a clean run of any tool no sizes at all."""
    is_caliper = (
        "dent_depth" in table and events.are("dent").any() and not events.are("metal_loss", "gouge", "crack").any()
    )
    is_clean = (
        bool(table.options.tools)
        and events.are("girth_weld").any()
        and not events.anomaly.any()
        and not events.unknown.any()
    )
    return [name for name in table.header.missing if name == "distance" or not (is_caliper or is_clean)]


def mapping_to_paste(table: Table, events: Events, line_has_wall: bool) -> list[str]:
    """Lines of TOML for what could not be told, with "?" wherever only the user knows."""
    wanted = missing_columns(table, events)
    if "wall_thickness" not in table and "wall_thickness" not in table.options.columns:
        wanted += ["wall_thickness"] * bool(_candidates(table, "wall_thickness") or (wanted and not line_has_wall))
    choices = {name: _candidates(table, name) for name in wanted}
    event_columns = _event_candidates(table, events)
    if event_columns:
        choices["event"] = [table.header.titles[index] for index in event_columns]
    columns, units = [], list(table.findings.unknown_units)
    for name, titles in choices.items():
        is_sure = len(titles) == 1 and sum(titles[0] in others for others in choices.values()) == 1
        hint = "check this guess" if is_sure else f"one of {some(map(quoted, titles))}" if titles else "its title"
        columns.append(f"{name} = {toml_text(titles[0]) if is_sure else _OPEN}  # {hint}")
        if name != "event" and titles and not any(any_unit(title, name) for title in titles):
            units.append(name)
    names = table.body.columns[event_columns[0]].text if event_columns else events.name.filter(events.unknown)
    tables = {
        "[listing.columns]": columns,
        "[listing.units]": [f"{name} = {_OPEN}  # {unit_names(*DIMENSIONS[name])}" for name in dict.fromkeys(units)],
        f"[listing.events]  # {', '.join(get_args(EventMeaning))}": _unknown_names(table, names),
    }
    return [line for title, lines in tables.items() if lines for line in (title, *lines)]


def _unknown_names(table: Table, names: pa.Array) -> list[str]:
    counts = blanked(names, table.blanks).drop_null().value_counts()
    distinct = counts.field("values")
    meanings = meanings_of(study(distinct, table.options), np.zeros(len(distinct), bool))
    unknown = counts.filter(among(meanings, EVENTS, ("unknown",))).to_pylist()
    unknown.sort(key=lambda entry: -entry["counts"])
    return [
        f"{toml_text(entry['values'][:200])} = {_OPEN}  # on {counted(entry['counts'])}"
        for entry in unknown[:_MOST_NAMES]
    ]


def _lacks_events(table: Table, events: Events) -> bool:
    return "event" not in table.options.columns and events.name.null_count == len(table) and "kind" not in table


def _event_candidates(table: Table, events: Events) -> list[int]:
    if not _lacks_events(table, events):
        return []
    if "depth" in table.header.missing and "dent_depth" not in table:
        return columns_of_names(table, ~table.none())
    return columns_of_names(table, events.sized) if events.are("metal_loss").any() else []


def _looks_like_events(table: Table, events: Events, cells: pa.Array) -> bool:
    """Whether a column names a dent or a crack, or has names of its own for the rows with no depth."""
    if study(cells.filter(events.sized), table.options).mentions("dent", "crack", "gouge").any():
        return True
    unsized = blanked(cells.filter(~events.sized), table.blanks).drop_null()
    return len(unsized) > 1 and not pc.any(pc.is_in(unsized, cells.filter(events.sized).unique())).as_py()


def _candidates(table: Table, name: str) -> list[str]:
    """The titles of the spare columns whose unit and values suit a field."""
    titles = []
    for index in table.header.columns_besides():
        title, numbers = table.header.titles[index], parse_numbers(table.body.columns[index], table.blanks)
        values = numbers.as_decimals[np.isfinite(numbers.either)]
        if (name == "wall_thickness" and re.search("wall|thick|thk|wt", title, re.IGNORECASE)) or (
            len(values) > numbers.filled.sum() / 2 and _suits(name, title, values, len(table))
        ):
            titles.append(title)
    return titles


def _suits(name: str, title: str, values: Floats, rows: int) -> bool:
    share_or_size = any_unit(title, "depth")
    if share_or_size is None and any(any_unit(title, other) for other in ("maop", "clock")):
        return False
    size_mm = share_or_size.size if share_or_size and share_or_size.dimension == "length" else None
    is_share, is_long = share_or_size is not None and size_mm is None, size_mm is not None and size_mm > 100
    distinct, middle = len(np.unique(values)), float(np.median(values))
    steps = np.diff(values)
    in_order = len(values) > 2 and distinct > len(values) / 2 and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9
    if name == "distance":
        return len(values) > 0.9 * rows and (is_long or (share_or_size is None and in_order))
    if is_long or values.min() < 0:
        return False
    if name == "depth":
        return is_share or bool(
            values.max() * (size_mm or 0) <= 25 and values.max() <= 100 and distinct > min(2, len(values) - 1)
        )
    if name == "length":
        return not is_share
    is_wall = (
        3 <= middle * size_mm <= 40
        if size_mm
        else (3 <= middle <= 40 or 0.1 <= middle <= 1.5) and bool((values % 1).any())
    )
    return (
        not is_share and is_wall and distinct <= max(2, min(12, len(values) / 3)) and values.max() <= 3 * values.min()
    )
