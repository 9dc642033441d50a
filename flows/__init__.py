"""Prefect flows and the command line."""

from piperel.flows.plumbing.environment import apply_defaults

apply_defaults()
