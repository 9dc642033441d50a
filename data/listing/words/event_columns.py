"""Columns that name the events although their titles do not say so."""

from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.table import Table, joined
from piperel.data.listing.words.meanings import EVENTS, TYPED, among, is_plain_name, meaning_of
from piperel.data.listing.words.phrases import Said, study
from piperel.data.tables.grid import flags
from piperel.data.tables.numbers import blanked
from piperel.data.wording import quoted
from piperel.reliability.basics.arrays import Bools

_MOST_NAMES = 60
_MORE_EXACT = ("gouge", "manufacturing")  # than "metal loss"


def column_of_events(table: Table, name: pa.Array, sized: Bools) -> pa.Array | None:
    """A spare column or a comment that names the anomalies, where the titled ones do not, or do so less exactly."""
    rows = np.flatnonzero(sized)
    if not len(rows) or "event" in table.options.columns:
        return None
    sample = rows[:: len(rows) // 500 + 1]
    is_named = _are(study(name.take(sample), table.options), TYPED).mean() >= 0.5
    for index in table.header.columns_besides(*([] if is_named else ["comment"])):
        text = blanked(table.body.columns[index].text, table.blanks)
        if is_named and pc.count_distinct(text.take(sample)).as_py() > _MOST_NAMES:
            continue
        said = study(text.take(sample), table.options)
        named, plain = _are(said, TYPED), said.each(is_plain_name)
        if is_named:
            wanted = (named & plain).mean() >= 0.9 and _adds_to(table, name.take(rows), text.take(rows))
        else:
            is_spare = index in table.header.columns_besides()
            wanted = named.mean() >= 0.9 or (is_spare and (named & plain).mean() >= 0.5)
        if wanted:
            table.findings.notes.append(f"event is column {quoted(table.header.titles[index])}, going by its cells")
            table.events_found_in = index
            return text
    return None


def _adds_to(table: Table, name: pa.Array, text: pa.Array) -> bool:
    before, after = study(name, table.options), study(joined(name, text), table.options)
    more_exact = after.mentions(*_MORE_EXACT) & ~before.mentions(*_MORE_EXACT)
    return bool((more_exact | (_are(after, TYPED) & ~_are(before, TYPED))).any())


def columns_of_names(table: Table, sized: Bools) -> list[int]:
    """The spare columns that hold a few short names on the rows with a depth, as a column of events would."""
    found = []
    for index in table.header.columns_besides():
        text = blanked(table.body.columns[index].text.filter(sized), table.blanks)
        names = text.drop_null().unique()
        if not 0 < len(names) <= _MOST_NAMES or text.null_count > len(text) / 10:
            continue
        is_flag = flags(pc.is_in(pc.utf8_lower(names), pa.array([*table.words("yes"), *table.words("no")])))
        is_word = flags(pc.match_substring_regex(names, r"^\pL[^\d]{0,60}\d?$"))
        is_side = study(names, table.options).each(
            lambda found: {each.meaning for each in found} in ({"internal"}, {"external"})
        )
        if (is_word & ~is_flag & ~is_side).mean() > 0.5:
            found.append(index)
    return found


def _are(said: Said, meanings: tuple[str, ...]) -> Bools:
    return among(said.each(partial(meaning_of, sized=True), np.int64), EVENTS, meanings)
