"""The length of a row that reports lost data, which may be far beyond what an anomaly's can be."""

import numpy as np

from piperel.data.listing.cells.distances import with_stations
from piperel.data.listing.cells.measures import Measures, settle_unit
from piperel.data.listing.words.phrases import study
from piperel.reliability.basics.arrays import Floats


def with_gap_lengths(measures: Measures, length_mm: Floats, distance_m: Floats) -> Floats:
    table, events = measures.table, measures.events
    said = (study(text, table.options, "coverage") for text in (events.name, events.comment))
    rows = np.any([one.mentions("lost", "degraded", "few_sensors") for one in said], axis=0)
    rows &= np.isnan(length_mm) & ~events.flaw
    if not rows.any():
        return length_mm
    own = np.full(len(rows), np.nan)
    for column in measures._columns("length")[:1]:
        own = measures._read(column, "mm", (0, np.inf), table.none(), None, "")
    for column in measures._columns("end_distance")[:1]:
        ends = with_stations(table, column)
        unit = settle_unit(table, ends, measures._inferred_distance_unit, "the distance")
        own = np.fmax(own, (ends.values * (unit.size if unit else np.nan) - distance_m * 1000).round(6))
    return np.where(rows & (own > 0), own, length_mm)
