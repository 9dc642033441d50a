"""`piperel read`: show how a listing is understood, with no server and no store."""

import argparse
import sys

from piperel.flows.cli.commands.arguments import Commands, add_listing_arguments


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "read",
        help="print a listing's features as CSV",
        description="Print the features table as CSV. How the file was understood goes to standard error.",
    )
    add_listing_arguments(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from piperel.data.defects.sections import apply_sections
    from piperel.data.errors import InputError
    from piperel.data.files import read_input
    from piperel.data.listing import read_listing
    from piperel.data.listing.details.design_pressure import thin_wall_warnings
    from piperel.data.listing.formats.text import write_features
    from piperel.data.settings import load_settings

    settings = load_settings(arguments.config, {"listing": {"sheet": arguments.sheet}}, need_date=False)
    reading = read_listing(read_input(arguments.file), arguments.file, settings)
    warnings = list(reading.warnings)
    if settings.sections:  # which the reader does not apply
        try:
            warnings += thin_wall_warnings(apply_sections(reading.features, settings).features, settings.line)
        except InputError as error:
            warnings.append(f"the wall was not checked against MAOP, as the sections cannot be applied: {error}")
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in reading.features["kind"].value_counts().items())
    lines = [
        f"{arguments.file}: {len(reading.features):,} features" + (f" ({kinds})" if kinds else ""),
        *(f"note: {note}" for note in reading.notes),
        *(f"warning: {warning}" for warning in warnings),
        *(f"set aside: row {row.source_row}: {row.reason}" for row in reading.set_aside.itertuples()),
    ]
    print("\n".join(lines), file=sys.stderr)
    write_features(reading.features, sys.stdout.buffer)
    sys.stdout.buffer.flush()
