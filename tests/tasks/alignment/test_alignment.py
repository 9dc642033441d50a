"""Runs that are hard to align: nearly equal joints, a row for each joint, few shared defects, either direction."""

import numpy as np
import pandas as pd
import pytest

from piperel.data.listing import read_listing
from piperel.data.settings import load_settings
from piperel.reliability.corrosion.repeat_runs.alignment import align
from piperel.reliability.corrosion.repeat_runs.comparison import compare
from piperel.tasks.register.pipe.surveys import survey_run
from support import make_settings, shared_file

SETTINGS = make_settings()


def make_pipe(seed, joints=4500, joint_sd=0.02, short=0.01, walls=0, markers=0):
    rng = np.random.default_rng(seed)
    lengths = np.where(rng.random(joints) < short, rng.uniform(2, 11, joints), rng.normal(12.2, joint_sd, joints))
    welds = np.concatenate([[0], np.cumsum(lengths)])
    wall = 9.5 + 2 * (np.cumsum(np.isin(np.arange(joints), rng.choice(joints, walls))) % 2)
    losses = pd.DataFrame({"at": rng.uniform(20, welds[-1] - 20, 1200), "clock": rng.uniform(0, 360, 1200)})
    losses = losses.assign(length=rng.uniform(0.02, 0.9, 1200), depth=rng.uniform(10, 40, 1200))
    return welds, wall, rng.uniform(0, welds[-1], markers), losses


