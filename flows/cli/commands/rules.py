"""`piperel rules`: print a set of repair rules, to copy and edit, or check one's own."""

import argparse
import sys

from piperel.flows.cli.commands.arguments import Commands


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "rules",
        help="print repair rules to copy and edit",
        description="Check a set of repair rules and print it as TOML. Name your copy as code under [criteria].",
    )
    parser.add_argument("code", metavar="CODE", help="49cfr192, 49cfr195, or the path of your own rules")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from piperel.data.criteria.rules import load_rules, rules_text

    load_rules(arguments.code)
    sys.stdout.buffer.write(rules_text(arguments.code).encode())
    sys.stdout.buffer.flush()
