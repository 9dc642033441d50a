"""Recorded repairs as they lie in the run being assessed: the `digs` table, and the warnings about them."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from piperel.data.listing.findings import quoted, some
from piperel.data.schemas.field import TABLES
from piperel.reliability.basics.arrays import Ints
from piperel.tasks.field.filings import Dig
from piperel.tasks.field.follow import ASSESSED, REPAIR_END_TOLERANCE_M, Runs, Stretch, Unplaced
from piperel.tasks.field.joints import Tally

_NOTHING = np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class Work:
    """One repair of one dig, placed in the current run. `problem` says why it has no place."""

    dig: Dig
    repair: str
    stretch: Stretch | None
    problem: str = ""
    has_ends: bool = False

    @property
    def reach_m(self) -> tuple[float, float]:
        """What a defect must lie within. The repair of a whole joint takes in what runs over its welds."""
        if not (self.stretch and self.has_ends):
            return -np.inf, np.inf
        return self.stretch.start_m - REPAIR_END_TOLERANCE_M, self.stretch.end_m + REPAIR_END_TOLERANCE_M

    @property
    def rows(self) -> Ints:
        return self.stretch.rows if self.stretch else _NOTHING


def place_work(dig: Dig, runs: Runs) -> list[Work]:
    try:
        link = runs.link(ASSESSED, dig.inspection)
        return [
            Work(dig, repair.kind, link.place(dig, repair), has_ends=repair.from_m is not None)
            for repair in dig.repairs
        ]
    except Unplaced as reason:
        return [Work(dig, repair.kind, None, str(reason)) for repair in dig.repairs]


def digs_table(works: list[Work], counting: Ints, inspected: dt.date) -> pd.DataFrame:
    credited = np.bincount(counting[counting >= 0], minlength=len(works))
    rows, listed = [], set()
    for work, defects in zip(works, credited, strict=True):
        dig, stretch = work.dig, work.stretch
        new_pipe = work.repair == "cut_out" and dig.date < inspected
        remark = "This run saw the new pipe, so its defects here are unrepaired." if new_pipe else None
        rows.append(
            {
                "date": dig.date,
                "repair": work.repair,
                "recorded_joint": dig.joint,
                "recorded_inspection_date": dig.inspection_date,
                "placed": stretch is not None,
                **({"joint": stretch.joint, "start_m": stretch.start_m, "end_m": stretch.end_m} if stretch else {}),
                "defects": defects,
                "field_depths": 0 if dig.key in listed else dig.depths,
                "remark": f"No credit: {work.problem}" if work.problem else remark,
                "comment": dig.comment or None,
                "source_name": dig.source_name,
            }
        )
        listed.add(dig.key)
    return pd.DataFrame(rows, columns=TABLES["digs"].names)


def doubts(works: list[Work], tally: Tally, inspected: dt.date) -> list[str]:
    kind, surface = tally.features["kind"], tally.features["surface"]
    loss = kind.eq("metal_loss").to_numpy(dtype=bool, na_value=False)
    not_outside = loss & ~surface.eq("external").to_numpy(dtype=bool, na_value=False)
    listed = tally.numbers("repaired") == 1
    found: dict[str, list[str]] = {}
    for work in works:
        losses = work.rows[loss[work.rows]]
        if work.problem:
            doubt = f"Recorded digs get no credit, because {work.problem.rstrip('.?')}"
        elif work.stretch and work.stretch.has_new_welds and len(losses) and _may_be_gone(work, works, inspected):
            doubt = (
                "This run has welds that a repaired joint did not, so its pipe may have been replaced. If so, record "
                "the cut_out, or the new pipe's defects are taken as repaired"
            )
        elif work.repair == "recoat" and not_outside[work.rows].any():
            doubt = "A recoat does nothing for metal loss that is internal or on an unknown surface, which lies in"
        elif work.repair in ("sleeve", "wrap") and work.dig.date < inspected and 0 < listed[losses].sum() < len(losses):
            doubt = (
                "This run shows a repair over only some of the defects that a record takes as repaired. If the others "
                "are bare, give the record repair_from and repair_to"
            )
        else:
            continue
        dig = work.dig
        found.setdefault(doubt, []).append(f"joint {quoted(dig.joint)} of the {dig.inspection_date} run")
    return [f"{doubt}: {some(joints)}." for doubt, joints in found.items()]


def _may_be_gone(work: Work, works: list[Work], inspected: dt.date) -> bool:
    """Whether it was made before the run, and no record says that it has been cut out since."""
    cuts = (other for other in works if other.repair == "cut_out" and work.dig.date <= other.dig.date < inspected)
    is_earlier = work.repair in ("sleeve", "wrap", "recoat") and work.dig.date < inspected
    return is_earlier and not any(np.isin(work.rows, cut.rows).any() for cut in cuts)
