"""The wall, pressure and elevation of pipe that one run lists and another leaves out."""

import numpy as np
import pandas as pd

from piperel.data.defects.line_values import in_wall, rests_on_line, settled
from piperel.data.frames import numbers_in
from piperel.reliability.basics.arrays import Bools, Floats

OF_PIPE = ["maop_mpa", "diameter_mm", "location_class", "elevation_m"]


def with_pipe(rows: pd.DataFrame, runs: list[pd.DataFrame]) -> pd.DataFrame:
    """Fill what these rows leave out from the first of `runs` that lists it. All have the same distances.

    A listed wall replaces that of [line] only where it is the thinner.
    """
    distance = numbers_in(rows, "distance_m")
    for name in OF_PIPE:
        donor = next((run for run in runs if run[name].count()), None)
        if donor is not None and not runs[0][name].count():  # the first one's are carried over its blanks later
            listed = _along(donor, name, donor[name].notna().to_numpy(), distance)
            rows = rows.assign(**{name: pd.Series(listed, rows.index).astype(rows[name].dtype)})
    own = numbers_in(rows, "wall_thickness_mm")
    if (wanting := np.isnan(own) | rests_on_line(rows, "wall")).any():
        for run in runs:
            if (measured := run["wall_thickness_mm"].notna().to_numpy() & ~rests_on_line(run, "wall")).any():
                wall = np.where(wanting, np.fmin(own, _along(run, "wall_thickness_mm", measured, distance)), own)
                return settled(in_wall(rows, wall), wall < own)
        if runs[0]["wall_thickness_mm"].count() and np.isnan(own).any():
            usual = _along(runs[0], "wall_thickness_mm", runs[0]["wall_thickness_mm"].notna().to_numpy(), distance)
            return rows.assign(wall_thickness_mm=np.where(np.isnan(own), usual, own))
    return rows


def _along(run: pd.DataFrame, name: str, known: Bools, distance_m: Floats) -> Floats:
    """The value of the last row before each place. Elevations are interpolated."""
    at, values = numbers_in(run, "distance_m"), numbers_in(run, name)
    if not len(rows := np.flatnonzero(known & np.isfinite(at))):
        return np.full(len(distance_m), np.nan)
    rows = rows[np.argsort(at[rows], kind="stable")]
    if name == "elevation_m":
        return np.asarray(np.interp(distance_m, at[rows], values[rows]))
    before = np.maximum(np.searchsorted(at[rows], distance_m, side="right") - 1, 0)
    return np.where(np.isnan(distance_m), np.nan, values[rows][before])
