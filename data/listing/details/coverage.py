"""The stretches in which a tool recorded nothing, or less than it should. They are found from `features` alone."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from piperel.data.frames import arrow_text, numbers_in
from piperel.data.listing.words.phrases import study
from piperel.data.listing.words.vocabulary import patterns, spellings
from piperel.data.settings.listing import Listing
from piperel.data.vocabulary.spelling import tokens
from piperel.data.wording import length_in_words, some, span_in_words
from piperel.reliability.basics.arrays import Bools, Floats

NEGLIGIBLE_M = 1.0
_JOINT_M, _LONGEST_JOINT_M = 12.0, 30.0
_LONG_GAP_M = 100.0  # a tool may miss a few welds in a row
_LEAST_USUAL_JOINTS = 0.9  # as a share; a listing with fewer gives only the welds near its anomalies


class Gap(NamedTuple):
    start_m: float
    end_m: float
    is_blind: bool  # or else only degraded
    basis: str = ""  # how its ends were found, if the listing does not give both


def find_gaps(features: pd.DataFrame, options: Listing) -> list[Gap]:
    distance = numbers_in(features, "distance_m")
    if not (placed := np.isfinite(distance)).any():
        return []
    is_weld = features["kind"].eq("girth_weld").to_numpy(bool)
    is_sized = (numbers_in(features, "depth_pct") > 0) | (numbers_in(features, "dent_depth_pct") > 0)
    recorded = np.union1d(distance[placed & (is_weld | is_sized)], [distance[placed].min(), distance[placed].max()])
    stated = _stated(features, options, recorded, is_sized)
    return sorted(stated + _without_welds(np.unique(distance[placed & is_weld]), recorded, blind_spans(stated)))


def blind_spans(gaps: list[Gap]) -> Floats:
    """Rows of (start, end), in order and not overlapping."""
    spans: list[list[float]] = []
    for gap in sorted(gap for gap in gaps if gap.is_blind):
        if spans and gap.start_m <= spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], gap.end_m)
        else:
            spans.append([gap.start_m, gap.end_m])
    return np.array(spans, dtype=float).reshape(-1, 2)


def lie_in(distance_m: Floats, spans: Floats) -> Bools:
    """Whether each place is in one of the `blind_spans`."""
    return np.asarray(np.searchsorted(spans[:, 0], distance_m, "right") > np.searchsorted(spans[:, 1], distance_m))


def gap_warnings(gaps: list[Gap], tool: str = "the tool") -> list[str]:
    blind, degraded = ([gap for gap in gaps if gap.is_blind == wanted] for wanted in (True, False))
    warnings = []
    if blind:
        warnings.append(
            f"NOT INSPECTED: {tool} recorded nothing over {length_in_words(np.diff(blind_spans(blind)).sum())}, "
            f"{some(map(_named, blind))}. Defects there are unknown, so that pipe is not shown to be within target. "
            "Inspect it again or assess it another way; if the tool did record there, correct the listing."
        )
    if degraded:
        warnings.append(
            f"{tool} recorded degraded data {some(map(_named, degraded))}. That pipe counts as inspected, but defects "
            "there may be missed or undersized. Ask the vendor what tolerance holds there."
        )
    return warnings


def _named(gap: Gap) -> str:
    return span_in_words(gap.start_m, gap.end_m) + (f" ({gap.basis})" if gap.basis else "")


def _stated(features: pd.DataFrame, options: Listing, recorded_m: Floats, is_sized: Bools) -> list[Gap]:
    """The gaps that the rows speak of. `recorded_m` has the listing's ends, and the places that the tool saw."""
    texts = features.reindex(columns=["event", "comment"])
    names, comments = (arrow_text(column).cast(pa.string()) for _, column in texts.items())
    in_name, in_comment = study(names, options, "coverage"), study(comments, options, "coverage")

    def say(*meanings: str) -> Bools:
        return in_name.mentions(*meanings) | in_comment.mentions(*meanings)

    if not (speaks := say("lost", "degraded", "few_sensors")).any():
        return []
    distance, length = numbers_in(features, "distance_m"), numbers_in(features, "length_mm") / 1000
    is_blind = say("lost") & (say("wholly") | ~say("partly", "few_sensors"))
    # The comment names an end only if the name does not. A row that names both is a start.
    by_name = in_name.mentions("start", "end")
    opens = np.where(by_name, in_name.mentions("start"), in_comment.mentions("start"))
    resumes = say("resumed") & ~opens
    is_bare_end = in_name.mentions("end") & texts["comment"].isna().to_numpy()  # which may close one of its name
    closes = (((say("end") & speaks) | is_bare_end) & ~opens) | resumes
    is_fitting = study(names, options).mentions("marker", "other") & ~in_name.mentions("lost")

    gaps: list[Gap] = []
    waiting: list[int] = []
    last_end = float(recorded_m[0])
    rows = np.flatnonzero((speaks | closes) & np.isfinite(distance))
    subject = {row: _subject(names[row].as_py() or "") for row in rows.tolist()}
    for row in rows[np.argsort(distance[rows], kind="stable")].tolist():
        at, blind = float(distance[row]), bool(is_blind[row])
        if closes[row]:
            # An end need not repeat its start's comment, so it is first sought by its name.
            own = [one for one in waiting if subject[one] == subject[row]]
            alike = [one for one in own or waiting if is_blind[one] == blind and speaks[row]]
            if starts := alike or own or (waiting if resumes[row] else []):
                gaps.append(Gap(float(distance[starts[0]]), at, bool(is_blind[starts].any())))
                waiting = [one for one in waiting if one not in starts]
            elif speaks[row] and not any(gap.end_m >= at - NEGLIGIBLE_M and gap.is_blind >= blind for gap in gaps):
                gaps.append(Gap(last_end, at, blind, "no row gives its start"))
            last_end = at if blind else last_end
        elif length[row] > 0 and not is_sized[row] and not (opens[row] and length[row] <= NEGLIGIBLE_M):
            gaps.append(Gap(at, at + float(length[row]), blind))
        elif opens[row]:
            waiting.append(row)
        elif is_sized[row] or is_fitting[row]:  # a remark on that one feature
            gaps.append(Gap(at, at, is_blind=False))
        else:
            after = recorded_m[np.searchsorted(recorded_m, at + NEGLIGIBLE_M) :]
            gaps.append(Gap(at, float(after[0]) if len(after) else at + _JOINT_M, blind, "no row gives its length"))
    for row in waiting:
        at = float(distance[row])
        gaps.append(Gap(at, max(float(recorded_m[-1]), at + _JOINT_M), bool(is_blind[row]), "no row gives its end"))
    return list(dict.fromkeys(gaps))


def _subject(name: str) -> frozenset[str]:
    """What "Area start casing" and "Area end casing" have in common."""
    return frozenset(tokens(name)) - _edge_words()


@cache
def _edge_words() -> frozenset[str]:
    edges = (one for one in patterns("events", "coverage") if one[0] in ("start", "end"))
    return frozenset(word for _, _, pattern, words in edges for word in spellings(pattern, words))


def _without_welds(welds_m: Floats, recorded_m: Floats, stated: Floats) -> list[Gap]:
    """Long stretches with neither a weld nor an anomaly, in a listing that otherwise has every weld."""
    usual = np.diff(welds_m) <= _LONGEST_JOINT_M
    if usual.sum() < _LEAST_USUAL_JOINTS * max(len(usual), 10):
        return []
    places = np.union1d(recorded_m, stated)
    starts, ends = places[:-1], places[1:]
    long = (ends - starts > _LONG_GAP_M) & ~lie_in((starts + ends) / 2, stated)
    spans = np.column_stack([starts, ends])[long].tolist()
    return [Gap(start, end, True, "no weld is listed there") for start, end in spans]
