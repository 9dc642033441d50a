"""Giving a column its field by its cells, where they leave no doubt and no other column could hold that field."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.cells.clock import clock_times
from piperel.data.listing.cells.labels import is_any
from piperel.data.listing.spare.column import Spare, spare_columns
from piperel.data.listing.table import Table
from piperel.data.listing.words.events import Events, read_events
from piperel.data.listing.words.phrases import study
from piperel.data.vocabulary.spelling import tokens


def events_and_columns(table: Table) -> Events:
    """Read the events, and with their help the columns that only their cells identify."""
    before = table.findings.copy()
    _find_longitude_among_lengths(table)
    events = read_events(table)
    spare = [column for column in spare_columns(table, events) if not column.is_passed_over]
    for field, is_plainly in (("clock", _is_clock), ("surface", _is_surface), ("dent_depth", _is_dent_depth)):
        found = [column for column in spare if is_plainly(column)] if table.lacks(field) else []
        if len(found) != 1:
            continue
        if field == "dent_depth":  # which rows have a size bears on what they are
            before.warnings += [warning for warning in table.findings.warnings if "going by its cells" in warning]
            table.findings = before
        table.adopt(field, found[0].index)
        events = read_events(table) if field == "dent_depth" else events
    return events


def _find_longitude_among_lengths(table: Table) -> None:
    """Spanish has one word for length and for longitude. A longitude has no unit, many decimals and little spread."""
    if "latitude" not in table or "length" in table.options.columns:
        return
    for match in list(table.header.matches.get("length", [])):
        text = table.body.columns[match.index].text
        values = table.column(match, mark_is_decimal=True).values
        values = values[np.isfinite(values)]
        if match.unit is None and len(values) and np.ptp(values) < 20 and np.abs(values).max() <= 180:
            is_fine = pc.sum(pc.match_substring_regex(text, r"[.,]\d{3}")).as_py() > len(values) / 2
            if is_fine and np.median(np.abs(np.diff(values, prepend=values[0]))) < 0.02:
                table.release(match)
                if table.lacks("longitude"):
                    table.adopt("longitude", match.index)


def _is_clock(column: Spare) -> bool:
    """A seam's position is written alike, but stays the same along a joint. A time of day only rises."""
    flaws = column.events.flaw & column.filled
    if not column.holds_clock_times or column.fills(column.events.flaw) < 0.5:
        return False
    degrees = clock_times(column.text.drop_null()[:1000])
    if "width" in tokens(column.title) or (
        len(degrees) > 3 and column.fills(~column.events.flaw) > 0.5 and (np.diff(degrees) >= 0).mean() > 0.9
    ):
        return False
    if study(pa.array([column.title]), column.table.options).mentions("seam_weld", "girth_weld").any():
        return False
    cells, joint = column.text.filter(flaws), np.cumsum(column.events.are("girth_weld"))[flaws]
    repeats = np.asarray(pc.equal(cells[1:], cells[:-1]))[np.diff(joint) == 0]
    return len(repeats) == 0 or bool(repeats.mean() < 0.5)


def _is_surface(column: Spare) -> bool:
    """In and out, or inside and outside, may be said of other things than the wall."""
    if "internal" in column.table or "external" in column.table or not column.holds_sides:
        return False
    words = column.text.drop_null().unique()
    is_plain = study(words, column.table.options).mentions("internal", "external") | is_any(words, ["id", "od"])
    return bool(is_plain.any())


def _is_dent_depth(column: Spare) -> bool:
    """It must have a unit that a dent's depth can have, and be filled on the dents alone."""
    events, unit = column.events, column.unit
    dents = events.are("dent") | events.means("distortion")
    if unit is None or unit.dimension != "share" or not (events.are("dent") & ~events.sized).any():
        return False
    sized = column.values > 0
    return bool(sized[dents & ~events.sized].mean() >= 0.5 and sized[~dents].sum() <= 0.05 * sized.sum())
