"""The command line."""

from piperel.reliability.moves import names_of

__getattr__ = names_of("piperel.flows.cli.entry")
