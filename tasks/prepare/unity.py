"""The tool's depths against the field's: the pairs, and API 1163's verdict on each run's tool."""

import math

import numpy as np
import pandas as pd

from piperel.data.schemas.field import TABLES
from piperel.data.settings import Settings
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.reliability.corrosion.metal_loss import TOLERANCE_IN_DEVIATIONS
from piperel.reliability.studies.tool_check import CERTAINTY, certainty_bounds, combined_tolerance
from piperel.tasks.prepare.cracks_and_dents.findings import Findings
from piperel.tasks.register.build import Register
from piperel.tasks.register.findings import named_row

_ROUNDING_PCT = 1e-9


def check_tools(register: Register, settings: Settings) -> Findings:
    unity = _unity_table(register, settings)
    checks = tool_check(unity)
    return Findings({"unity": unity, "tool_check": checks}, *tool_findings(checks))


def _unity_table(register: Register, settings: Settings) -> pd.DataFrame:
    """Each field depth of a metal loss, beside the depth in the run that its record names.

    A defect that was measured twice counts once, on the date nearest to the run.
    """
    rows = []
    digs = (dig for dig in register.digs if dig.inspection_date <= settings.date)
    for dig in sorted(digs, key=lambda dig: abs(dig.date - dig.inspection_date)):
        for measurement in (one for one in dig.measurements if one.depth_pct is not None and not one.found_kind):
            named = named_row(dig, measurement.feature_id, measurement.inspection, register.runs)
            if named is None or (row := named[0].tally.measured_loss(measurement.feature_id)) is None:
                continue
            feature = named[0].tally.features.iloc[row]
            rows.append(
                {
                    "inspection_date": named[0].date if measurement.inspection else dig.inspection_date,
                    "joint": dig.joint,
                    "feature_id": feature["feature_id"],
                    "date": dig.date,
                    "reported_depth_pct": feature["depth_pct"],
                    "field_depth_pct": measurement.depth_pct,
                    "tolerance_pct": feature["depth_tolerance_pct"],
                    "reported_length_mm": feature["length_mm"],
                    "field_length_mm": measurement.length_mm,
                }
            )
    unity = pd.DataFrame(rows, columns=TABLES["unity"].names).drop_duplicates(["inspection_date", "feature_id"])
    usual = 100 * TOLERANCE_IN_DEVIATIONS * settings.uncertainty.depth_error_or_default.distribution().sd
    stated = unity["tolerance_pct"].to_numpy(dtype=float, na_value=np.nan)
    unity["tolerance_pct"] = combined_tolerance(np.where(stated >= 0, stated, usual), 100 * settings.field.gauge_sd)
    difference = (unity["reported_depth_pct"] - unity["field_depth_pct"]).astype(float)
    unity["within_tolerance"] = difference.abs() <= unity["tolerance_pct"] + _ROUNDING_PCT
    return unity.sort_values(["inspection_date", "date", "feature_id"], ignore_index=True)


def tool_check(unity: pd.DataFrame) -> pd.DataFrame:
    """A row for each run that has field depths."""
    rows = []
    for inspected, pairs in unity.groupby("inspection_date"):
        within = int(pairs["within_tolerance"].sum())
        bounds = certainty_bounds(within, len(pairs))
        difference = (pairs["reported_depth_pct"] - pairs["field_depth_pct"]).astype(float)
        days = np.median([(date - inspected).days for date in pairs["date"]])
        rows.append(
            {
                "inspection_date": inspected,
                "pairs": len(pairs),
                "within_tolerance": within,
                "certainty": CERTAINTY,
                "certainty_lower": bounds.lower,
                "certainty_upper": bounds.upper,
                "verdict": bounds.verdict,
                "mean_difference_pct": difference.mean(),
                "sd_difference_pct": difference.std() if len(pairs) > 1 else math.nan,
                "median_years_after_run": days / DAYS_A_YEAR,
            }
        )
    return pd.DataFrame(rows, columns=TABLES["tool_check"].names)


def tool_findings(checks: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Notes, and a warning for each tool whose tolerance is rejected."""
    notes: list[str] = []
    warnings: list[str] = []
    for check in checks.itertuples():
        verdict = {"rejected": "is rejected", "not_rejected": "is neither rejected nor confirmed"}
        text = (
            f"The depth tolerance of the {check.inspection_date} run {verdict.get(check.verdict, 'is confirmed')} by "
            f"API 1163's level 2 test (second-hand): {check.within_tolerance:,} of {check.pairs:,} field depths are "
            f"within it, for a certainty of {check.certainty_lower:.0%} to {check.certainty_upper:.0%} against the "
            f"stated {check.certainty:.0%}."
        )
        if abs(check.median_years_after_run) > 1:
            years = abs(check.median_years_after_run)
            text += f" The digs are about {years:.1f} years from the run, and the test takes growth for error."
        (warnings if check.verdict == "rejected" else notes).append(text)
    return notes, warnings
