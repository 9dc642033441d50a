"""Each paper's examples, worked out once for all the tests that look at them."""

from functools import cache
from importlib import import_module

from piperel.tasks.studies.papers import PAPERS

MODULES = {paper: import_module(f"piperel.tasks.studies.papers.{paper}") for paper in PAPERS}
REPRODUCE = {paper: cache(module.reproduce) for paper, module in MODULES.items()}
