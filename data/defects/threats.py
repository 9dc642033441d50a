"""Which threat answers for each kind of defect, and how it is built from rows of the `defects` table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.defects.sections import pipes_of
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.corrosion.metal_loss import TOLERANCE_IN_DEVIATIONS, MetalLoss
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
    def column(name: str) -> Floats:
        return np.asarray(defects[name].to_numpy(dtype=float)) if name in defects else np.full(len(defects), np.nan)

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


def metal_loss_threat(defects: pd.DataFrame, settings: Settings) -> MetalLossThreat:
    return MetalLossThreat(MetalLoss.of(**wall_loss_columns(defects)), settings.line_model())


def damage_threat(defects: pd.DataFrame, settings: Settings) -> DamageThreat:
    dent_mm = defects["dent_depth_pct"].to_numpy(dtype=float) / 100 * settings.line.diameter_mm
    gouges = Gouges.of(**wall_loss_columns(defects), dent_depth_mm=dent_mm)
    return DamageThreat(gouges, settings.line_model(), settings.mechanical_damage.model())


THREATS = {
    "metal_loss": ThreatEntry(("metal_loss",), metal_loss_threat),
    "damage": ThreatEntry(("dent", "gouge"), damage_threat),
}


def batch_columns(defects: pd.DataFrame) -> list[str]:
    """The columns that a batch is given: all but free text, so that a threat can read what any step has added."""
    return [name for name in defects.columns if name not in ("event", "comment", "reason", "parent_id")]


def threats_of(defects: pd.DataFrame, settings: Settings) -> Iterator[tuple[Ints, Threat[Any]]]:
    """Split assessed defects by threat and by pipe. Each part comes with the places of its rows."""
    for entry in THREATS.values():
        if len(rows := np.flatnonzero(defects["kind"].isin(entry.kinds))):
            own = defects.iloc[rows]
            for places, of_pipe in pipes_of(own, settings):
                yield rows[places], entry.build(own.iloc[places], of_pipe)


def threat_names(defects: pd.DataFrame) -> pd.Series:
    """The key in `THREATS` of each assessed defect."""
    return defects["kind"].map({kind: name for name, entry in THREATS.items() for kind in entry.kinds})
