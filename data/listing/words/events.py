"""What each row of a listing is, from its event name and its comment."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.table import Table, joined
from piperel.data.listing.words.event_columns import column_of_events
from piperel.data.listing.words.free_text import Text, believed_meanings
from piperel.data.listing.words.meanings import (
    ANOMALIES,
    EVENTS,
    FIXTURES,
    LOSSES,
    SLEEVES,
    WALL_LOSS,
    among,
    meaning_of,
    meanings_of,
)
from piperel.data.listing.words.phrases import Said, study
from piperel.data.tables.grid import flags
from piperel.data.wording import counted, quoted, some
from piperel.reliability.basics.arrays import Bools, Ints

__all__ = ["KINDS", "LOSSES", "Events", "is_anomaly_name", "read_events"]

KINDS = ("metal_loss", "dent", "gouge", "crack", "girth_weld", "repair", "other")
_KIND_OF = {
    **{kind: kind for kind in KINDS},
    **dict.fromkeys(WALL_LOSS, "metal_loss"),
    **dict.fromkeys(SLEEVES, "repair"),
    "dent_with_loss": "dent",
}


@dataclass(frozen=True)
class Events:
    name: pa.Array
    comment: pa.Array
    in_name: Said
    in_comment: Said
    meaning: Ints  # places in EVENTS
    kind: Ints  # places in KINDS
    anomaly: Bools
    sized: Bools  # has a depth

    def means(self, *meanings: str) -> Bools:
        return among(self.meaning, EVENTS, meanings)

    def are(self, *kinds: str) -> Bools:
        return among(self.kind, KINDS, kinds)

    def mention(self, *meanings: str) -> Bools:
        return self.in_name.mentions(*meanings) | self.in_comment.mentions(*meanings)

    @property
    def flaw(self) -> Bools:
        """The anomalies, less the welds and fittings that only have a number under a depth's title."""
        return self.anomaly & ~(self.means(*FIXTURES) & self.are("girth_weld", "repair", "other"))

    @property
    def unknown(self) -> Bools:
        return self.means("unknown", "general") & flags(self.name.is_valid()) & self.are("other")


def read_events(table: Table) -> Events:
    depth, unreadable = table.largest("depth" if "depth" in table else "remaining_wall")
    has_loss, has_dent = depth > 0, table.largest("dent_depth")[0] > 0
    given = table.text("kind")
    place = pc.index_in(pc.utf8_lower(given), pa.array(KINDS))
    stated = flags(place.is_valid())
    own_text = table.header.is_own_output
    name = _one_line(joined(pc.if_else(stated, None, given), table.text("event", keep_blank_words=own_text)))
    comment = _one_line(table.text("comment", keep_blank_words=own_text))
    if (nameless := flags(name.is_null()) & ~has_loss & (table.largest("length")[0] > 0)).any():
        written = table.text("event", keep_blank_words=True)  # "no data" is a blank, unless it has a length
        name = pc.if_else(nameless & study(written, table.options, "coverage").mentions("lost"), written, name)
    titled = name
    if not stated.any() and (found := column_of_events(table, name, has_loss | has_dent)) is not None:
        name = _one_line(joined(name, found))
    in_name, in_comment = study(name, table.options), study(comment, table.options)
    # A depth that is no number still marks an anomaly, except on a weld or a fitting, or in a footnote.
    may_be_anomaly = among(meanings_of(in_name, table.none()), EVENTS, ("unknown", "general", *ANOMALIES)) & ~stated
    has_loss |= unreadable & may_be_anomaly & (flags(name.is_valid()) | (table.largest("distance")[0] > 0))
    sized = has_loss | has_dent
    at_stake = np.where(has_loss & ~has_dent & ~stated, np.nan_to_num(depth), np.nan)
    meaning = believed_meanings(table, titled, Text(name, in_name), Text(comment, in_comment), sized, at_stake)
    kind = np.array([KINDS.index(_KIND_OF.get(event, "other")) for event in EVENTS])[meaning]

    def means(*names: str) -> Bools:
        return among(meaning, EVENTS, names) & ~stated

    nameless = means("unknown") & flags(name.is_null())
    untyped = means("unspecified") | nameless
    cracks = untyped & _under_crack_titles(table)
    if name.null_count == len(name) and not stated.any():
        assumed = nameless & ~cracks & (has_loss | ((table.largest("length")[0] > 0) & ~sized))
        table.findings.note(assumed, "no column names the events, so whatever has a depth is taken as metal loss")
    else:
        assumed = untyped & ~cracks & has_loss
        table.findings.warn(assumed, "a depth with no type of anomaly is taken as metal loss", name)
    kind[assumed | (means("manufacturing") & has_loss)] = KINDS.index("metal_loss")
    kind[untyped & sized & ~has_loss], kind[cracks] = KINDS.index("dent"), KINDS.index("crack")
    table.findings.note(untyped & sized & ~has_loss, "a dent's depth with no type of anomaly is taken as a dent")
    table.findings.warn(cracks, "taken as cracks and not as metal loss, going by the columns' titles")
    # "Start of corrosion area" marks a place, and has no size.
    kind[(kind == KINDS.index("metal_loss")) & ~sized & in_name.mentions("start", "end")] = KINDS.index("other")
    kind = np.where(stated, place.fill_null(0).to_numpy(), kind)
    anomaly = (
        among(kind, KINDS, KINDS[:4]) | sized | (among(meaning, EVENTS, ANOMALIES) & (kind == KINDS.index("other")))
    )
    events = Events(name, comment, in_name, in_comment, meaning, kind, anomaly, sized)
    table.findings.anomalies = int(anomaly.sum())
    _report_unknown(table, events, events.unknown & ~stated)
    return events


