"""`piperel bootstrap`, `piperel sweep`, `piperel profile` and `piperel reproduce`."""

import argparse
import os
from typing import TYPE_CHECKING, Any

from piperel.data.errors import InputError
from piperel.flows.cli.commands.arguments import Commands
from piperel.flows.plumbing.environment import prepare_prefect

if TYPE_CHECKING:
    from piperel.tasks.studies.study import Study

_VARIABLES = ("pressure", "depth", "length", "wall", "radius", "dent", "year")


def register(commands: Commands) -> None:
    bootstrap = commands.add_parser("bootstrap", help="estimate a failure probability from records alone")
    bootstrap.add_argument("records", metavar="RECORDS", help="CSV or Excel, with columns d, D, L, mt, Pa, sy and t")
    bootstrap.add_argument("--resamples", type=int, default=10_000, metavar="N", help="default: %(default)s")
    bootstrap.add_argument("--confidence", type=float, default=0.95, metavar="SHARE", help="default: %(default)s")
    bootstrap.add_argument("--seed", type=int, default=0, metavar="N", help="default: %(default)s")

    sweep = commands.add_parser("sweep", help="vary one input of one defect, and find its limit for a target")
    sweep.add_argument("--vary", required=True, choices=_VARIABLES, help="year also gives the reliability function")
    sweep.add_argument("--depth", default="", help="of the metal loss or gouge: 40%% of the wall, or 3.5mm")
    sweep.add_argument("--length", default="", help="of the metal loss or gouge: 120mm")
    sweep.add_argument("--dent", default="", help="the depth of a dent around it: 2%% of the diameter, or 12mm")
    sweep.add_argument("--gouge", action="store_true", help="it is a gouge, which does not grow, not corrosion")
    sweep.add_argument("--year", type=int, default=0, metavar="N", help="failure by this year (default: today)")
    sweep.add_argument("--target", type=float, default=0.0, metavar="PF", help="default: the safety class's")
    sweep.add_argument("--from", dest="start", default="", metavar="VALUE", help="the range's start, with its unit")
    sweep.add_argument("--to", dest="stop", default="", metavar="VALUE", help="the range's end")
    sweep.add_argument("--points", type=int, default=17, metavar="N", help="default: %(default)s")

    profile = commands.add_parser("profile", help="find the burst pressure of a measured depth profile")
    profile.add_argument("file", metavar="PROFILE", help="CSV or Excel, with columns position and depth")

    reproduce = commands.add_parser("reproduce", help="recompute the four papers' examples and figures")
    reproduce.add_argument("--out", default="piperel-reproduce", metavar="DIR", help="default: %(default)s")
    reproduce.set_defaults(run=lambda arguments: _run("reproduce", {}, arguments.out))

    for parser in (sweep, profile):
        parser.add_argument("--config", required=True, metavar="LINE.toml", help="the line's settings")
        parser.add_argument("--wall", default="", help="the wall thickness, instead of the settings': 8.7mm")
    for parser in (bootstrap, profile):
        parser.add_argument("--sheet", default="", help="the sheet to read, when a workbook has several")
    for parser, run in ((bootstrap, _bootstrap), (sweep, _sweep), (profile, _profile)):
        parser.add_argument("--out", default="", metavar="DIR", help="also write the tables, charts and a page there")
        parser.set_defaults(run=run)


def _inputs(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name not in ("run", "out")}


# Each command makes its request once itself, so that a mistake is reported before Prefect starts.
def _bootstrap(arguments: argparse.Namespace) -> None:
    from piperel.tasks.studies.bootstrap import bootstrap_request

    bootstrap_request(**_inputs(arguments))
    _run("bootstrap", _inputs(arguments), arguments.out)


def _sweep(arguments: argparse.Namespace) -> None:
    from piperel.tasks.studies.sweep_request import sweep_request

    sweep_request(**_inputs(arguments))
    _run("sweep", _inputs(arguments), arguments.out)


def _profile(arguments: argparse.Namespace) -> None:
    from piperel.tasks.studies.profile import profile_request

    profile_request(**_inputs(arguments))
    _run("profile", _inputs(arguments), arguments.out)


def _run(flow: str, inputs: dict[str, Any], out: str) -> None:
    from piperel.data.files import absolute, filesystem

    if out and os.path.isfile(filesystem(out)[1]):
        raise InputError(f"--out {out}: this is a file; name a folder")
    prepare_prefect()
    from piperel.flows import studies

    study = getattr(studies, flow)(**inputs, out=out)
    _print(study)
    if out:
        print(f"Tables and charts: {absolute(out).rstrip('/')}/{study.page}")


def _print(study: "Study") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200  # a row stays on one line in a file or a pipe
    for section in study.sections:
        console.print(section.title, style="bold")
        table = Table(*section.rows[0], box=box.SIMPLE)
        for column in table.columns:
            column.overflow = "fold"  # never cut a number short
        for row in section.shown_rows():
            table.add_row(*row.values())
        console.print(table)
        console.print(*section.notes, "", sep="\n", soft_wrap=True)
