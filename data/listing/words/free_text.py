"""Telling an event's name from a remark: "crack check needed" must not turn deep corrosion into a crack."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.table import Table
from piperel.data.listing.words.meanings import (
    ANOMALIES,
    EVENTS,
    FIXTURES,
    SLEEVES,
    TYPED,
    WALL_LOSS,
    among,
    is_hedged,
    is_plain_name,
    meanings_of,
    opens_with_name,
)
from piperel.data.listing.words.phrases import Phrase, Said, study
from piperel.reliability.basics.arrays import Bools, Floats, Ints

_DENTS = ("dent", "dent_with_loss")
_NOT_WALL_LOSS = (*_DENTS, "gouge", "crack", "distortion", "anomaly", *FIXTURES)
_DEEPEST_LIKELY_DENT = 15.0  # % of the diameter: a tool hardly passes a deeper one


@dataclass(frozen=True)
class Text:
    cells: pa.Array
    said: Said


def believed_meanings(table: Table, titled: pa.Array, name: Text, comment: Text, sized: Bools, depth: Floats) -> Ints:
    """Each row's place in EVENTS.

    `titled` is the part of the name that comes from columns with known titles. `depth` is as written, on the rows
    where it could be wall loss, and NaN on the rest.
    """
    findings, at_stake = table.findings, np.isfinite(depth)
    by_name, by_comment = meanings_of(name.said, sized), meanings_of(comment.said, sized)
    by_cells = table.none()
    if name.cells is not titled:
        by_cells = ~_are(meanings_of(study(titled, table.options), sized), *TYPED, *FIXTURES)
    described = ~by_cells & any(match.is_description for match in table.header.matches.get("event", []))

    remark = name.said.each(partial(is_hedged, hedges=("task",))) & _are(by_name, *ANOMALIES)
    remark &= ~(_are(by_name, *_DENTS) & (depth <= _DEEPEST_LIKELY_DENT))
    remark |= name.said.each(is_hedged) & name.said.mentions(*WALL_LOSS)
    remark |= (by_cells | described) & _is_remark(name.said, by_name, depth, described)
    remark &= _are(by_name, *_NOT_WALL_LOSS) & ~name.said.each(_is_mapped)
    remark |= (by_cells | described) & _are(by_name, "unknown", "general") & name.said.each(_is_sentence)
    remark &= at_stake
    findings.warn(remark, "the text is a remark and not a name, so the row is taken as metal loss", name.cells)
    by_name[remark] = EVENTS.index("metal_loss")

    # The comment decides where the name says only "anomaly" or "repair", or nothing. It can also tell a gouge.
    vague = _are(by_name, "unspecified") | (_are(by_name, "unknown", "general") & sized)
    use_comment = vague & _are(by_comment, *TYPED) & (sized | ~_are(by_comment, *WALL_LOSS))
    use_comment |= _are(by_name, "metal_loss") & _are(by_comment, "gouge") & ~comment.said.mentions("corrosion")
    remark = use_comment & at_stake & _are(by_comment, *_NOT_WALL_LOSS)
    remark &= _is_remark(comment.said, by_comment, depth, table.none())
    findings.warn(remark & vague, "the comment is a remark and not a name, so it is passed over", comment.cells)
    use_comment = (use_comment & ~remark) | (_are(by_name, "repair") & _are(by_comment, *SLEEVES, "coating"))

    meaning = np.where(use_comment, by_comment, by_name)
    loosely = described & (~name.said.each(is_plain_name) | name.said.mentions(*WALL_LOSS))
    findings.warn(
        at_stake & (use_comment | by_cells | loosely) & _are(meaning, *_NOT_WALL_LOSS),
        "not assessed as metal loss, going by free text or by a column whose title is not known",
        pc.if_else(use_comment, comment.cells, name.cells),
    )
    return meaning


def _is_remark(said: Said, meaning: Ints, depth: Floats, described: Bools) -> Bools:
    """A description is meant to say what the row is, so it may use words of its own unless it also speaks of loss."""
    dent, trusted = _are(meaning, *_DENTS), described & ~said.mentions(*WALL_LOSS)
    named = said.each(is_plain_name) | (said.each(opens_with_name) & (dent | trusted))
    too_deep = dent & (depth > _DEEPEST_LIKELY_DENT) & ~(described & said.each(_is_one_name))
    return np.asarray(~named | too_deep)


def _is_one_name(phrases: tuple[Phrase, ...]) -> bool:
    return is_plain_name(phrases) and phrases[0].clause == phrases[-1].clause


def _is_mapped(phrases: tuple[Phrase, ...]) -> bool:
    return any(phrase.from_settings and phrase.meaning in EVENTS for phrase in phrases)


def _is_sentence(phrases: tuple[Phrase, ...]) -> bool:
    return len(phrases) > 2 or any(phrase.meaning not in ("word", "general") for phrase in phrases)


def _are(meaning: Ints, *wanted: str) -> Bools:
    return among(meaning, EVENTS, wanted)
