"""Field depths as evidence of a tool's bias: bad news is believed, and never makes the line look safer."""

import numpy as np
import pytest

from piperel.reliability.corrosion.inference.field_check import FieldDepths, Undercall
from piperel.reliability.corrosion.inference.laws import Laws
from piperel.tasks.report.headlines import actions, caveats
from support.evidence import Case

# Each defect's joint, and a field depth that about agrees with the tool
DUG = {
    "f11": (3130, 47),
    "f80": (3880, 42),
    "f75": (6440, 40),
    "f179": (4120, 35),
    "f70": (5990, 35),
    "f162": (7340, 28),
    "f191": (6200, 40),
    "f60": (3200, 37),
}
REPORTED = np.arange(10.0, 70.0)
LAWS = Laws(REPORTED, 3 + REPORTED / 20, REPORTED / 20, np.full(len(REPORTED), 0.5))


def undercall(defects, excess):
    digs = FieldDepths(np.asarray(defects), REPORTED[defects] + excess, np.zeros(len(defects)), 5.0)
    return Undercall.of(digs, LAWS, REPORTED, np.ones(len(REPORTED), bool))


def after_digs(folder, excesses):
    folder.mkdir(exist_ok=True)
    rows = (
        f"{joint},2025-08-01,sleeve,{name},{depth + excess}"
        for (name, (joint, depth)), excess in zip(DUG.items(), excesses, strict=False)
    )
    (folder / "digs.csv").write_text("\n".join(["joint,date,repair,feature_id,field_depth_pct", *rows]))
    return Case("worse-digs-empty-the-plan", folder).ingest().record(folder / "digs.csv").assess()


def test_a_deeper_field_depth_makes_no_defect_shallower_or_slower():
    rng = np.random.default_rng(0)
    for _ in range(500):
        defects = rng.choice(len(REPORTED), rng.integers(1, 30), replace=False)
        excess = rng.normal(rng.normal(0, 10), rng.uniform(1, 20), len(defects))
        more = excess + rng.exponential(8, len(defects)) * (rng.random(len(defects)) < 0.3)
        was, now = (undercall(defects, one).corrected(LAWS, REPORTED, 0.6, 0.1) for one in (excess, more))
        assert (now.rate_pct_per_year >= was.rate_pct_per_year - 1e-9).all()
        for score in (0, 2, 4):
            depths = [np.minimum(one.depth_pct + score * one.depth_sd_pct, 100) for one in (was, now)]
            assert (depths[1] >= depths[0] - 1e-9).all()


def test_good_news_moves_the_estimate_slowly_and_agreeing_bad_news_at_once():
    six = np.arange(27, 33)
    assert -4 < undercall(six, -40.0).at(40)[0] < 0
    assert undercall(six, 12.0).at(40)[0] == pytest.approx(12, abs=1)
    assert undercall(six[:1], 60.0).at(40)[0] == 0
    assert undercall(six, np.array([60.0, 0, 0, 0, 0, 0])).at(40)[0] < 1


def test_a_tool_that_reads_only_deep_pits_shallow_is_corrected_there():
    defects = np.arange(0, 60, 2)
    found = undercall(defects, 0.4 * (REPORTED[defects] - 10))
    assert found.at(20)[0] < 8
    assert found.at(60)[0] == pytest.approx(20, abs=3)


@pytest.mark.long
def test_worse_findings_only_lengthen_the_plan(tmp_path):
    results = [after_digs(tmp_path / str(excess), [excess] * 6) for excess in (-10, 0, 12, 25, 30, 35, 40)]
    counts = [len(result.due) for result in results]
    assert counts == sorted(counts)
    assert counts[1] == 0
    assert counts[-1] >= 194
    assert results[-1].defects.loc["f51", "true_depth_pct"] == pytest.approx(85, abs=3)


@pytest.mark.slow
def test_three_digs_that_agree_are_believed(tmp_path):
    result = after_digs(tmp_path, [30] * 3)
    assert result.defects.loc["f51", "true_depth_pct"] == pytest.approx(75, abs=3)
    assert len(result.due) > 100


@pytest.mark.long
@pytest.mark.parametrize("seed", range(6))
def test_deeper_field_depths_never_shorten_a_plan(tmp_path, seed):
    rng = np.random.default_rng(seed)
    excess = rng.normal(rng.uniform(0, 15), 9, 6).round().clip(-20, 35)
    steps = np.cumsum(rng.integers(0, 2, (3, 6)) * rng.integers(1, 6, (3, 6)), axis=0)
    counts = [len(after_digs(tmp_path / str(n), excess + step).due) for n, step in enumerate([0, *steps])]
    assert counts == sorted(counts)


@pytest.mark.slow
def test_a_rejected_tool_never_clears_the_line(tmp_path):
    result = after_digs(tmp_path, [-20] * 8)
    summary = result.table("summary").iloc[0]
    assert (summary["digs"], summary["tool_rejected"]) == (0, True)
    assert actions(summary)[0].endswith("cannot clear the line.")
    assert "reject the tool" in " ".join(caveats(summary))
