"""The front page: every line of a store, worked out afresh for each visit."""

import datetime as dt
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from piperel.data.frames import as_rows
from piperel.data.store import LineStore, Store
from piperel.data.store.layout import OVERVIEW, REPORT, WORKBOOK, line_key
from piperel.data.store.receipts import Receipts
from piperel.data.store.records import ResultRecord
from piperel.tasks.decide.standing import Programme, dig_state, programme_of
from piperel.tasks.publish.links import file_path
from piperel.tasks.publish.ranking import is_unassessed, rank_lines
from piperel.tasks.report.headlines import anniversary
from piperel.tasks.report.sheet_names import FIELD_WORKBOOK, SHEETS, numbered, sheet_link
from piperel.tasks.upkeep.catalogue import Catalogued, results_of

_MOST_DIGS_A_LINE = 100
_MOST_UNOFFICIAL_RESULTS = 10
_FILE_TITLES = {
    REPORT: "Report",
    WORKBOOK: "Workbook",
    OVERVIEW: "Chart",
    SHEETS: "Dig sheets",
    FIELD_WORKBOOK: "Field workbook",
}
_PAGES = Environment(loader=PackageLoader("piperel.flows.web"), autoescape=True, undefined=StrictUndefined)


@dataclass(frozen=True)
class _Line:
    name: str
    standing: dict[str, Any] | None  # its row of the ranking; a line that was only ingested has none
    current: ResultRecord | None
    digs: list[dict[str, Any]]  # the soonest of those due in the next 12 months or overdue, and all with a decision
    digs_due: int | None  # None if the plan cannot be read
    digs_overdue: int
    results: list[Catalogued]
    results_left_out: int
    programme: Programme | None = None

    @property
    def key(self) -> str:
        return line_key(self.name)


def network_page(store: Store, today: dt.date) -> str:
    standings = {row["line_name"]: row for row in as_rows(rank_lines(store, today))}
    stored = store.lines()
    names = list(dict.fromkeys([*(line.name for line in stored if line.name not in standings), *standings]))
    with ThreadPoolExecutor(8) as threads:  # object storage is slow to answer each request
        lines = list(threads.map(lambda name: _line(store.line(name), standings.get(name), today), names))
    digs = [(line, dig) for line in lines for dig in line.digs]
    return _PAGES.get_template("network.html.jinja").render(
        today=today,
        lines=lines,
        digs=sorted(digs, key=lambda pair: pair[1]["due_date"]),
        digs_due=sum(line.digs_due or 0 for line in lines),
        digs_left_out=any((line.digs_due or 0) > _MOST_DIGS_A_LINE for line in lines),
        digs_overdue=sum(line.digs_overdue for line in lines),
        exceeding=sum(row["status"] == "exceeds_target" for row in standings.values()),
        held=[(line, ruling) for line in stored for ruling in line.log.awaiting()],
        refused=sorted(filter(is_unassessed, Receipts(store).read().values()), key=lambda receipt: receipt.name),
        strays=Receipts(store).strays(),
        files=_files,
        path=file_path,
        most_digs=_MOST_DIGS_A_LINE,
    )


def _line(line: LineStore, standing: dict[str, Any] | None, today: dt.date) -> _Line:
    results = results_of(line)
    unofficial = [result.record.id for result in results if result.state in ("superseded", "what_if", "unfinished")]
    left_out = set(unofficial[_MOST_UNOFFICIAL_RESULTS:])
    shown = [result for result in results if result.record.id not in left_out]
    current = line.result(standing["result"]) if standing and standing["result"] else None
    if current is None:
        return _Line(line.name, standing, None, [], None, 0, shown, len(left_out))
    digs = numbered(line.read_table("repairs", current.id))
    is_due = digs["due_date"] <= anniversary(today, 1)
    due = digs[is_due & digs["decision"].ne("dismiss")]
    overdue = sum(date < today for date in due["due_date"])
    first = as_rows(digs[digs.index.isin(due.index[:_MOST_DIGS_A_LINE]) | digs["decision"].notna()])
    for dig in first:
        dig["state"] = dig_state(dig, today)
        sheet = sheet_link(dig["dig"]) if SHEETS in current.files else None
        dig["sheet"] = sheet and file_path(line.name, current.id, "") + sheet
    return _Line(
        line.name, standing, current, first, len(due), overdue, shown, len(left_out), programme_of(line, current)
    )


def _files(record: ResultRecord) -> list[tuple[str, str]]:
    """The title and the address of each."""
    names = (REPORT, WORKBOOK, *record.files)
    return [(_FILE_TITLES.get(name, name), file_path(record.line_name, record.id, name)) for name in names]
