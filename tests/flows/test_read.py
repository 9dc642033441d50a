import io
import os

import pandas as pd
import pytest

from piperel.data.schemas import SCHEMAS
from piperel.flows.cli.entry import main
from support import run_cli
from support.listings import rows

LINE = '[line]\nname = "a"\noutside_diameter = "24 in"\nmaop = "7 MPa"\ngrade = "X65"\n'


def files(folder, listing, settings=LINE):
    (folder / "listing.csv").write_text(listing)
    (folder / "line.toml").write_text(settings)
    return ["read", str(folder / "listing.csv"), "--config", str(folder / "line.toml")]


def test_read_prints_the_features_and_loads_nothing_heavy(tmp_path):
    arguments = files(tmp_path, rows("0,Weld,9,,", "1,Corrosion,,30,20"))
    done = run_cli(*arguments, cwd=tmp_path, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    features = pd.read_csv(io.StringIO(done.stdout))
    assert list(features.columns) == SCHEMAS["features"].names
    assert features["wall_thickness_mm"].tolist() == [9, 9]
    assert "note: wall_thickness is taken from" in done.stderr
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines() if line.startswith("import time")}
    assert imported & {"pandas", "prefect", "dask", "distributed", "numba", "matplotlib"} == {"pandas"}
    assert not [name for name in imported if name.startswith(("scipy.optimize", "scipy.stats"))]
    assert sorted(os.listdir(tmp_path)) == ["line.toml", "listing.csv"]


@pytest.mark.parametrize(
    ("depth", "more", "message"),
    [
        (130, "", "row 2 ('130')"),
        (30, "[listing]\nshet = 'a'", "did you mean sheet?"),
        (30, "[listing.columns]\ndeep = 'a'", "listing.columns.deep: unknown key"),
        (30, "[listing.events]\nZork = 'rust'", "'metal_loss'"),
        (30, "[listing]\nencoding = 'klingon'", "not a text encoding"),
        (30, "[listing]\nseparator = 'tab'", "one character"),
    ],
)
def test_bad_input_exits_with_2(tmp_path, capsys, depth, more, message):
    assert main(files(tmp_path, rows(f"1,Corrosion,9,{depth},20"), LINE + more)) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err
