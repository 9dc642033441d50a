"""`piperel store`: list, compare, accept, withdraw, prune and web."""

import argparse
import json
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from piperel.data.errors import InputError
from piperel.flows.cli.commands.arguments import Commands
from piperel.flows.cli.commands.serve import _port

if TYPE_CHECKING:
    from piperel.data.store import LineStore, Store

Run = Callable[["Store", argparse.Namespace], None]


def register(commands: Commands) -> None:
    store = commands.add_parser("store", help="list, compare, accept, withdraw or prune a store's results")
    actions = store.add_subparsers(title="actions", metavar="ACTION", required=True)

    def add(name: str, run: Run, summary: str) -> argparse.ArgumentParser:
        parser = actions.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        parser.add_argument("--out", "--store", required=True, metavar="STORE", help="the store's folder or URL")
        parser.set_defaults(run=lambda arguments: run(_opened(arguments.out), arguments))
        return parser

    listing = add("list", _list, "list every result, and what became of it")
    compare = add("compare", _compare, "show the digs added and dropped between two results, and why")
    accept = add("accept", _accept, "make official a listing that was held back or withdrawn")
    withdraw = add("withdraw", _withdraw, "take an inspection out of its line's history")
    prune = add("prune", _prune, "show the superseded results, or with --yes delete them")
    web = add("web", _web, "serve the network's page and the published files, with no inbox or Prefect server")
    web.add_argument("--host", help="to listen on (default: 127.0.0.1); another needs a password")
    web.add_argument("--port", type=_port, help="default: 4201, or any that is free")
    compare.add_argument("before", metavar="RESULT", help="a result's id")
    compare.add_argument("after", nargs="?", metavar="RESULT", help="another (default: its line's current one)")
    for parser in (accept, withdraw):
        parser.add_argument("which", metavar="INSPECTION", help="its date, its id, or the id of its result")
    for parser in (listing, accept, withdraw, prune):
        parser.add_argument("--line", default="", metavar="NAME", help="only this line")
    for parser in (listing, compare):
        parser.add_argument("--json", action="store_true", help="print JSON")
    prune.add_argument("--what-ifs", action="store_true", help="what-ifs too")
    prune.add_argument("--yes", action="store_true", help="go ahead and delete")


def _opened(location: str) -> "Store":
    from piperel.data.store import Store

    return Store.existing(location)


def _list(store: "Store", arguments: argparse.Namespace) -> None:
    from piperel.data.store.layout import REPORT, WORKBOOK
    from piperel.tasks.upkeep.catalogue import lines_named, results_of

    rows: list[dict[str, Any]] = []
    for line in lines_named(store, arguments.line):
        results = results_of(line)
        if not arguments.json:
            _say(line.name)
        for result in results:
            record, whole = result.record, line.result(result.record.id) is not None
            digs = int(line.read_table("summary", record.id, ["digs"])["digs"].iloc[0]) if whole else None
            row = {"line_name": line.name, "result": record.id, "inspection": record.inspection, "date": record.date}
            row |= {"state": result.state, "digs": digs, "listing": record.source_name, "reasons": result.reasons}
            row |= {"what_if": record.what_if, "created_at": record.created_at.isoformat()}
            folder = line.result_folder(record.id)
            rows.append(row | {"files": {name: folder.locate(name) for name in (REPORT, WORKBOOK, *record.files)}})
            if not arguments.json:
                plan = f"{digs:,} dig{'s' * (digs != 1)}" if digs is not None else "files deleted"
                facts = f"{record.date}  {record.id}  {result.state.replace('_', ' '):<10}  {plan:>10}"
                _say(f"  {facts}  made {record.created_at:%Y-%m-%d %H:%M} UTC from {record.source_name}")
                _say(*(f"      {remark}" for remark in (*result.reasons, *record.what_if)))
        if not arguments.json:
            _list_ingested(line, {result.record.date for result in results})
    if arguments.json:
        print(json.dumps(rows, default=str))


def _list_ingested(line: "LineStore", assessed_dates: set[Any]) -> None:
    for run in reversed(line.accepted_inspections()):
        if run.date not in assessed_dates:
            _say(f"  {run.date}  {run.id}  ingested for growth, from {run.source_name}")
    for ruling in line.log.rulings().values():
        if ruling.result is None and ruling.state != "accepted":
            state = ruling.state.replace("_", " ")
            _say(f"  {ruling.date}  {ruling.inspection}  ingested and {state}, from {ruling.source_name}")
            _say(*(f"      {reason}" for reason in ruling.reasons))


