"""The first screen, and the workbook's first sheet: the verdict, the key figures and the reasons for doubt."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from piperel.tasks.publish.headlines import actions, anniversary, caveats, verdict
from piperel.tasks.report.result import Result, floats

Tone = Literal["within", "caution", "exceeds"]


@dataclass(frozen=True)
class KeyFigure:
    name: str
    value: str
    detail: str


@dataclass(frozen=True)
class Answers:
    tone: Tone
    status: str
    verdict: str
    actions: list[str]
    figures: list[KeyFigure]
    caveats: list[str]


def answers(result: Result) -> Answers:
    summary, gaps = result.summary, _gaps(result)
    doubts = [*gaps, *caveats(summary)]
    if not summary["assessed"]:
        doubts.append("No defect was assessed, so the figures hold only third-party damage and new corrosion.")
    last = summary["last_year_within_target"]
    if pd.isna(last) or (gaps and last >= 0):
        return Answers(
            "exceeds", "No verdict", "Figures are missing, so the line is not shown to meet its target.", [], [], doubts
        )

    tone: Tone
    if last < 0:
        tone, status = "exceeds", "Over target now"
    elif last < summary["next_inspection_year"]:
        tone, status = "caution", "Action needed before the next inspection"
    elif doubts:
        tone, status = "caution", "Within target, with the exceptions listed"
    else:
        tone, status = "within", "Within target"
    return Answers(tone, status, verdict(summary), actions(summary, result.units.pressure), _figures(result), doubts)


def _gaps(result: Result) -> list[str]:
    segments = int(np.isnan(result.by_segment("pf_annual_per_km")).any(axis=1).sum())
    defects = int((result.assessed & np.isnan(floats(result.defects["pf_next_inspection"]))).sum())
    counts = {"Segments": segments, "Assessed defects": defects}
    gaps = [f"{noun} with a missing probability: {count:,}." for noun, count in counts.items() if count]
    return gaps if len(result.segments) else ["The result has no segments.", *gaps]


def _figures(result: Result) -> list[KeyFigure]:
    summary, pressure = result.summary, result.units.pressure
    last, planned, highest = (
        summary[name] for name in ("last_year_within_target", "next_inspection_year", "highest_pressure_mpa")
    )
    date = summary["inspection_date"]
    over = int((~(floats(result.segments["last_year_within_target"]) >= planned)).sum())
    due_now = int((~(floats(result.tables["repairs"]["due_year"]) > 0)).sum())
    return [
        KeyFigure(
            "Within target until",
            "Already over" if last < 0 else str(anniversary(date, last)),
            "or later; the last year assessed" if last == summary["years"] else "without digging",
        ),
        KeyFigure(
            "Segments over target",
            f"{over:,} of {len(result.segments):,}",
            f"by the next inspection, {anniversary(date, planned)}",
        ),
        KeyFigure(
            "Joints to dig",
            f"{summary['digs']:,}",
            f"{due_now:,} due at once" + ("" if summary["plan_meets_target"] else "; not enough for the target"),
        ),
        KeyFigure(
            "Highest pressure without digging",
            pressure(highest) if highest > 0 else "None found",
            f"MAOP is {pressure(summary['maop_mpa'])}",
        ),
        KeyFigure(
            "Defects with ERF over 1",
            f"{result.over_erf.sum():,}",
            f"of {result.metal_loss.sum():,} assessed metal losses",
        ),
    ]
