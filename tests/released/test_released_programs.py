"""Programs written against a release keep working. Each folder here holds what one release showed its users."""

import runpy
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from piperel.reliability.moves import MOVES
from support import run_cli
from support.lines import random_listing

pytestmark = pytest.mark.long

RELEASES = sorted(folder.parent for folder in Path(__file__).parent.glob("*/modules.txt"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def run_python(*arguments, **options):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@each_release
def test_every_released_module_imports(release):
    for name in (release / "modules.txt").read_text().split():
        assert import_module(name).__name__.startswith("piperel.")


def test_an_old_name_is_the_new_module_itself():
    for old, new in MOVES.items():
        assert import_module(f"piperel.{old}") is import_module(f"piperel.{new}")


@pytest.mark.parametrize(
    "statement",
    [
        "from piperel.data.units import parse_quantity",
        "from piperel.tasks.publish import Published",
        "from piperel.flows.cli import main",
        "from piperel.reliability.fast.load_ratio import load_ratio",
    ],
)
def test_an_old_name_can_be_a_programs_first_import(statement):
    assert run_python("-c", f"{statement}; print('imported')") == "imported\n"


@each_release
def test_the_solver_examples_run(release):
    result = runpy.run_path(str(release / "solver.py.txt"))["result"]
    assert (result.pf, result.beta, result.converged) == pytest.approx((0.0786, 1.414, True), rel=1e-3)


@each_release
def test_the_readme_examples_run(release, tmp_path, on_server):
    shutil.copy(release / "line.toml", tmp_path)
    shutil.copy(release / "readme.py.txt", tmp_path / "readme.py")
    random_listing(0, 8, 900).assign(depth_pct=70).to_excel(tmp_path / "tally.xlsx", index=False)
    assert "joint" in run_python("readme.py", cwd=tmp_path)
    read = run_cli("read", "tally.xlsx", "--config", "line.toml", cwd=tmp_path)
    assert len(read.stdout.splitlines()) == 9
    assessed = run_cli("assess", "tally.xlsx", "--config", "line.toml", "--out", "store", cwd=tmp_path)
    assert "nothing was recomputed" in assessed.stdout
