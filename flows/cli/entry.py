"""The `piperel` command."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from piperel.data.errors import InputError, OperationError
from piperel.flows.cli.commands import assess, budget, decide, digs, inbox, init, read, rules, serve, store, studies

# Each module has `register(commands)`, whose parsers set `run`.
COMMAND_MODULES = (init, read, assess, digs, decide, rules, budget, inbox, serve, store, studies)


def command_line() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="piperel", description="Pipeline failure probabilities from inspections.")
    parser.add_argument("--version", action="version", version=f"piperel {version('piperel')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in COMMAND_MODULES:
        module.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    _write_any_text()
    arguments = command_line().parse_args(argv)
    gc.set_threshold(100_000)  # at Python's usual 700, a fifth of start-up goes to searching new imports for garbage
    try:
        arguments.run(arguments)
    except (InputError, OperationError) as error:
        print(f"piperel: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails too
        return 1
    except KeyboardInterrupt:
        print("piperel: interrupted", file=sys.stderr)
        return 1
    finally:
        gc.freeze()  # or the exit spends a second collecting what is about to go anyway
    return 0


def _write_any_text() -> None:
    """Redirected output would have the system's code page, on Windows, and fail on a name that it cannot spell."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if is_chosen else "utf-8", errors="backslashreplace")
