"""True depth and rate together, from the line's population, its runs and its digs."""

import datetime as dt
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.errors import InputError
from piperel.data.settings import Settings
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.data.wording import counted
from piperel.reliability.basics.arrays import Floats, on_steps
from piperel.reliability.corrosion.inference.blind_stretches import blind_stretches
from piperel.reliability.corrosion.inference.evidence import Assumptions, Evidence
from piperel.reliability.corrosion.inference.field_check import FieldDepths, Undercall
from piperel.reliability.corrosion.inference.fit import Fit
from piperel.reliability.corrosion.inference.grid import TYPICAL_DEPTH
from piperel.reliability.corrosion.inference.laws import RATE_STEP, Laws
from piperel.reliability.corrosion.inference.parameters import ASSUMED_POWER
from piperel.reliability.corrosion.inference.posterior import Inference, infer
from piperel.reliability.corrosion.repeat_runs.history import Sighting
from piperel.tasks.prepare.growth.earlier_runs import EarlierRun, Run, own_sighting
from piperel.tasks.prepare.growth.laws import Measured, assumed_rate, growth_is_stated, laws_table
from piperel.tasks.prepare.growth.notes import history_notes
from piperel.tasks.register.pipe.surveys import SurveyedRun

_LEAST_POPULATION = 15
_FARTHEST_DIG_YEARS = 5.0  # from its run; beyond that a field depth says more of growth than of the tool
_SHARED_BIAS = 0.5  # of the current tool's, by an earlier tool that no dig has checked
_LEAST_YEARS_APART = 3.0  # between nearer runs, a bias is the tools' and hardly growth
_DEEP_PCT = 60.0
_DEPTH_STEP_PCT, _SD_STEP = 0.5, 1.15


def infer_growth(run: Run, now: SurveyedRun, earlier: list[EarlierRun], settings: Settings) -> Measured:
    digs, age = _field_depths(run, now, settings), _age_years(run.date, settings)
    if not len(now.rows) or not (earlier or digs or age or now.grows.sum() >= _LEAST_POPULATION):
        return Measured(laws_table(len(now.rows)))

    boxes = now.survey.boxes
    sightings, warnings = _without_blind_stretches(earlier, boxes.centre_m)
    assumptions = replace(_assumptions(run, now, settings), measured_offsets=_measured_offsets(earlier, settings))
    found = infer(Evidence.of([own_sighting(now), *sightings], now.grows, assumptions), boxes.centre_m)
    laws, undercall = _checked_by_digs(found, digs)
    exact = (boxes.depth_sd_pct == 0) & (not earlier and not digs)  # a listing's claim that nothing contradicts
    columns: dict[str, Any] = {
        "true_depth_pct": np.where(exact, np.nan, np.round(laws.depth_pct / _DEPTH_STEP_PCT) * _DEPTH_STEP_PCT),
        "true_depth_sd_pct": np.where(exact, np.nan, on_steps(laws.depth_sd_pct, _SD_STEP)),
    }
    rates_mm = laws.rate_pct_per_year * now.wall_mm / 100
    notes = history_notes(now, sightings, rates_mm, settings) if earlier else []
    # With one run, growth that the settings state is used as stated.
    is_stated = growth_is_stated(settings)
    if earlier or not is_stated:
        matched = np.any([np.isfinite(one.depth_pct) for one in sightings], axis=0)
        columns |= {
            "growth_mean_mm_per_year": on_steps(rates_mm, RATE_STEP),
            "growth_cov": laws.rate_cov if earlier or age else settings.uncertainty.depth_growth_or_default.cov,
            "growth_family": "gamma",
            "growth_source": np.where(matched, "matched", "neighbourhood") if earlier else "age" if age else "settings",
        }
    notes += _pace_notes(found.fit, earlier)
    if not earlier and not is_stated:
        notes.append(_one_run_note(age, float(rates_mm.mean())))
    sizing = _sizing(found.fit, [run, *(one.run for one in earlier)], undercall)
    notes.append(_sizing_note(sizing[0], found.fit.best.evidence, undercall))
    tool = replace(found.fit.best.tools[0], offset_pct=sizing[0]["bias_pct"] or 0.0)
    return Measured(laws_table(len(now.rows), **columns), tool, sizing, notes, warnings)


