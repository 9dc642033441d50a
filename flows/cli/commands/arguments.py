"""Arguments that several commands share."""

import argparse
from typing import TypeAlias

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_listing_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the vendor's listing")
    parser.add_argument("--config", required=True, metavar="LINE.toml", help="the line's settings")
    parser.add_argument("--sheet", help="the sheet to read, when a workbook has several")
