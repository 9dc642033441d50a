"""All that a layout lacks, said at once, with the settings to paste."""

import json
import re
from typing import get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.spare.column import Spare, spare_columns
from piperel.data.listing.spare.unread import OPTIONAL, is_wanted
from piperel.data.listing.table import Table
from piperel.data.listing.words.event_columns import columns_of_names
from piperel.data.listing.words.events import Events
from piperel.data.listing.words.meanings import EVENTS, among, meanings_of
from piperel.data.listing.words.phrases import study
from piperel.data.listing.words.titles import DIMENSIONS, any_unit
from piperel.data.settings.listing import EventMeaning
from piperel.data.tables.numbers import blanked
from piperel.data.vocabulary.units import unit_names
from piperel.data.wording import counted, quoted, some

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
        if is_telling:
            findings.faults.append(message)
        else:
            findings.doubt(f"the column {quoted(header.titles[candidates[0]])}", message)
    elif is_foreign and _lacks_events(table, events) and header.columns_besides() and events.are("metal_loss").any():
        findings.warnings.append(
            "every row with a depth is taken as metal loss; if a column tells dents and cracks apart, put "
            'event = "TITLE" under [listing.columns], and otherwise event = ""'
        )
    if table.lacks("wall_thickness") and missing and not line_has_wall:
        findings.faults.append(
            'no column holds the wall_thickness; put wall_thickness = "TITLE" under [listing.columns], or '
            'wall_thickness = "8.7 mm" under [line]'
        )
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
    """Lines of TOML for every column that looks useful, with "?" wherever only the user knows."""
    spare, needed = spare_columns(table, events), missing_columns(table, events)
    if table.lacks("wall_thickness") and (_candidates(spare, "wall_thickness") or (needed and not line_has_wall)):
        needed.append("wall_thickness")
    choices = {name: _candidates(spare, name) for name in needed}
    event_places = _event_candidates(table, events)
    if event_columns := sorted((one for one in spare if one.index in event_places), key=lambda one: -one.filled.sum()):
        choices["event"] = event_columns
    offered = [column for found in choices.values() for column in found]
    sure = {name: found[0] for name, found in choices.items() if len(found) == 1 and offered.count(found[0]) == 1}
    optional = _optional_choices(table, events, [one for one in spare if one not in sure.values()], choices, sure)

    columns, units = [], list(table.findings.unknown_units)
    for name, found in (choices | optional).items():
        shown = some(f"{column.name} ({column.samples})" for column in found)
        if name in sure:
            columns.append(f"{name} = {toml_text(sure[name].title)}  # check this guess; it holds {sure[name].samples}")
        else:
            hint = (f"one of {shown}" if found else "its title") + ', or "" if none is' * (name in optional)
            columns.append(f"{name} = {_OPEN}  # {hint}")
        needs_unit = DIMENSIONS.get(name) and name != "clock"
        units += [name] * bool(needs_unit and not all(any_unit(column.title, name) for column in found))
    names = event_columns[0].text if event_columns else events.name.filter(events.unknown)
    sides = some(column.samples for column in optional.get("surface", []) if not column.holds_sides)
    tables = {
        "[listing.columns]": columns,
        "[listing.units]": [f"{name} = {_OPEN}  # {unit_names(*DIMENSIONS[name])}" for name in dict.fromkeys(units)],
        "[listing.words]": [f"{side} = [{_OPEN}]  # of {sides}" for side in ("internal", "external") if sides],
        f"[listing.events]  # {', '.join(get_args(EventMeaning))}": _unknown_names(table, names),
    }
    return [line for title, lines in tables.items() if lines for line in (title, *lines)]


def _optional_choices(
    table: Table, events: Events, spare: list[Spare], needed: dict[str, list[Spare]], sure: dict[str, Spare]
) -> dict[str, list[Spare]]:
    """Return the columns that could hold each optional field, unless the needed fields will take them all."""
    spare = [column for column in spare if column.title and not column.is_passed_over]
    if len(spare) <= len(needed) - len(sure):
        return {}
    wanted = [
        name for name in (*OPTIONAL, "surface", "comment") if name not in needed and is_wanted(table, events, name)
    ]
    return {name: found for name in wanted if (found := _candidates(spare, name))}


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


def _candidates(spare: list[Spare], name: str) -> list[Spare]:
    return [column for column in spare if column.suits(name)]