def _checked_by_digs(found: Inference, digs: FieldDepths | None) -> tuple[Laws, Undercall | None]:
    if not digs:
        return found.laws, None
    evidence = found.fit.best.evidence
    now, *earlier = (run.sighting for run in evidence.runs)
    undercall = Undercall.of(digs, found.laws, now.depth_pct, evidence.grows)
    if earlier:  # what the earlier tool did not also miss is growth
        unshared = 1.0 if 1 in evidence.assumptions.measured_offsets else 1 - _SHARED_BIAS
        power, per_point = 0.0, unshared / max(earlier[-1].years_ago, _LEAST_YEARS_APART)
    else:
        power, per_point = (ASSUMED_POWER if evidence.assumptions.age_years is None else 1.0), 0.0
    return undercall.corrected(found.laws, now.depth_pct, power, per_point), undercall


def _pace_notes(fit: Fit, earlier: list[EarlierRun]) -> list[str]:
    log_former = float(fit.best.parameters.log_former_pace.sum())
    if abs(log_former) <= 2 * fit.standard_errors.log_former_pace.sum():
        return []
    return [
        f"The runs show that growth has {'slowed' if log_former > 0 else 'quickened'}. Since {earlier[0].run.date} it "
        f"has gone at {np.exp(-log_former):.2g} times its earlier pace, and the rates are those of this last interval."
    ]


def _one_run_note(age_years: float | None, mean_mm: float) -> str:
    mean = f"The mean is {mean_mm:.2g} mm a year."
    if age_years:
        return f"No rate was measured. Each is estimated from its depth and the line's {age_years:.0f} years. {mean}"
    return (
        f"No rate was measured. Each is assumed, and higher for a deeper defect. {mean} If the line is young or "
        "corrodes fast, that is too low: store an earlier run, or state growth.commissioned_year."
    )


def _age_years(date: dt.date, settings: Settings) -> float | None:
    if (year := settings.growth.commissioned_year) is None:
        return None
    if year > date.year:
        raise InputError(f"growth.commissioned_year is {year}, after the inspection of {date}; correct one of them")
    return max((date - dt.date(year, 7, 1)).days / DAYS_A_YEAR, 1.0)


def _assumptions(run: Run, now: SurveyedRun, settings: Settings) -> Assumptions:
    rate_pct = 100 * assumed_rate(settings) / float(np.median(now.wall_mm))
    return Assumptions(rate_pct, _age_years(run.date, settings), 100 * settings.growth.tool_offset_sd)


def _field_depths(run: Run, surveyed: SurveyedRun, settings: Settings) -> FieldDepths | None:
    """For each defect, the measurement nearest in time to the run."""
    if run.field_depths is None or run.field_depths.empty:
        return None
    boxes = pd.Index(surveyed.ids.iloc[surveyed.rows]).get_indexer(run.field_depths["feature_id"])
    years = np.array([(date - run.date).days / DAYS_A_YEAR for date in run.field_depths["date"]])
    rows = np.flatnonzero((boxes >= 0) & (np.abs(years) <= _FARTHEST_DIG_YEARS))
    rows = rows[np.argsort(np.abs(years[rows]), kind="stable")]
    rows = rows[np.unique(boxes[rows], return_index=True)[1]]
    depths = run.field_depths["field_depth_pct"].to_numpy(dtype=float)
    return FieldDepths(boxes[rows].astype(np.int64), depths[rows], years[rows], 100 * settings.field.gauge_sd)


