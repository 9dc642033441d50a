"""Opening a file of any format, and choosing the sheet that holds the listing."""

import numpy as np

from piperel.data.errors import InputError
from piperel.data.listing.cells.numbers import parse_numbers
from piperel.data.listing.findings import counted, quoted, some
from piperel.data.listing.formats.delimited import delimited_grid
from piperel.data.listing.formats.grid import HEADER_SEARCH_ROWS, Grid
from piperel.data.listing.words.headers import REQUIRED, Header, find_header
from piperel.data.settings.listing import Listing

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_MARKS = {
    b"%pdf": "a PDF document",
    b"\x1f\x8b": "compressed with gzip",
    b"<?xml": "XML",
    b"<html": "a web page",
    b"<!doctype": "a web page",
    b"<table": "a web page",
}


def open_listing(content: bytes, name: str, options: Listing) -> tuple[Grid, Header]:
    grids = _grids(content, name, options)
    sheets = [(grid, find_header(grid.top, options)) for grid in grids]
    complete = [(grid, header) for grid, header in sheets if not header.missing]
    if len(complete) > 1:
        grid, header = _full_listing(complete, name)
    else:
        grid, header = max(complete or sheets, key=lambda sheet: sheet[1].score)
    if len(sheets) > 1:
        others = some(quoted(other.sheet) for other in grids if other is not grid)
        reason = "holds the anomalies of the other sheets too" if len(complete) > 1 else "alone has a listing's columns"
        grid.notes.append(f"sheet {quoted(grid.sheet)} is read, as it {reason}; not read: {others}")
    return grid, header


def _grids(content: bytes, name: str, options: Listing) -> list[Grid]:
    """The content tells the format, as the name of a file often does not."""
    top_rows = max(HEADER_SEARCH_ROWS, (options.header_row or 0) + 1)
    if not content or content.isspace():
        raise InputError(f"{name}: the file is empty; copy or export it again")
    if content.startswith(b"PAR1"):
        from piperel.data.listing.formats.parquet import parquet_grid

        return [parquet_grid(content, name)]
    if content.startswith(_WORKBOOK_MARKS):
        from piperel.data.listing.formats.workbook import workbook_grids

        if grids := workbook_grids(content, name, options.sheet, top_rows):
            return grids
        raise InputError(f"{name}: the workbook has no sheet of cells; export the listing again")
    for mark, what in _OTHER_MARKS.items():
        if content[:100].lstrip(b"\xef\xbb\xbf \r\n").lower().startswith(mark):
            raise InputError(f"{name}: this file is {what}; save the listing as xlsx or CSV")
    grid = delimited_grid(content, name, options, top_rows, lambda top: find_header(top, options).score)
    if options.sheet is not None:
        grid.notes.append(f"sheet {quoted(options.sheet)} was asked for, but a text file has no sheets")
    return [grid]


def _full_listing(sheets: list[tuple[Grid, Header]], name: str) -> tuple[Grid, Header]:
    """The longest sheet, if the others are extracts of it."""
    sizes, anomalies = zip(*(_contents(*sheet) for sheet in sheets), strict=True)
    longest = int(np.argmax(sizes))
    if sizes.count(sizes[longest]) == 1 and all(found <= anomalies[longest] for found in anomalies):
        return sheets[longest]
    names = some(f"{quoted(grid.sheet)} ({counted(size)})" for (grid, _), size in zip(sheets, sizes, strict=True))
    raise InputError(
        f"{name}: more than one sheet could be the listing: {names}; choose one with --sheet, or sheet under [listing]"
    )


def _contents(grid: Grid, header: Header) -> tuple[int, set[tuple[float, float]]]:
    """How many rows a sheet has, and the distance and depth of its anomalies as written."""
    body = grid.body(header.last_row)
    columns = []
    for name in ("distance", "depth"):
        matches = next(header.matches[source] for source in REQUIRED[name] if source in header.matches)
        match = min(matches, key=lambda match: match.unit is None or match.unit.dimension != "share")
        columns.append(parse_numbers(body.columns[match.index], frozenset()).values(None).round(2))
    distance, depth = columns
    sized = np.isfinite(distance) & (depth > 0)
    return int(np.isfinite(distance).sum()), set(zip(distance[sized], depth[sized], strict=True))
