"""Checking decisions and approvals against a line's current result, and storing all of them or none."""

import datetime as dt
from functools import cached_property
from typing import Any, get_args

import pandas as pd

from piperel.data.defects.evidence import evidence_of
from piperel.data.errors import InputError
from piperel.data.files import read_input
from piperel.data.inputs.decisions import Request, read_requests
from piperel.data.inputs.digs import Faults
from piperel.data.store import LineStore, Store
from piperel.data.store.decisions import Action, Approval, Decision, append, read_approvals, read_decisions
from piperel.data.tables.dates import parse_date
from piperel.data.wording import counted, quoted, some
from piperel.tasks.publish.ranking import behind_the_store

_LONGEST_TEXT = 1000
_FURTHEST_YEARS = 30  # a later date is a slip of the keyboard


def find_line(store: str, name: str) -> LineStore:
    """By name or key. The name may be left empty where the store has only one line."""
    results = Store.existing(store)
    current, name = results.current(), name.strip()
    found = current["line_name"][current["line_name"].eq(name) | current["line"].eq(name) | (not name)]
    if len(found) != 1:
        raise InputError(f"name a line that has a current result: {some(map(quoted, current['line_name'])) or 'none'}")
    return results.line(found.iloc[0])


def record_request(line: LineStore, request: Request) -> str:
    """Return what to tell the user."""
    entry = _Current(line).checked(request, "")
    append(line.approval_folder() if isinstance(entry, Approval) else line.decision_folder(), [entry])
    return _account(entry)


def record_table(line: LineStore, location: str) -> list[str]:
    """A row is recorded once only, or a file that stays in the inbox would confirm a reopened decision unseen."""
    requests, faults = read_requests(read_input(location), location), Faults(location)
    known = {entry.row_digest for entry in (*read_decisions(line), *read_approvals(line))}
    current, entries = _Current(line), []
    for number, request in requests.items():
        if request.digest not in known:
            try:
                entries.append(current.checked(request, request.digest))
            except InputError as error:
                faults.add(str(error), number)
    faults.refuse()
    decisions = [entry for entry in entries if isinstance(entry, Decision)]
    if 0 < len(decisions) < len(entries):
        raise InputError(f"{location}: its decisions will make a new result; record them first, and then approve that")
    if len({decision.dig_id for decision in decisions}) < len(decisions):
        raise InputError(f"{location}: two new rows are about one joint; keep the one that holds")
    append(line.decision_folder() if decisions else line.approval_folder(), entries)
    return [f"{counted(len(entries), 'new row')} recorded.", *map(_account, entries)]


def _account(entry: Decision | Approval) -> str:
    if isinstance(entry, Approval):
        return f"{quoted(entry.by)} approved result {entry.result}."
    date = f", to be dug by {entry.date}" if entry.date else ""
    return f"Recorded for {quoted(entry.by)}: {entry.action} joint {quoted(entry.joint)}{date}."


def _text(text: str, what: str, *, needed: bool = True) -> str:
    words = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    if (needed and not words) or len(words) > _LONGEST_TEXT:
        raise InputError(f"give {what}, in at most {_LONGEST_TEXT:,} characters")
    return words


