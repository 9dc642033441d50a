"""`piperel serve`."""

import argparse
import re
import signal

from piperel.data.errors import InputError
from piperel.flows.cli.commands.arguments import Commands
from piperel.flows.cli.commands.assess import add_cluster_arguments, add_store_argument
from piperel.flows.cli.commands.inbox import add_settle_argument, inbox_and_store, seconds


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "serve",
        help="watch an inbox, and serve every flow in the Prefect UI",
        description="Start a Prefect server, or join the one at PREFECT_API_URL, and run every flow until stopped.",
    )
    parser.add_argument("--inbox", required=True, metavar="DIR", help="a folder or URL, with a folder for each line")
    add_store_argument(parser)
    parser.add_argument(
        "--every", type=seconds, default=60, metavar="SECONDS", help="between sweeps (default: %(default)s)"
    )
    add_settle_argument(parser, 15)
    parser.add_argument("--name", default="", help="of its deployments, to serve several inboxes from one server")
    parser.add_argument("--host", help="to listen on (default: 127.0.0.1); another needs a password")
    parser.add_argument("--port", type=_port, help="of the server and UI (default: 4200, or any that is free)")
    parser.add_argument("--web-port", type=_port, help="of the results' pages (default: 4201, or any that is free)")
    parser.add_argument("--keep-days", type=int, metavar="N", help="of Prefect's history (default: 90); 0 keeps all")
    add_cluster_arguments(parser)
    parser.set_defaults(run=_serve)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def _serve(arguments: argparse.Namespace) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a stop during start-up unwinds too
    if arguments.every < 1:
        raise InputError("--every must be at least 1 second")
    if not 0 <= (arguments.keep_days or 0) <= 36_500:
        raise InputError("--keep-days must be from 0 to 36500")
    if not re.fullmatch(r"[\w-]*", arguments.name):
        raise InputError("--name may hold only letters, digits, - and _")
    scan, store = inbox_and_store(arguments.inbox, arguments.out)
    from piperel.flows.plumbing.serve import Service, run_deployments
    from piperel.flows.plumbing.server import lasting_server
    from piperel.flows.web.server import serving_results

    inbox, cluster = scan.inbox, (arguments.workers, arguments.scheduler)
    service = Service(inbox, store.root.location, arguments.every, arguments.settle, *cluster, arguments.name)
    web_port = 0 if arguments.web_port is None and arguments.port == 0 else arguments.web_port
    with (
        lasting_server(arguments.host, arguments.port, arguments.keep_days) as (address, server),
        serving_results(store, arguments.host, web_port) as pages,
    ):
        store.create()

        def announce() -> None:
            print(f"Prefect UI: {address}")
            print(f"Results: {pages}")
            print(f"Sweeping {inbox} every {arguments.every:g} s into {service.store}. Stop with Ctrl-C.", flush=True)

        run_deployments(service, server, announce)
