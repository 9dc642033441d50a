"""The first screen, and the workbook's first sheet: the verdict, the key figures and the reasons for doubt."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from piperel.tasks.report.headlines import actions, anniversary, as_inspected, caveats, not_inspected, verdict
from piperel.tasks.report.result import Result, floats
from piperel.tasks.report.units import Unit

Tone = Literal["within", "caution", "exceeds"]
_INTERIM = "Interim pressure"


@dataclass(frozen=True)
class KeyFigure:
    name: str
    value: str
    detail: str
    official: str = ""  # the official result's value, beside a what-if's


@dataclass(frozen=True)
class Answers:
    tone: Tone
    status: str
    verdict: str
    actions: list[str]
    figures: list[KeyFigure]
    caveats: list[str]


def answers(result: Result) -> Answers:
    summary, gaps = as_inspected(result.summary), _gaps(result)
    doubts = [*gaps, *caveats(summary)]
    last = summary["last_year_within_target"]
    if pd.isna(last) or (gaps and last >= 0):
        return Answers(
            "exceeds", "No verdict", "Figures are missing, so the line is not shown to meet its target.", [], [], doubts
        )

    tone: Tone
    if result.record.held_back:
        tone, status = "exceeds" if last < 0 else "caution", "Held back: not the line's official result"
    elif last < 0:
        tone, status = "exceeds", "Over target now"
    elif not_inspected(summary):
        tone, status = "caution", "Part of the line was not inspected"
    elif last < summary["next_inspection_year"] or summary["digs"] or floats(summary[["rule_digs"]])[0] > 0:
        tone, status = "caution", "Action needed before the next inspection"
    elif not summary["assessed"]:
        tone, status = "caution", "No defect was assessed"
    elif doubts:
        tone, status = "caution", "Within target, with the exceptions listed"
    else:
        tone, status = "within", "Within target"
    figures = key_figures(result, result.units.pressure)
    if result.official:
        official = key_figures(result.official, result.units.pressure)
        figures = [replace(own, official=_beside(own, other)) for own, other in zip(figures, official, strict=True)]
    return Answers(tone, status, verdict(summary), actions(summary, result.units.pressure), figures, doubts)


def _beside(own: KeyFigure, official: KeyFigure) -> str:
    """The two pressures mean different things, so one is named where it stands beside the other."""
    is_other = (own.name == _INTERIM) != (official.name == _INTERIM)
    return f"{official.value} ({official.name.lower()})" if is_other else official.value


def _gaps(result: Result) -> list[str]:
    segments = int(np.isnan(result.times_target()).any(axis=1).sum())
    defects = int((result.assessed & np.isnan(floats(result.defects["pf_next_inspection"]))).sum())
    counts = {"Segments": segments, "Assessed defects": defects}
    gaps = [f"{noun} with a missing probability: {count:,}." for noun, count in counts.items() if count]
    return gaps if len(result.segments) else ["The result has no segments.", *gaps]


def key_figures(result: Result, pressure: Unit) -> list[KeyFigure]:
    summary, missing = as_inspected(result.summary), not_inspected(result.summary)
    last, planned = summary["last_year_within_target"], summary["next_inspection_year"]
    date = summary["inspection_date"]
    over = int((~(floats(result.segments["last_year_within_target"]) >= planned)).sum())
    due_now = sum(pd.isna(due) or due <= date for due in result.tables["repairs"]["due_date"])
    due_now = due_now if pd.isna(summary.get("immediate_digs")) else int(summary["immediate_digs"])
    return [
        KeyFigure(
            "Inspected pipe within target until" if missing else "Within target until",
            "No figure" if pd.isna(last) else "Already over" if last < 0 else str(anniversary(date, last)),
            "or later; the last year assessed" if last == summary["years"] else "without digging",
        ),
        KeyFigure(
            "Segments over target or not inspected" if missing else "Segments over target",
            f"{over:,} of {len(result.segments):,}",
            f"by the next inspection, {anniversary(date, planned)}",
        ),
        KeyFigure(
            "Joints to dig",
            f"{summary['digs']:,}",
            f"{due_now:,} due at once" + ("" if summary["plan_meets_target"] else "; not enough for the target"),
        ),
        _pressure_figure(result, pressure),
        KeyFigure(
            "Defects with ERF over 1",
            f"{result.over_erf.sum():,}",
            f"of {result.metal_loss.sum():,} assessed metal losses",
        ),
    ]


def _pressure_figure(result: Result, pressure: Unit) -> KeyFigure:
    summary, varies = as_inspected(result.summary), result.segments["maop_mpa"].nunique() > 1
    highest, interim = floats(summary.reindex(["highest_pressure_mpa", "interim_pressure_mpa"]))
    maop = f"MAOP is {'up to ' * varies}{pressure(summary['maop_mpa'])}"
    maop += "; for inspected pipe only" * bool(not_inspected(result.summary))
    # A pressure that meets the targets must not stand here above one that an urgent dig calls for.
    if 0 < interim < summary["maop_mpa"] and not 0 < highest <= interim:
        return KeyFigure(_INTERIM, pressure(interim), f"until the urgent digs; {maop}")
    is_enough = highest > 0 and interim != 0
    return KeyFigure("Highest pressure without digging", pressure(highest) if is_enough else "Digs needed", maop)
