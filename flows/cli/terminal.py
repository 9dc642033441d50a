"""The short summary that ends a command."""

from typing import TextIO

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from piperel.data.store import LineStore
from piperel.tasks.publish.result import Published, held_back_warning
from piperel.tasks.report.headlines import actions, caveats, verdict
from piperel.tasks.report.sheet_names import numbered

_ROWS = 5


def print_summary(store: LineStore, published: Published, stream: TextIO) -> None:
    console = Console(file=stream, markup=False, emoji=False, highlight=False)

    def say(*lines: str, style: str = "") -> None:
        for line in lines:
            console.print(printable(line), style=style, soft_wrap=True)

    record = store.result(published.result)
    summary = store.read_table("summary", published.result).iloc[0]
    say(f"{summary['line_name']}, inspected {summary['inspection_date']}", style="bold")
    if published.reused:
        say("This listing was assessed before with the same settings and code; nothing was recomputed.")
    say(
        f"{summary['assessed']:,} defects assessed over {summary['length_m'] / 1000:g} km; "
        f"{summary['in_cluster']:,} more in their clusters, and {summary['repaired']:,} repaired."
    )
    if record is not None:
        runs = len(record.earlier_inspections)
        say(
            f"Growth is measured from {runs} earlier run{'s' * (runs > 1)}."
            if runs
            else "Growth is as the settings assume."
        )
        say(*(f"Warning: {warning}" for warning in record.warnings), style="yellow")
    say(*caveats(summary), style="yellow")
    if not published.held_back:  # a fragment must never read as within target
        say("", verdict(summary), style="bold")
        say(*actions(summary))
        if len(repairs := store.read_table("repairs", published.result)):
            console.print(_first_digs(repairs))
    say(f"Tables: {store.store.root.locate('tables')} (result {published.result})")
    say(f"Workbook: {published.workbook}", f"Report: {published.report}")
    if published.held_back and record is not None:
        say("", held_back_warning(store, record.inspection, published.held_back), style="bold red")


def _first_digs(repairs: pd.DataFrame) -> Table:
    table = Table("Dig by", "Joint", "At km", "Defects", "For", "Its depth", box=box.SIMPLE)
    for dig in numbered(repairs).head(_ROWS).itertuples():
        place = "" if pd.isna(dig.distance_m) else f"{dig.distance_m / 1000:.3f}"
        depth = "" if pd.isna(dig.driver_depth_pct) else f"{dig.driver_depth_pct:.0f}%"
        table.add_row(str(dig.due_date), printable(str(dig.joint)), place, str(dig.defects), str(dig.driver), depth)
    if len(repairs) > _ROWS:
        table.caption = f"and {len(repairs) - _ROWS:,} more, in the report"
    return table


def printable(text: str) -> str:
    """A listing's text must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
