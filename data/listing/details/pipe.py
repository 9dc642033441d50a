"""What a listing says of each joint and its surroundings: the seam, the class location and the markers."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.cells.clock import read_seam
from piperel.data.listing.cells.labels import overruled
from piperel.data.listing.joints import Route
from piperel.data.listing.table import Table
from piperel.data.listing.words.events import Events
from piperel.data.listing.words.phrases import study
from piperel.data.tables.grid import flags

_CLASS = re.compile(r"(?:[^\W\d]{2,}\.?\s+|(?:class|cl|c)\.?)?([1-5]|iv|i{1,3})(?:[.,]0+|[\s,]+div\w*\.? ?[12])?")
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}


def read_pipe_columns(table: Table, events: Events, route: Route) -> dict[str, pa.Array]:
    seam = pa.array(read_seam(table), from_pandas=True)
    columns = {"seam_deg": seam, "seam_type": _seam_type(table), "location_class": _location_class(table)}
    if not table.header.is_own_output:
        columns = {name: _through_joint(values, route) for name, values in columns.items()}
    is_marker = events.are("other") & ~events.anomaly & events.means("marker")
    return columns | {"marker": pa.array(overruled(table, "marker", is_marker, table.none()))}


def _seam_type(table: Table) -> pa.Array:
    """As written. A seamless joint often says so in place of its seam's position."""
    written = table.text("seam_type", keep_blank_words=table.header.is_own_output)
    for match in table.best("seam")[:1]:
        position = table.body.columns[match.index].text
        seamless = pc.is_in(pc.utf8_lower(position), pa.array(table.words("seamless")))
        written = pc.coalesce(written, pc.if_else(seamless, position, None))
    return written


def _location_class(table: Table) -> pa.Array:
    text = table.text("location_class")
    encoded = text.dictionary_encode()
    found = [_CLASS.fullmatch(cell.lower()) for cell in encoded.dictionary.to_pylist()]
    classes = pa.array([match and (_ROMAN.get(match[1]) or int(match[1])) for match in found], pa.int64())
    classes = classes.take(encoded.indices)
    is_surface = study(text, table.options).mentions("internal", "external")
    unread = flags(text.is_valid()) & flags(classes.is_null()) & ~is_surface
    table.findings.warn(unread, "the class location is not one of 1 to 5, and is left blank", text)
    return classes


def _through_joint(values: pa.Array, route: Route) -> pa.Array:
    """Give an anomaly with no value that of its own joint's weld."""
    if values.null_count in (0, len(values)):
        return values
    weld = np.where(route.anomaly, route.last(route.welds), -1)
    return pc.coalesce(values, values.take(pa.array(weld, mask=weld < 0)))