def _under_crack_titles(table: Table) -> Bools:
    """The rows that fill a column such as "Crack depth"."""
    matches = [match for name in ("depth", "crack_type") for match in table.header.matches.get(name, [])]
    said = study(pa.array([match.title for match in matches], pa.string()), table.options)
    rows = table.none()
    for match, of_cracks in zip(matches, said.mentions("crack"), strict=True):
        rows |= table.body.columns[match.index].filled & of_cracks
    return rows


def is_anomaly_name(said: Said) -> Bools:
    return among(said.each(partial(meaning_of, sized=False), np.int64), EVENTS, ANOMALIES)


def _report_unknown(table: Table, events: Events, unknown: Bools) -> None:
    findings = table.findings
    mend = 'say what each is under [listing.events], as in "NAME" = "metal_loss"'
    lost = unknown & events.sized
    if lost.sum() >= max(
        events.are("metal_loss").sum(), events.are("crack").sum()
    ):  # the rest cannot stand for the line
        findings.reject(lost, "an unknown event name with a depth", mend, events.name)
    else:
        findings.doubt(
            _names(events, lost), f"NOT ASSESSED: unknown event names with a depth ({mend})", lost, events.name
        )
    # With a size it may be a dent or a crack, with a start or an end a sleeve, and if it is common the girth weld.
    unsized = unknown & ~events.sized
    is_telling = (table.largest("length")[0] > 0) | (table.largest("width")[0] > 0)
    is_telling |= events.in_name.mentions("start", "end") & events.means("unknown")
    is_telling |= (table.largest("wall_thickness")[0] > 0) & (not events.are("girth_weld").any() and unsized.sum() > 2)
    if (unsized & is_telling).any():  # a row about the tool's coverage has a warning of its own
        coverage = (study(text, table.options, "coverage") for text in (events.name, events.comment))
        is_telling &= ~np.any([said.mentions("lost", "degraded", "resumed") for said in coverage], axis=0)
    if (telling := unsized & is_telling).any():
        fault = f"unknown event names could be anomalies, repairs or welds, and are passed over ({mend})"
        findings.doubt(_names(events, telling), f"{fault}: {_tally(events.name, telling)}")
    if unsized.any():
        findings.notes.append(f"unknown event names with no depth are taken as other: {_tally(events.name, unsized)}")
    leaks = np.any([study(text, table.options, "leaks").mentions("leak") for text in (events.name, events.comment)], 0)
    findings.doubt("a leak", "NOT ASSESSED: these rows speak of a leak", leaks & ~events.sized, events.name)
    # One known word, as in "weld undercut", does not make a weld or a fitting of a row that has a defect's sizes.
    is_partly_known = (
        events.means(*FIXTURES) & events.in_name.mentions("word") & events.are("girth_weld", "repair", "other")
    )
    has_size = events.sized | ((table.largest("width")[0] > 0) & events.are("girth_weld"))
    if (suspect := is_partly_known & has_size & flags(table.text("kind").is_null())).any():
        fault = f"NOT ASSESSED: names that are known only in part, on rows with a defect's sizes ({mend})"
        findings.doubt(_names(events, suspect), fault, suspect, events.name)
    in_part = events.are("metal_loss") & events.in_name.each(lambda found: any(each.in_part for each in found))
    findings.warn(in_part, "taken as metal loss, though [listing.events] gives only a part of the name", events.name)


def _names(events: Events, rows: Bools) -> str:
    names = events.name.filter(rows).unique()[:4].to_pylist()
    return (
        f"the event name{'s' * (len(names) > 1)} {', '.join(map(quoted, names[:3]))}{' and others' * (len(names) > 3)}"
    )


def _tally(names: pa.Array, rows: Bools) -> str:
    counts = names.filter(rows).value_counts()
    shown = (f"{quoted(entry['values'])} on {counted(entry['counts'])}" for entry in counts[:20].to_pylist())
    return some(shown, len(counts))


def _one_line(text: pa.Array) -> pa.Array:
    encoded = text.dictionary_encode()
    return pc.replace_substring_regex(encoded.dictionary, r"[\s\p{Z}\p{Cc}]+", " ").take(encoded.indices)
