"""The HTML report and the Excel workbook."""

from piperel.tasks.report.page import render_report
from piperel.tasks.report.result import Result, Sources
from piperel.tasks.report.workbook import render_workbook, workbook_writer

__all__ = ["Result", "Sources", "render_report", "render_workbook", "workbook_writer"]
