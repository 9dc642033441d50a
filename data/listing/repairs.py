"""Which anomalies have been repaired in a way that restores strength."""

import numpy as np

from piperel.data.listing.findings import Findings
from piperel.data.listing.words.events import Events
from piperel.data.listing.words.meanings import HEDGES
from piperel.data.listing.words.phrases import Phrase
from piperel.reliability.basics.arrays import Bools, Floats

_LONGEST_REPAIR_M = 100.0  # a start and an end further apart belong to two repairs, each missing a row
_ROUNDING_M = 1e-6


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
    findings.warn(under & (end_m > reach_at_end), "taken as repaired, but the length runs past the end of the sleeve")

    said = events.anomaly & ~under & (events.in_name.each(says_repaired) | events.in_comment.each(says_repaired))
    sticks_out = said & (distance_m <= reach_at_end)
    findings.warn(sticks_out, "said to be repaired, but starts before the sleeve does, so it is not taken as repaired")
    findings.warn(said & ~sticks_out, "taken as repaired and not assessed, as the text says so")
    doubted = events.anomaly & ~under & ~said & events.mention("repaired")
    findings.note(doubted, "not taken as repaired, as the text is unsure or speaks of a coating")
    return np.asarray(under | (said & ~sticks_out))


def _spans(events: Events, distance_m: Floats, end_m: Floats, findings: Findings) -> tuple[Floats, Floats]:
    """The starts and ends of sleeves and wraps, sorted by start."""
    sleeves = events.are("repair") & events.means("sleeve", "sleeve_start", "sleeve_end")
    opens = events.means("sleeve_start") | events.in_name.mentions("start")
    closes = events.means("sleeve_end") | events.in_name.mentions("end")
    unmarked = ~opens & ~closes
    opens, closes = opens | (unmarked & events.mention("start")), closes | (unmarked & events.mention("end"))
    whole = sleeves & (opens == closes) & (end_m > distance_m) & (end_m - distance_m <= _LONGEST_REPAIR_M)
    findings.warn(whole, "a sleeve on one row is taken to run downstream for its length, and to repair what lies there")
    spans = list(zip(distance_m[whole], end_m[whole], strict=True))
    unused = events.are("repair") & ~whole
    edges = np.flatnonzero(sleeves & (opens != closes) & np.isfinite(distance_m))
    waiting: list[int] = []
    for row in edges[np.lexsort((closes[edges], distance_m[edges]))]:
        if opens[row]:
            waiting.append(row)
        elif waiting and distance_m[row] - distance_m[waiting[-1]] <= _LONGEST_REPAIR_M:
            start = waiting.pop()
            spans.append((distance_m[start], distance_m[row]))
            unused[[start, row]] = False
    findings.warn(unused, "these repairs cover nothing, as they are not a sleeve or wrap with both ends", events.name)
    starts, ends = np.array(sorted(spans)).reshape(-1, 2).T
    return starts, ends
