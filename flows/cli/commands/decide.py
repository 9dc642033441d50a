"""`piperel decide` and `piperel approve`."""

import argparse
import sys
from contextlib import redirect_stdout

from piperel.flows.cli.commands.arguments import Commands
from piperel.flows.cli.commands.assess import add_cluster_arguments, add_store_argument
from piperel.flows.plumbing.environment import keep_the_terminal, prepare_prefect


def register(commands: Commands) -> None:
    decide = commands.add_parser("decide", help="add, defer, bring forward or dismiss a dig")
    approve = commands.add_parser("approve", help="approve a line's current result")
    decide.add_argument("decision", choices=("add", "defer", "advance", "dismiss", "withdraw"))
    decide.add_argument("joint", metavar="JOINT", help="its number in the current result, or its dig id")
    decide.add_argument("--date", default="", help="the day to dig by, as 2030-06-01")
    for parser in (decide, approve):
        add_store_argument(parser)
        parser.add_argument("--line", default="", metavar="NAME", help="needed if the store has several")
        parser.add_argument("--by", required=True, metavar="NAME", help="the engineer who signs")
        parser.add_argument("--reason", required=parser is decide, default="", help="kept for good")
        parser.add_argument("--result", default="", metavar="ID", help="refuse unless this is the current result")
    add_cluster_arguments(decide)
    decide.set_defaults(run=_decide)
    approve.set_defaults(run=_record, decision="approve", joint="", date="")


def _record(arguments: argparse.Namespace) -> None:
    from piperel.data.inputs.decisions import Request
    from piperel.tasks.decide.record import find_line, record_request

    given = {name: getattr(arguments, name) for name in ("decision", "by", "reason", "joint", "date", "result")}
    print(record_request(find_line(arguments.out, arguments.line), Request(**given)))


def _decide(arguments: argparse.Namespace) -> None:
    from piperel.data.store.layout import REPORT
    from piperel.tasks.decide.record import find_line
    from piperel.tasks.report.headlines import actions, caveats

    _record(arguments)  # bad input is refused before any server starts
    line = find_line(arguments.out, arguments.line)
    with redirect_stdout(sys.stderr):
        keep_the_terminal()
        prepare_prefect()
        from piperel.flows.decide import renew_line

        result = renew_line(arguments.out, line.name, arguments.workers, arguments.scheduler)
    summary = line.read_table("summary", result).iloc[0]
    print(actions(summary)[0], *caveats(summary), sep="\n")
    print(f"Result {result} is a draft. Report: {line.result_folder(result).locate(REPORT)}")
