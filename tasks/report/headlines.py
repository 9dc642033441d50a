"""A result's answers in plain sentences, for the terminal, Prefect's artifacts and the report alike.

`summary` is the row of that table. In a result of format 1, the columns that came later are null.
"""

from collections.abc import Callable
from typing import Any

import pandas as pd

from piperel.data.defects.demands import anniversary
from piperel.data.schemas.systems import NO_CRITERIA, VERDICTS
from piperel.data.settings.threats.cracks import TESTED_CHARPY_J
from piperel.data.wording import counted, length_in_words
from piperel.tasks.report.decided import decided_plan, decision_caveats

__all__ = ["actions", "anniversary", "as_inspected", "caveats", "governing", "not_inspected", "verdict"]

_ALMOST_SURELY = 0.9
_TARGETS = {"bursts": ("burst", "target_pf"), "small leaks": ("leak", "leak_target_pf")}


def not_inspected(summary: pd.Series) -> str:
    """How much of the line the tool recorded nothing of, or "" if none."""
    return length_in_words(length) if (length := _known(summary, "not_inspected_m")) else ""


def as_inspected(summary: pd.Series) -> pd.Series:
    """With the verdicts that the known defects give, in place of those withheld for pipe that was not inspected."""
    if not not_inspected(summary):
        return summary
    return pd.Series(summary.to_dict() | {name: summary[f"inspected_{name}"] for name in VERDICTS}, dtype=object)


def governing(summary: pd.Series) -> str | None:
    """Whose target is exceeded first: "bursts", "small leaks", or both joined by "and". None if neither is."""
    return " and ".join(_exceeded_first(as_inspected(summary))) or None


def verdict(summary: pd.Series) -> str:
    """Is the line within its targets, and until when?"""
    summary, missing = as_inspected(summary), not_inspected(summary)
    year, every, first = summary["last_year_within_target"], _targets(summary, list(_TARGETS)), _exceeded_first(summary)
    if year < 0:
        sentence = f"The line exceeds {_targets(summary, first)} at the inspection date."
    else:
        until = f"The line meets {every} through year {year} ({anniversary(summary['inspection_date'], year)})"
        which = f"that for {first[0]}" if len(first) == 1 else "both" if first else "it"
        end = "the last year assessed" if year == summary["years"] else f"and exceeds {which} in the year after"
        sentence = f"{until}, {end}."
    if not summary["assessed"]:
        background = sentence.replace("The line", "the line", 1)
        sentence = f"No defect was assessed. Counting only third-party damage and new corrosion, {background}"
    if missing:
        rest = sentence.replace("he line ", "he rest of the line ", 1) if year >= 0 else sentence
        sentence = f"{missing} of the line was not inspected, and is not shown to be within target. {rest}"
    if rule_digs := _known(summary, "rule_digs"):
        digs, first_due = counted(int(rule_digs), "dig"), summary["first_rule_due_date"]
        sentence += f" Whatever the probabilities, {_demanders(summary)} demand {digs}, starting by {first_due}."
    if _known(summary, "digs_if_shallow") is not None:
        sentence += " This is provisional."
    return sentence


def actions(summary: pd.Series, pressure: Callable[[float], str] = "{:.2f} MPa".format) -> list[str]:
    """What keeps it within target until the next inspection. `pressure` writes a value given in MPa."""
    sentences = _actions(as_inspected(summary), pressure)
    if missing := not_inspected(summary):
        first = sentences[0].replace("every segment", "that pipe")
        sentences[0] = f"Where the line was inspected: {first[0].lower()}{first[1:]}"
        sentences.insert(1, f"Inspect the {missing} that the tool missed, or assess it another way.")
    return sentences


