"""`piperel assess`, `piperel ingest` and `piperel demo`."""

import argparse
import json
import sys
import tempfile
from contextlib import ExitStack, redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from piperel.flows.cli.commands.arguments import Commands, add_listing_arguments
from piperel.flows.plumbing.environment import keep_the_terminal, prepare_prefect

if TYPE_CHECKING:
    from piperel.tasks.ingest import Source
    from piperel.tasks.job import Job
    from piperel.tasks.publish.result import Published

_SLOW_TO_READ_BYTES = 5_000_000


def register(commands: Commands) -> None:
    demo = commands.add_parser("demo", help="assess a synthetic line with two inspections")
    demo.add_argument("--out", default="piperel-demo", metavar="STORE", help="where to publish (default: %(default)s)")
    demo.add_argument("--samples", metavar="DIR", help="only write sample files there, to try the other commands on")
    demo.set_defaults(run=_demo)

    ingest = commands.add_parser("ingest", help="store a listing without assessing it, to measure growth from")
    assess = commands.add_parser("assess", help="assess a listing, and publish its tables and report")
    for parser in (ingest, assess):
        add_listing_arguments(parser)
        add_store_argument(parser)
        parser.add_argument("--date", default="", help="the inspection date, as 2025-06-01, instead of the settings'")
    add_cluster_arguments(assess)
    assess.add_argument("--accept", action="store_true", help="make it official even if it looks like a fragment")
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
    from piperel.tasks.ingest import ingest_listing, read_source
    from piperel.tasks.publish.result import adopt_inspection, held_back_warning

    job = job_for(*_request(arguments))
    source = None if job.store.inspection(job.inspection) else read_source(job)
    prepare_prefect()
    record = ingest_listing(job, source)
    from piperel.flows.assess import ingest

    print(ingest(*_request(arguments)))
    warnings = list(record.warnings)
    if reasons := adopt_inspection(job):
        warnings.append(held_back_warning(job.store, job.inspection, reasons))
    print(*record.notes, *(f"Warning: {warning}" for warning in warnings), sep="\n", file=sys.stderr)


def _assess(arguments: argparse.Namespace) -> None:
    from piperel.data.files import filesystem
    from piperel.data.frames import release_memory
    from piperel.flows.cli.terminal import print_summary
    from piperel.flows.plumbing.local_cluster import head_start
    from piperel.flows.request import job_for, validate

    job = job_for(*_request(arguments))
    with ExitStack() as stack, redirect_stdout(sys.stderr):
        if job.store.result(job.result) is None:
            keep_the_terminal()
            workers = partial(head_start, arguments.workers, arguments.scheduler)  # they take seconds to load
            fs, path = filesystem(job.listing)
            if fs.size(path) > _SLOW_TO_READ_BYTES:
                stack.enter_context(workers())
            source = validate(job)
            stack.enter_context(workers())
            prepare_prefect(partial(_keep, job, source))
            del source
            release_memory()
            published = _run_flow(arguments)
        else:
            published = _reuse(job, arguments)
    print_summary(job.store, published, sys.stderr if arguments.json else sys.stdout)
    if arguments.json:
        held_back = {"official": False, "held_back": published.held_back} if published.held_back else {}
        print(json.dumps({"tables": published.tables, "report": published.report} | held_back))


def _keep(job: "Job", source: "Source | None") -> None:
    """Store what the validation read, or a worker would have to parse a long listing all over again."""
    import piperel.flows.assess  # noqa: F401  (it too loads while the server starts)
    from piperel.tasks.ingest import ingest_listing

    ingest_listing(job, source)


def _reuse(job: "Job", arguments: argparse.Namespace) -> "Published":
    """No server is started, unless the result's coming back into force is something to tell of."""
    from piperel.tasks.announce.news import claim_news, current_summary, is_exceeding, is_news, refresh_ranking
    from piperel.tasks.job import job_to_renew
    from piperel.tasks.publish.result import adopt_result

    line, published = job.store, adopt_result(job, reused=True)
    refresh_ranking(line.store)
    news = summary if (summary := current_summary(line)) is not None and is_news(line, summary) else None
    if (news is not None and is_exceeding(news)) or (published.held_back and arguments.accept) or job_to_renew(line):
        prepare_prefect()
        return _run_flow(arguments)
    if news is not None:
        claim_news(line, news)
    return published


def _run_flow(arguments: argparse.Namespace) -> "Published":
    from piperel.flows.assess import assess

    options = {name: getattr(arguments, name) for name in ("workers", "scheduler", "accept")}
    published: Published = assess(*_request(arguments), **options)
    return published


def _demo(arguments: argparse.Namespace) -> None:
    from piperel.data.synthetic.demo import write_demo
    from piperel.data.synthetic.samples import write_samples

    print("The demo line is synthetic: it was generated, and describes no real pipeline.")
    if arguments.samples:
        print(*write_samples(Path(arguments.samples)), sep="\n")
        return
    from piperel.flows.request import job_for
    from piperel.tasks.field.record import record_digs
    from piperel.tasks.ingest import ingest_listing

    with tempfile.TemporaryDirectory() as folder:
        demo = write_demo(Path(folder))
        common = {"config": str(demo.config), "out": arguments.out, "sheet": "", "workers": 0, "scheduler": ""}
        runs = [argparse.Namespace(file=str(path), date=str(date), **common) for path, date in demo.runs]
        for run in runs:  # the last too, since the dig records name its joints
            job = job_for(*_request(run))
            job.store.accept_inspection(ingest_listing(job))
        record_digs(str(demo.digs), job.settings, arguments.out)
        _assess(argparse.Namespace(json=False, accept=False, **vars(runs[-1])))
