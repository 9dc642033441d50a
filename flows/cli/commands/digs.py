"""`piperel digs`: record what was dug, measured and repaired. It needs no server."""

import argparse

from piperel.flows.cli.commands.arguments import Commands
from piperel.flows.cli.commands.assess import add_store_argument


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "digs",
        help="record digs, repairs and field depths for the next assessment",
        description="Record digs. The same joint and date again correct a dig, and the repair withdraw takes it back.",
    )
    parser.add_argument("records", metavar="RECORDS", help="a CSV file or workbook with joint, date and repair")
    parser.add_argument("--config", required=True, metavar="LINE.toml", help="the line's settings")
    add_store_argument(parser)
    parser.add_argument("--sheet", default="", help="the sheet to read, when several hold records")
    parser.add_argument("--date", default="", help="the date of the run whose joint numbers the records use")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from piperel.data.settings import load_settings
    from piperel.tasks.field.record import record_digs

    settings = load_settings(arguments.config, need_date=False)
    recorded = record_digs(arguments.records, settings, arguments.out, arguments.sheet, arguments.date)
    print(*recorded.lines, sep="\n")
    if recorded.changed:
        print("Run piperel assess again to bring the plan up to date.")
