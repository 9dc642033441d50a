"""Opening a file of any format, and choosing the sheet that holds the listing."""

import numpy as np

from piperel.data.errors import InputError
from piperel.data.listing.findings import counted, quoted, some
from piperel.data.listing.formats.delimited import delimited_grid
from piperel.data.listing.formats.extracts import contents_of, is_extract
from piperel.data.listing.formats.grid import HEADER_SEARCH_ROWS, Grid
from piperel.data.listing.words.headers import Header, find_header
from piperel.data.listing.words.phrases import is_known_name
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
        grid, header = _full_listing(complete, name, options)
    else:
        grid, header = max(complete or sheets, key=lambda sheet: sheet[1].score)
    if len(sheets) > 1:
        others = some(quoted(other.sheet) for other in grids if other is not grid)
        reason = "holds the anomalies of the other sheets too" if len(complete) > 1 else "alone has a listing's columns"
        grid.notes.append(f"sheet {quoted(grid.sheet)} is read, as it {reason}; not read: {others}")
    for other, titles in sheets:
        of_dents = "dent_depth" in titles.matches and "depth" in titles.missing and "distance" not in titles.missing
        if (
            of_dents
            and complete
            and not is_extract(contents_of(other, titles, options), contents_of(grid, header, options))
        ):
            grid.warnings.append(f"sheet {quoted(other.sheet)} lists dents that this one lacks, and is not read")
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
    grid = delimited_grid(content, name, options, top_rows, lambda top: _sense(top, options))
    if options.sheet is not None:
        grid.notes.append(f"sheet {quoted(options.sheet)} was asked for, but a text file has no sheets")
    return [grid]


def _full_listing(sheets: list[tuple[Grid, Header]], name: str, options: Listing) -> tuple[Grid, Header]:
    """The longest sheet, if the others are extracts of it."""
    contents = [contents_of(grid, header, options) for grid, header in sheets]
    sizes = [each.rows for each in contents]
    longest = int(np.argmax(sizes))
    whole = contents[longest]
    if sizes.count(whole.rows) == 1 and all(is_extract(part, whole) for part in contents if part is not whole):
        return sheets[longest]
    names = some(f"{quoted(grid.sheet)} ({counted(size)})" for (grid, _), size in zip(sheets, sizes, strict=True))
    raise InputError(
        f"{name}: more than one sheet could be the listing: {names}; choose one with --sheet, or sheet under [listing]"
    )


def _sense(top: list[list[str]], options: Listing) -> int:
    """How much of a listing some rows hold: the header counts most, and then the known names that are not ASCII."""
    known = sum(is_known_name(cell) for row in top for cell in row if not cell.isascii() and len(cell) < 100)
    return 1000 * find_header(top, options).score + min(known, 999)