def _compare(store: "Store", arguments: argparse.Namespace) -> None:
    from piperel.tasks.report.headlines import verdict
    from piperel.tasks.upkeep.catalogue import find_result
    from piperel.tasks.upkeep.comparison import compare_results

    line, before = find_result(store, arguments.before)
    if not (other := arguments.after or line.official_result()):
        raise InputError(f"{line.name} has no current result; name a second result")
    other_line, after = find_result(store, other)
    if other_line != line:
        raise InputError(f"{before.id} is of {line.name}, and {after.id} of {other_line.name}; name two of one line")
    found = compare_results(line, before, after)
    if arguments.json:
        digs = found.digs.astype(object).where(found.digs.notna(), None).to_dict("records")
        whole = {"before": before.id, "after": after.id, "causes": found.causes, "unchanged": found.unchanged}
        print(json.dumps(whole | {"digs": digs}, default=str))
        return
    _say(line.name)
    for label, record in (("Before", before), ("After", after)):
        _say(f"{label}, {record.id}: {verdict(line.read_table('summary', record.id).iloc[0])}")
    _say("", "What differs:", *(f"  {cause}" for cause in found.causes or ["Nothing."]), "")
    counts = found.digs["change"].value_counts()
    changes = ", ".join(f"{counts.get(change, 0):,} {change}" for change in ("added", "dropped", "sooner", "later"))
    _say(f"Digs: {changes}, {found.unchanged:,} unchanged.")
    for dig in found.digs.itertuples():
        due = ", then ".join(str(date) for date in (dig.due_date_before, dig.due_date_after) if date is not None)
        _say(f"  {dig.change:<7}  joint {dig.joint} at km {dig.distance_m / 1000:.3f}, due {due}", f"{'':11}{dig.why}")


def _accept(store: "Store", arguments: argparse.Namespace) -> None:
    from piperel.tasks.upkeep.rulings import accept

    line, inspection = accept(store, arguments.which, arguments.line)
    _say(f"Accepted {inspection.source_name} of {inspection.date}.")
    _say_what_stands(line)


def _withdraw(store: "Store", arguments: argparse.Namespace) -> None:
    from piperel.tasks.upkeep.rulings import withdraw

    line, inspections = withdraw(store, arguments.which, arguments.line)
    _say(*(f"Withdrew {one.source_name} of {one.date}. To undo that, accept {one.id}." for one in inspections))
    _say_what_stands(line)


def _say_what_stands(line: "LineStore") -> None:
    from piperel.tasks.publish.ranking import RANKING

    current = line.official_result()
    _say(f"The current result of {line.name} is {current}." if current else f"{line.name} has no current result.")
    ranking = line.store.root.read_frame(RANKING)
    _say(*filter(None, ranking.loc[ranking["line_name"] == line.name, "reason"]))


def _prune(store: "Store", arguments: argparse.Namespace) -> None:
    from piperel.tasks.upkeep.catalogue import lines_named
    from piperel.tasks.upkeep.pruning import prunable, prune, size_of

    count = size = 0
    for line in lines_named(store, arguments.line):
        results = prunable(line, what_ifs=arguments.what_ifs)
        sizes = {result.record.id: size_of(result) for result in results}
        for result in prune(line, results) if arguments.yes else results:
            record = result.record
            count, size = count + 1, size + sizes[record.id]
            _say(f"{line.name}  {record.date}  {record.id}  {result.state.replace('_', ' ')}")
    amount = f"{count:,} result{'s' * (count != 1)}, {size / 1e6:,.1f} MB"
    if not count:
        _say("Nothing to prune.")
    else:
        _say(f"Deleted {amount}." if arguments.yes else f"Would delete {amount}. Add --yes to go ahead.")


def _web(store: "Store", arguments: argparse.Namespace) -> None:
    from piperel.flows.web.server import serving_results

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with serving_results(store, arguments.host, arguments.port) as address, suppress(KeyboardInterrupt):
        print(f"Results: {address}\nStop with Ctrl-C.", flush=True)
        while True:
            time.sleep(3600)


def _say(*lines: str) -> None:
    """A listing's text must not steer the terminal."""
    for line in lines:
        print("".join(character if character.isprintable() else " " for character in line))
