"""The register's open defects and its pipe, as the one table of features that an assessment works on."""

import datetime as dt

import numpy as np
import pandas as pd

from piperel.data.defects.tools import TOOLS
from piperel.data.frames import numbers_in, rows_of, take_rows
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.reliability.basics.arrays import Bools
from piperel.tasks.register.pipe.run import DENT
from piperel.tasks.register.pipe.same_joint import joint_labels_at
from piperel.tasks.register.reports import Reports
from piperel.tasks.register.standing import SIZES, Standing, resized

_AS_REPORTED = (*SIZES, "distance_m")


def listed_rows(standing: Standing) -> pd.DataFrame:
    """The defects, and the welds and fittings around them, as reported. The index holds their numbers.

    The base keeps its identifiers. Another run's that are taken get its date before them.
    """
    reports, runs = standing.reports, standing.reports.runs
    kept = standing.is_listed | _pipe_rows(reports)
    base, frames = runs.all.index(runs.base), []
    taken = [runs.base.features["feature_id"]]
    for place in (base, *(other for other in reversed(range(len(reports.sources))) if other != base)):
        numbers = np.arange(reports.firsts[place], reports.firsts[place + 1])
        rows = reports.placed[place].set_axis(numbers)
        rows = rows if kept[numbers].all() else rows[kept[numbers]]
        if place != base:
            if rows.empty:
                continue
            rows = _with_free_ids(rows, f"{reports.sources[place].run.date}/", pd.concat(taken))
            taken.append(rows["feature_id"])
        frames.append(_with_run(rows, place, reports))
    if len(frames) == 1:
        return frames[0]
    order = np.argsort(np.concatenate([numbers_in(rows, "distance_m") for rows in frames]), kind="stable")
    return take_rows(frames, order).set_axis(np.concatenate([rows.index for rows in frames])[order])


def _pipe_rows(reports: Reports) -> Bools:
    """Fittings come from each tool's latest run. Welds, and all rows of older runs, only where the base did not go."""
    runs, kept = reports.runs, np.zeros(len(reports), dtype=bool)
    start, end = runs.base.reach_m
    for run in runs.all:
        own = reports.of(run)
        wanted = (reports.start_m[own] < start) | (reports.start_m[own] > end) | (run is runs.base)
        if run is runs.own or run in map(runs.latest, TOOLS):
            wanted |= run.features["kind"].ne("girth_weld").to_numpy(dtype=bool)
        else:
            # A listing whose ends are a few metres off adds no pipe, and one of another line must not.
            is_far = (reports.start_m[own] < start - 100) | (reports.start_m[own] > end + 100)
            wanted &= is_far.any() and not reports.is_adrift(run)
        kept[own] = wanted & (reports.family[own] < 0)
    return kept


def _with_free_ids(rows: pd.DataFrame, prefix: str, taken: pd.Series) -> pd.DataFrame:
    names = rows["feature_id"]
    while (clash := rows_of(taken, names) >= 0).any():
        while (rows_of(names, prefix + names[clash]) >= 0).any():
            prefix += "/"
        names = names.mask(clash, prefix + names)
    # A cluster that was left behind must not be mistaken for another run's feature of that name.
    parents = names.array.take(rows_of(rows["feature_id"], rows["parent_id"]), allow_fill=True)
    return rows.assign(feature_id=names, parent_id=parents)


def _with_run(rows: pd.DataFrame, place: int, reports: Reports) -> pd.DataFrame:
    source, today = reports.sources[place], reports.settings.date
    days = np.minimum(reports.day[rows.index], today.toordinal())
    # What grows in a dent is its metal loss, which is as old as the metal-loss run.
    is_plain_dent = (rows["kind"].eq("dent") & ~(rows["depth_pct"] > 0)).to_numpy(dtype=bool)
    ages = (today.toordinal() - np.where(is_plain_dent, reports.runs.base.date.toordinal(), days)) / DAYS_A_YEAR
    dates = list(map(dt.date.fromordinal, days.tolist())) if source.is_field else source.run.date
    return rows.assign(run="field" if source.is_field else source.run.record.id, run_date=dates, age_years=ages)


