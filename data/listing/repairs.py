"""The repairs that a listing shows, and the anomalies that it puts under one that restores strength."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from piperel.data.frames import arrow_text, numbers_in
from piperel.data.listing.findings import Findings
from piperel.data.listing.words.events import Events
from piperel.data.listing.words.meanings import ANOMALIES, EVENTS, HEDGES, SLEEVES, among, meanings_of
from piperel.data.listing.words.phrases import Phrase, Said, study
from piperel.data.settings.listing import Listing
from piperel.reliability.basics.arrays import Bools, Floats, Ints

_LONGEST_REPAIR_M = 100.0  # a start and an end further apart belong to two repairs, each missing a row
_ROUNDING_M = 1e-6


class ListedRepair(NamedTuple):
    kind: str  # "sleeve", "wrap" or "recoat"
    start_m: float
    end_m: float
    words: str


def says_repaired(phrases: tuple[Phrase, ...]) -> bool:
    names = {phrase.meaning for phrase in phrases}
    return "repaired" in names and names.isdisjoint(HEDGES) and ("coating" not in names or "sleeve" in names)


def find_repaired(events: Events, distance_m: Floats, length_mm: Floats, findings: Findings) -> Bools:
    end_m = distance_m + np.nan_to_num(length_mm) / 1000
    starts, ends = _spans(events, distance_m, end_m, findings)
    # The furthest that any sleeve reaches, of those that start at or before a place
    reach = np.concatenate([[-np.inf], np.maximum.accumulate(ends)]) + _ROUNDING_M
    reach_at_start, reach_at_end = (reach[np.searchsorted(starts, at + _ROUNDING_M)] for at in (distance_m, end_m))
    under = events.anomaly & (distance_m <= reach_at_start)
    findings.note(under, "repaired, as the distance lies under a sleeve or wrap")
    findings.warn(
        under & (end_m > reach_at_end),
        "the length runs past the end of the sleeve, which counts only if the rest is repaired too",
    )

    said = events.anomaly & ~under & (events.in_name.each(says_repaired) | events.in_comment.each(says_repaired))
    sticks_out = said & (distance_m <= reach_at_end)
    findings.warn(sticks_out, "said to be repaired, but starts before the sleeve does, so it is not taken as repaired")
    findings.warn(said & ~sticks_out, "taken as repaired and not assessed, as the text says so")
    doubted = events.anomaly & ~under & ~said & events.mention("repaired")
    findings.note(doubted, "not taken as repaired, as the text is unsure or speaks of a coating")
    return np.asarray(under | (said & ~sticks_out))


def listed_repairs(features: pd.DataFrame, options: Listing) -> list[ListedRepair]:
    """The sleeves, wraps and recoats whose ends a stored listing gives."""
    rows = features[features["kind"].isin(["repair", "other"]) & features["distance_m"].notna()]
    texts = [arrow_text(rows[name]).cast(pa.string()) for name in ("event", "comment")]
    in_name, in_comment = (study(text, options) for text in texts)
    types = [study(text, options, "repair_types") for text in texts]
    meaning, is_repair = meanings_of(in_name, np.zeros(len(rows), dtype=bool)), rows["kind"].eq("repair").to_numpy(bool)
    is_wrap, is_recoat = (np.any([said.mentions(name) for said in types], axis=0) for name in ("wrap", "recoat"))
    is_defect = (numbers_in(rows, "depth_pct") > 0) & in_name.mentions("word")
    is_sleeve = is_repair & among(meaning, EVENTS, SLEEVES) & ~is_defect
    is_recoat &= (
        ~is_sleeve & ~among(meaning, EVENTS, ANOMALIES) & ~in_name.mentions(*HEDGES) & ~in_comment.mentions(*HEDGES)
    )
    opens, closes = _ends_named(in_name, in_comment, meaning)
    distance = numbers_in(rows, "distance_m")
    end = distance + np.nan_to_num(numbers_in(rows, "length_mm")) / 1000
    words = [": ".join(filter(None, both)) for both in zip(*(text.to_pylist() for text in texts), strict=True)]
    found = []
    for chosen in (is_sleeve, is_recoat):
        for first, last in _pairs(chosen, opens, closes, distance, end):
            kind = "recoat" if is_recoat[first] else "wrap" if is_wrap[[first, last]].any() else "sleeve"
            found.append(
                ListedRepair(kind, distance[first], end[first] if first == last else distance[last], words[first])
            )
    return found


def _spans(events: Events, distance_m: Floats, end_m: Floats, findings: Findings) -> tuple[Floats, Floats]:
    """The starts and ends of sleeves and wraps, sorted by start."""
    opens, closes = _ends_named(events.in_name, events.in_comment, events.meaning)
    is_sleeve = events.are("repair") & events.means(*SLEEVES) & ~(events.sized & events.in_name.mentions("word"))
    pairs = _pairs(is_sleeve, opens, closes, distance_m, end_m)
    first, last = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    whole, unused = np.zeros(len(distance_m), dtype=bool), events.are("repair").copy()
    whole[first[first == last]], unused[first], unused[last] = True, False, False
    findings.warn(whole, "a sleeve on one row is taken to run downstream for its length, and to repair what lies there")
    fault, has_end = "these repairs cover nothing, as they are not a sleeve or wrap with both ends", opens | closes
    findings.warn(unused & ~has_end, fault, events.name)
    mend = 'if one is, name it "sleeve_start" or "sleeve_end" under [listing.events]'
    findings.doubt("some repairs", f"{fault} ({mend})", unused & has_end, events.name)
    starts, ends = distance_m[first], np.where(first == last, end_m[first], distance_m[last])
    order = np.lexsort((ends, starts))
    return starts[order], ends[order]


def _ends_named(in_name: Said, in_comment: Said, meaning: Ints) -> tuple[Bools, Bools]:
    """The rows that open a repair, and those that close one. The comment counts only if the name says neither."""
    opens = among(meaning, EVENTS, ("sleeve_start",)) | in_name.mentions("start")
    closes = among(meaning, EVENTS, ("sleeve_end",)) | in_name.mentions("end")
    unmarked = ~opens & ~closes
    return opens | (unmarked & in_comment.mentions("start")), closes | (unmarked & in_comment.mentions("end"))


def _pairs(chosen: Bools, opens: Bools, closes: Bools, distance_m: Floats, end_m: Floats) -> list[tuple[int, int]]:
    """The first and the last row of each repair. They are the same row for a repair that gives its length."""
    whole = chosen & (opens == closes) & (end_m > distance_m) & (end_m - distance_m <= _LONGEST_REPAIR_M)
    pairs = [(row, row) for row in np.flatnonzero(whole).tolist()]
    edges = np.flatnonzero(chosen & (opens != closes) & np.isfinite(distance_m))
    waiting: list[int] = []
    for row in edges[np.lexsort((closes[edges], distance_m[edges]))].tolist():
        if opens[row]:
            waiting.append(row)
        elif waiting and distance_m[row] - distance_m[waiting[-1]] <= _LONGEST_REPAIR_M:
            pairs.append((waiting.pop(), row))
    return pairs
