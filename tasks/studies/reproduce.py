"""The papers' examples, printed beside computed."""

from importlib import import_module

from piperel.tasks.studies.papers.reproduction import Reproduction
from piperel.tasks.studies.study import Row, Section


def paper_section(paper: str) -> Section:
    found: Reproduction = import_module(f"piperel.tasks.studies.papers.{paper}").reproduce()
    rows: tuple[Row, ...] = tuple(
        {"Quantity": one.quantity, "Printed": one.printed, "Computed": float(one.computed), "Reason": one.reason}
        for one in found.comparisons
    )
    return Section(paper.replace("_", "-"), found.title, (found.setting,), rows, found.charts)
