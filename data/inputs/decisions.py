"""Reading a table of decisions and approvals."""

import hashlib
from collections.abc import Sequence
from dataclasses import astuple, dataclass

from piperel.data.errors import InputError
from piperel.data.inputs.digs import Faults
from piperel.data.tables.reader import Layout, find_sheets, read_sheet
from piperel.data.vocabulary.spelling import squash

_REQUIRED = ("decision", "by", "reason", "inspection")
_TITLES = {name: name for name in (*_REQUIRED, "joint", "date", "result")}
_TITLES |= {"digid": "joint", "digby": "date", "name": "by", "inspectiondate": "inspection"}


@dataclass(frozen=True)
class Request:
    """A decision or an approval as the user wrote it."""

    decision: str
    by: str
    reason: str = ""
    joint: str = ""
    date: str = ""
    inspection: str = ""  # the date of the run whose joint numbers it uses
    result: str = ""

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(astuple(self)).encode()).hexdigest()[:24]


def _meanings(titles: Sequence[str]) -> list[str]:
    return [_TITLES.get(squash(title), "") for title in titles]


def _lacks(titles: Sequence[str]) -> list[str]:
    meanings = _meanings(titles)
    return [name for name in _REQUIRED if name not in meanings]


_LAYOUT = Layout(
    "decisions", _lacks, "head the columns inspection, joint, decision, date, by and reason", "a file for each"
)


def holds_decisions(content: bytes, name: str) -> bool:
    """Whether a file in the inbox is a table of decisions, sound or not."""
    try:
        sheets = find_sheets(content, name, _LAYOUT)
    except InputError:
        return False
    has_depths = any("depth" in squash(title) for sheet in sheets for title in sheet.titles)
    return any(not one.lacks or (not has_depths and {"decision", "reason"}.isdisjoint(one.lacks)) for one in sheets)


def read_requests(content: bytes, name: str) -> dict[int, Request]:
    """By row number."""
    sheet, faults = read_sheet(content, name, _LAYOUT), Faults(name)
    meanings, body = _meanings(sheet.titles), sheet.body
    if twice := [one for one in meanings if one and meanings.count(one) > 1]:
        raise InputError(f"{name}: two columns give the {twice[0]}; keep one")
    columns = {one: cells.text.to_pylist() for one, cells in zip(meanings, body.columns, strict=False) if one}
    requests = {}
    for at, number in enumerate(body.row_numbers.tolist()):
        requests[number] = Request(**{one: cells[at] for one, cells in columns.items()})
        if body.overlong[at]:
            faults.add("there are more cells than headings; put a reason that has commas in quotes", number)
        elif not requests[number].inspection:
            faults.add("give the date of the inspection whose plan this is about", number)
    faults.refuse()
    return requests
