"""How grave earlier reports are, judged on today's pipe and pressure."""

import numpy as np
import pandas as pd

from piperel.data.defects.build import build_defects, nominal_pressures
from piperel.data.defects.demands import floor_rules, loss_strength_mpa
from piperel.data.defects.strength import add_strength
from piperel.data.frames import numbers_in, rows_of
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.tasks.register.pipe.properties import OF_PIPE
from piperel.tasks.register.reports import Reports
from piperel.tasks.register.stretches import Stretches

# The least that the US repair criteria have repaired. No sound tool overlooks such a defect.
GRAVE_DEPTH_PCT, GRAVE_DENT_PCT = 50.0, 2.0
_OF_LOSS = ["kind", "distance_m", "depth_pct", "dent_depth_pct", "length_mm", "wall_thickness_mm", "smys_mpa"]


def weigh(rows: pd.DataFrame, reports: Reports, stretches: Stretches) -> tuple[pd.Series, Bools]:
    """For every report: the part of the floor that it is under by itself, and whether it is grave.

    Only `rows` are judged, whose index holds their numbers. Each run is judged apart, with its own clusters.
    """
    floor, grave = pd.Series(index=range(len(reports)), dtype="str"), np.zeros(len(reports), dtype=bool)
    for _, own in rows.groupby(reports.source[rows.index]):
        defects = _as_defects(own, reports, stretches)
        rules = floor_rules(defects)
        strength = np.where(defects["kind"].eq("crack"), numbers_in(defects, "burst_mpa"), loss_strength_mpa(defects))
        is_grave = rules.notna().to_numpy() | (numbers_in(defects, "dent_depth_pct") > GRAVE_DENT_PCT)
        is_grave |= (numbers_in(defects, "depth_pct") >= GRAVE_DEPTH_PCT) & defects["kind"].ne("other").to_numpy()
        # In pipe that runs at its limit every pit has an ERF over 1, so the defect must also have cost some strength.
        is_unsafe = numbers_in(defects, "design_factor") * strength < numbers_in(defects, "maop_mpa")
        is_grave |= is_unsafe & (strength < _yield_pressure_mpa(defects))
        is_grave |= defects["kind"].eq("gouge").to_numpy() | (
            defects["kind"].eq("dent") & defects["status"].eq("assessed")
        )
        numbers, at = own.index.to_numpy(), rows_of(defects["feature_id"], own["feature_id"])
        floor.iloc[numbers] = rules.take(at).to_numpy()
        grave[numbers] = (
            np.asarray(is_grave)[at] | (reports.company[numbers] > 0) | _leads_grave_cluster(defects, is_grave, at)
        )
    return floor, grave


def floor_of_losses(losses: Ints, reports: Reports, stretches: Stretches) -> pd.Series:
    """The part of the floor that each of these metal losses is under. It spares a long line the work of `weigh`."""
    rows = _in_sections(reports.take(losses, [*_OF_LOSS, "from_settings", *OF_PIPE]), reports, stretches)
    return floor_rules(rows.assign(**nominal_pressures(rows, stretches.settings))).set_axis(losses)


def _yield_pressure_mpa(defects: pd.DataFrame) -> Floats:
    wall, smys, diameter = (numbers_in(defects, name) for name in ("wall_thickness_mm", "smys_mpa", "diameter_mm"))
    return np.asarray(2 * wall * smys / diameter)


def _leads_grave_cluster(defects: pd.DataFrame, is_grave: Bools, rows: Ints) -> Bools:
    """Whether each row is a member of a grave cluster, and at least half as deep as that cluster."""
    cluster, depth = rows_of(defects["feature_id"], defects["cluster_id"].take(rows)), numbers_in(defects, "depth_pct")
    weak = np.asarray(is_grave) & ~(depth >= GRAVE_DEPTH_PCT)  # a deep member is grave by itself
    return np.asarray((cluster >= 0) & weak[cluster] & (2 * depth[rows] >= depth[cluster]))


def _as_defects(rows: pd.DataFrame, reports: Reports, stretches: Stretches) -> pd.DataFrame:
    features = _in_sections(rows.drop(columns="source_row"), reports, stretches)
    features = features.assign(source_row=0, repaired=False, manufacturing=features["manufacturing"].eq(True))
    defects = build_defects(features, stretches.settings)
    add_strength(defects, stretches.settings)
    return defects


def _in_sections(rows: pd.DataFrame, reports: Reports, stretches: Stretches) -> pd.DataFrame:
    """The pressure at a row can depend on what the line's listings say of the pipe around it."""
    pipe = [one.loc[one[OF_PIPE].notna().any(axis=1), ["distance_m", *OF_PIPE]] for one in reports.placed]
    return stretches.apply(pd.concat([rows, *filter(len, pipe)], ignore_index=True)).features.iloc[: len(rows)]
