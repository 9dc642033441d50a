"""`piperel serve`."""

import argparse
import math
import os
import signal

from piperel.data.errors import InputError
from piperel.flows.cli.commands.arguments import Commands
from piperel.flows.cli.commands.assess import add_cluster_arguments, add_store_argument


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "serve",
        help="watch an inbox, and serve every flow in the Prefect UI",
        description="Start a Prefect server, or join the one at PREFECT_API_URL, and run every flow until stopped.",
    )
    parser.add_argument("--inbox", required=True, metavar="DIR", help="a folder or URL, with a folder for each line")
    add_store_argument(parser)
    parser.add_argument(
        "--every", type=_seconds, default=60, metavar="SECONDS", help="between sweeps (default: %(default)s)"
    )
    parser.add_argument(
        "--settle",
        type=_seconds,
        default=15,
        metavar="SECONDS",
        help="how long a file must stay unchanged before it is read (default: %(default)s)",
    )
    parser.add_argument("--host", help="to listen on (default: 127.0.0.1); another needs a password")
    parser.add_argument("--port", type=_port, help="of the server and UI (default: 4200, or any that is free)")
    add_cluster_arguments(parser)
    parser.set_defaults(run=_serve)


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds <= 366 * 86_400:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds, from 0 to a year")
    return seconds


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def _serve(arguments: argparse.Namespace) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a stop during start-up unwinds too
    from piperel.data.store import Store
    from piperel.flows.plumbing.serve import Service, run_deployments
    from piperel.flows.plumbing.server import lasting_server
    from piperel.tasks.inbox.scan import scan_inbox

    if arguments.every < 1:
        raise InputError("--every must be at least 1 second")
    inbox, store = scan_inbox(arguments.inbox).inbox, Store.at(arguments.out)
    if os.path.normpath(store.root.location) == os.path.normpath(inbox):
        raise InputError(f"--inbox and --out are both {inbox}; give the store a folder of its own")
    service = Service(
        inbox, store.root.location, arguments.every, arguments.settle, arguments.workers, arguments.scheduler
    )
    with lasting_server(arguments.host, arguments.port) as (address, server):
        store.create()

        def announce() -> None:
            print(f"Prefect UI: {address}")
            print(f"Sweeping {inbox} every {arguments.every:g} s into {service.store}. Stop with Ctrl-C.", flush=True)

        run_deployments(service, server, announce)
