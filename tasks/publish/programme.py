"""What turns the list of digs into a programme: tiers, the screening beside the probabilities, and sites."""

from typing import Any

import numpy as np
import pandas as pd

from piperel.data.defects.demands import OVER_ERF, loss_strength_mpa
from piperel.data.frames import numbers_in
from piperel.data.settings import Settings
from piperel.reliability.decisions.floor import too_deep

IMMEDIATE, SCHEDULED, IF_LATE = "immediate", "scheduled", "if_inspection_is_late"
_HARMLESS_PCT, _HARMLESS_ERF, _LEAST_YEARS_AWAY = 40.0, 0.9, 2
_MARGIN_M = 1.0  # of pipe laid bare beyond the outermost defects
_SAME_SITE_M = 12.0  # between excavations; about one joint
_WITHOUT_A_FORMULA = 0.8  # of the operating pressure, by 49 CFR 192.714(e)(1)(i)
_VENDOR_BURSTS = [f"vendor_burst{model}_mpa" for model in ("", "_modified_b31g", "_effective_area", "_b31g")]


def as_programme(
    repairs: pd.DataFrame, defects: pd.DataFrame, target_years: pd.Series, flagged: pd.Index, settings: Settings
) -> pd.DataFrame:
    """Add the programme's columns to digs that are indexed by joint number.

    `target_years` is when the targets alone would have each dug. In the `flagged` joints, a defect's readings would
    reach the floor's depth by the next inspection.
    """
    if repairs.empty:
        return repairs
    rows = defects[defects["joint_number"].isin(repairs.index) & ~defects["restored"]]
    repairs = repairs.assign(**side_by_side(rows).reindex(repairs.index))
    repairs["tier"] = _tiers(repairs, rows, flagged, settings)
    is_urgent = repairs["tier"].eq(IMMEDIATE) | (repairs["rule"].notna() & (repairs["screening_erf"] > 1))
    # Putting a dig off does not lift its pressure limit.
    found = settings.criteria.discovery_date or settings.date
    was_immediate = np.array([pd.notna(date) and date <= found for date in repairs["due_date_without_check"]])
    is_urgent |= repairs["overrides"].notna() | was_immediate
    facts = repairs.assign(target_year=target_years.reindex(repairs.index))
    return repairs.assign(
        interim_pressure_mpa=_interim_pressures(rows).reindex(repairs.index).where(is_urgent),
        disagreement=pd.array([_disagreement(dig) for dig in facts.itertuples()], dtype="str"),
        **_excavations(repairs),
    )


def side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    """By joint: its highest screening ERF, and our figures and the vendor's for its worst row of the listing."""
    columns = ["joint_number", "feature_id", "drawn_here", "screening_erf", "depth_pct", "erf", "burst_mpa"]
    worst = rows.reindex(columns=[*columns, "vendor_erf", "comment", *_VENDOR_BURSTS])
    worst = worst.sort_values(["drawn_here", "screening_erf", "depth_pct"], ascending=[True, False, False])
    worst = worst.drop_duplicates("joint_number").set_index("joint_number")
    return worst[["erf", "burst_mpa", "vendor_erf"]].assign(
        screening_erf=rows.groupby("joint_number")["screening_erf"].max(),
        erf_feature_id=worst["feature_id"],
        vendor_burst_mpa=worst[_VENDOR_BURSTS].astype(float).bfill(axis=1).iloc[:, 0],
        vendor_comment=worst["comment"].astype("str"),
    )


