"""What skipping one dig, with all the others made, would do to its segment."""

from typing import Any

import numpy as np
import pandas as pd

from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.basics.probability import hazard_of, pf_of
from piperel.reliability.decisions.schedule import gone_by_rule
from piperel.tasks.report.explorer.choice import Placed
from piperel.tasks.report.explorer.defects import Curves
from piperel.tasks.report.explorer.packing import numbers, significant
from piperel.tasks.report.result import AFTER_PLAN, TARGETS, Result, floats


def skipping(result: Result, placed: Placed, digs: pd.DataFrame, curves: Curves) -> dict[str, Any]:
    """For each dig with an assessed defect: peak annual probabilities per km until the next inspection.

    Where it is its segment's only dig, skipping it is not digging, and the figure is exact. Otherwise the joint's
    defects are added to what the plan leaves as if independent, which tends to overstate; the segment with only the
    worst of them is given as a lower estimate. A joint in two segments is judged in the one that it harms more.
    """
    restored = result.restored
    segment = pd.Index(result.segments["segment"]).get_indexer(result.defects["segment"])
    rows = np.flatnonzero(result.assessed & ~restored & (placed.dig > 0) & (segment >= 0))
    pairs, pair = np.unique(np.column_stack([placed.dig[rows], segment[rows]]), axis=0, return_inverse=True)
    # Without digging, a segment still shows what a defect risked before its repair.
    exact = (np.bincount(pairs[:, 1])[pairs[:, 1]] == 1) & ~np.isin(pairs[:, 1], segment[result.assessed & restored])
    listed, shown = placed.dig[rows] <= len(digs), pairs[:, 0] <= len(digs)  # the pairs are in order of dig
    rows, pair, (dig, at), exact = rows[listed], pair.ravel()[listed], pairs[shown].T, exact[shown]

    years = result.settings.plan_years + 1
    removed = np.arange(years) >= _first_year_gone(result, digs)[dig - 1, None]
    km = floats(result.segments["length_m"])[at, None] / 1000
    figures: dict[str, Floats] = {}
    for outcome in TARGETS:
        yearly = np.maximum(np.diff(hazard_of(curves.of(outcome, rows)[:, :years]), prepend=0.0), 0.0)
        together, worst = np.zeros((2, len(dig), years))
        np.add.at(together, pair, yearly)
        with np.errstate(invalid="ignore"):  # a missing probability stays missing
            np.maximum.at(worst, pair, yearly)
        undug, planned = (result.annual(outcome, plan)[at, :years] for plan in ("", AFTER_PLAN))
        added = np.minimum(pf_of(hazard_of(planned) + removed * together / km), np.maximum(undug, planned))
        skipped = np.where(exact[:, None], undug, added)
        least = np.where(exact[:, None], undug, np.minimum(np.maximum(planned, pf_of(worst / km)), skipped))
        figures |= {
            f"{outcome}_{name}": pf.max(axis=1)
            for name, pf in (("planned", planned), ("skipped", skipped), ("least", least))
        }
        figures[f"{outcome}_target"] = result.targets(outcome)[at]

    harm = np.maximum(*(figures[f"{one}_skipped"] / figures[f"{one}_target"] for one in TARGETS))
    facts = pd.DataFrame(figures | {"exact": exact, "segment": floats(result.segments["segment"])[at], "dig": dig})
    by_dig = facts.take(np.argsort(-np.nan_to_num(harm, nan=np.inf), kind="stable")).drop_duplicates("dig")
    by_dig = by_dig.set_index("dig").astype(float).reindex(digs["dig"])
    skip = {f"skip_{name}": significant(by_dig[name]) for name in figures}
    return skip | {f"skip_{name}": numbers(by_dig[name], 0) for name in ("exact", "segment")}


def _first_year_gone(result: Result, digs: pd.DataFrame) -> Ints:
    days = np.array([0 if pd.isna(due) else (due - result.settings.date).days for due in digs["due_date"]], dtype=float)
    years = np.maximum(days, 0) / DAYS_A_YEAR
    whole = years.round()
    is_anniversary = (np.abs(years - whole) * DAYS_A_YEAR < 1) & (whole > 0)
    return gone_by_rule(np.where(is_anniversary, whole, years), result.settings.plan_years)
