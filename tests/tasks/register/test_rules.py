"""The rules that any result must obey, on random histories of runs, digs, repairs and sections.

The last tests put known faults back, and show that these rules and the check before publishing each catch them.
"""

from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import count
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from piperel.tasks.register import standing
from piperel.tasks.register.stretches import Stretches
from support.histories import SEES, Dig, Flaw, History, Run, day, joint_of, random_history

pytestmark = pytest.mark.slow

SEEDS = [*range(3), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(3, 16))]
TODAY = day("2024-06-01")


@pytest.fixture(scope="module")
def play(tmp_path_factory):
    folder, numbers = tmp_path_factory.mktemp("histories"), count()
    return cache(lambda history, **options: history.play(folder / str(next(numbers)), **options))


def reports_of(history):
    """By name: each report as (place of its run, flaw)."""
    reports = {}
    for place, run in enumerate(history.runs):
        for flaw in run.flaws:
            reports.setdefault(flaw.name, []).append((place, flaw))
    return reports


def may_be_closed(flaw, dig, last_report):
    """Whether this dig could take the defect out of the plan. It is generous, so that it needs none of the register."""
    if dig is None or flaw.length == 400:  # that long, it runs into a joint that no dig here touches
        return False
    fit_for_wrap = flaw.event != "Crack" and flaw.surface == "external"
    return (
        dig.repair == "sleeve"
        or (dig.repair == "wrap" and fit_for_wrap)
        or (dig.repair == "cut_out" and dig.run >= last_report)
    )


def check_grave_evidence_is_dug(history, play):
    digs = play(history).table("repairs")
    ruled = set(map(joint_of, digs.loc[digs["rule_due_date"] == TODAY, "dig_id"]))
    for name, reports in reports_of(history).items():
        dig, (last, flaw) = next((dig for dig in history.digs if dig.feature == name), None), reports[-1]
        is_new_pipe = dig is not None and dig.repair == "cut_out" and dig.run < last
        since = dig.run + is_new_pipe if dig and (is_new_pipe or dig.depth) else 0
        depths = [
            one.depth
            for place, one in reports
            if place >= since + bool(dig and dig.depth and place < last and place == dig.run)
        ]
        depths += [dig.depth] if dig and dig.depth and not is_new_pipe else []
        if (max(depths) > 80 or "gouge" in flaw.event) and not may_be_closed(flaw, dig, last):
            assert ruled & {flaw.joint, flaw.joint + (flaw.length == 400)}, name


def check_no_open_defect_leaves(history, play):
    result = play(history)
    events, ids = result.table("history"), result.defects["defect_id"]
    assert ids.is_unique
    for name, reports in reports_of(history).items():
        dig, (last, flaw) = next((dig for dig in history.digs if dig.feature == name), None), reports[-1]
        for place, _ in reports:
            assert (events["feature_id"].eq(name) & events["date"].eq(day(history.runs[place].date))).any(), name
        could_see = any(flaw.event in SEES[tool] for run in history.runs[last + 1 :] for tool in run.tools)
        if (not could_see or flaw.depth >= 50) and not may_be_closed(flaw, dig, last):
            assert ids.isin(events.loc[events["feature_id"].eq(name), "defect_id"]).any(), name


def check_the_odometer_changes_nothing(history, play):
    first = play(history)
    for change in ({"reverse": True}, {"first_joint": 7}):
        runs = (history.runs[0], *(replace(run, shift_m=run.shift_m + 83, **change) for run in history.runs[1:]))
        second = play(replace(history, runs=runs))
        assert second.plan == first.plan
        before, after = (one.defects.set_index("defect_id").sort_index() for one in (first, second))
        # A defect belongs to the joint and the section in which it starts, and this one starts in either.
        same = before["length_mm"] != 400
        columns = ["status", "maop_mpa", "depth_pct", "rule", "repair", "unaccounted_for", "joint_id"]
        pd.testing.assert_frame_equal(before.loc[same, columns], after.loc[same, columns])
        np.testing.assert_allclose(after["pf_next_inspection"][same], before["pf_next_inspection"][same], rtol=1e-6)


def check_the_order_of_arrival_changes_nothing(history, play):
    history = replace(history, digs=(), line="", tables=history.tables.partition("[[sections]]")[0])
    first, second = play(history), play(history, order=(2, 0, 1), assess_each=True)
    for name in ("defects", "repairs", "history"):
        pd.testing.assert_frame_equal(first.table(name), second.table(name))


