import csv
import json
from subprocess import CompletedProcess

import pytest
from prefect.artifacts import Artifact

from piperel.flows import studies
from piperel.flows.cli.entry import main
from support import LINE, run_cli
from support.references.papers import MODULES, REPRODUCE


def records(tmp_path, failures):
    # These burst at 11.19 MPa.
    rows = [f"5,562.5,150,1.15,{12 if row < failures else 11},400,10\n" for row in range(14)]
    (tmp_path / "records.csv").write_text("d,D,L,mt,Pa,sy,t\n" + "".join(rows))
    return tmp_path / "records.csv"


@pytest.fixture
def config(tmp_path):
    keys = LINE | {"wall_thickness": "8.7 mm"}
    (tmp_path / "line.toml").write_text("[line]\n" + "".join(f'{key} = "{value}"\n' for key, value in keys.items()))
    return tmp_path / "line.toml"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, which has Prefect loaded already."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    return lambda *arguments: CompletedProcess(arguments, main(list(map(str, arguments))), *capsys.readouterr())


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_bootstrap_command(tmp_path, on_server):
    done = run_cli("bootstrap", records(tmp_path, 8), "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert "8 of 14 records fail" in done.stdout
    rows = {row["Quantity"]: row for row in table(tmp_path / "out/bootstrap.csv")}
    assert float(rows["Standard error"]["Value"]) == pytest.approx(0.132, rel=0.03)
    assert json.loads(Artifact.get("bootstrap").data)[2]["Value"] == "0.5714"
    assert Artifact.get("bootstrap-resamples").type == "image"


def test_no_failure_is_an_upper_bound(tmp_path, on_server):
    assert "upper bound is 0.1926" in studies.bootstrap(str(records(tmp_path, 0))).sections[0].notes[0]


def test_sweep_command(config, command, on_server):
    stated = """
        [assessment]
        leak_depth = 0.8
        [uncertainty]
        model_error = { dist = "normal", mean = 1.05, sd = 0.105 }
        depth_error = { dist = "normal", mean = 0.0, sd = 0.078 }
    """
    config.write_text(config.read_text() + stated)
    done = command("sweep", "--config", config, "--vary", "depth", "--length", "120mm", "--from", "20%", "--points", 5)
    assert done.returncode == 0, done.stderr
    assert "The limit for the target of 1.00e-04 is a depth of at most 4.3" in done.stdout


def test_profile_command(tmp_path, config, command, on_server):
    (tmp_path / "groove.csv").write_text("position [m],depth [%]\n0,50\n5,50\n")
    done = command("profile", tmp_path / "groove.csv", "--config", config)
    assert done.returncode == 0, done.stderr
    assert f"bursts at {8.7 * 531 / (610 - 8.7):.4g} MPa" in done.stdout


@pytest.mark.long
def test_reproduce_needs_no_arguments(tmp_path, command, on_server, monkeypatch):
    for paper, module in MODULES.items():
        monkeypatch.setattr(module, "reproduce", REPRODUCE[paper])
    done = command("reproduce")
    assert done.returncode == 0, done.stderr
    out = tmp_path / "piperel-reproduce"
    hit = next(row for row in table(out / "bazan-beck.csv") if row["Quantity"] == "Given a hit")
    assert (float(hit["Printed"]), float(hit["Computed"])) == pytest.approx((0.1, 0.172), rel=0.01)
    assert hit["Reason"] in done.stdout
    assert (out / "reproduce.html").read_text("utf-8").count("<img") == len(list(out.glob("*.png"))) == 11


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("bootstrap", "absent.csv"), "no such file"),
        (("bootstrap", "records.csv", "--confidence", "95"), "such as 0.95"),
        (("sweep", "--config", "line.toml", "--vary", "wall", "--depth", "30%"), "length is missing"),
        (("profile", "records.csv", "--config", "line.toml"), "no column is headed position"),
        (("reproduce", "--out", "line.toml"), "name a folder"),
    ],
)
def test_bad_input(tmp_path, config, command, arguments, message):
    records(tmp_path, 1)
    done = command(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
