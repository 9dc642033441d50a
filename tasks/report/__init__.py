"""The HTML report and the Excel workbook."""

from typing import TYPE_CHECKING

from piperel.reliability.moves import names_of
from piperel.tasks.report.result import Result, Sources
from piperel.tasks.report.workbook import render_workbook, workbook_writer

if TYPE_CHECKING:
    from piperel.tasks.report.page import render_report
else:
    __getattr__ = names_of("piperel.tasks.report.page")  # on first use: Matplotlib is slow to import

__all__ = ["Result", "Sources", "render_report", "render_workbook", "workbook_writer"]
