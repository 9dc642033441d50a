"""Which threat answers for each kind of defect, and how it is built from rows of the `defects` table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.defects.cracks import crack_threat
from piperel.data.defects.sections import pipes_of
from piperel.data.frames import numbers_in
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.corrosion.metal_loss import TOLERANCE_IN_DEVIATIONS, LineModel, MetalLoss
from piperel.reliability.corrosion.threat import MetalLossThreat
from piperel.reliability.damage.gouges import Gouges
from piperel.reliability.damage.threat import DamageThreat
from piperel.reliability.threat.interface import Threat

_SIZES = ("distance_m", "depth_pct", "length_mm", "wall_thickness_mm", "smys_mpa")


@dataclass(frozen=True)
class ThreatEntry:
    """An unrepaired row of one of the `kinds` is assessed if it has every column of `needs`."""

    kinds: tuple[str, ...]
    build: Callable[[pd.DataFrame, Settings], Threat[Any]]
    needs: tuple[str, ...] = _SIZES


def wall_loss_columns(defects: pd.DataFrame) -> dict[str, Floats]:
    column = partial(numbers_in, defects)

    def inferred(name: str, reported: Floats) -> Floats:
        return np.where(np.isnan(column(name)), reported, column(name))

    return {
        "depth": inferred("true_depth_pct", column("depth_pct")) / 100,
        "length_mm": column("length_mm"),
        "wall_mm": column("wall_thickness_mm"),
        "smys_mpa": column("smys_mpa"),
        "smts_mpa": column("smts_mpa"),
        "depth_sd": inferred("true_depth_sd_pct", column("depth_tolerance_pct") / TOLERANCE_IN_DEVIATIONS) / 100,
        "growth_mean_mm_per_year": column("growth_mean_mm_per_year"),
        "growth_cov": column("growth_cov"),
        "growth_is_gamma": np.asarray(
            defects.reindex(columns=["growth_family"])["growth_family"].isin(["gamma"]), float
        ),
    }


def _ages(defects: pd.DataFrame) -> Floats:
    """The years from each defect's run to year 0. They are more than none if another tool has run since."""
    return numbers_in(defects, "age_years", 0.0)


def _line_model(defects: pd.DataFrame, settings: Settings) -> LineModel:
    return _aged(settings.line_model(), float(_ages(defects).max(initial=0.0)))


@lru_cache(maxsize=256)
def _aged(line: LineModel, age_years: float) -> LineModel:
    """The same object for each batch, since the tables that are kept are found faster by it than by an equal one."""
    return replace(line, age_years=age_years)


def metal_loss_threat(defects: pd.DataFrame, settings: Settings) -> MetalLossThreat:
    profile = numbers_in(defects, "profile_share")
    return MetalLossThreat(
        MetalLoss.of(**wall_loss_columns(defects), profile_share=profile), _line_model(defects, settings)
    )


def damage_threat(defects: pd.DataFrame, settings: Settings) -> DamageThreat:
    dent_mm = defects["dent_depth_pct"].to_numpy(dtype=float) / 100 * settings.line.diameter_mm
    gouges = Gouges.of(**wall_loss_columns(defects), dent_depth_mm=dent_mm)
    return DamageThreat(gouges, _line_model(defects, settings), settings.mechanical_damage.model())


THREATS = {
    "metal_loss": ThreatEntry(("metal_loss",), metal_loss_threat),
    "damage": ThreatEntry(("dent", "gouge"), damage_threat),
    "cracks": ThreatEntry(("crack",), crack_threat),
}


def batch_columns(names: list[str]) -> list[str]:
    """The columns that a batch is given: all but free text, so that a threat can read what any step has added."""
    words = ("event", "comment", "reason", "parent_id", "evidence", "defect_id", "joint_id")
    return [name for name in names if name not in words]


def threats_of(defects: pd.DataFrame, settings: Settings) -> Iterator[tuple[Ints, Threat[Any]]]:
    """Split assessed defects by threat, run and pipe. Each part comes with the places of its rows."""
    ages = _ages(defects)
    for entry in THREATS.values():
        of_kind = defects["kind"].isin(entry.kinds).to_numpy()
        for age in np.unique(ages[of_kind]):
            rows = np.flatnonzero(of_kind & (ages == age))
            for places, of_pipe in pipes_of(defects, settings, rows):
                yield rows[places], entry.build(defects.iloc[rows[places]], of_pipe)


def threat_names(defects: pd.DataFrame) -> pd.Series:
    """The key in `THREATS` of each assessed defect."""
    names = {kind: name for name, entry in THREATS.items() for kind in entry.kinds}
    codes, kinds = defects["kind"].factorize()
    return pd.Series(kinds.map(names).take(codes), defects.index)
