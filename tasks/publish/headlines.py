"""A result's answers in plain sentences, for the terminal, Prefect's artifacts and the report alike."""

import datetime as dt
from collections.abc import Callable

import pandas as pd


def anniversary(date: dt.date, years: int) -> dt.date:
    return dt.date.fromordinal((pd.Timestamp(date) + pd.DateOffset(years=int(years))).toordinal())


def verdict(summary: pd.Series) -> str:
    """Is the line within its target, and until when? `summary` is the row of that table."""
    year, target = summary["last_year_within_target"], f"its target of {summary['target_pf']:.0e} per km and year"
    if year < 0:
        return f"The line exceeds {target} at the inspection date."
    until = f"year {year} ({anniversary(summary['inspection_date'], year)})"
    if year == summary["years"]:
        return f"The line meets {target} through {until}, the last year assessed."
    return f"The line meets {target} through {until}, and exceeds it in the year after."


def actions(summary: pd.Series, pressure: Callable[[float], str] = "{:.2f} MPa".format) -> list[str]:
    """What keeps it within target until the next inspection. `pressure` writes a value given in MPa."""
    until = f"until the next inspection, in year {summary['next_inspection_year']}"
    if summary["last_year_within_target"] >= summary["next_inspection_year"]:
        return [f"No dig is needed {until}."]
    digs = _counted(summary["digs"], "joint")
    if summary["plan_meets_target"]:
        plan = f"Digging {digs} keeps every segment within target {until}."
    else:
        plan = (
            "Digging cannot meet the target: in some segments, third-party damage and new corrosion alone exceed it. "
            f"The plan digs {digs}, so that the known defects would meet it {until}."
        )
    if summary["highest_pressure_mpa"] > 0:
        lower = f"{pressure(summary['highest_pressure_mpa'])} (MAOP is {pressure(summary['maop_mpa'])})"
        return [plan, f"Without digging, the highest pressure that meets the target until then is {lower}."]
    return [plan, "Without digging, no pressure down to 30% of MAOP meets the target until then."]


def caveats(summary: pd.Series) -> list[str]:
    """What the probabilities leave out or cannot vouch for."""
    sentences = {
        "not_assessed": "Not assessed, and in no probability: {} (see the reasons in the defects table).",
        "set_aside": "Set aside as unreadable, and in no probability: {} (see the set_aside table).",
        "unconverged": "The method did not converge for {} (see solver_message in the defects table).",
        "cross_checks_failed": "A second method did not confirm {} (see the cross_checks table).",
    }
    nouns = {"not_assessed": "feature", "set_aside": "row"}
    return [
        sentence.format(_counted(summary[column], nouns.get(column, "defect")))
        for column, sentence in sentences.items()
        if summary[column]
    ]


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
