import io

import numpy as np
import pandas as pd

from piperel.data.defects.build import build_defects
from piperel.data.listing import read_listing
from piperel.data.settings import load_settings
from piperel.data.synthetic.demo import write_demo
from piperel.data.synthetic.lines import LineRecipe, Tool, benchmark_runs, inspect_line, make_line
from support import make_settings


def test_a_run_errs_as_its_tool_says():
    line = make_line(LineRecipe(mean_depth_pct=40.0, merging_share=0.0, new_share=0.0))
    tool = Tool(odometer_start_m=50.0, odometer_drift=0.01, depth_offset_pct=3.0, depth_sd_pct=2.0, threshold_pct=5.0)
    run = inspect_line(line, 0.0, tool)
    seen = run.listing.merge(run.truth, on="feature_id", suffixes=("", "_true"))
    error = seen["depth_pct"] - seen["depth_pct_true"]
    assert abs(error.mean() - 3.0) < 0.15
    assert abs(error.std() - 2.0) < 0.15
    assert seen["depth_pct"].min() >= 5.0
    true_m = line.defects["distance_m"].to_numpy()[seen["defect"]]
    assert np.abs(seen["distance_m"] - 50.0 - 1.01 * true_m).max() < 2.0


def test_the_benchmark_line_has_exactly_the_rows_asked_for_and_reads_back():
    listing = benchmark_runs(2.0, 4000)[-1].listing
    content = listing.to_csv(index=False).encode()
    features = read_listing(content, "line.csv", make_settings()).features
    assert (features["kind"] == "metal_loss").sum() == 4000
    written = pd.read_csv(io.BytesIO(content), dtype={"joint": "str"})
    for column in ("feature_id", "joint", "distance_m", "depth_pct", "wall_thickness_mm", "upstream_weld_m"):
        pd.testing.assert_series_equal(features[column], written[column], check_dtype=False)


def test_the_demo_is_labelled_repeatable_and_has_every_kind_of_feature(tmp_path):
    demo, again = write_demo(tmp_path / "a"), write_demo(tmp_path / "b")
    settings = load_settings(str(demo.config))
    assert "synthetic" in settings.line.name
    assert demo.runs[0][1] < demo.runs[1][1] == settings.date
    for (path, _), (copy, _) in zip(demo.runs, again.runs, strict=True):
        assert "synthetic" in path.name
        assert path.read_bytes() == copy.read_bytes()
    features = read_listing(path.read_bytes(), path.name, settings).features
    assert set(features["kind"]) == {"metal_loss", "girth_weld", "dent", "gouge", "crack", "repair", "other"}
    assert "repaired" in set(build_defects(features, settings)["status"])