def _measured_offsets(earlier: list[EarlierRun], settings: Settings) -> dict[int, tuple[float, float]]:
    """Of the earlier tools that digs have checked."""
    offsets = {}
    for place, one in enumerate(earlier, start=1):
        if digs := _field_depths(one.run, one.surveyed, settings):
            assumptions = _assumptions(one.run, one.surveyed, settings)
            boxes, grows = one.surveyed.survey.boxes, one.surveyed.grows
            found = infer(Evidence.of([own_sighting(one.surveyed)], grows, assumptions), boxes.centre_m)
            undercall = Undercall.of(digs, found.laws, boxes.depth_pct, grows)
            points, error = undercall.at(undercall.typical_pct)
            offsets[place] = -points, error
    return offsets


def _without_blind_stretches(earlier: list[EarlierRun], distance_m: Floats) -> tuple[list[Sighting], list[str]]:
    sightings, warnings = [], []
    for one in earlier:
        ceiling = one.sighting.ceiling_pct.copy()
        for start, end in blind_stretches(one.sighting, distance_m):
            ceiling[(start <= distance_m) & (distance_m <= end)] = np.nan
            warnings.append(
                f"The run of {one.run.date} reports none of today's defects from km {start / 1000:.2f} to "
                f"{end / 1000:.2f}, and is taken not to have seen that stretch. If it did, the corrosion there is new, "
                "and faster than this result assumes."
            )
        sightings.append(replace(one.sighting, ceiling_pct=ceiling))
    return sightings, warnings


def _sizing(fit: Fit, runs: list[Run], undercall: Undercall | None) -> list[dict[str, Any]]:
    evidence, errors = fit.best.evidence, fit.standard_errors
    checked = dict(evidence.assumptions.measured_offsets)
    points, error = undercall.at(undercall.typical_pct) if undercall else (0.0, 0.0)
    if undercall:
        checked[0] = -points, error
    rows = []
    for place, (run, reports, tool) in enumerate(zip(runs, evidence.runs, fit.best.tools, strict=True)):
        fitted = (tool.offset_pct - _SHARED_BIAS * points, errors.offsets[place]) if place else (None, None)
        bias, bias_error = checked.get(place, fitted)
        rows.append(
            {
                "inspection_date": run.date,
                "measured_by": "digs" if place in checked else "runs" if evidence.measures_scatter else "population",
                "claimed_sd_pct": reports.claimed_sd_pct,
                "sd_pct": tool.sd_pct,
                "sd_error_pct": tool.sd_pct * errors.log_sds[place],
                "deep_sd_pct": float(tool.sd_at(_DEEP_PCT)),
                "bias_pct": bias,
                "bias_error_pct": bias_error,
                "missed_share": tool.missed if place else None,
            }
        )
    return rows


def _sizing_note(row: dict[str, Any], evidence: Evidence, undercall: Undercall | None) -> str:
    basis = "the runs show" if evidence.measures_scatter else "its own depths allow"
    note = (
        "Each true depth is inferred from its reports and the line's population of depths. The tool's claimed scatter "
        f"is a deviation of {row['claimed_sd_pct']:.1f}% of the wall; {basis} {row['sd_pct']:.1f}% at a depth of "
        f"{TYPICAL_DEPTH:g}% and {row['deep_sd_pct']:.1f}% at {_DEEP_PCT:g}%, which is used."
    )
    if undercall is None:
        return note
    way = "deep" if row["bias_pct"] > 0 else "shallow"
    shallow, deep = (undercall.at(depth)[0] for depth in (TYPICAL_DEPTH, _DEEP_PCT))
    return (
        f"{note} By {counted(len(undercall.excess_pct), 'field depth')} it reads {abs(row['bias_pct']):.1f}% of the "
        f"wall too {way}, with a standard error of {row['bias_error_pct']:.1f}%. Every depth is corrected: by "
        f"{shallow:+.1f}% where {TYPICAL_DEPTH:g}% is reported, and by {deep:+.1f}% at {_DEEP_PCT:g}%."
    )
