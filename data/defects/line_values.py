"""Values that the reader took from [line] for want of the listing's own, and that give way to better ones."""

import numpy as np
import pandas as pd

from piperel.data.defects.stretches import Stretches, first_given
from piperel.data.frames import numbers_in
from piperel.data.inputs.sections import sections_of
from piperel.data.settings import Settings
from piperel.data.settings.line import Line
from piperel.reliability.basics.arrays import Bools, Floats


def rests_on_line(features: pd.DataFrame, name: str) -> Bools:
    """The rows whose wall, smys, depth, remaining wall or dent the reader worked out from [line]."""
    if "from_settings" not in features or not features["from_settings"].count():
        return np.zeros(len(features), dtype=bool)
    return np.asarray(features["from_settings"].astype("str").str.contains(name, na=False), dtype=bool)


def in_wall(features: pd.DataFrame, wall_mm: Floats) -> pd.DataFrame:
    """The rows in another wall. A depth that was listed as a length keeps that length."""
    thinner, depths = numbers_in(features, "wall_thickness_mm") / wall_mm, {}
    as_depth, as_remaining = (rests_on_line(features, name) for name in ("depth", "remaining"))
    for name in ("depth_pct", "depth_low_pct"):
        depth = np.where(as_depth, numbers_in(features, name) * thinner, numbers_in(features, name))
        depths[name] = np.where(as_remaining, 100 - (100 - depth) * thinner, depth).clip(0, 100)
    return features.assign(wall_thickness_mm=wall_mm, **depths)


def settled(features: pd.DataFrame, rows: Bools, names: str = "wall|depth|remaining") -> pd.DataFrame:
    """With these values of these rows no longer resting on [line]."""
    if not rows.any():
        return features
    marks = features["from_settings"].astype("str")
    return features.assign(from_settings=marks.mask(rows, marks.str.replace(names, "", regex=True)))


def on_todays_line(features: pd.DataFrame, then: Line, now: Line) -> pd.DataFrame:
    """A stored run's rows, after the steel or the wall under [line] has been corrected."""
    if then.smys_mpa != now.smys_mpa:
        # Formats 1 and 2 do not say where a value came from, so their steel can only be lowered.
        guessed = np.isclose(numbers_in(features, "smys_mpa"), then.smys_mpa).all()
        follows = rests_on_line(features, "smys") | (guessed and now.smys_mpa < then.smys_mpa)
        features = features.assign(smys_mpa=features["smys_mpa"].mask(follows, now.smys_mpa))
    if (wall := now.wall_thickness_mm) and wall != then.wall_thickness_mm:
        own = numbers_in(features, "wall_thickness_mm")
        features = in_wall(features, np.where(rests_on_line(features, "wall"), wall, own))
    return features


def in_own_pipe(features: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """With the wall and the diameter of a row's section in place of those of [line], and its depths to suit."""
    if not settings.sections or "from_settings" not in features:
        return features
    along = Stretches(features, sections_of(settings))
    wall = along.stated("wall_thickness", lambda one: one.wall_thickness_mm)
    if (rows := rests_on_line(features, "wall") & ~np.isnan(wall)).any():
        features = settled(in_wall(features, np.where(rows, wall, numbers_in(features, "wall_thickness_mm"))), rows)
    if (rows := rests_on_line(features, "dent")).any():
        diameter = along.higher("diameter_mm", "outside_diameter", "mm", settings.line.diameter_mm)
        ratio = np.where(rows, first_given(diameter / settings.line.diameter_mm, 1.0), 1.0)
        features = settled(features.assign(dent_depth_pct=features["dent_depth_pct"] / ratio), rows, "dent")
    return features
