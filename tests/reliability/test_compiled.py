"""Numba's cache on disk, across an update of the source."""

import os
import shutil
import subprocess
import sys

import pytest

from support import ROOT

CALLER = """
from layer.basics.compiled import compiled
from layer.callee import inner
from layer.constants import SCALE

@compiled
def outer():
    return SCALE * inner()
"""
CALLEE = "from layer.basics.compiled import compiled\n\n@compiled\ndef inner():\n    return {}\n"


@pytest.mark.slow
def test_a_cached_loop_follows_what_it_takes_from_other_files(tmp_path):
    def value_and_cache_hits():
        program = "from layer.caller import outer; print(outer(), outer.stats.cache_hits.total())"
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-B", "-c", program], cwd=tmp_path, env=env, text=True).split()

    layer = tmp_path / "layer"
    (layer / "basics").mkdir(parents=True)
    shutil.copy(ROOT / "reliability" / "basics" / "compiled.py", layer / "basics")
    (layer / "caller.py").write_text(CALLER)
    (layer / "callee.py").write_text(CALLEE.format(2))
    (layer / "constants.py").write_text("SCALE = 1")
    assert [value_and_cache_hits(), value_and_cache_hits()] == [["2", "0"], ["2", "1"]]
    (layer / "callee.py").write_text(CALLEE.format(3))
    assert value_and_cache_hits() == ["3", "0"]
    (layer / "constants.py").write_text("SCALE = 5")
    assert value_and_cache_hits() == ["15", "0"]
