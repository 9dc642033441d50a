"""Deleting results that others have replaced. Listings, inspections and dig records are never deleted."""

from piperel.data.store import LineStore
from piperel.data.store.decisions import read_approvals
from piperel.tasks.upkeep.catalogue import Catalogued, results_of


def prunable(line: LineStore, *, what_ifs: bool = False) -> list[Catalogued]:
    states = ("superseded", "what_if") if what_ifs else ("superseded",)
    approved = {approval.result for approval in read_approvals(line)}  # what was signed must stay to be read
    return [result for result in results_of(line) if result.state in states and result.record.id not in approved]


def size_of(result: Catalogued) -> int:
    """In bytes."""
    line, record = result.line, result.record
    folders = [line.result_folder(record.id), *(line.table_folder(table, record.id) for table in record.tables)]
    return sum(folder.size() for folder in folders)


def prune(line: LineStore, results: list[Catalogued]) -> list[Catalogued]:
    """Delete results that `prunable` gave, and give those that were deleted."""
    deleted = []
    for result in results:
        record = result.record
        if any(entry.id == record.id for entry in line.log.standing("results")):
            continue  # its request was repeated a moment ago
        for table in record.tables:
            line.table_folder(table, record.id).delete()
        line.result_folder(record.id).delete()  # last, so that a pruning that is cut short can be repeated
        deleted.append(result)
    return deleted
