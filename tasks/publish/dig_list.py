"""The `repairs` table: the digs that the targets need, joined with those that rules demand."""

from typing import Any

import numpy as np
import pandas as pd

from piperel.data.defects.demands import UNACCOUNTED, anniversary, discovery_date, years_after
from piperel.data.schemas import SCHEMAS
from piperel.data.settings import Settings
from piperel.reliability.decisions.floor import DEEPEST_PCT
from piperel.reliability.decisions.schedule import NOT_DUG
from piperel.tasks.publish.doubt import CHECK_YEAR, ToolDoubt
from piperel.tasks.publish.programme import as_programme
from piperel.tasks.publish.projection import soonest_at_floor

_TARGET_OF = {"burst": "bursts", "leak": "small leaks"}
_SHOWN = ["feature_id", "kind", "depth_pct", "segment"]
_PLACING = [*_SHOWN, "joint_number", "joint_name", "distance_m", "length_mm", "status", "drawn_here", "rule_years"]
_PLACING += ["joint_id"]


def repairs_table(
    defects: pd.DataFrame, history: pd.DataFrame, planned: pd.DataFrame, doubt: ToolDoubt, settings: Settings
) -> pd.DataFrame:
    """A row for each joint to dig, by its number and soonest first. `planned` has the batches' rows."""
    repairs = _needed_digs(defects, planned, settings)
    projected = soonest_at_floor(defects, history, repairs.index, settings)
    repairs = _from_discovery(_before_the_floor(repairs, projected, settings), settings)
    first_year = anniversary(settings.date, CHECK_YEAR)
    checks = doubt.check_digs(repairs["due_date"] <= first_year)
    repairs = repairs.assign(due_date_without_check=repairs["due_date"])
    if len(checks) and settings.plan_years >= CHECK_YEAR:
        checking = _check_digs(defects, checks, repairs, settings).assign(due_year=CHECK_YEAR, due_date=first_year)
        repairs = pd.concat([checking, *filter(len, [repairs.drop(checks.index, errors="ignore")])]).sort_index()
    return repairs.sort_values(["due_date", "distance_m"], kind="stable").reindex(columns=SCHEMAS["repairs"].names)


