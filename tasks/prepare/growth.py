"""Growth rates of the current run's defects, from the line's earlier runs."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from piperel.data.schemas import SCHEMAS
from piperel.data.settings import Settings
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.basics.distributions import lognormal_at_score
from piperel.reliability.corrosion.pooled_rates.pooling import PooledRates, pool_rates
from piperel.reliability.corrosion.repeat_runs.comparison import Comparison, compare
from piperel.reliability.corrosion.repeat_runs.depth_profile import DepthProfile
from piperel.reliability.corrosion.repeat_runs.history import Sighting
from piperel.tasks.prepare.surveys import SurveyedRun, survey_run

_LEAST_DAYS = 90
_LEAST_ASSUMED_RATE = 0.02  # mm a year; a prior at zero could never be moved by evidence
_SEVERITY_SCORE = 3.0  # laws are ranked far out in the tail, where failure is decided

# The fast path shares a table between defects with the same law.
_MEAN_STEP = 1.04
_COVS = np.array([0.2, 0.27, 0.36, 0.47, 0.6, 0.76, 0.95, 1.2])

_LAW = ["growth_mean_mm_per_year", "growth_cov", "growth_source"]


@dataclass(frozen=True)
class Run:
    date: dt.date
    features: pd.DataFrame


@dataclass(frozen=True)
class GrowthEstimate:
    """`rates` has a lognormal rate for each metal loss of the current run, and is empty if no run was usable."""

    rates: pd.DataFrame
    matches: pd.DataFrame
    alignment: pd.DataFrame
    notes: tuple[str, ...]


def estimate_growth(current: Run, earlier: Sequence[Run], settings: Settings) -> GrowthEstimate:
    """A run that cannot be used is not an error: `alignment` and `notes` say why it was left out."""
    rates = pd.DataFrame(columns=["feature_id", *_LAW]).astype(
        {"feature_id": "str", "growth_mean_mm_per_year": float, "growth_cov": float, "growth_source": "str"}
    )
    matches = SCHEMAS["matches"].empty_table().to_pandas()
    if not earlier:
        return GrowthEstimate(rates, matches, SCHEMAS["alignment"].empty_table().to_pandas(), ())

    now = survey_run(current.features, settings)
    sightings, matched, quality, notes = [], [], [], []
    for run in sorted(earlier, key=lambda run: run.date, reverse=True):
        then, days = survey_run(run.features, settings), (current.date - run.date).days
        row: dict[str, Any] = {"previous_date": run.date, "reason": _obstacle(now, then, days)}
        if not row["reason"]:
            comparison = compare(now.survey, then.survey, days / DAYS_A_YEAR)
            row |= _quality(now, then, comparison)
            if not comparison.refusal:
                sightings.append(comparison.sighting)
                matched.append(_matches(now, then, run.date, comparison))
        if row["reason"]:
            notes.append(f"The run of {run.date} was not used for growth: {row['reason']}")
        quality.append(row | {"used": not row["reason"], "reason": row["reason"] or None})

    if sightings:
        pooled = _pool(now, sightings, settings)
        rates, matches = _rates(now, pooled), pd.concat(matched, ignore_index=True)
        notes = [*_notes(pooled, now.grows, sightings, settings), *notes]
    return GrowthEstimate(rates, matches, pd.DataFrame(quality[::-1], columns=SCHEMAS["alignment"].names), tuple(notes))


def rates_for_defects(defects: pd.DataFrame, rates: pd.DataFrame) -> tuple[Floats, Floats, NDArray[np.object_]]:
    """The mean, cov and source for each row of `defects`: NaN, NaN and None where there is no rate.

    A cluster formed here takes the most severe law among its members.
    """
    laws = rates.set_index("feature_id")[_LAW]
    members = defects[["feature_id", "cluster_id"]].dropna()
    of_clusters = _most_severe(laws.reindex(members["feature_id"]).set_axis(members["cluster_id"]))
    laws = pd.concat([laws, of_clusters[laws.index.get_indexer(of_clusters.index) < 0]])
    mean, cov, source = (column for _, column in laws.reindex(defects["feature_id"]).items())
    return mean.to_numpy(dtype=float), cov.to_numpy(dtype=float), source.to_numpy(dtype=object, na_value=None)


def _most_severe(laws: pd.DataFrame) -> pd.DataFrame:
    """One law for each label of the index."""
    laws = laws.dropna()
    mean, cov = (laws[name].to_numpy(dtype=float) for name in _LAW[:2])
    ranked = laws.iloc[
        np.lexsort((laws["growth_source"] != "matched", -lognormal_at_score(mean, cov, _SEVERITY_SCORE)))
    ]
    return ranked[~ranked.index.duplicated()]


def _obstacle(now: SurveyedRun, then: SurveyedRun, days: int) -> str:
    if days < _LEAST_DAYS:
        return f"it is not at least {_LEAST_DAYS} days older than the current run."
    if not len(now.rows):
        return "the current run has no metal loss with a distance and a depth."
    if np.isnan(now.wall_mm).any():
        return "the wall thickness is unknown; set line.wall_thickness."
    if not len(then.rows) and len(then.survey.welds_m) < 2:
        return "it lists neither welds nor metal loss."
    return ""


def _quality(now: SurveyedRun, then: SurveyedRun, comparison: Comparison) -> dict[str, Any]:
    alignment, matching = comparison.alignment, comparison.matching
    residuals = np.abs(alignment.weld_residuals_m(now.survey, then.survey))
    median, high = np.quantile(residuals, [0.5, 0.95]) if len(residuals) else (np.nan, np.nan)
    return {
        "reason": comparison.refusal,
        "reversed": alignment.reversed,
        "same_pipe": alignment.same_pipe,
        "welds": len(now.survey.welds_m),
        "previous_welds": len(then.survey.welds_m),
        "aligned_welds": len(alignment.welds),
        "aligned_share": alignment.aligned_share(now.survey, then.survey),
        "residual_median_m": median,
        "residual_p95_m": high,
        "clock_rotation_deg": matching.rotation_deg,
        "defects": len(now.rows),
        "previous_defects": len(then.rows),
        "matched_defects": int(np.count_nonzero(np.bincount(comparison.pairs[:, 0]))),
        "chance_match_share": matching.chance,
        "axial_scatter_m": matching.scatter.axial_m,
        "clock_scatter_deg": matching.scatter.clock_deg,
    }


def _matches(now: SurveyedRun, then: SurveyedRun, date: dt.date, comparison: Comparison) -> pd.DataFrame:
    box, previous = comparison.pairs[np.lexsort(comparison.pairs.T[::-1])].T
    return pd.DataFrame(
        {
            "feature_id": now.box_ids(box),
            "previous_feature_id": then.box_ids(previous),
            "previous_date": date,
            "depth_pct": now.survey.boxes.depth_pct[box],
            "previous_depth_pct": then.survey.boxes.depth_pct[previous],
        }
    )


def _pool(now: SurveyedRun, earlier: list[Sighting], settings: Settings) -> PooledRates:
    boxes = now.survey.boxes
    today = Sighting(
        0.0, boxes.depth_pct, boxes.depth_sd_pct, np.full(len(boxes), np.nan), DepthProfile.of(boxes.depth_pct), 0.0
    )
    assumed = max(settings.uncertainty.depth_growth_or_default.mean, _LEAST_ASSUMED_RATE)
    offset_sd_pct = 100 * settings.growth.tool_offset_sd
    return pool_rates([today, *earlier], boxes.centre_m, now.wall_mm, now.grows, assumed, offset_sd_pct)


def _rates(now: SurveyedRun, pooled: PooledRates) -> pd.DataFrame:
    mean, cov = (np.full(len(now.ids), value) for value in pooled.unknown)
    mean[now.rows], cov[now.rows] = pooled.mean, pooled.cov
    if not (np.isfinite(mean * cov) & (mean > 0)).all():
        raise FloatingPointError("pooling gave a growth rate that is not a positive number")
    measured = np.zeros(len(mean), dtype=np.int64)
    measured[now.rows] = pooled.measured
    rates = pd.DataFrame(
        {
            "feature_id": now.ids,
            "growth_mean_mm_per_year": _MEAN_STEP ** np.round(np.log(mean) / np.log(_MEAN_STEP)),
            "growth_cov": _COVS[np.searchsorted(np.sqrt(_COVS[1:] * _COVS[:-1]), cov)],
            "growth_source": pd.array(["neighbourhood", "matched"], dtype="str").take(measured),
        }
    )
    # A vendor's cluster was compared through its members.
    members = now.rows[now.parent_ids.notna().to_numpy()[now.rows]]
    if len(members):
        of_parents = _most_severe(rates[_LAW].iloc[members].set_axis(now.parent_ids.iloc[members]))
        rates.update(of_parents.reindex(now.ids).reset_index(drop=True))
    return rates


def _notes(pooled: PooledRates, grows: Bools, sightings: list[Sighting], settings: Settings) -> list[str]:
    line, matched, total = pooled.line, int(pooled.measured.sum()), len(pooled.measured)
    runs = "1 earlier run" if len(sightings) == 1 else f"{len(sightings)} earlier runs"
    mean = pooled.mean[grows].mean() if grows.any() else line.mean
    notes = [
        f"Growth was estimated from {runs}, in which {matched:,} of {total:,} defects were found again; the others "
        f"take their neighbourhood's rate. The mean rate of the line's defects is {mean:.2g} mm a year, give or take "
        f"{line.sd:.2g}. Each defect is taken to keep its past rate.",
        "An offset between two tools' depths cannot be told from uniform growth. It is carried as uncertainty in every "
        f"rate: {100 * settings.growth.tool_offset_sd:g}% of the wall for each tool (growth.tool_offset_sd).",
    ]
    if np.isnan(line.apparent):
        notes.append(
            "Too few defects were matched to measure the line's rate, so it rests on the rate in the settings."
        )
    elif line.apparent <= 0:
        notes.append(
            f"Defects seem to get shallower on average ({line.apparent:.2g} mm a year), so the tools disagree. The "
            "line's rate leans on the rate in the settings; check the tools against field measurements."
        )
    if settings.growth.law != "linear":
        notes.append(f"The measured rates are linear, and replace the {settings.growth.law} law of the settings.")
    looked = np.any([np.isfinite(run.depth_pct) | np.isfinite(run.ceiling_pct) for run in sightings], axis=0)
    if unseen := int((~looked).sum()):
        notes.append(f"{unseen:,} defects lie where no earlier run could be aligned; their rates come from the rest.")
    return notes