def _actions(summary: pd.Series, pressure: Callable[[float], str]) -> list[str]:
    until = f"until the next inspection, in year {summary['next_inspection_year']}"
    digs, rule_digs = counted(summary["digs"], "joint"), _known(summary, "rule_digs")
    checks, as_demanded = _known(summary, "check_digs"), f"as {_demanders(summary)} demand"
    if summary["last_year_within_target"] < summary["next_inspection_year"]:
        sentences = [_plan(summary, digs, until), _derating(summary, pressure)]
    elif checks and not rule_digs:
        sentences = [f"Dig {digs}. If the tool proves right, the targets need no other dig {until}."]
    elif checks:
        sentences = [f"Dig {digs}, {int(rule_digs):,} {as_demanded}. The targets need no other dig {until}."]
    elif summary["digs"]:
        sentences = [f"Dig {digs}, {as_demanded}. The targets need no other dig {until}."]
    elif _known(summary, "tool_rejected"):
        sentences = ["The figures call for no dig, but digs have rejected the tool, so they cannot clear the line."]
    elif summary["assessed"] and (_known(summary, "not_understood") or summary["set_aside"]):
        sentences = [
            "What was read calls for no dig, but part of the listing was not read, so it cannot clear the line."
        ]
    elif summary["assessed"]:
        sentences = [f"No dig is needed {until}."]
    else:
        sentences = ["No dig is planned, as no defect was assessed."]
    sentences[0] = decided_plan(summary, until) or sentences[0]
    if late := _known(summary, "digs_if_inspection_is_late"):
        sentences[0] += f" A new inspection before they fall due would decide {int(late):,} of the digs afresh."
    if (interim := _known(summary, "interim_pressure_mpa")) is not None:
        sentences.append(_interim(summary, interim, pressure))
    if (if_shallow := _known(summary, "digs_if_shallow")) is not None:
        sentences.append(_if_shallow(summary, int(if_shallow)))
    if spared := _known(summary, "toughness_digs"):
        body, seam = TESTED_CHARPY_J.values()
        sentences.append(
            "Where no toughness is stated, it is the legal lower bound. A test of the steel that showed "
            f"{body:g} J, and {seam:g} J in the seam, would spare {counted(int(spared), 'dig')} of cracks."
        )
    if years := _known(summary, "cheapest_interval_years"):
        sentences.append(f"The cheapest interval that meets the targets is {counted(int(years), 'year')}.")
    longest = _known(summary, "longest_interval_years")
    if longest and (years or summary["next_inspection_year"] > longest):
        sentences.append(f"The repair rules allow at most {counted(int(longest), 'year')} between inspections.")
    last = [_next_inspection(summary)] if _known(summary, "recommended_interval_reason") else []
    if _known(summary, "criteria_applied") == NO_CRITERIA:
        last.append("No code's repair criteria were applied.")
    return [*sentences, " ".join(last)] if last else sentences


def _demanders(summary: pd.Series) -> str:
    """The floor and the screening are no code's, so they are never called repair rules."""
    is_uncoded = _known(summary, "criteria_applied") == NO_CRITERIA
    return "built-in safety limits" if is_uncoded else "repair rules or built-in safety limits"


def _interim(summary: pd.Series, interim: float, pressure: Callable[[float], str]) -> str:
    if interim >= summary["maop_mpa"]:
        return "The urgent digs' defects have a safe pressure above MAOP, so no interim reduction is given."
    if interim <= 0:
        return "An urgent dig's defect has no safe pressure, so no interim pressure can be given."
    return (
        f"Until the urgent digs are made, keep to {pressure(interim)}. If one is for a dent or a loss over 80%, also "
        "keep to 80% of the pressure at discovery."
    )


def _next_inspection(summary: pd.Series) -> str:
    years, why = _known(summary, "recommended_interval_years"), summary["recommended_interval_reason"]
    if years is None:
        return f"No date is recommended for the next inspection: {why}."
    return f"Inspect again by {anniversary(summary['inspection_date'], years)}: {why}."


