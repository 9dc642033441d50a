"""What is settled for a defect whatever its probability: the digs that rules demand, and the repairs already made."""

import calendar
import datetime as dt
from functools import partial

import numpy as np
import pandas as pd

from piperel.data.frames import numbers_in
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.decisions.floor import DEEPEST_PCT, LEAST_BURST_RATIO, too_deep, too_weak
from piperel.reliability.decisions.repairs import stop_of_restoring_repair

TOO_DEEP = f"floor: deeper than {DEEPEST_PCT:g}% of the wall"
TOO_WEAK = f"floor: modified B31G at or below {LEAST_BURST_RATIO:g} MAOP"
WEAK_CRACK = f"floor: crack that fails at or below {LEAST_BURST_RATIO:g} MAOP"
FLAWED_DENT = "floor: dent with a crack or gouge"
WEAK_AXIALLY = (
    f"floor: axial failure stress at or below {LEAST_BURST_RATIO:g} times the acting stress by the next inspection"
)
OVER_ERF = "screening: ERF over 1"
UNACCOUNTED = "unaccounted for"
RESTORING = ("sleeve", "wrap", "cut_out", "ground_out", "not_found")  # what takes a defect out of the plan
_LATEST_DISCOVERY = dt.timedelta(days=180)  # after the run, as US rules allow


def anniversary(date: dt.date, years: int) -> dt.date:
    """The same day so many years on.

    >>> anniversary(dt.date(2024, 2, 29), 1), anniversary(dt.date(2024, 2, 29), 4)
    (datetime.date(2025, 2, 28), datetime.date(2028, 2, 29))
    """
    year = date.year + int(years)
    return dt.date(year, date.month, min(date.day, calendar.monthrange(year, date.month)[1]))


def discovery_date(settings: Settings) -> dt.date:
    """The day from which piperel's own deadlines run. A very late discovery cannot put them off any further."""
    return min(settings.criteria.discovery_date or settings.date, settings.date + _LATEST_DISCOVERY)


def years_after(start: dt.date, dates: pd.Series) -> Floats:
    """NaN where there is no date. Each anniversary is a whole number, and dates far off are held at 200 years."""
    years, given = np.full(len(dates), np.nan), dates.notna().to_numpy()
    if given.any():
        whole = range(-200, 201)
        marks = [anniversary(start, year).toordinal() for year in whole]
        codes, distinct = pd.factorize(dates[given])
        years[given] = np.interp([date.toordinal() for date in distinct], marks, whole)[codes]
    return years


def is_restored(defects: pd.DataFrame) -> Bools:
    """Repaired as the listing says, or since."""
    recorded = defects["repair"].isin(RESTORING) & defects["repair_date"].notna()
    return np.asarray((recorded | defects["status"].eq("repaired")).to_numpy(dtype=bool))


def stopping_times(defects: pd.DataFrame, settings: Settings) -> Floats:
    """When a recorded repair stops each defect's probability from rising; infinite if none does."""
    years = years_after(settings.date, defects["repair_date"])
    shielded = defects["repair"].eq("recoat") & defects["kind"].eq("metal_loss") & defects["surface"].eq("external")
    stops = np.where(shielded.to_numpy(dtype=bool, na_value=False), np.maximum(years, 0), np.nan)
    stops = np.where(is_restored(defects), stop_of_restoring_repair(years), stops)
    return np.where(np.isnan(years + stops), np.inf, stops)


def rule_years(defects: pd.DataFrame, settings: Settings) -> Floats:
    """When a rule demands each defect's dig; infinite if none does, or if it has been repaired."""
    years = np.maximum(years_after(settings.date, defects["rule_due_date"]), 0)
    return np.where(np.isnan(years) | is_restored(defects), np.inf, years)


def floor_rules(defects: pd.DataFrame) -> pd.Series:
    """The part of the floor that each defect's sizes put it under, whether or not it is repaired."""
    column, kind = partial(numbers_in, defects), defects["kind"]
    rules = {
        TOO_DEEP: too_deep(column("depth_pct")) & kind.isin(["metal_loss", "gouge", "dent", "crack"]).to_numpy(),
        TOO_WEAK: too_weak(loss_strength_mpa(defects), column("maop_mpa")),
        WEAK_CRACK: too_weak(column("burst_mpa"), column("maop_mpa")) & kind.eq("crack").to_numpy(),
        FLAWED_DENT: column("flawed_dent") == 1,
    }
    first = np.select(list(rules.values()), range(len(rules)), -1)
    return pd.Series(pd.array(list(rules), dtype="str").take(first, allow_fill=True), defects.index)


def loss_strength_mpa(defects: pd.DataFrame) -> Floats:
    """Modified B31G. The rows of the listing, members of clusters included, are judged as they stand.

    A box drawn here takes its deepest member's depth over its whole length, so its members' profile overrules it.
    """
    column = partial(numbers_in, defects)
    profile = np.where(column("drawn_here") == 1, column("burst_effective_area_mpa"), np.nan)
    return np.asarray(np.fmax(column("burst_modified_b31g_mpa"), profile))


def apply_floor(defects: pd.DataFrame, settings: Settings, over_erf: Bools | None = None) -> None:
    """Make the defects under the floor due on discovery, and those unaccounted for or `over_erf` within a year.

    A rule that has a defect due as soon already keeps its name on the row. `held_under_floor` names the part of the
    floor that an earlier report of the defect was under, and `axial_due_year` is when the axial check needs a dig.
    """
    rules, is_open = floor_rules(defects), ~is_restored(defects)
    if "held_under_floor" in defects:
        rules = rules.fillna(defects["held_under_floor"])
    axial = numbers_in(defects, "axial_due_year")
    inspected, found = settings.date, discovery_date(settings)
    # What an earlier run reported was discovered before this one.
    is_new = ~(numbers_in(defects, "age_years") > 0)
    if "held_under_floor" in defects:
        is_new &= defects["held_under_floor"].isna().to_numpy()
    under, over = rules.notna().to_numpy(), np.zeros(len(defects), dtype=bool) if over_erf is None else over_erf
    # The plan ends at the next inspection, so a later date would drop the dig.
    in_a_year = min(anniversary(found, 1), anniversary(inspected, max(settings.plan_years, 1)))
    defects["rule"] = defects["rule"].astype("str")
    defects["rule_due_date"] = defects["rule_due_date"].map(_as_date, na_action="ignore").astype(object)
    for rule, date, rows in (
        (rules, found, under & is_new),
        (rules, inspected, under & ~is_new),
        (UNACCOUNTED, anniversary(inspected, 1), numbers_in(defects, "unaccounted_for") == 1),
        *((WEAK_AXIALLY, anniversary(inspected, int(year)), axial == year) for year in np.unique(axial[axial >= 0])),
        (OVER_ERF, in_a_year, over & is_new),
        (OVER_ERF, anniversary(inspected, 1), over & ~is_new),
    ):
        if not rows.any():
            continue
        rows = rows & is_open & (rule_years(defects, settings) > years_after(inspected, pd.Series([date]))[0])
        defects["rule"] = defects["rule"].mask(rows, rule)
        defects["rule_due_date"] = defects["rule_due_date"].mask(rows, date)


def _as_date(date: dt.date) -> dt.date:
    return dt.date.fromordinal(date.toordinal())  # a step may have given a Timestamp
