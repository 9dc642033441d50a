"""What each row of a listing is, from its event name and its comment."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.cells.numbers import blanked
from piperel.data.listing.findings import counted, quoted, some
from piperel.data.listing.formats.grid import flags
from piperel.data.listing.table import Table, joined
from piperel.data.listing.words.phrases import Phrase, Said, study
from piperel.reliability.basics.arrays import Bools, Ints

KINDS = ("metal_loss", "dent", "gouge", "crack", "girth_weld", "repair", "other")
LOSSES = ("metal_loss", "corrosion", "gouge", "dent_with_loss")
_DEFINITE = (*LOSSES, "dent", "crack", "distortion", "anomaly")
_VAGUE = ("cluster", "manufacturing", "unspecified")
_SLEEVES = ("sleeve", "sleeve_start", "sleeve_end")
ANOMALIES = (*_DEFINITE, *_VAGUE)
_EVENTS = (
    "unknown",
    *ANOMALIES,
    *_SLEEVES,
    "girth_weld",
    "seam_weld",
    "repair",
    "coating",
    "marker",
    "other",
    "general",
)
_KIND_OF = {
    **{kind: kind for kind in KINDS},
    **dict.fromkeys(("corrosion", "cluster"), "metal_loss"),
    **dict.fromkeys(_SLEEVES, "repair"),
    "dent_with_loss": "dent",
}


@dataclass(frozen=True)
class Events:
    name: pa.Array
    comment: pa.Array
    in_name: Said
    in_comment: Said
    meaning: Ints  # places in _EVENTS
    kind: Ints  # places in KINDS
    anomaly: Bools

    def means(self, *meanings: str) -> Bools:
        return _among(self.meaning, _EVENTS, meanings)

    def are(self, *kinds: str) -> Bools:
        return _among(self.kind, KINDS, kinds)

    def mention(self, *meanings: str) -> Bools:
        return self.in_name.mentions(*meanings) | self.in_comment.mentions(*meanings)


def read_events(table: Table) -> Events:
    has_loss, unreadable = table.holds("depth" if "depth" in table else "remaining_wall")
    given = table.text("kind")
    place = pc.index_in(pc.utf8_lower(given), pa.array(KINDS))
    stated = flags(place.is_valid())
    own_text = table.header.is_own_output
    name = _one_line(joined(pc.if_else(stated, None, given), table.text("event", keep_blank_words=own_text)))
    comment = _one_line(table.text("comment", keep_blank_words=own_text))
    in_name, in_comment = study(name, table.options), study(comment, table.options)
    if not stated.any() and (found := _column_of_events(table, in_name, has_loss)) is not None:
        name = _one_line(joined(name, found))
        in_name = study(name, table.options)
    # A depth that is no number still marks an anomaly, except on a weld or a fitting, or in a footnote.
    may_be_anomaly = _among(_meanings(in_name, table.none()), _EVENTS, ("unknown", "general", *ANOMALIES)) & ~stated
    has_loss |= unreadable & may_be_anomaly & (flags(name.is_valid()) | table.holds("distance")[0])
    sized = has_loss | table.holds("dent_depth")[0]
    meaning = _refined(_meanings(in_name, sized), _meanings(in_comment, sized), sized)
    kind = np.array([KINDS.index(_KIND_OF.get(event, "other")) for event in _EVENTS])[meaning]

    def means(*names: str) -> Bools:
        return _among(meaning, _EVENTS, names) & ~stated

    nameless = means("unknown") & flags(name.is_null())
    untyped = means("unspecified") | nameless
    if name.null_count == len(name) and not stated.any():
        assumed = nameless & (has_loss | (table.holds("length")[0] & ~sized))
        table.findings.note(assumed, "no column names the events, so whatever has a depth is taken as metal loss")
    else:
        assumed = untyped & has_loss
        table.findings.warn(assumed, "a depth with no type of anomaly is taken as metal loss", name)
    kind[assumed | (means("manufacturing") & has_loss)] = KINDS.index("metal_loss")
    kind[untyped & sized & ~has_loss] = KINDS.index("dent")
    # "Start of corrosion area" marks a place, and has no size.
    kind[(kind == KINDS.index("metal_loss")) & ~sized & in_name.mentions("start", "end")] = KINDS.index("other")
    kind = np.where(stated, place.fill_null(0).to_numpy(), kind)
    typed = _among(kind, KINDS, KINDS[:4])
    anomaly = typed | sized | (_among(meaning, _EVENTS, ANOMALIES) & (kind == KINDS.index("other")))
    events = Events(name, comment, in_name, in_comment, meaning, kind, anomaly)
    _report_unassessed(table, events, means("unknown", "general") & ~nameless, sized)
    return events


def _column_of_events(table: Table, in_name: Said, has_loss: Bools) -> pa.Array | None:
    """Where the headers led to no names of anomalies, a spare column or a comment that is full of them."""
    sample = np.flatnonzero(has_loss)[:: int(has_loss.sum()) // 500 + 1]

    def share_named(said: Said, rows: Ints | slice) -> float:
        meaning = said.each(partial(_meaning, sized=True), np.int64)[rows]
        return float(_among(meaning, _EVENTS, (*_DEFINITE, "cluster", "manufacturing")).mean())

    if not len(sample) or share_named(in_name, sample) >= 0.5 or "event" in table.options.columns:
        return None
    for index in table.header.columns_besides("comment"):
        text = table.body.columns[index].text
        if share_named(study(text.take(sample), table.options), slice(None)) >= 0.9:
            table.findings.notes.append(f"event is column {quoted(table.header.titles[index])}, going by its cells")
            return blanked(text, table.blanks)
    return None


def _meanings(said: Said, sized: Bools) -> Ints:
    plain, with_depth = (said.each(partial(_meaning, sized=case), np.int64) for case in (False, True))
    return np.where(sized, with_depth, plain)


def is_anomaly_name(said: Said) -> Bools:
    return _among(said.each(partial(_meaning, sized=False), np.int64), _EVENTS, ANOMALIES)


def _meaning(phrases: tuple[Phrase, ...], sized: bool) -> int:
    events = [each for each in phrases if each.meaning in _EVENTS and (not each.is_place or each.meaning == "cluster")]
    events = [phrase for phrase in events if phrase.meaning != "general"] or events
    return _EVENTS.index(_leading(events, sized) if events else "unknown")


def _leading(events: list[Phrase], sized: bool) -> str:
    """The first phrase names the event and the rest is comment, unless the rest says more exactly what it is."""
    first, names = events[0].meaning, [phrase.meaning for phrase in events]
    second = names[1] if len(events) > 1 and events[1].follows else None
    if events[0].from_settings:
        return first
    if first == "metal_loss" and second == "gouge":
        return second
    if first in _DEFINITE:
        return first
    if first in ("girth_weld", "seam_weld") and second in ("dent", "gouge", "crack", "anomaly"):
        return second
    if first in _VAGUE or sized:
        own = [phrase.meaning for phrase in events if phrase.from_settings]
        return next(
            iter(own + [name for name in names if name in _DEFINITE] + [n for n in _VAGUE if n in names]), first
        )
    if first in ("repair", *_SLEEVES) and "coating" in names and (first == "repair" or second == "coating"):
        return "coating"
    if first in ("repair", "sleeve"):
        return next((name for name in (*_SLEEVES[1:], "sleeve") if name in names), first)
    return "seam_weld" if first == "girth_weld" and second == "seam_weld" else first


def _refined(by_name: Ints, by_comment: Ints, sized: Bools) -> Ints:
    """The comment decides where the name says only "anomaly" or "repair", or nothing."""
    vague = _among(by_name, _EVENTS, ("unspecified",)) | (_among(by_name, _EVENTS, ("unknown", "general")) & sized)
    use_comment = vague & _among(by_comment, _EVENTS, (*_DEFINITE, "cluster", "manufacturing"))
    use_comment &= sized | ~_among(by_comment, _EVENTS, ("metal_loss", "corrosion", "cluster"))
    use_comment |= _among(by_name, _EVENTS, ("repair",)) & _among(by_comment, _EVENTS, (*_SLEEVES, "coating"))
    return np.where(use_comment, by_comment, by_name)


def _report_unassessed(table: Table, events: Events, unknown: Bools, sized: Bools) -> None:
    findings = table.findings
    mend = 'say what each is under [listing.events], as in "NAME" = "metal_loss"'
    lost = unknown & sized
    if lost.sum() >= events.are("metal_loss").sum():  # what is left could not stand for the line
        findings.reject(lost, "an unknown event name with a depth", mend, events.name)
    elif lost.any():
        findings.warn(lost, f"NOT ASSESSED: unknown event names with a depth ({mend})", events.name)
    if (unknown & ~sized).any():
        names = _tally(events.name, unknown & ~sized)
        findings.notes.append(f"unknown event names with no depth are taken as other: {names}")
    left = sized & ~unknown & events.are("girth_weld", "repair", "other") & ~events.means("distortion")
    findings.warn(left, "these have a depth but are not metal loss, so they are not assessed", events.name)


def _tally(names: pa.Array, rows: Bools) -> str:
    counts = names.filter(rows).value_counts()
    shown = (f"{quoted(entry['values'])} on {counted(entry['counts'])}" for entry in counts[:20].to_pylist())
    return some(shown, len(counts))


def _among(codes: Ints, names: tuple[str, ...], wanted: tuple[str, ...]) -> Bools:
    return np.array([name in wanted for name in names])[codes]


def _one_line(text: pa.Array) -> pa.Array:
    encoded = text.dictionary_encode()
    return pc.replace_substring_regex(encoded.dictionary, r"[\s\p{Z}\p{Cc}]+", " ").take(encoded.indices)
