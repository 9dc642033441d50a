"""The examples in the source. pytest's own collector would import `data/x.py` as `data.x`, not as `piperel.data.x`."""

import doctest
from importlib import import_module

import pytest

from support import ROOT

MODULES = [
    ".".join(["piperel", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(".__init__")
    for layer in ("reliability", "data", "tasks", "flows")
    for path in sorted((ROOT / layer).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("module", MODULES)
def test_examples(module):
    outcome = doctest.testmod(import_module(module), optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert outcome.attempted, "its examples stand where doctest does not look"
    assert not outcome.failed
