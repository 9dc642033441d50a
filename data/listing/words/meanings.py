"""From the phrases of one cell to the event that it names, and whether it names it plainly."""

from functools import partial
from itertools import takewhile

import numpy as np

from piperel.data.listing.words.phrases import Phrase, Said
from piperel.reliability.basics.arrays import Bools, Ints

LOSSES = ("metal_loss", "corrosion", "gouge", "dent_with_loss")
WALL_LOSS = ("metal_loss", "corrosion", "cluster")
DEFINITE = (*LOSSES, "dent", "crack", "distortion", "anomaly")
VAGUE = ("cluster", "manufacturing", "unspecified")
SLEEVES = ("sleeve", "sleeve_start", "sleeve_end")
ANOMALIES = (*DEFINITE, *VAGUE)
TYPED = (*DEFINITE, "cluster", "manufacturing")
FIXTURES = (*SLEEVES, "girth_weld", "seam_weld", "repair", "coating", "marker", "other")
EVENTS = ("unknown", *ANOMALIES, *FIXTURES, "general")
HEDGES = ("doubt", "task")


def among(codes: Ints, names: tuple[str, ...], wanted: tuple[str, ...]) -> Bools:
    """Which of some places in `names` are of a wanted name."""
    return np.array([name in wanted for name in names])[codes]


def meanings_of(said: Said, sized: Bools) -> Ints:
    plain, with_depth = (said.each(partial(meaning_of, sized=case), np.int64) for case in (False, True))
    return np.where(sized, with_depth, plain)


def meaning_of(phrases: tuple[Phrase, ...], sized: bool) -> int:
    """A place in EVENTS. `sized` says that the row has a depth."""
    events = _events(phrases)
    return EVENTS.index(_leading(events, sized) if events else "unknown")


def _events(phrases: tuple[Phrase, ...]) -> list[Phrase]:
    events = [each for each in phrases if each.meaning in EVENTS and (not each.is_place or each.meaning == "cluster")]
    return [phrase for phrase in events if phrase.meaning != "general"] or events


def _leading(events: list[Phrase], sized: bool) -> str:
    """The first phrase names the event and the rest is comment, unless the rest says more exactly what it is."""
    first, names = events[0].meaning, [phrase.meaning for phrase in events]
    second = names[1] if len(events) > 1 and events[1].follows else None
    if events[0].from_settings:
        return first
    if first == "metal_loss" and "corrosion" not in names:
        exact = next((phrase for phrase in events if phrase.meaning != first), events[0])
        return "gouge" if exact.meaning == "gouge" and exact.follows else first
    if first in DEFINITE:
        return first
    if first in ("girth_weld", "seam_weld") and second in ("dent", "gouge", "crack", "anomaly"):
        return str(second)
    if first in VAGUE or sized:
        own = [phrase.meaning for phrase in events if phrase.from_settings]
        return next(iter(own + [name for name in names if name in DEFINITE] + [n for n in VAGUE if n in names]), first)
    if first in ("repair", *SLEEVES) and "coating" in names and (first == "repair" or second == "coating"):
        return "coating"
    if first in ("repair", "sleeve"):
        return next((name for name in (*SLEEVES[1:], "sleeve") if name in names), first)
    if first == "other" and second == "marker" and events[1].clause > events[0].clause:  # "Fitting / Valve"
        return "marker"
    # In "Weld / Longitudinal seam", the second clause describes the joint that this girth weld begins.
    return (
        "seam_weld"
        if first == "girth_weld" and second == "seam_weld" and events[1].clause == events[0].clause
        else first
    )


def _past_vague_opening(phrases: tuple[Phrase, ...]) -> tuple[Phrase, ...]:
    """In "Anomaly / crack check needed", it is the second clause that would name the event."""
    telling = [
        each.clause for each in phrases if each.meaning not in ("unspecified", "general", "internal", "external")
    ]
    return tuple(each for each in phrases if each.clause >= min(telling, default=0))


def is_plain_name(phrases: tuple[Phrase, ...]) -> bool:
    """Whether a cell opens with a name and nothing else: "Dent at 6 o'clock", but not "Dent seen by the crew"."""
    phrases = _past_vague_opening(phrases)
    if not phrases or is_hedged(phrases):
        return False
    opening = takewhile(
        lambda each: each.clause == phrases[0].clause and each.meaning not in ("place", "nearby", "along_with"), phrases
    )
    meanings = {phrase.meaning for phrase in opening}
    return "word" not in meanings and not meanings.isdisjoint(EVENTS)


def opens_with_name(phrases: tuple[Phrase, ...]) -> bool:
    """Whether the event is named in the first clause, and without doubt."""
    phrases = _past_vague_opening(phrases)
    events = _events(phrases)
    return bool(events) and events[0].clause == phrases[0].clause and not is_hedged(phrases)


def is_hedged(phrases: tuple[Phrase, ...], hedges: tuple[str, ...] = HEDGES) -> bool:
    """Whether the clause that names the event doubts it, or only asks for something to be done."""
    events = _events(_past_vague_opening(phrases))
    return bool(events) and any(each.meaning in hedges and each.clause == events[0].clause for each in phrases)
