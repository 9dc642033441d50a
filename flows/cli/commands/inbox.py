"""`piperel assess-inbox`: one sweep, for cron and for backfills."""

import argparse
import hashlib
import math
import os
import sys
from collections import Counter
from contextlib import ExitStack, redirect_stdout
from typing import TYPE_CHECKING

from piperel.data.errors import InputError, OperationError
from piperel.flows.cli.commands.arguments import Commands
from piperel.flows.cli.commands.assess import add_cluster_arguments, add_store_argument
from piperel.flows.plumbing.environment import prepare_prefect

if TYPE_CHECKING:
    from piperel.data.store import Store
    from piperel.data.store.receipts import Receipt
    from piperel.tasks.inbox.scan import Scan

_DONE = ("assessed", "recorded")
_NEEDS_MENDING = ("refused", "ambiguous")


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "assess-inbox",
        help="assess whatever is new in an inbox, once, and exit",
        description="Sweep an inbox once. The status is 2 while a file stands refused, and 1 while one is unfinished.",
    )
    parser.add_argument("inbox", metavar="INBOX", help="a folder or URL, with a folder for each line")
    add_store_argument(parser)
    add_settle_argument(parser, 5)
    add_cluster_arguments(parser)
    parser.set_defaults(run=_assess_inbox)


def add_settle_argument(parser: argparse.ArgumentParser, default: float) -> None:
    meaning = "how long a file must stay unchanged before it is read (default: %(default)s)"
    parser.add_argument("--settle", type=seconds, default=default, metavar="SECONDS", help=meaning)


def seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value <= 366 * 86_400:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds, from 0 to a year")
    return value


def inbox_and_store(inbox: str, out: str) -> "tuple[Scan, Store]":
    from piperel.data.store import Store
    from piperel.tasks.inbox.scan import scan_inbox

    scan, store = scan_inbox(inbox), Store.at(out)
    if os.path.normpath(store.root.location) == os.path.normpath(scan.inbox):
        raise InputError(f"the inbox and --out are both {scan.inbox}; give the store a folder of its own")
    return scan, store


def _assess_inbox(arguments: argparse.Namespace) -> None:
    scan, store = inbox_and_store(arguments.inbox, arguments.out)  # start-up now counts towards the settling time
    before = _receipts(store)
    try:
        outcomes = _sweep(scan, store, arguments, {receipt.stamp for receipt in before.values()})
    except OperationError:
        _print_changes(before, _receipts(store))
        raise
    after = _receipts(store)
    _print_changes(before, after)
    states = {name: receipt.outcome for name, receipt in after.items()} | outcomes
    counts = Counter(state.replace("_", " ") for state in states.values())
    print(f"The inbox: {', '.join(f'{count} {state}' for state, count in counts.items()) or 'empty'}.")
    print(f"Ranking: {store.root.locate('ranking.parquet')}")
    if unfinished := [name for name, state in states.items() if state in ("started", "failed", "cancelled")]:
        raise OperationError(f"not assessed, and given up until touched or changed: {', '.join(unfinished)}")
    if refused := [name for name, state in states.items() if state in _NEEDS_MENDING]:
        raise InputError(f"not assessed until mended: {', '.join(refused)}")


def _sweep(scan: "Scan", store: "Store", arguments: argparse.Namespace, known: set[str]) -> dict[str, str]:
    from piperel.tasks.inbox.deliveries import LISTING_SUFFIXES

    new_lines = sum(
        any(name.lower().endswith(LISTING_SUFFIXES) and stamp not in known for name, stamp in files.items())
        for files in scan.folders.values()
    )
    with ExitStack() as stack, redirect_stdout(sys.stderr):

        def meanwhile() -> None:
            from piperel.flows.plumbing.claims import home_lock
            from piperel.flows.plumbing.local_cluster import head_start

            name = hashlib.sha256(os.fsencode(store.root.location)).hexdigest()[:16]
            stack.enter_context(home_lock(name, f"another piperel assess-inbox is still filling {arguments.out}"))
            stack.enter_context(head_start(arguments.workers, arguments.scheduler, new_lines))
            import piperel.flows.inbox  # noqa: F401

        prepare_prefect(meanwhile)
        from piperel.flows.inbox import sweep_inbox

        return sweep_inbox(scan.inbox, store.root.location, arguments.settle, arguments.workers, arguments.scheduler)


def _receipts(store: "Store") -> "dict[str, Receipt]":
    from piperel.data.store.receipts import Receipts

    return {name: receipt for name, receipt in sorted(Receipts(store).read().items()) if receipt.in_inbox}


def _print_changes(before: "dict[str, Receipt]", after: "dict[str, Receipt]") -> None:
    """And the reasons that still stand from earlier sweeps."""
    from piperel.flows.cli.terminal import printable

    for name, receipt in after.items():
        if name not in before or receipt.tried_at != before[name].tried_at or receipt.outcome not in _DONE:
            print(printable(f"{name}: {receipt.outcome.replace('_', ' ')}. {receipt.message}".rstrip()))
