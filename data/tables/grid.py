"""A sheet of cells, whatever file it came from, and the limits on its size."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.reliability.basics.arrays import Bools, Ints

MAX_ROWS = 10_000_000
MAX_COLUMNS = 2_000
MAX_WORKBOOK_BYTES = 1_000_000_000  # unpacked
MAX_SHEET_CELLS = 50_000_000
MAX_SWELLING = 200  # real workbooks unpack to between 5 and 50 times their size
HEADER_SEARCH_ROWS = 100
SPREADSHEET_ERROR = r"^(?:#\pL[\pL/0]*[!?]|#NOT CALCULATED|Err:\d+)$"


Rows = list[list[str]]


@dataclass(frozen=True)
class FileOptions:
    """What the user states of a file. Whatever is None is found from its content."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    top_rows: int = HEADER_SEARCH_ROWS
    settings_table: str | None = None  # where an encoding could be stated


def flags(values: pa.Array) -> Bools:
    return np.asarray(values.fill_null(False).to_numpy(zero_copy_only=False))


def trimmed(text: pa.Array | pa.ChunkedArray) -> pa.Array:
    whole = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
    return pc.utf8_trim_whitespace(whole.fill_null(""))


@dataclass(frozen=True)
class Cells:
    """One column as trimmed text. `typed` marks the cells that the file holds as numbers, written with a point."""

    text: pa.Array
    typed: Bools

    @classmethod
    def of_text(cls, text: pa.Array | pa.ChunkedArray) -> "Cells":
        return cls(trimmed(text), np.zeros(len(text), bool))

    @property
    def filled(self) -> Bools:
        return flags(pc.not_equal(self.text, ""))

    def keep(self, rows: Bools) -> "Cells":
        return self if rows.all() else Cells(self.text.filter(rows), self.typed[rows])


@dataclass(frozen=True)
class Body:
    """The rows under a header."""

    columns: list[Cells]
    row_numbers: Ints
    surplus: Ints  # 1 for a row with more cells than the header, and -1 for one with fewer

    @property
    def overlong(self) -> Bools:
        return self.surplus > 0

    def keep(self, rows: Bools) -> "Body":
        return Body([cells.keep(rows) for cells in self.columns], self.row_numbers[rows], self.surplus[rows])


@dataclass
class Extent:
    """How far a workbook's sheet reaches from A1, and the rows, columns and text of its error cells."""

    rows: int = 0
    columns: int = 0
    errors: list[tuple[range, range, str]] = field(default_factory=list)
    merges: list[tuple[range, int]] = field(default_factory=list)  # the rows and the column of each merged cell
    percents: list[tuple[range, range]] | None = None  # the cells formatted as percent, where the format shows them

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    def add(self, row: int, column: int, error: str | None = None) -> None:
        self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)
        if error:
            self.errors.append((range(row, row + 1), range(column, column + 1), error))


@dataclass(frozen=True)
class Grid:
    top: Rows  # the rows among which the header is sought
    body: Callable[[int], Body]  # the rows after the first so many
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    point_is_usual: bool = True  # whether 1.234 may be taken as a decimal when nothing else tells
    hides_percent_signs: bool = False  # whether 0.67 may be a cell that shows as 67%
