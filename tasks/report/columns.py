"""A table for people to read, described once for both the page and the workbook."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from piperel.reliability.basics.arrays import Floats
from piperel.tasks.report.result import floats
from piperel.tasks.report.units import Unit

Kind = Unit | Literal["text", "prose", "date", "flag", "probability"]


@dataclass(frozen=True)
class Column:
    """A value is marked when it is above `limit`, when it is missing though `needed`, and when it is a false flag."""

    name: str
    values: pd.Series
    kind: Kind = "text"
    limit: float | Floats = math.inf
    needed: bool = False
    absent: str = "no figure"  # what stands for a needed value that is missing
    optional: bool = False  # a probability or a flag that may rightly be blank
    extra: bool = False  # in the workbook only, and not printed
    opens: Literal["", "defect", "dig"] = ""  # what a value names, which the page can show

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.kind.symbol})" if isinstance(self.kind, Unit) and self.kind.symbol else self.name

    @property
    def is_number(self) -> bool:
        return isinstance(self.kind, Unit) or self.kind == "probability"

    @property
    def is_needed(self) -> bool:
        return self.needed or (self.kind in ("probability", "flag") and not self.optional)

    def cells(self) -> list[tuple[Any, bool]]:
        """Each value, in the report's units, and whether it is marked. None is a blank."""
        missing = (self.absent, True) if self.is_needed else (None, False)
        if self.is_number:
            size = self.kind.size if isinstance(self.kind, Unit) else 1.0
            numbers = floats(self.values)
            marked = zip(numbers.tolist(), np.greater(numbers, self.limit).tolist(), strict=True)
            return [missing if math.isnan(value) else (value / size, over) for value, over in marked]
        values = zip(self.values.tolist(), self.values.isna().tolist(), strict=True)
        if self.kind == "flag":
            return [missing if absent else ("yes" if value else "no", not value) for value, absent in values]
        return [missing if absent else (value, False) for value, absent in values]


@dataclass(frozen=True)
class Table:
    """`total` counts the rows before any were left off; all are in the stored table `source`."""

    title: str
    columns: list[Column]
    total: int = 0
    source: str = ""
    about: str = ""

    def __len__(self) -> int:
        return len(self.columns[0].values)

    @property
    def left_off(self) -> str:
        if self.total <= len(self):
            return ""
        return f"Showing {len(self):,} of {self.total:,} rows. All are in the result's {self.source} table."

    @property
    def without_extras(self) -> "Table":
        return replace(self, columns=[column for column in self.columns if not column.extra])

    @property
    def without_blanks(self) -> "Table":
        """Leaves out the columns with nothing to say. A missing figure that is needed says something."""
        kept = [column for column in self.columns if column.is_needed or column.values.notna().any()]
        return replace(self, columns=kept if len(self) and kept else self.columns)

    def without(self, *names: str) -> "Table":
        return replace(self, columns=[column for column in self.columns if column.name not in names])


def in_words(names: pd.Series) -> pd.Series:
    """Names such as metal_loss, for people to read."""
    return names.map(lambda name: name.replace("_", " "), na_action="ignore")


def text_table(title: str, headings: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> Table:
    columns = [
        Column(name, pd.Series([row[at] for row in rows], dtype=object), "prose") for at, name in enumerate(headings)
    ]
    return Table(title, columns)