def with_programme(
    repairs: pd.DataFrame, defects: pd.DataFrame, history: pd.DataFrame, planned: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """Add the tiers, sites and interim pressures, once the engineer's decisions have set the dates."""
    projected = soonest_at_floor(defects, history, repairs.index, settings)
    needed = planned[planned["needed"] != NOT_DUG].groupby("joint_number")["needed"].min()
    flagged = projected.index[projected["years"] <= settings.plan_years]
    return as_programme(repairs, defects, (needed - 1).clip(lower=0), flagged, settings)[SCHEMAS["repairs"].names]


def _from_discovery(repairs: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """No dig is due before its defect was discovered, unless a rule says so."""
    found = discovery_date(settings)
    earliest = [found if pd.isna(date) else min(date, found) for date in repairs["rule_due_date"]]
    return repairs.assign(due_date=pd.Series(map(max, repairs["due_date"], earliest), repairs.index, dtype=object))


def _before_the_floor(repairs: pd.DataFrame, projected: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Bring forward each dig that would otherwise come after its defect's readings reach the floor's depth."""
    due = years_after(settings.date, repairs["due_date"][projected.index])
    for pit in projected[projected["years"] < due].itertuples():
        year = int(pit.years)
        why = (
            f"Brought forward, because {pit.feature_id} read {pit.before_pct:.0f}% and then {pit.last_pct:.0f}%, "
            f"and at that pace would reach {DEEPEST_PCT:g}% in year {year + 1}."
        )
        reason = f"{repairs.at[pit.Index, 'reason']} {why}"
        repairs.loc[pit.Index, ["due_year", "due_date", "reason"]] = year, anniversary(settings.date, year), reason
    return repairs


def _check_digs(defects: pd.DataFrame, rows: pd.Series, needed: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    pits = defects[[*_SHOWN, "pf_next_inspection"]].take(rows.to_numpy(dtype=np.int64)).set_axis(rows.index)
    new = _extents(defects, rows.index, settings).assign(
        worst_feature_id=pits["feature_id"], worst_depth_pct=pits["depth_pct"], worst_pf=pits["pf_next_inspection"]
    )
    parts = needed[needed.index.isin(rows.index)], new[~new.index.isin(needed.index)]
    digs = pd.concat(filter(len, parts)).reindex(rows.index, columns=needed.columns)
    reasons = [
        f"To check the tool: measure {pit.feature_id}, reported {pit.depth_pct:.0f}% deep. "
        + ("It needs a dig if the tool reads shallow." if pd.isna(due) else f"Otherwise due by {due}: {reason}")
        for pit, due, reason in zip(pits.itertuples(), digs["due_date"], digs["reason"], strict=True)
    ]
    return digs.assign(
        driver="check", driver_feature_id=pits["feature_id"], driver_depth_pct=pits["depth_pct"], reason=reasons
    )


def _needed_digs(defects: pd.DataFrame, planned: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    # A joint that crosses two batches may be due in both.
    planned = planned.sort_values("needed", kind="stable").drop_duplicates("joint_number").set_index("joint_number")
    ruled = _first_rules(defects, settings)
    joints = planned.index.union(ruled.index)
    if joints.empty:
        return pd.DataFrame(columns=SCHEMAS["repairs"].names).astype({"segment": "Int64", "due_year": "int64"})
    needed = planned["needed"][planned["needed"] != NOT_DUG].reindex(joints)
    planned, ruled = planned.reindex(joints), ruled.reindex(joints)
    # A year's probability builds up over the twelve months before it, so the dig comes a year ahead.
    due = np.maximum(needed - 1, 0)
    by_target = due <= ruled["rule_years"].fillna(np.inf)
    dates = due.map({year: anniversary(settings.date, year) for year in due.dropna().unique()}).astype(object)

    def shown(rows: pd.Series) -> pd.DataFrame:
        return defects[_SHOWN].take(rows.to_numpy(dtype=np.int64)).set_axis(joints)

    worst = shown(planned["worst_row"].fillna(ruled["row"]))
    driver = shown(planned["driver_row"].where(by_target, ruled["row"]))
    repairs = _extents(defects, joints, settings).assign(
        due_year=due.where(by_target, np.floor(ruled["rule_years"])).astype("int64"),
        due_date=dates.where(by_target, ruled["rule_due_date"]),
        worst_feature_id=worst["feature_id"],
        worst_depth_pct=worst["depth_pct"],
        driver=planned["failure_mode"].where(by_target, "rule"),
        driver_feature_id=driver["feature_id"],
        driver_depth_pct=driver["depth_pct"],
        **{name: ruled[name] for name in ("rule", "rule_due_date")},
        **{name: planned[name] for name in ("worst_pf", "failure_mode", "most_sensitive_to")},
    )
    facts = repairs.assign(needed=needed, pf=planned["driver_pf"], kind=driver["kind"], segment=driver["segment"])
    evidence = _evidence(defects, driver["feature_id"])
    repairs["reason"] = [" ".join([_reason(dig), *evidence.get(dig.Index, ())]) for dig in facts.itertuples()]
    return repairs


def _first_rules(defects: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """By joint, the earliest rule that is due by the next inspection. The deepest defect settles a tie."""
    due = defects.loc[defects["rule_years"] <= settings.plan_years].rename_axis("row").reset_index()
    due = due.sort_values(["rule_years", "depth_pct", "drawn_here"], ascending=[True, False, True], kind="stable")
    return due.drop_duplicates("joint_number").set_index("joint_number")[["row", "rule", "rule_due_date", "rule_years"]]


def _extents(defects: pd.DataFrame, joints: pd.Index, settings: Settings) -> pd.DataFrame:
    """Where each dig is, and the deepest unrepaired defect there, assessed or not."""
    rows = defects.loc[defects["joint_number"].isin(joints) & ~defects["restored"], _PLACING]
    deepest = rows.sort_values(["depth_pct", "drawn_here"], ascending=[False, True], kind="stable")
    deepest = deepest.drop_duplicates("joint_number").set_index("joint_number").dropna(subset="depth_pct")
    rows = rows.assign(
        assessed=rows["status"].eq("assessed"), end_m=rows["distance_m"] + rows["length_mm"].fillna(0) / 1000
    )
    by_joint = rows[rows["assessed"] | (rows["rule_years"] <= settings.plan_years)].groupby("joint_number")
    extents = by_joint.agg(
        dig_id=("joint_id", "first"),
        joint=("joint_name", "first"),
        distance_m=("distance_m", "min"),
        end_m=("end_m", "max"),
        segment=("segment", "min"),
        defects=("assessed", "sum"),
    )
    return extents.reindex(joints).assign(
        deepest_feature_id=deepest["feature_id"], deepest_depth_pct=deepest["depth_pct"]
    )


def _evidence(defects: pd.DataFrame, drivers: pd.Series) -> dict[int, list[str]]:
    """By joint: what the register knows of the defect that the dig is for, or else of its gravest other.

    A defect that is unaccounted for is named in any case.
    """
    rows = defects.loc[defects["evidence"].notna() & defects["joint_number"].isin(drivers.index) & ~defects["restored"]]
    rows = rows.assign(is_driver=rows["feature_id"].isin(drivers))
    rows = rows.sort_values(["is_driver", "unaccounted_for", "depth_pct"], ascending=False, kind="stable")
    rows = rows.drop_duplicates(["joint_number", "evidence"])
    place = rows.groupby("joint_number").cumcount()
    rows = rows[(place == 0) | ((place == 1) & rows["unaccounted_for"])]
    sentences = rows["evidence"].where(rows["is_driver"], "Of " + rows["feature_id"] + ": " + rows["evidence"])
    return dict(sentences.astype(object).groupby(rows["joint_number"]).agg(list))


def _reason(dig: Any) -> str:
    sized = pd.notna(dig.driver_depth_pct) and dig.driver_depth_pct > 0
    what = "dent with wall loss" if dig.kind == "dent" and sized else str(dig.kind).replace("_", " ")
    what += f", {dig.driver_depth_pct:.0f}% deep" if sized else ""
    if dig.driver == "rule":
        sentences = [f"Unaccounted for: {what}." if dig.rule == UNACCOUNTED else f"Required by {dig.rule}: {what}."]
        if pd.notna(dig.failure_mode):
            sentences.append(f"Set against the targets, its risk is mainly of {_TARGET_OF[dig.failure_mode]}.")
    else:
        target = f"its target for {_TARGET_OF[dig.driver]}"
        when = f"would pass {target} in year {dig.needed:.0f}" if dig.needed else f"is over {target} at the inspection"
        sentences = [f"Segment {dig.segment} {when}. Driven by: {what}, probability {dig.pf:.1e} by then."]
        if pd.notna(dig.rule) and dig.rule != UNACCOUNTED:
            sentences.append(f"Also required by {dig.rule}, by {dig.rule_due_date}.")
    if pd.notna(dig.most_sensitive_to) and dig.most_sensitive_to:
        sentences.append(f"Most sensitive to: {dig.most_sensitive_to}.")
    return " ".join(sentences)
