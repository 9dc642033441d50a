"""The result of a study. Its text is piperel's own: nothing that a user wrote goes into it."""

import math
from dataclasses import dataclass

from piperel.tasks.studies.papers.reproduction import Chart

Cell = str | float | int | bool | None
Row = dict[str, Cell]


@dataclass(frozen=True)
class Section:
    name: str  # for files and artifact keys: lower-case letters, digits and dashes
    title: str
    notes: tuple[str, ...]
    rows: tuple[Row, ...]
    charts: tuple[Chart, ...] = ()

    def shown_rows(self) -> list[dict[str, str]]:
        return [{column: shown(cell) for column, cell in row.items()} for row in self.rows]


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    sections: tuple[Section, ...]

    @property
    def page(self) -> str:
        return f"{self.name}.html"


def shown(cell: Cell) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "NO"
    if isinstance(cell, float):
        if math.isnan(cell):
            raise FloatingPointError("a study gave a value that is not a number")
        return f"{cell:.2e}" if 0 < abs(cell) < 0.01 else f"{cell:.4g}"
    return "" if cell is None else str(cell)
