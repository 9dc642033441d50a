"""`piperel assess`, `piperel ingest` and `piperel demo`."""

import argparse
import json
import sys
import tempfile
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

from piperel.flows.cli.commands.arguments import Commands, add_listing_arguments
from piperel.flows.plumbing.environment import prepare_prefect

if TYPE_CHECKING:
    from piperel.tasks.publish.result import Published


def register(commands: Commands) -> None:
    demo = commands.add_parser("demo", help="assess a synthetic line with two inspections")
    demo.add_argument("--out", default="piperel-demo", metavar="STORE", help="where to publish (default: %(default)s)")
    demo.set_defaults(run=_demo)

    ingest = commands.add_parser("ingest", help="store a listing without assessing it, to measure growth from")
    assess = commands.add_parser("assess", help="assess a listing, and publish its tables and report")
    for parser in (ingest, assess):
        add_listing_arguments(parser)
        add_store_argument(parser)
        parser.add_argument("--date", default="", help="the inspection date, as 2025-06-01, instead of the settings'")
    add_cluster_arguments(assess)
    assess.add_argument("--json", action="store_true", help="print only the locations of the tables and report")
    ingest.set_defaults(run=_ingest)
    assess.set_defaults(run=_assess)


def add_store_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="STORE", help="a folder, or a URL such as s3://bucket/path")


def add_cluster_arguments(parser: argparse.ArgumentParser) -> None:
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument(
        "--workers", type=_positive, default=0, metavar="N", help="local processes (default: the cores)"
    )
    cluster.add_argument("--scheduler", default="", metavar="ADDRESS", help="an existing Dask cluster")


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def _request(arguments: argparse.Namespace) -> tuple[str, str, str, str, str]:
    return arguments.file, arguments.config, arguments.out, arguments.sheet or "", arguments.date


def _ingest(arguments: argparse.Namespace) -> None:
    from piperel.flows.request import job_for

    job = job_for(*_request(arguments))
    prepare_prefect()
    from piperel.flows.assess import ingest

    print(ingest(*_request(arguments)))
    if record := job.store.inspection(job.inspection):
        print(*record.notes, *(f"Warning: {warning}" for warning in record.warnings), sep="\n", file=sys.stderr)


def _assess(arguments: argparse.Namespace) -> None:
    from piperel.flows.cli.terminal import print_summary
    from piperel.flows.request import job_for
    from piperel.tasks.publish.result import adopt_result

    job = job_for(*_request(arguments))
    published = adopt_result(job, reused=True) if job.store.result(job.result) else _run_flow(arguments)
    print_summary(job.store, published, sys.stderr if arguments.json else sys.stdout)
    if arguments.json:
        print(json.dumps({"tables": published.tables, "report": published.report}))


def _run_flow(arguments: argparse.Namespace) -> "Published":
    with ExitStack() as stack, redirect_stdout(sys.stderr):

        def load() -> None:
            from piperel.flows.plumbing.local_cluster import head_start

            stack.enter_context(head_start(arguments.workers, arguments.scheduler))
            import piperel.flows.assess
            import piperel.tasks.report  # noqa: F401

        prepare_prefect(meanwhile=load)
        from piperel.flows.assess import assess

        return assess(*_request(arguments), workers=arguments.workers, scheduler=arguments.scheduler)


def _demo(arguments: argparse.Namespace) -> None:
    from piperel.data.synthetic.demo import write_demo

    print("The demo line is synthetic: it was generated, and describes no real pipeline.")
    with tempfile.TemporaryDirectory() as folder:
        demo = write_demo(Path(folder))
        common = {"config": str(demo.config), "out": arguments.out, "sheet": "", "workers": 0, "scheduler": ""}
        *earlier, last = (argparse.Namespace(file=str(path), date=str(date), **common) for path, date in demo.runs)
        prepare_prefect()
        from piperel.flows.assess import ingest

        for run in earlier:
            ingest(*_request(run))
        _assess(argparse.Namespace(json=False, **vars(last)))
