"""Choosing the sheet that holds the listing."""

import numpy as np

from piperel.data.errors import InputError
from piperel.data.listing.formats.extracts import contents_of, is_extract
from piperel.data.listing.words.headers import Header, find_header
from piperel.data.listing.words.phrases import is_known_name
from piperel.data.settings.listing import Listing
from piperel.data.tables.grid import HEADER_SEARCH_ROWS, FileOptions, Grid
from piperel.data.tables.reader import open_grids
from piperel.data.wording import counted, quoted, some


def open_listing(content: bytes, name: str, options: Listing) -> tuple[Grid, Header]:
    top_rows = max(HEADER_SEARCH_ROWS, (options.header_row or 0) + 1)
    stated = FileOptions(options.sheet, options.encoding, options.separator, top_rows, "[listing]")
    grids = open_grids(content, name, stated, lambda top: _sense(top, options))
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
