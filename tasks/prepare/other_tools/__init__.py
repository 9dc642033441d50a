"""Runs of different tools as one listing: a crack or caliper run adds to the metal-loss run."""

from piperel.tasks.prepare.other_tools.combine import CombinedRuns, combine_runs

__all__ = ["CombinedRuns", "combine_runs"]