def with_evidence(rows: pd.DataFrame, standing: Standing, evidence: dict[int, str]) -> pd.DataFrame:
    """The rows as they are assessed: with their lasting ids, their worst credible sizes and their credited repairs."""
    reports, numbers = standing.reports, rows.index.to_numpy()
    ids = reports.ids.take(standing.lineage.first[numbers]).set_axis(rows.index)
    rows = rows.assign(
        defect_id=ids,
        joint_id=reports.joint_ids.take(numbers).set_axis(rows.index),
        unaccounted_for=standing.unaccounted[numbers],
    )
    if (reports.family == DENT).any():  # whether loss in a dent is only a shallow pit depends on all its readings
        deepest = np.full(len(reports), np.nan)
        np.fmax.at(deepest, standing.lineage.latest, reports.depth_pct)
        rows = rows.assign(deepest_read_pct=deepest[numbers])
    if not (evidence or standing.credits or len(standing.sizes)):
        return rows
    reported = rows[list(_AS_REPORTED)]
    rows = resized(rows, standing.sizes).assign(
        evidence=pd.Series(evidence, dtype="str"),
        held_under_floor=standing.floor.take(list(standing.held.values())).set_axis(list(standing.held)),
        **standing.sizes[["field_depth_pct", "field_length_mm"]],
    )
    rows = _with_credits(rows, standing)
    changed = ((rows[list(_AS_REPORTED)] != reported) & rows[list(_AS_REPORTED)].notna()).any(axis=1)
    return rows.assign(is_resized=changed, **reported[changed].add_prefix("reported_")) if changed.any() else rows


def _with_credits(rows: pd.DataFrame, standing: Standing) -> pd.DataFrame:
    reports, base = standing.reports, standing.reports.runs.base
    credits = {report: credit for report, credit in standing.credits.items() if standing.is_listed[report]}
    repairs: dict[int, tuple[str, dt.date]] = {}
    repaired = []
    for report, credit in credits.items():
        work, outcome = credit.work, credit.outcome
        if outcome:
            repairs[report] = outcome.measurement.outcome, outcome.dig.date
        elif work and (work.dig or work.kind == "recoat"):
            repairs[report] = work.kind, work.date
        was_before = work and work.kind != "recoat" and (work.listed_by or work.day < reports.day[report])
        if credit.is_listed_repaired or was_before or (outcome and outcome.measurement.outcome == "not_found"):
            repaired.append(report)
    rows = rows.assign(
        repair=pd.Series({report: kind for report, (kind, _) in repairs.items()}, dtype="str"),
        repair_date=pd.Series({report: date for report, (_, date) in repairs.items()}, dtype=object),
        repaired=rows.index.isin(repaired) | (rows["repaired"] & ~rows.index.isin(list(credits))),
        flaw_ground_out=rows.index.isin([report for report, credit in credits.items() if credit.flaw_ground_out]),
    )
    rows.loc[rows["flaw_ground_out"], "depth_pct"] = np.nan
    for report, credit in credits.items():
        if credit.bare_m is None or credit.closes:
            continue
        # What is left to dig may lie in the next joint.
        start, end = credit.bare_m
        if credit.is_trimmed and not rows.loc[report, "length_mm"] > reports.length_mm[report]:
            rows.loc[report, ["distance_m", "length_mm"]] = start, round(1000 * (end - start), 1)
        if pd.notna(label := joint_labels_at(base, np.array([(start + end) / 2])).iloc[0]):
            there = base.tally.find(label, start)
            row = (
                reports.of(base)[base.tally.order[base.tally.rows(there.number)[:1]]]
                if there and there.number >= 0
                else np.array([report])
            )
            rows.loc[report, ["joint", "joint_id"]] = label, reports.joint_ids.iloc[row[0]]
    return rows


def name_clusters(defects: pd.DataFrame) -> None:
    """A cluster that piperel forms is named after its longest-known member."""
    if (drawn := numbers_in(defects, "drawn_here") == 1).any():
        members = defects.loc[defects["cluster_id"].notna(), ["cluster_id", "defect_id"]].sort_values("defect_id")
        oldest = members.drop_duplicates("cluster_id").set_index("cluster_id")["defect_id"]
        defects.loc[drawn, "defect_id"] = "cluster/" + defects.loc[drawn, "feature_id"].map(oldest)


def as_reported(defects: pd.DataFrame) -> pd.DataFrame:
    """For publishing: a defect keeps the sizes that its tool gave it, beside those that a crew measured."""
    if "is_resized" not in defects:
        return defects
    rows = defects["is_resized"].eq(True) & defects["drawn_here"].ne(True) & defects["kind"].ne("dent")
    return defects.assign(**{name: defects[name].mask(rows, defects[f"reported_{name}"]) for name in _AS_REPORTED})
