"""Noticing a file that holds several inspections, whose defects would otherwise merge into one run."""

import datetime as dt
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.findings import quoted, some
from piperel.data.listing.table import Table
from piperel.data.listing.words.events import Events
from piperel.data.listing.words.vocabulary import cell_words
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.interaction import Boxes

_MOST_RUNS = 12
_YEAR = re.compile(r"(?<![\d.,])((?:19[6-9]|20\d)\d)(?:[01]\d[0-3]\d|\.0)?(?![\d,]|\.\d+$)|\d\.((?:19|20)\d\d)\b")
_SHORT_DATE = re.compile(r"\d\d?[/.-](?:\d\d?|\w{3})[/.-](\d\d)")


def check_single_run(table: Table, events: Events, boxes: Boxes) -> None:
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
        if index in titled or _are_runs(title, labels, group, events, boxes):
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
    """Whether a column with an unknown title parts the rows as inspections would."""
    rows = events.anomaly & np.isfinite(boxes.start_mm)
    if len(labels) > _MOST_RUNS or not rows.any() or (group[rows] < 0).mean() > 0.1:
        return False
    is_other_year = any(word in title.lower() for word in cell_words("not_of_a_run"))
    years = [_year(label) for label in labels]
    if all(years) and len(set(years)) > 1 and not is_other_year:
        by_year = np.where(group < 0, -1, np.unique(years, return_inverse=True)[1][group])
        if _are_mingled(by_year[rows], boxes.start_mm[rows]):
            return True
    single = rows & events.are("metal_loss", "crack", "dent") & ~events.means("cluster") & (group >= 0)
    return _start_again(group, boxes.start_mm, events.are("girth_weld")) or _are_twins(
        group[single], boxes[np.flatnonzero(single)]
    )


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


def _are_twins(group: Ints, boxes: Boxes) -> bool:
    """Whether nearly every anomaly of one of the two commonest labels has its like close by under the other."""
    counts = np.bincount(group, minlength=2)
    smaller, larger = np.argsort(counts, kind="stable")[-2:]
    if counts[smaller] < max(3, counts[larger] / 4):
        return False
    one, other = (
        boxes[np.flatnonzero(group == each)[np.argsort(boxes.start_mm[group == each])]] for each in (smaller, larger)
    )
    nearest = np.searchsorted((other.start_mm[1:] + other.start_mm[:-1]) / 2, one.start_mm)
    twin = other[nearest]
    gap = np.abs(twin.start_mm - one.start_mm)
    turned = np.abs((twin.clock_deg - one.clock_deg + 180) % 360 - 180) > 30
    alike = (
        (gap < 1000)
        & ~turned
        & (np.abs(twin.length_mm - one.length_mm) <= 0.5 * np.maximum(twin.length_mm, one.length_mm))
    )
    return bool(alike.mean() >= 0.8 and np.median(gap) < np.median(np.diff(one.start_mm)) / 20)