def make_run(pipe, seed, losses, drift=0.0, row_at=None, backwards=False, start=0.0, slip=0.0, covers=(0, 1)):
    """`row_at` lists each joint as a row at that share of its length, in place of its weld. Loss n is called Ln."""
    rng = np.random.default_rng(seed)
    welds, wall, markers, boxes = pipe[0], pipe[1], pipe[2], pipe[3].iloc[losses]
    at, clock = boxes["at"], boxes["clock"]
    if backwards:
        end = welds[-1]
        welds, wall, markers, at, clock = (
            end - welds[::-1],
            wall[::-1],
            end - markers,
            end - at - boxes["length"],
            -clock,
        )
    lengths = np.diff(welds) * (1 + drift) + rng.normal(0, 0.02, len(wall))
    lengths[len(lengths) // 2] += slip
    odometer = start + np.concatenate([[0], np.cumsum(lengths)])
    joints = pd.DataFrame({"distance_m": odometer[:-1] + (row_at or 0) * lengths, "joint_length_m": lengths})
    joints = joints.assign(kind="girth_weld" if row_at is None else "other", event="Section", wall_thickness_mm=wall)
    markers = np.interp(markers, welds, odometer) + rng.normal(0, 0.7, len(markers))
    found = {"kind": "metal_loss", "feature_id": "L" + boxes.index.astype(str), "length_mm": 1000 * boxes["length"]}
    found |= {"distance_m": np.interp(at, welds, odometer) + rng.normal(0, 0.03, len(at)), "depth_pct": boxes["depth"]}
    parts = [
        joints[rng.random(len(joints)) > 0.003],
        pd.DataFrame({"kind": "other", "event": "AGM", "distance_m": markers[rng.random(len(markers)) > 0.15]}),
        pd.DataFrame(found | {"clock_deg": (clock + rng.normal(0, 4, len(at))) % 360}),
    ]
    rows = pd.concat(parts, ignore_index=True)
    return rows[rows["distance_m"].between(*(start + np.array(covers) * (odometer[-1] - start)))]


def compared(now, then, settings=SETTINGS):
    """The comparison, the share of welds aligned, and the ids of the pairs."""
    now, then = survey_run(now, settings), survey_run(then, settings)
    result = compare(now.survey, then.survey, 7.0)
    pairs = set(zip(now.box_ids(result.pairs[:, 0]), then.box_ids(result.pairs[:, 1]), strict=True))
    return result, result.alignment.aligned_share(now.survey, then.survey), pairs


NOW, THEN = slice(0, 1058), slice(1052, 1126)  # 1,058 defects against 74, of which 6 are in both
CASES = {
    "short joints": ({}, {}),
    "very few short joints": ({"short": 0.002}, {}),
    "rows at mid-joint": ({}, {"row_at": 0.5}),
    "rows at the joints' ends": ({}, {"row_at": 1.0}),
    "a poor odometer": ({}, {"drift": 0.012}),
    "a slip": ({}, {"slip": 31.0}),
    "wall changes alone": ({"short": 0, "joint_sd": 0, "walls": 20}, {}),
    "markers alone": ({"short": 0, "joint_sd": 0, "markers": 35}, {}),
    "everything": ({"short": 0.035, "walls": 30, "markers": 40}, {"slip": 200.0}),
}


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_55_km_of_nearly_equal_joints_align_with_few_defects_in_common(case, backwards):
    pipe, tool = make_pipe(1, **CASES[case][0]), {"drift": 0.0015, "row_at": 0.0, "start": 700.0} | CASES[case][1]
    result, share, pairs = compared(make_run(pipe, 2, NOW), make_run(pipe, 3, THEN, backwards=backwards, **tool))
    assert (result.refusal, result.alignment.reversed) == ("", backwards)
    assert share >= 0.99
    assert pairs >= {(f"L{n}", f"L{n}") for n in range(1052, 1058)}
    assert len(pairs) <= 7


@pytest.mark.parametrize("case", ["short joints", "wall changes alone", "markers alone", "everything"])
@pytest.mark.parametrize("losses", [THEN, slice(0, 5), slice(0, 0)])
def test_another_line_built_the_same_way_is_refused(case, losses):
    now, then = make_pipe(1, **CASES[case][0]), make_pipe(2, **CASES[case][0])
    result = compared(make_run(now, 2, NOW), make_run(then, 3, losses, row_at=0.0))[0]
    assert "is it of this line?" in result.refusal
    assert not result.alignment.anchored


def test_markers_at_every_kilometre_prove_nothing():
    pipes = [make_pipe(seed, short=0, joint_sd=0) for seed in (1, 2)]
    now, then = (
        make_run((*pipe[:2], 1000.0 * np.arange(1, 54), pipe[3]), n, slice(0, 0)) for n, pipe in enumerate(pipes)
    )
    assert not align(survey_run(now, SETTINGS).survey, survey_run(then, SETTINGS).survey).anchored


def test_joint_rows_need_no_length_and_may_cover_part_of_the_line():
    pipe = make_pipe(1)
    then = make_run(pipe, 3, THEN, row_at=0.0, covers=(0.4, 0.8)).drop(columns="joint_length_m")
    result, share, _ = compared(make_run(pipe, 2, NOW), then)
    assert not result.refusal
    assert share >= 0.99


@pytest.mark.parametrize("backwards", [False, True])
def test_a_run_with_no_metal_loss_has_its_places_carried_over(backwards):
    pipe, all_losses = make_pipe(4, joints=800, short=0.02), slice(None)
    now, then = make_run(pipe, 5, all_losses), make_run(pipe, 6, all_losses, 0.004, backwards=backwards, start=90.0)
    alignment = align(*(survey_run(run.replace({"metal_loss": "crack"}), SETTINGS).survey for run in (now, then)))
    now, then = (run[run["kind"] == "metal_loss"] for run in (now, then))
    starts = alignment.start_to_now(then["distance_m"].to_numpy(), then["length_mm"].to_numpy() / 1000)
    assert np.abs(starts - now["distance_m"]).max() < 0.2
    assert (
        np.abs((alignment.clock_to_now(then["clock_deg"].to_numpy()) - now["clock_deg"] + 180) % 360 - 180).max() < 25
    )
    assert alignment.anchored
    assert alignment.covers(starts).all()


def test_a_reversed_run_gives_the_same_earlier_depths():
    pipe = make_pipe(4, joints=400, joint_sd=0.2)
    now = make_run(pipe, 5, NOW)
    forward, backward = (compared(now, make_run(pipe, 6, slice(500, None), backwards=way))[0] for way in (False, True))
    assert np.isfinite(backward.sighting.depth_pct).sum() > 550
    for name in ("depth_pct", "ceiling_pct"):
        assert (
            np.isclose(getattr(forward.sighting, name), getattr(backward.sighting, name), equal_nan=True).mean() > 0.98
        )


def test_the_shared_joint_rows_align_and_match_their_deep_defects():
    settings = load_settings(str(shared_file("listings/joint-rows/line.toml")))
    files = [shared_file(f"listings/joint-rows/{year}.csv") for year in (2025, 2018)]
    now, then = (read_listing(file.read_bytes(), file.name, settings).features for file in files)
    result, _, pairs = compared(now, then, settings)
    assert not result.refusal
    assert len(result.alignment.welds) == 420
    assert pairs == set(zip(*(run.nlargest(4, "depth_pct")["feature_id"] for run in (now, then)), strict=True))