class _Current:
    """The result that the engineer is looking at."""

    def __init__(self, line: LineStore) -> None:
        if (record := line.record(result) if (result := line.official_result()) else None) is None:
            raise InputError(f"{quoted(line.name)} has no current result to decide on; assess its listing first")
        self.line, self.record = line, record

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        names = ("defects", "history", "digs", "repairs", "decisions")
        return {name: self.line.read_table(name, self.record.id) for name in names}

    def checked(self, request: Request, digest: str) -> Decision | Approval:
        record, action = self.record, request.decision.strip().lower().replace("bring forward", "advance")
        if action not in (actions := (*get_args(Action), "approve")):
            raise InputError(f"{quoted(request.decision)} is no decision; use one of {', '.join(actions)}")
        if request.inspection.strip() and parse_date(request.inspection) != record.date:
            raise InputError(
                f"the current plan is of the inspection of {record.date}, not {quoted(request.inspection)}"
            )
        if request.result.strip() not in ("", record.id):
            raise InputError(f"the current result is {record.id}, not {quoted(request.result)}; look at that one first")
        signed: dict[str, Any] = {
            "by": _text(request.by, "the engineer's name"),
            "reason": _text(request.reason, "a reason", needed=action != "approve"),
            "result": record.id,
            "recorded_at": dt.datetime.now(dt.UTC),
            "row_digest": digest,
        }
        if action != "approve":
            return Decision(**signed, **self._decided(action, request))
        if request.joint.strip() or (digest and not request.result):
            raise InputError("an approval is of a whole result; give the result's id, and no joint")
        if doubts := behind_the_store(self.line, record.id, record.date):
            raise InputError(f"result {record.id} is out of date, and cannot be approved. {' '.join(doubts)}")
        return Approval(**signed)

    def _decided(self, action: str, request: Request) -> dict[str, Any]:
        defects, repairs, decisions = (self.tables[name] for name in ("defects", "repairs", "decisions"))
        dig_id, joint = self._joint(request.joint.strip())
        date = _date(action, request.date)
        due = min(repairs["due_date"][repairs["dig_id"].eq(dig_id)], default=None)
        earlier = decisions[decisions["dig_id"].eq(dig_id)]
        undecided = min(earlier["due_date_without_decision"].dropna(), default=None) if len(earlier) else due
        name = f"joint {quoted(joint)}"
        if action == "withdraw":
            if earlier.empty and all(one.dig_id != dig_id for one in read_decisions(self.line)):
                raise InputError(f"{name} has no decision to withdraw")
        elif due is None and action != "add" and earlier.empty:
            raise InputError(f"the plan has no dig of {name}; use add to give it one")
        elif date and undecided and action != "defer" and date > undecided:
            raise InputError(f"without a decision {name} is due by {undecided}; use defer for a later date")
        elif date and action == "defer" and date < (undecided or date):
            raise InputError(f"without a decision {name} is due by {undecided}; use advance for an earlier date")
        own = defects[defects["joint_id"].eq(dig_id)]
        evidence = evidence_of(own, self.tables["history"], self.tables["digs"])
        return {"action": action, "dig_id": dig_id, "joint": joint, "date": date, "evidence": evidence}

    def _joint(self, text: str) -> tuple[str, str]:
        """The lasting id and the label of the joint that the text names by either."""
        defects = self.tables["defects"].rename(columns={"joint_id": "dig_id"})
        if len(defects) and defects["dig_id"].isna().all():
            raise InputError("this result is from an earlier piperel, and its joints have no ids; assess it again")
        tables = (self.tables["repairs"], defects, self.tables["decisions"].query("state == 'unplaced'"))
        for column in ("dig_id", "joint"):
            found = pd.concat(table.loc[table[column].eq(text), ["dig_id", "joint"]] for table in tables)
            if len(ids := found["dig_id"].unique()) > 1:
                raise InputError(f"several joints are numbered {quoted(text)}; give one dig id of {some(ids)}")
            if len(ids):
                return ids[0], next(iter(found["joint"].dropna()), text)
        raise InputError(f"the result of {self.record.date} has no joint {quoted(text)} with a defect in it")


def _date(action: str, text: str) -> dt.date | None:
    if action in ("dismiss", "withdraw"):
        if text.strip():
            raise InputError(f"{action} takes no date; use defer to move a dig")
        return None
    date, today = parse_date(text) if text.strip() else None, dt.date.today()
    if date is None or date < today or date.year > today.year + _FURTHEST_YEARS:
        raise InputError(f"give the day to dig by, as {today}, from today to {_FURTHEST_YEARS} years ahead")
    return date
