"""Metal loss that the vendor also lists as part of a cluster."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.cells.labels import read_names
from piperel.data.listing.table import Table
from piperel.data.listing.words.events import Events
from piperel.data.listing.words.phrases import Phrase
from piperel.data.tables.grid import flags
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.interaction import Boxes, overlapping_pairs

_ROUNDING_MM = 10.0  # distances are often given to the centimetre
_NEAR_MM = 1000.0  # a named cluster's distance may be that of its middle or its deepest point


def find_parents(
    table: Table, events: Events, own_ids: pa.Array, boxes: Boxes, depth_pct: Floats, diameter_mm: float
) -> Ints:
    """For each row, the row of its cluster, or -1: by the cluster's name if there is one, and otherwise by position."""
    loss = events.are("metal_loss") & np.isfinite(boxes.start_mm)
    clusters = loss & events.in_name.each(_names_cluster)
    names = read_names(table, "cluster")
    if table.header.is_features and "cluster" in table:
        parent = pc.index_in(names, own_ids, skip_nulls=True).fill_null(-1).to_numpy()
        return np.where(loss & (parent != np.arange(len(table))), parent, -1)
    parent = np.full(len(table), -1)
    if "cluster" in table:
        row = pc.index_in(names, own_ids, skip_nulls=True).fill_null(-1).to_numpy()
        if not clusters.any():  # a cluster may be known only by being named, and by its size
            named = loss & (row >= 0) & (row != np.arange(len(table))) & loss[row]
            clusters[row[named & (boxes.length_mm[row] > boxes.length_mm)]] = True
        heads, others = np.flatnonzero(clusters), np.flatnonzero(loss & ~clusters & flags(names.is_valid()))
        head, child = _pairs(boxes, heads, others, _NEAR_MM, None)
        same = flags(pc.equal(names.take(child), pc.coalesce(names, own_ids).take(head))) | (row[child] == head)
        parent[child[same]] = head[same]
        table.findings.note(parent >= 0, "counted with the cluster that the listing names")
    free = loss & ~clusters & (parent < 0)
    head, child = _pairs(boxes, np.flatnonzero(clusters), np.flatnonzero(free), _ROUNDING_MM, diameter_mm)
    inside = _lies_within(boxes[child], boxes[head]) & (depth_pct[child] <= depth_pct[head])
    pairs = pd.DataFrame({"head": head, "child": child, "depth": depth_pct[head], "at": boxes.start_mm[head]})
    chosen = pairs[inside].sort_values(["depth", "at"]).drop_duplicates("child", keep="last")
    # Where few clusters hold anything, the listing leaves children out, and these are neighbours.
    if 2 * pairs["head"][inside].nunique() >= clusters.sum():
        parent[chosen["child"]] = chosen["head"]
    table.findings.note(free & (parent >= 0), "counted with the listed cluster that it lies within")
    return parent


def _names_cluster(phrases: tuple[Phrase, ...]) -> bool:
    names = {phrase.meaning for phrase in phrases if not phrase.is_place}
    return "cluster" in names and "member" not in names


def _pairs(boxes: Boxes, heads: Ints, others: Ints, margin_mm: float, diameter_mm: float | None) -> tuple[Ints, Ints]:
    """Clusters and the rows near them. With no diameter, the clock position does not count."""
    if not len(heads):
        return heads, heads
    own = boxes[heads]
    clock = own.clock_deg if diameter_mm else np.full(len(heads), np.nan)
    grown = Boxes(own.start_mm - margin_mm, own.length_mm + 2 * margin_mm, clock, own.width_mm + 2 * margin_mm)
    head, other = overlapping_pairs(grown, boxes[others], diameter_mm or 1.0)
    return heads[head], others[other]


def _lies_within(inner: Boxes, outer: Boxes) -> Bools:
    return (inner.start_mm >= outer.start_mm - _ROUNDING_MM) & (inner.end_mm <= outer.end_mm + _ROUNDING_MM)
