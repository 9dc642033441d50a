"""The cells of a table as the page writes them."""

from typing import Any

from piperel.tasks.report.columns import Column, Table
from piperel.tasks.report.text import as_text
from piperel.tasks.report.units import Unit

_LONGEST_CELL = 400
_LONGEST_UNBROKEN = 20
_NEGLIGIBLE_PF = 1e-12


def rows(table: Table) -> list[tuple[tuple[str, str], ...]]:
    """Each cell's text and its CSS classes."""

    def cells(column: Column) -> list[tuple[str, str]]:
        written = [(_written(value, column), marked) for value, marked in column.cells()]
        kind = "number" if column.is_number else str(column.kind)
        if any(len(text) > _LONGEST_UNBROKEN for text, _ in written):
            kind = "prose"
        kind += f" opens-{column.opens}" * bool(column.opens)
        return [(text, f"{kind} marked" if marked else kind) for text, marked in written]

    return list(zip(*map(cells, table.columns), strict=True))


def _written(value: Any, column: Column) -> str:
    if value is None:
        return "–"
    if not isinstance(value, float) or not column.is_number:
        return as_text(value, _LONGEST_CELL)
    if isinstance(column.kind, Unit):
        return f"{value:,.{column.kind.decimals}f}".replace("inf", "∞")
    return f"< {_NEGLIGIBLE_PF:.0e}" if value < _NEGLIGIBLE_PF else f"{value:.1e}"
