"""`piperel budget`: one programme of digs for all lines. It needs no server."""

import argparse
import datetime as dt
import json
import sys
from dataclasses import asdict

from piperel.flows.cli.commands.arguments import Commands
from piperel.flows.cli.commands.assess import add_store_argument


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "budget",
        help="spread all lines' digs over the years, within a budget",
        description="Rules and the floor come first, and then the greatest reduction of risk.",
    )
    add_store_argument(parser)
    parser.add_argument("--digs-per-year", type=int, metavar="N", help="the most digs in a year")
    parser.add_argument("--money-per-year", type=float, metavar="SUM", help="the most to spend on digs in a year")
    parser.add_argument("--dig-cost", type=float, metavar="SUM", help="the cost of a dig on lines without [costs]")
    parser.add_argument("--years", type=int, metavar="N", help="how many to plan (default: 5, or to the last dig due)")
    parser.add_argument("--start", type=date, metavar="DATE", help="the first day, as 2027-01-01 (default: today)")
    parser.add_argument("--json", action="store_true", help="print the tables' locations as JSON")
    parser.set_defaults(run=run)


def date(text: str) -> dt.date:  # argparse names the function in its complaint
    return dt.date.fromisoformat(text)


def run(arguments: argparse.Namespace) -> None:
    from piperel.data.store import Store
    from piperel.tasks.budget.programme import Budget
    from piperel.tasks.budget.publish import publish_budget

    limits = arguments.digs_per_year, arguments.money_per_year, arguments.dig_cost, arguments.years
    budget = Budget(arguments.start or dt.date.today(), *limits)
    published = publish_budget(Store.existing(arguments.out), budget)
    for warning in published.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if arguments.json:
        print(json.dumps(asdict(published), indent=1))
    else:
        print(published.headline, f"Page: {published.page}", f"Programme: {published.tables['programme']}", sep="\n")