def worse_histories(history):
    last = history.runs[-1]
    deeper = tuple(replace(one, depth=one.depth + 7) for one in last.flaws)
    yield history.with_last(flaws=deeper)
    # A depth that is measured at a repair is also what later growth is counted from.
    yield replace(
        history,
        digs=tuple(
            replace(dig, depth=95) if dig.depth and (dig.run == 2 or dig.repair == "none") else dig
            for dig in history.digs
        ),
    )
    yield replace(
        history, digs=tuple(replace(dig, repair="none") if dig.repair != "cut_out" else dig for dig in history.digs)
    )


def check_worse_evidence_never_helps(history, play):
    # A defect that runs over a weld is dug in whichever of its two joints is not repaired.
    spilt = {flaw.joint + 1 for run in history.runs for flaw in run.flaws if flaw.length == 400}
    plan, *others = (
        {joint - (joint in spilt): due for joint, due in play(one).plan.items()}
        for one in (history, *worse_histories(history))
    )
    for later in others:
        assert {joint: due for joint, due in plan.items() if joint not in later or later[joint] > due} == {}


RULES = [
    check_grave_evidence_is_dug,
    check_no_open_defect_leaves,
    check_the_odometer_changes_nothing,
    check_the_order_of_arrival_changes_nothing,
    check_worse_evidence_never_helps,
]


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.__name__.removeprefix("check_"))
@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_history_obeys(seed, rule, play):
    rule(random_history(seed), play)


def _only_the_newest_listing():
    return mock.patch.object(
        standing,
        "weigh",
        lambda rows, reports, _: (pd.Series(index=range(len(reports)), dtype="str"), np.zeros(len(reports), bool)),
    )


def _field_sizes_ignored():
    real = standing._field_sizes
    return mock.patch.object(standing, "_field_sizes", lambda found, reports: real({}, reports))


FAULTS = {
    "a later run erases a grave defect": (_only_the_newest_listing, check_no_open_defect_leaves),
    "field depths are ignored": (_field_sizes_ignored, check_grave_evidence_is_dug),
    "any tool's silence closes a defect": (
        lambda: mock.patch("piperel.tasks.register.runs.LineRuns.would_have_seen", return_value=True),
        check_no_open_defect_leaves,
    ),
    "a wrap counts for everything": (
        lambda: mock.patch("piperel.tasks.register.credit.Credits._unfit_for_wrap", return_value=""),
        check_grave_evidence_is_dug,
    ),
    "a repair clears what runs into the next joint": (
        lambda: mock.patch("piperel.tasks.register.cover.Cover.bare_part", return_value=None),
        check_grave_evidence_is_dug,
    ),
    "sections follow the odometer": (
        lambda: mock.patch("piperel.tasks.register.build.tie_to_pipe", lambda runs: Stretches(runs.stored.settings)),
        check_the_odometer_changes_nothing,
    ),
    "a run that arrives late is left out": (
        lambda: mock.patch("piperel.tasks.job.missing_runs", return_value=[]),
        check_the_order_of_arrival_changes_nothing,
    ),
}


@contextmanager
def without_the_last_check():
    with mock.patch("piperel.tasks.publish.step.check_nothing_is_lost"):
        yield


@pytest.mark.long
@pytest.mark.parametrize("fault", FAULTS)
def test_the_rules_catch_a_fault_that_is_put_back(fault, tmp_path):
    put_back, rule = FAULTS[fault]
    numbers = count()

    def check_all():
        for seed in range(16):
            rule(
                random_history(seed), lambda history, **options: history.play(tmp_path / str(next(numbers)), **options)
            )

    with without_the_last_check(), put_back(), pytest.raises(AssertionError):
        check_all()


@pytest.mark.parametrize("put_back", [_only_the_newest_listing, _field_sizes_ignored])
def test_a_result_that_would_lose_a_grave_report_is_not_published(put_back, tmp_path):
    runs = (
        Run("2018-06-01", (Flaw("GONE", 20, 85), Flaw("DUG", 29, 20, event="Crack"))),
        Run("2024-06-01", (Flaw("DUG", 29, 22, event="Crack"),)),
    )
    history = History(runs, (Dig(1, 29, "2024-09-01", "none", "DUG", 88),))
    with put_back(), pytest.raises(RuntimeError, match=r"neither a dig nor a closing record.*(GONE|DUG) of"):
        history.play(tmp_path)
    assert not list(tmp_path.glob("store/current/*/*"))
