"""Which defects are open, and the worst that is credibly known of each."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from piperel.data.defects.demands import FLAWED_DENT
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.tasks.register.cover import Cover
from piperel.tasks.register.credit import Credit, Credits
from piperel.tasks.register.findings import Finding
from piperel.tasks.register.gravity import GRAVE_DEPTH_PCT, floor_of_losses, weigh
from piperel.tasks.register.lineage import Lineage, trace
from piperel.tasks.register.pipe.run import CRACK, LOSS, OTHER
from piperel.tasks.register.reports import Reports
from piperel.tasks.register.stretches import Stretches
from piperel.tasks.register.works import Work

_TWO_TOLERANCES_PCT = 20.0  # the most by which a fair second reading of one depth falls short of the first
SIZES = ("depth_pct", "dent_depth_pct", "length_mm")


@dataclass(frozen=True)
class Standing:
    """What the runs and the records come to. Arrays have an entry for every report, and keys are latest reports.

    `is_listed` marks the reports that become rows of `defects`. `sizes` has those that differ from the report's own.
    `held` has an earlier report that keeps a defect under the floor, or deeper than it is now reported.
    """

    reports: Reports
    lineage: Lineage
    works: list[Work]
    cover: Cover
    findings: dict[int, list[Finding]]
    credits: dict[int, Credit]
    sizes: pd.DataFrame
    floor: pd.Series
    held: dict[int, int]
    is_listed: Bools
    unaccounted: Bools
    laid_on: Floats


def settle(reports: Reports, works: list[Work], findings: list[Finding], stretches: Stretches) -> Standing:
    cover = Cover(works, reports)
    cut_on, laid_on = cover.cut_out_days()
    lineage = trace(reports, cut_on)
    found: dict[int, list[Finding]] = defaultdict(list)
    for one in findings:
        if one.day <= cut_on[one.report] and laid_on[one.report] <= one.day:  # or it is of other pipe
            found[int(lineage.latest[one.report])].append(one)
    sizes = _field_sizes(found, reports)

    is_defect = (reports.family >= 0) & lineage.is_latest
    is_missed = is_defect & (lineage.missed_by >= 0)
    judged = is_missed | ((reports.family > LOSS) & ~lineage.is_latest)
    for work in (work for work in works if len(work.named)):
        judged[work.touched] = True
    floor, is_grave = weigh(resized(reports.take(np.flatnonzero(judged)), sizes), reports, stretches)
    if len(replaced := np.flatnonzero((reports.family == LOSS) & ~lineage.is_latest)):
        floor.iloc[replaced] = floor_of_losses(replaced, reports, stretches).array
    held = _held(reports, lineage, found, floor)
    sizes = _no_shallower_than_held(sizes, held, reports)
    under_floor = floor.notna().to_numpy(copy=True)
    for latest, earlier in held.items():
        under_floor[latest] |= under_floor[earlier]
        is_grave[latest] = True
    credits = Credits(reports, lineage, cover, found, laid_on, under_floor).by_report

    is_closed, is_measured, is_confirmed = np.zeros((3, len(reports)), dtype=bool)
    is_closed[[report for report, credit in credits.items() if credit.closes]] = True
    for report, own in found.items():
        days = [one.day for one in own if one.has_depth]
        is_measured[report] = bool(days)
        is_confirmed[report] = max(days, default=0) >= reports.runs.all[lineage.missed_by[report]].date.toordinal()
    is_listed = is_defect & (~is_missed | ((is_grave | is_measured) & ~is_closed))
    is_listed[reports.of(reports.runs.own)] |= reports.family[reports.of(reports.runs.own)] >= 0
    unaccounted = is_listed & is_missed & is_grave & ~is_confirmed & ~is_closed
    return Standing(reports, lineage, works, cover, found, credits, sizes, floor, held, is_listed, unaccounted, laid_on)


def resized(rows: pd.DataFrame, sizes: pd.DataFrame) -> pd.DataFrame:
    """Rows with the greater of each size. Both frames are indexed by report."""
    if not len(own := sizes.index.intersection(rows.index)):
        return rows
    rows, given = rows.copy(deep=False), sizes.loc[own, list(SIZES)]
    before = rows.loc[own, list(SIZES)].astype(float)
    grown = own[((given > 0) & ~(given <= before)).any(axis=1)]
    rows.loc[own, list(SIZES)] = np.fmax(before, given.where(given > 0))
    # The vendor's pressures and the bottom of a band were for the smaller defect.
    rows.loc[grown, [name for name in rows if str(name).startswith("vendor_")]] = np.nan
    rows.loc[own, "depth_low_pct"] = np.maximum(rows.loc[own, "depth_low_pct"], given["depth_pct"].fillna(0.0))
    # An anomaly of no known model, once a crew has measured its depth, is a crack on the seam and a loss elsewhere.
    unknown = rows.loc[own[given["depth_pct"] > 0]].query("kind == 'other' and crack_type.isna()")
    on_seam = (unknown["event"].fillna("") + " " + unknown["comment"].fillna("")).str.contains(r"(?i)seam|\b[ls]w[af]")
    rows.loc[unknown.index[on_seam], "crack_type"], rows.loc[unknown.index[~on_seam], "kind"] = "seam", "metal_loss"
    return rows


def _field_sizes(found: dict[int, list[Finding]], reports: Reports) -> pd.DataFrame:
    """The greatest of each size that any crew measured. What was ground out before a later report is gone."""
    rows = []
    for report, own in found.items():
        ground = (one.day for one in own if one.measurement.outcome == "ground_out" and one.day < reports.day[report])
        since = max(ground, default=0) if reports.family[report] != LOSS else 0
        rows += [(report, one.depth_pct, one.dent_depth_pct, one.length_mm) for one in own if one.day > since]
    sizes = pd.DataFrame(rows, columns=["report", *SIZES], dtype=float).astype({"report": "int64"})
    sizes = sizes.groupby("report").max()
    return sizes.assign(field_depth_pct=sizes["depth_pct"], field_length_mm=sizes["length_mm"])


def _held(reports: Reports, lineage: Lineage, found: dict[int, list[Finding]], floor: pd.Series) -> dict[int, int]:
    """Steel does not grow back, so a grave reading stands against a milder later one until a crew has looked."""
    earlier: Ints = np.flatnonzero(~lineage.is_latest & np.isin(reports.family, (LOSS, CRACK, OTHER)))
    latest, depth = lineage.latest[earlier], np.nan_to_num(reports.depth_pct)
    under_floor = (floor.notna() & floor.ne(FLAWED_DENT)).to_numpy(dtype=bool)[earlier]
    far_deeper = (depth[earlier] >= GRAVE_DEPTH_PCT) & (depth[earlier] - _TWO_TOLERANCES_PCT > depth[latest])
    chosen = np.flatnonzero(under_floor | (far_deeper & (reports.family[earlier] != OTHER)))
    held = {}
    for at in chosen[np.lexsort((depth[earlier[chosen]], under_floor[chosen]))]:  # the gravest comes last, and stands
        looks = (one.day for one in found.get(int(latest[at]), ()) if one.has_depth or one.measurement.outcome)
        if max(looks, default=0) < reports.day[earlier[at]]:
            held[int(latest[at])] = int(earlier[at])
    return held


def _no_shallower_than_held(sizes: pd.DataFrame, held: dict[int, int], reports: Reports) -> pd.DataFrame:
    least = pd.Series(reports.depth_pct[list(held.values())] - _TWO_TOLERANCES_PCT, index=list(held), dtype=float)
    sizes = sizes.reindex(sizes.index.union(least.index.astype("int64")))
    return sizes.assign(depth_pct=np.fmax(sizes["depth_pct"], least.reindex(sizes.index)))
