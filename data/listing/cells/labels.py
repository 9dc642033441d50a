"""Columns of names and flags: identifiers, the surface, yes and no."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.repairs import says_repaired
from piperel.data.listing.table import Table
from piperel.data.listing.words.events import Events
from piperel.data.listing.words.meanings import HEDGES
from piperel.data.listing.words.phrases import Phrase, study
from piperel.data.tables.grid import SPREADSHEET_ERROR, flags
from piperel.data.vocabulary.spelling import tokens
from piperel.data.wording import quoted, some
from piperel.reliability.basics.arrays import Bools


def read_names(table: Table, name: str) -> pa.Array:
    """Identifiers, without the ".0" that whole numbers gain on their way through a table of floats."""
    text = table.text(name, keep_blank_words=name != "joint" and table.header.is_features)
    if text.null_count == len(text):
        return text
    failed = flags(pc.match_substring_regex(text, SPREADSHEET_ERROR))
    if failed.any():
        table.findings.warn(failed, f"{name} is a spreadsheet's error, and is taken as blank", text)
        text = pc.if_else(failed, None, text)
    marked = text.filter(pc.or_(pc.match_substring(text, "."), pc.match_substring(text, ",")))
    if len(marked) and flags(pc.match_substring_regex(marked, r"^-?\d+[.,]0+$")).all():
        return pc.replace_substring_regex(text, r"[.,]0+$", "")
    return text


def unique_ids(table: Table, own: pa.Array) -> pa.Array:
    """The listing's own identifiers, with the row's number where one is missing or repeated."""
    rows = pa.array(table.body.row_numbers).cast(pa.string())
    missing = flags(own.is_null())
    table.findings.note(missing, "feature_id is made from the row's number, as R12")
    ids = pc.coalesce(own, pc.binary_join_element_wise("R", rows, "")) if missing.any() else own
    while not missing.all() and len((encoded := ids.dictionary_encode()).dictionary) < len(ids):
        index = encoded.indices.to_numpy()
        repeated = np.bincount(index)[index] > 1
        table.findings.warn(repeated, "the feature_id is repeated, so the row's number is added, as 7@12", ids)
        ids = pc.if_else(repeated, pc.binary_join_element_wise(ids, rows, "@"), ids)
    return ids


def read_surface(table: Table, events: Events) -> pa.Array:
    internal, external = table.none(), table.none()
    for name in ("surface", "internal", "external"):
        if name not in table:
            continue
        text = table.text(name)
        inside, outside = sides_named(table, text)
        if name != "surface":
            yes, no = is_any(text, table.words("yes")), is_any(text, table.words("no"))
            if "internal" in table and "external" in table:
                no = table.none()  # the other column says what it is
            inside, outside = (inside | yes, outside | no) if name == "internal" else (inside | no, outside | yes)
        unknown = events.anomaly & flags(text.is_valid()) & (inside == outside)
        if name == "surface" and unknown.any():
            words = some(map(quoted, text.filter(unknown).unique().to_pylist()))
            table.findings.note(unknown, f"the surface is left blank where it is {words}")
            if unknown.sum() > (events.anomaly & flags(text.is_valid())).sum() / 2:
                table.findings.warnings.append(
                    f"most words for the surface are not known: {words}; add them to internal and external under "
                    "[listing.words]"
                )
        still_open = internal == external
        internal, external = np.where(still_open, inside, internal), np.where(still_open, outside, external)
    if "surface" not in table and "location_class" in table:  # some vendors give the surface under that title
        said = study(table.text("location_class"), table.options)
        internal, external = internal | said.mentions("internal"), external | said.mentions("external")
    inside, outside = events.mention("internal"), events.mention("external")
    from_text = events.anomaly & (internal == external) & (inside != outside) & (not table.header.is_own_output)
    table.findings.note(from_text, "the surface is taken from the event or the comment")
    internal, external = np.where(from_text, inside, internal), np.where(from_text, outside, external)
    return pa.array(["external", "internal"]).take(pa.array(internal.astype(np.int8), mask=internal == external))


def sides_named(table: Table, text: pa.Array) -> tuple[Bools, Bools]:
    """Return which cells say "internal", and which say "external"."""
    said = study(text, table.options)
    inside, outside = (said.mentions(side) | is_any(text, table.words(side)) for side in ("internal", "external"))
    return inside, outside


def read_manufacturing(table: Table, events: Events) -> Bools:
    """A mill's loss does not grow, so any doubt or word of corrosion counts against it."""
    named = events.in_name.each(_says_manufacturing)
    said = named | events.in_comment.each(_says_manufacturing)
    said &= events.anomaly & ~events.mention("corrosion")
    manufacturing = overruled(table, "manufacturing", said, events.anomaly)
    table.findings.note(manufacturing & events.are("metal_loss"), "metal loss from manufacture, which does not grow")
    if "manufacturing" not in table:
        remarked = manufacturing & ~named & events.are("metal_loss")
        table.findings.warn(remarked, "taken not to grow, as the comment speaks of manufacture", events.comment)
    return manufacturing


def _says_manufacturing(phrases: tuple[Phrase, ...]) -> bool:
    names = {phrase.meaning for phrase in phrases if not phrase.is_place}
    return "manufacturing" in names and names.isdisjoint(HEDGES)


def overruled(table: Table, name: str, inferred: Bools, anomaly: Bools) -> Bools:
    """A column of yes and no wins over what was inferred, where it is filled."""
    if name not in table:
        return inferred
    text = table.text(name)
    yes, no = is_any(text, table.words("yes")), is_any(text, table.words("no"))
    if name == "repaired":
        said = study(text, table.options)
        title = table.best(name)[0].title
        if yes.any() and name not in table.options.columns and tokens(title)[:1] == ["repair"]:
            table.findings.doubt(
                f"the column {quoted(title)}",
                f"a yes in column {quoted(title)} could mean that a repair is needed, so it is not taken as one "
                f"made; if it is, put repaired = {quoted(title)} under [listing.columns]",
            )
            yes = table.none()
        yes |= said.each(says_repaired) | said.each(
            lambda phrases: {each.meaning for each in phrases} - {"word"} == {"sleeve"}
        )
    unknown = anomaly & flags(text.is_valid()) & ~yes & ~no
    fault = f"{name} is neither yes nor no, and is passed over (see [listing.words])"
    table.findings.doubt(f"words of the {name} column", fault, unknown, text)
    table.findings.warn(inferred & no & (not table.header.is_own_output), f"the {name} column says no, which wins")
    return yes | (inferred & ~no)


def is_any(text: pa.Array, words: list[str]) -> Bools:
    return flags(pc.is_in(pc.utf8_lower(text), pa.array([*words, *(f"{word}.0" for word in words)])))
