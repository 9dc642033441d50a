"""Noticing a file that holds several inspections, whose defects would otherwise merge into one run."""

import datetime as dt
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.table import Table
from piperel.data.listing.words.events import Events
from piperel.data.listing.words.vocabulary import cell_words
from piperel.data.wording import quoted, some
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.interaction import Boxes, turn_between

_MOST_RUNS = 12
_MOST_COMPARED = 20_000
_NEIGHBOURS = 12
_YEAR = re.compile(r"(?<![\d.,])((?:19[6-9]|20\d)\d)(?:[01]\d[0-3]\d|\.0)?(?![\d,]|\.\d+$)|\d\.((?:19|20)\d\d)\b")
_SHORT_DATE = re.compile(r"\d\d?[/.-](?:\d\d?|\w{3})[/.-](\d\d)")


def check_single_run(table: Table, events: Events, boxes: Boxes, joint: pa.Array, upstream_weld_m: Floats) -> None:
    """Stop when rows of several inspections or lines cover the same distances."""
    placed = np.isfinite(boxes.start_mm)
    titled = [match.index for match in table.header.matches.get("run", [])]
    untitled = [] if "run" in table.options.columns else table.header.columns_besides("comment")
    for index in [*titled, *untitled]:
        text, title = table.body.columns[index].text, table.header.titles[index]
        if index not in titled and pc.count_distinct(text[:: len(text) // 200 + 1]).as_py() > _MOST_RUNS + 1:
            continue
        encoded = pc.if_else(pa.array(placed), pc.if_else(pc.equal(text, ""), None, text), None).dictionary_encode()
        labels, group = encoded.dictionary.to_pylist(), encoded.indices.fill_null(-1).to_numpy()
        if len(labels) < 2 or not _overlap(group, boxes.start_mm):
            continue
        is_filled = (
            len(labels) <= _MOST_RUNS and (group[placed & events.anomaly] < 0).sum() <= events.anomaly.sum() / 10
        )
        if index not in titled and not is_filled:
            continue
        if (
            index in titled
            or _are_runs(title, labels, group, events, boxes)
            or _are_twins(group, events, boxes, joint, upstream_weld_m)
        ):
            table.findings.faults.append(
                f"column {quoted(title)} holds {some(map(quoted, sorted(labels)))}, so the file seems to hold several "
                f'runs; choose one with {quoted(title)} = VALUE under [listing.where], or put run = "" under '
                "[listing.columns]"
            )
            return


def warn_of_repeated_welds(table: Table, events: Events, joint: pa.Array) -> None:
    names = joint.filter(events.are("girth_weld")).drop_null()
    if len(names) >= 6 and 1 < pc.count_distinct(names).as_py() <= 0.6 * len(names):
        table.findings.warnings.append(
            "most welds' numbers are repeated; check that the file holds one run of one line"
        )


def _overlap(group: Ints, at: Floats) -> bool:
    spans = pa.table({"run": group, "at": at}).filter(group >= 0)
    spans = spans.group_by("run").aggregate([("at", "min"), ("at", "max")]).sort_by("at_min")
    return bool((spans["at_min"].to_numpy()[1:] <= spans["at_max"].to_numpy()[:-1]).any())


def _are_runs(title: str, labels: list[str], group: Ints, events: Events, boxes: Boxes) -> bool:
    """Whether a column with an unknown title holds the years of inspections, or parts the welds as they would."""
    rows = events.anomaly & np.isfinite(boxes.start_mm)
    is_other_year = any(word in title.lower() for word in cell_words("not_of_a_run"))
    years = [_year(label) for label in labels]
    if all(years) and len(set(years)) > 1 and not is_other_year:
        by_year = np.where(group < 0, -1, np.unique(years, return_inverse=True)[1][group])
        if _are_mingled(by_year[rows], boxes.start_mm[rows]):
            return True
    return _start_again(group, boxes.start_mm, events.are("girth_weld"))


def _year(label: str) -> int:
    if short := _SHORT_DATE.fullmatch(label):
        return 2000 + int(short[1])
    found = _YEAR.search(label)
    year = int(found[1] or found[2]) if found else 0
    return year if year <= dt.date.today().year + 1 else 0


def _are_mingled(group: Ints, at: Floats) -> bool:
    """Runs take turns all along the line, whereas the year in which the pipe was laid changes in few places."""
    along = group[np.argsort(at, kind="stable")]
    counts = np.sort(np.bincount(along[along >= 0]))
    turns = np.count_nonzero(np.diff(along[along >= 0]))
    return len(counts) > 1 and turns >= max(2, counts[-2] / 20)


def _start_again(group: Ints, at: Floats, welds: Bools) -> bool:
    """Whether each label has a block of the file to itself, with welds of its own over the same stretch."""
    rows = welds & (group >= 0)
    group, at = group[rows], at[rows]
    counts = np.bincount(group)
    if (counts >= 3).sum() < 2 or np.count_nonzero(np.diff(group)) >= np.count_nonzero(counts):
        return False
    turns = np.count_nonzero(np.diff(group[np.argsort(at, kind="stable")]))
    return bool(turns >= np.sort(counts)[-2])


def _are_twins(group: Ints, events: Events, boxes: Boxes, joint: pa.Array, upstream_weld_m: Floats) -> bool:
    """Whether the anomalies of one of the two commonest labels recur under the other, as they never do within a run."""
    single = events.are("metal_loss", "crack", "dent") & ~events.means("cluster") & (group >= 0)
    single &= np.isfinite(boxes.start_mm)
    counts = np.bincount(group[single], minlength=2)
    smaller, larger = np.argsort(counts, kind="stable")[-2:]
    if counts[smaller] < max(3, counts[larger] / 20):
        return False
    rows = np.flatnonzero(single & np.isin(group, (smaller, larger)))
    places = [boxes.start_mm[rows]]
    if (
        np.isfinite(upstream_weld_m[rows]).all() and joint.take(rows).null_count == 0
    ):  # odometers drift, and joints do not
        places.append(pd.factorize(joint.take(rows).to_pandas())[0] * 1e6 + upstream_weld_m[rows] * 1000)
    for at in places:
        order = np.argsort(at, kind="stable")[:_MOST_COMPARED]
        chosen, is_smaller = rows[order], group[rows[order]] == smaller
        for reach_mm in (60, 1000):
            across, within = _recurring(at[order], boxes[chosen], events.kind[chosen], is_smaller, reach_mm)
            pairs, by_chance = across[is_smaller].sum(), within.mean()
            if pairs >= 3 and pairs / is_smaller.sum() > max(0.4, 8 * by_chance, 3 / np.sqrt(len(chosen) + 9)):
                return True
    return False


def _recurring(at_mm: Floats, boxes: Boxes, kind: Ints, label: Bools, reach_mm: float) -> tuple[Bools, Bools]:
    """Of anomalies in order, those that have their like close by under the other label, and under their own."""
    across, within = np.zeros((2, len(at_mm)), bool)
    for step in range(1, min(_NEIGHBOURS + 1, len(at_mm))):
        one, other = np.arange(len(at_mm) - step), np.arange(step, len(at_mm))
        turned = np.abs(turn_between(boxes.clock_deg[one], boxes.clock_deg[other])) > 15
        short, long = np.sort([boxes.length_mm[one], boxes.length_mm[other]], axis=0)
        alike = (at_mm[other] - at_mm[one] <= reach_mm) & ~turned & (short >= 0.6 * long) & (kind[one] == kind[other])
        for found, rows in (
            (across, alike & (label[one] != label[other])),
            (within, alike & (label[one] == label[other])),
        ):
            found[one[rows]] = found[other[rows]] = True
    return across, within
