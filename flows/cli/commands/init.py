"""`piperel init`: a first settings file, from what a listing says."""

import argparse
import sys

from piperel.data.errors import InputError
from piperel.flows.cli.commands.arguments import Commands


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "init",
        help="write a commented settings file for a listing",
        description="Write settings from what the listing says. What it does not say is marked for you to fill in.",
    )
    parser.add_argument("file", metavar="FILE", help="the vendor's listing")
    parser.add_argument("--sheet", help="the sheet to read, when a workbook has several")
    parser.add_argument("--out", metavar="LINE.toml", help="the file to write (default: standard output)")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from piperel.data.files import read_input
    from piperel.data.listing.advice.starter import starter_settings

    settings = starter_settings(read_input(arguments.file), arguments.file, arguments.sheet).encode()
    if arguments.out is None:
        sys.stdout.buffer.write(settings)
        sys.stdout.buffer.flush()
        return
    try:
        with open(arguments.out, "xb") as file:
            file.write(settings)
    except FileExistsError:
        raise InputError(f"{arguments.out}: exists already and is left as it is; give another name") from None
    except OSError as error:
        raise InputError(f"{arguments.out}: cannot be written: {error.strerror}; check the folder") from None
    print(f"Wrote {arguments.out}. Fill in what it marks, then check it with piperel read.", file=sys.stderr)
