"""Rows that sum up the others, whose numbers are no feature's."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.words.headers import Header
from piperel.data.tables.grid import Body, Cells, flags
from piperel.data.tables.numbers import parse_numbers
from piperel.reliability.basics.arrays import Bools

_PLACE = r"^(?:\pL{1,4}\.? ?)?[-+'=\"]*[.,]?\d"


def find_totals(body: Body, header: Header, words: Sequence[str]) -> Bools:
    """A total opens with a word such as "Total". Where it has a distance, that word must be all of its cell."""
    label = "(?i)^(?:" + "|".join(map(re.escape, words)) + ")"
    comments = {match.index for match in header.matches.get("comment", [])}
    placed = np.zeros(len(body.row_numbers), bool)
    for match in (header.matches.get("distance") or header.matches.get("weld_distance", []))[:1]:
        placed = flags(pc.match_substring_regex(body.columns[match.index].text, _PLACE))
    totals, unseen = np.zeros_like(placed), np.ones_like(placed)
    for index, cells in enumerate(body.columns):
        if len(rows := np.flatnonzero(unseen & cells.filled)):
            text, unseen[rows] = cells.text.take(rows), False
            totals[rows] = flags(pc.match_substring_regex(text, label + r"[\s:.]*$"))
            if index not in comments:
                totals[rows] |= flags(pc.match_substring_regex(text, label + r"(?:\PL|\p{Han})")) & ~placed[rows]
    for match in header.matches.get("event", [])[:1]:
        encoded = body.columns[match.index].text.dictionary_encode()
        named = pc.match_substring_regex(encoded.dictionary, label + r"[\s:.]*$").take(encoded.indices)
        totals |= flags(named) & ~placed
    if len(placed) > 2 and placed[:-1].all() and not placed[-1]:
        totals[-1] |= _last_row_sums(body, header)
    return totals


def _last_row_sums(body: Body, header: Header) -> bool:
    """A total with no label at all has the sums of the depths and the lengths above it, and names no event."""
    if any(body.columns[match.index].filled[-1] for match in header.matches.get("event", [])):
        return False
    matches = [match for name in ("depth", "length") for match in header.matches.get(name, [])]
    columns = [parse_numbers(body.columns[match.index], frozenset()).as_decimals for match in matches]
    sums = [np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3) for values in columns if values[-1] > 0]
    return bool(sums) and all(sums)


def emptied(body: Body, rows: Bools) -> Body:
    if not rows.any():
        return body
    columns = [Cells(pc.if_else(pa.array(rows), "", cells.text), cells.typed) for cells in body.columns]
    return Body(columns, body.row_numbers, np.where(rows, 0, body.surplus))