def _tiers(repairs: pd.DataFrame, rows: pd.DataFrame, flagged: pd.Index, settings: Settings) -> pd.Series:
    # A missing figure fails these tests, so a crack, a dent or an unsized feature never looks harmless.
    looks_harmless = (rows["depth_pct"] < _HARMLESS_PCT) & (rows["screening_erf"] < _HARMLESS_ERF)
    looks_harmless &= rows["status"].ne("not_assessed") & rows["rule"].isna()
    can_wait = (
        looks_harmless.groupby(rows["joint_number"]).all().reindex(repairs.index, fill_value=False)
        & repairs["driver"].isin(["burst", "leak"])
        & (repairs["due_year"] >= _LEAST_YEARS_AWAY)
        & ~repairs.index.isin(flagged)
    )
    at_once = repairs["due_date"] <= (settings.criteria.discovery_date or settings.date)
    at_once &= repairs["driver"].ne("dismissed")
    return pd.Series(np.select([at_once, can_wait], [IMMEDIATE, IF_LATE], SCHEDULED), repairs.index, dtype="str")


def _interim_pressures(rows: pd.DataFrame) -> pd.Series:
    """By joint, after 49 CFR 192.714(e): the failure pressure times the design factor, or else 80% of MAOP.

    A liquid's head is taken off, so that the pressure compares with the MAOP as it is stated. A joint that is safe
    at its own MAOP has none, and so puts no limit on sections with a higher one.
    """
    maop, head = numbers_in(rows, "maop_mpa"), np.nan_to_num(numbers_in(rows, "head_mpa"))
    is_crack = rows["kind"].eq("crack").to_numpy(dtype=bool)
    failure = np.where(is_crack, numbers_in(rows, "burst_mpa"), loss_strength_mpa(rows))
    safe = np.fmin(failure * numbers_in(rows, "design_factor"), maop / np.fmax(numbers_in(rows, "screening_erf"), 1))
    # No formula covers a dent or a loss past the floor's depth, and an earlier reading may be the graver.
    is_uncovered = np.isnan(failure) | too_deep(numbers_in(rows, "depth_pct"))
    is_uncovered |= rows.reindex(columns=["held_under_floor"])["held_under_floor"].notna().to_numpy()
    most = (maop - head) * np.where(is_uncovered, _WITHOUT_A_FORMULA, 1.0)
    pressures = pd.Series(np.maximum(np.fmin(safe - head, most), 0), rows.index)
    return pressures.where(pressures < maop - head).groupby(rows["joint_number"]).min()


def line_interim_pressure(repairs: pd.DataFrame, segments: pd.DataFrame) -> float | None:
    """The MAOP if the urgent digs call for no reduction, and None if there are none."""
    unreduced = float(segments["maop_mpa"].max()) if repairs["tier"].eq(IMMEDIATE).any() else None
    return min(repairs["interim_pressure_mpa"].dropna(), default=unreduced)


def _disagreement(dig: Any) -> str | None:
    erf, year = dig.screening_erf, dig.target_year
    if dig.rule == OVER_ERF and not year <= dig.due_year:
        # A joint that a rule takes in time is never asked for by the targets, though they might need it later.
        targets = "do not need it so soon" if pd.isna(year) else f"would wait until year {year:.0f}"
        return (
            f"The screening asks for this dig (ERF {erf:.2f}), but the targets {targets}. ERF puts a fixed safety "
            "factor on the reported size. The probabilities use the likely true depth and strength, and count the "
            "segment's other digs."
        )
    if dig.driver in ("burst", "leak") and pd.isna(dig.rule) and erf <= 1:
        why = "ERF leaves out leaks, growth" if dig.driver == "leak" else "ERF leaves out growth"
        return (
            f"The targets ask for this dig, though the joint passes the screening (ERF {erf:.2f}). {why} and "
            "sizing error, and the probabilities add up all the segment's defects."
        )
    return None


def _excavations(repairs: pd.DataFrame) -> pd.DataFrame:
    """Sites are numbered along the line. A dig with no distance has none."""
    placed = repairs[["distance_m", "end_m"]].astype(float).dropna().sort_values("distance_m")
    start, end = placed["distance_m"] - _MARGIN_M, placed["end_m"] + _MARGIN_M
    is_new = ~(start - end.cummax().shift() <= _SAME_SITE_M)
    sites = {"excavation_start_m": start, "excavation_end_m": end, "site": is_new.cumsum().astype("Int64")}
    return pd.DataFrame(sites).reindex(repairs.index)