def caveats(summary: pd.Series) -> list[str]:
    """What the probabilities leave out or cannot vouch for."""
    sentences = {
        "not_assessed": "Not assessed, and in no probability: {} (see the reasons in the defects table).",
        "set_aside": "Set aside as unreadable, and in no probability: {} (see the set_aside table).",
        "unconverged": "The method did not converge for {} (see solver_message in the defects table).",
        "cross_checks_failed": "A second method did not confirm {} (see the cross_checks table).",
    }
    nouns = {"not_assessed": "feature", "set_aside": "row"}
    doubts = [
        sentence.format(counted(summary[column], nouns.get(column, "defect")))
        for column, sentence in sentences.items()
        if summary[column]
    ]
    doubts = decision_caveats(summary) + doubts
    if unread := _known(summary, "not_understood"):
        doubts.insert(
            0, f"Part of the listing was not understood, and could change the digs: {unread}. See the warnings."
        )
    if missing := not_inspected(summary):
        doubts.insert(0, f"{missing} of the line was not inspected, so the figures omit unknown defects there.")
    if lost := _known(summary, "unaccounted_for"):
        doubts.append(
            f"Earlier runs reported {counted(int(lost), 'grave defect')} that no later run or repair accounts for. "
            "The plan keeps them until a dig record says what happened."
        )
    if _known(summary, "tool_rejected"):
        doubts.append(
            "Field depths reject the tool's stated tolerance (see the tool_check table). Dig more defects across the "
            "range of depths, have the run graded again, or inspect again."
        )
    if not summary["assessed"]:
        doubts.append("No defect was assessed, so the figures hold only third-party damage and new corrosion.")
    if (pf_now := _known(summary, "pf_now") or 0) >= _ALMOST_SURELY:
        doubts.append(
            f"By these figures the line had almost surely failed by the inspection date (probability {pf_now:.2f}). "
            "If it was running then, check the pressure, the steel, the units and the tolerances, and whether the "
            "worst defects are already repaired. If those are right, treat the worst defects as an emergency."
        )
    return doubts


def _plan(summary: pd.Series, digs: str, until: str) -> str:
    if summary["plan_meets_target"]:
        return f"Digging {digs} keeps every segment within target {until}."
    return (
        "Digging cannot meet the target: in some segments, third-party damage and new corrosion alone exceed it. "
        f"The plan digs {digs}, so that the known defects would meet it {until}."
    )


def _if_shallow(summary: pd.Series, digs: int) -> str:
    checks = int(summary["check_digs"])
    state = f"The first year has {counted(checks, 'dig')} to check" if checks else "Too few digs have yet checked"
    needs = "no further dig" if digs == summary["digs"] and not checks else counted(digs, "dig")
    return f"{state} the tool. If it reads deep pits a fifth too shallow, the line needs {needs}."


def _derating(summary: pd.Series, pressure: Callable[[float], str]) -> str:
    if not summary["highest_pressure_mpa"] > 0:
        if not (for_bursts := _known(summary, "highest_pressure_for_bursts_mpa")):
            return "Without digging, no pressure down to 30% of MAOP meets the target until then."
        leaks = "Without digging, no pressure down to 30% of MAOP meets the target for small leaks until then."
        if for_bursts >= summary["maop_mpa"]:
            return f"{leaks} That for bursts is met at MAOP."
        return f"{leaks} That for bursts is met at {pressure(for_bursts)} (MAOP is {pressure(summary['maop_mpa'])})."
    lower = f"{pressure(summary['highest_pressure_mpa'])} (MAOP is {pressure(summary['maop_mpa'])})"
    still = " It does not replace the digs that are demanded." if _known(summary, "rule_digs") else ""
    return f"Without digging, the highest pressure that meets the target until then is {lower}.{still}"


def _exceeded_first(summary: pd.Series) -> list[str]:
    year = summary["last_year_within_target"]
    years = {name: _known(summary, f"last_year_within_{outcome}_target") for name, (outcome, _) in _TARGETS.items()}
    return [name for name, own in years.items() if own == year and year < summary["years"]]


def _targets(summary: pd.Series, names: list[str]) -> str:
    if not names or _known(summary, "leak_target_pf") is None:
        return f"its target of {_probability(summary['target_pf'])} per km and year"
    noun = "its targets" if len(names) > 1 else "its target"
    if _known(summary, "targets_vary"):
        return f"{noun} for {' and '.join(names)}, set segment by segment,"
    each = " and ".join(f"{_probability(summary[_TARGETS[name][1]])} for {name}" for name in names)
    return f"{noun} of {each}, per km and year,"


def _probability(pf: float) -> str:
    return f"{pf:.1e}".replace(".0e", "e")


def _known(summary: pd.Series, column: str) -> Any:
    value = summary.get(column)
    return None if pd.isna(value) else value
