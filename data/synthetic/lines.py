"""A made-up line whose truth is known, and inspections of it. Everything is seeded."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.corrosion.metal_loss import TOLERANCE_IN_DEVIATIONS

_JOINT_M = 12.2
_DEEPEST_PCT = 95.0


@dataclass(frozen=True)
class LineRecipe:
    """What to generate. Time runs in years from 0, and things happen up to `years`."""

    length_m: float = 10_000.0
    defects: int = 4000  # true ones; a tool reports only those above its threshold
    years: float = 7.0
    walls_mm: tuple[float, ...] = (9.5, 11.1, 12.7)
    joint_length_sd_m: float = 0.15
    short_joint_share: float = 0.06
    replaced_share: float = 0.005
    clean_joint_share: float = 0.3
    crowding: float = 1.0  # deviation of the logarithm of the defects in a joint
    mean_depth_pct: float = 14.0  # in year 0
    median_rate_mm_per_year: float = 0.06
    defect_rate_spread: float = 0.45  # this and the next are deviations of the logarithm
    local_rate_spread: float = 0.3
    hot_spots: int = 2
    hot_spot_factor: float = 3.5
    new_share: float = 0.1
    merging_share: float = 0.02


@dataclass(frozen=True)
class Tool:
    """How one inspection errs."""

    odometer_start_m: float = 0.0
    odometer_drift: float = 0.0  # share of the distance
    odometer_sd_m: float = 0.015  # for each joint, and accumulating
    first_joint: int = 10
    joint_step: int = 10
    missed_weld_share: float = 0.0
    lists_welds: bool = True
    covers: tuple[float, float] = (0.0, 1.0)  # shares of the line's length
    clock_rotation_deg: float = 0.0
    clock_sd_deg: float = 3.0
    position_sd_m: float = 0.015
    depth_sd_pct: float = 3.9
    depth_offset_pct: float = 0.0
    threshold_pct: float = 10.0
    detection: float = 0.98


@dataclass(frozen=True)
class SyntheticLine:
    """`joints` and `defects` hold the truth, in order of distance and of `defect` number."""

    recipe: LineRecipe
    joints: pd.DataFrame
    defects: pd.DataFrame

    def depth_pct(self, year: float) -> Floats:
        """Each defect's true depth: zero before it starts, and once its joint has been replaced."""
        defects = self.defects
        grown = 100 * defects["rate_mm_per_year"] * (year - defects["start_year"]) / defects["wall_mm"]
        present = (defects["start_year"] <= year) & (year < defects["removed_year"])
        return np.where(present, np.minimum(defects["start_depth_pct"] + grown, _DEEPEST_PCT), 0.0)


@dataclass(frozen=True)
class SyntheticRun:
    """`listing` has the headers of the `features` table.

    `truth` has a row for each true defect behind a listed one: feature_id, defect, depth_pct and rate_mm_per_year.
    """

    listing: pd.DataFrame
    truth: pd.DataFrame


def make_line(recipe: LineRecipe, seed: int = 0) -> SyntheticLine:
    rng = np.random.default_rng([seed, 0])
    joints = _make_joints(recipe, rng)
    return SyntheticLine(recipe, joints, _make_defects(recipe, joints, rng))


def inspect_line(line: SyntheticLine, year: float, tool: Tool, seed: int = 0) -> SyntheticRun:
    """One run. Give each run of a line its own seed, or their errors will be the same."""
    rng = np.random.default_rng([seed, 1])
    welds = _welds_in(line, year)
    steps = np.diff(welds) * (1 + tool.odometer_drift) + rng.normal(0, tool.odometer_sd_m, len(welds) - 1)
    odometer = tool.odometer_start_m + np.concatenate([[0.0], np.cumsum(steps)])
    low, high = np.array(tool.covers) * welds[-1]
    covered = np.flatnonzero((welds >= low) & (welds <= high))
    seen = rng.random(len(covered)) >= tool.missed_weld_share
    seen[[0, -1]] = True
    listed_welds = odometer[covered[seen]].round(3)

    losses, behind = _size_defects(line, year, tool, rng)
    losses["distance_m"] = np.interp(losses["distance_m"], welds, odometer).round(3)
    losses = losses[losses["distance_m"].between(listed_welds[0], listed_welds[-1], inclusive="left")]
    parts = [losses]
    if tool.lists_welds:
        joint = np.searchsorted(line.joints["start_m"], welds[covered[seen]], side="right") - 1
        wall = line.joints["wall_mm"].to_numpy()[joint]
        parts.insert(0, pd.DataFrame({"kind": "girth_weld", "distance_m": listed_welds, "wall_thickness_mm": wall}))
    listing = _as_listing(pd.concat(parts, ignore_index=True), listed_welds, tool)
    truth = behind.merge(listing[["feature_id", "host"]], on="host").drop(columns="host")
    return SyntheticRun(listing.drop(columns="host"), truth)


def benchmark_runs(length_km: float, rows: int, years: tuple[float, ...] = (7.0,), seed: int = 0) -> list[SyntheticRun]:
    """Runs of a crowded line with three walls, one for each of `years`. The last has exactly `rows` metal losses."""
    recipe = LineRecipe(
        length_m=1000 * length_km,
        defects=int(1.6 * rows) + 100,
        years=years[-1],
        clean_joint_share=0.15,
        hot_spots=int(length_km / 10) + 1,
    )
    line = make_line(recipe, seed)
    earlier_tool = Tool(odometer_drift=0.002, missed_weld_share=0.003, clock_rotation_deg=15.0, joint_step=1)
    runs = [inspect_line(line, year, earlier_tool, seed + n + 1) for n, year in enumerate(years[:-1])]
    runs.append(inspect_line(line, years[-1], Tool(), seed))
    last = runs[-1].truth
    listed = last["feature_id"].unique()
    if len(listed) < rows:
        raise ValueError(f"only {len(listed)} defects are deep enough to report in year {years[-1]:g}")
    surplus = np.random.default_rng([seed, 2]).permutation(len(listed))[rows:]
    unwanted = last["defect"][pd.Index(listed[surplus]).get_indexer(last["feature_id"]) >= 0]
    return [_without(run, unwanted) for run in runs]


def _without(run: SyntheticRun, defects: pd.Series) -> SyntheticRun:
    dropped = pd.Index(run.truth["feature_id"][run.truth["defect"].isin(defects)].unique())
    listing, truth = (
        table[dropped.get_indexer(table["feature_id"]) < 0].reset_index(drop=True) for table in (run.listing, run.truth)
    )
    return replace(run, listing=listing, truth=truth)


def _make_joints(recipe: LineRecipe, rng: np.random.Generator) -> pd.DataFrame:
    count = int(1.1 * recipe.length_m / (_JOINT_M * (1 - recipe.short_joint_share / 2))) + 10
    lengths = _JOINT_M + rng.normal(0, recipe.joint_length_sd_m, count)
    lengths = np.where(rng.random(count) < recipe.short_joint_share, rng.uniform(1.5, 11.0, count), lengths)
    starts = np.concatenate([[0.0], np.cumsum(lengths)])
    starts = starts[starts < recipe.length_m - 1]
    count = len(starts)
    # The first wall is the usual one, and the others take turns at crossings.
    stretch = np.arange(count) // 25
    heavy = (stretch % 6 == 5) * (1 + stretch // 6 % max(len(recipe.walls_mm) - 1, 1))
    local = gaussian_filter1d(rng.normal(size=count), 5.0) * np.sqrt(2 * np.sqrt(np.pi) * 5.0)
    factor = np.exp(recipe.local_rate_spread * local)
    for centre in rng.integers(0, count, recipe.hot_spots):
        factor[max(centre - 4, 0) : centre + 4] *= recipe.hot_spot_factor
    replaced = rng.random(count) < recipe.replaced_share
    return pd.DataFrame(
        {
            "start_m": starts,
            "length_m": np.diff(starts, append=recipe.length_m),
            "wall_mm": np.array(recipe.walls_mm)[np.minimum(heavy, len(recipe.walls_mm) - 1)],
            "rate_factor": factor,
            "replaced_year": np.where(replaced, rng.uniform(0, recipe.years, count), np.inf),
        }
    )


def _make_defects(recipe: LineRecipe, joints: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    count = recipe.defects
    weight = np.exp(np.minimum(rng.normal(0, 1, len(joints)), 2.8) * recipe.crowding) * joints["length_m"].to_numpy()
    weight *= np.where(rng.random(len(joints)) < recipe.clean_joint_share, 1e-12, 1.0)
    joint = np.repeat(np.arange(len(joints)), rng.multinomial(count, weight / weight.sum()))
    length_mm = np.clip(rng.lognormal(np.log(28), 0.6, count), 6, 400)
    width_mm = np.clip(length_mm * rng.lognormal(0.1, 0.4, count), 6, 400)

    # Two in five lie in their joint's patch of failed coating, and the rest anywhere along its bottom.
    in_patch = rng.random(count) < 0.4
    patch_along, patch_clock = rng.random(len(joints))[joint], rng.normal(180, 60, len(joints))[joint]
    along = np.where(in_patch, (patch_along + rng.normal(0, 0.08, count)) % 1, rng.random(count))
    clock = np.where(in_patch, patch_clock + rng.normal(0, 35, count), rng.normal(180, 80, count))
    room = np.maximum(joints["length_m"].to_numpy()[joint] - 1.0, 0.0)
    distance = joints["start_m"].to_numpy()[joint] + 0.05 + along * room

    # A twin lies just downstream of its host, and is listed as one with it from `merge_year`.
    host = np.arange(count)
    twins = np.flatnonzero((rng.random(count) < 2 * recipe.merging_share) & (host % 2 == 1))
    host[twins] -= 1
    joint[twins] = joint[twins - 1]
    distance[twins] = distance[twins - 1] + (length_mm[twins - 1] + rng.uniform(5, 40, len(twins))) / 1000
    clock[twins] = clock[twins - 1] + rng.normal(0, 2, len(twins))

    is_new = rng.random(count) < recipe.new_share
    rate = recipe.median_rate_mm_per_year * rng.lognormal(0, recipe.defect_rate_spread, count)
    return pd.DataFrame(
        {
            "distance_m": distance,
            "clock_deg": clock % 360,
            "length_mm": length_mm,
            "width_mm": width_mm,
            "wall_mm": joints["wall_mm"].to_numpy()[joint],
            "start_year": np.where(is_new, rng.uniform(0, recipe.years / 2, count), 0.0),
            "start_depth_pct": np.where(is_new, 0.0, rng.gamma(4.0, recipe.mean_depth_pct / 4, count)),
            "rate_mm_per_year": rate * joints["rate_factor"].to_numpy()[joint],
            "removed_year": joints["replaced_year"].to_numpy()[joint],
            "host": host,
            "merge_year": rng.uniform(0, recipe.years, count),
        }
    )


def _welds_in(line: SyntheticLine, year: float) -> Floats:
    """A replaced joint has gained two welds."""
    joints = line.joints
    cut = joints[joints["replaced_year"] <= year]
    added = [cut["start_m"] + share * cut["length_m"] for share in (0.2, 0.75)]
    return np.sort(np.concatenate([joints["start_m"], *added, [line.recipe.length_m]]))


def _size_defects(
    line: SyntheticLine, year: float, tool: Tool, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The reported boxes at their true distances, and the true defects behind each, both keyed by `host`."""
    defects, depth = line.defects, line.depth_pct(year)
    count = len(defects)
    own: Ints = np.arange(count)
    host = defects["host"].to_numpy()
    host = np.where((defects["merge_year"] <= year) & (depth > 0) & (depth[host] > 0), host, own)
    twins = np.flatnonzero(host != own)
    start, box_depth, length = defects["distance_m"].to_numpy(), depth.copy(), defects["length_mm"].to_numpy(copy=True)
    width = defects["width_mm"].to_numpy(copy=True)
    for size in (box_depth, width):
        size[host[twins]] = np.maximum(size[twins], size[host[twins]])
    length[host[twins]] = length[twins] + 1000 * (start[twins] - start[host[twins]])

    measured = np.minimum(box_depth + tool.depth_offset_pct + rng.normal(0, tool.depth_sd_pct, count), 99.0).round(1)
    reported = (host == own) & (depth > 0) & (measured >= tool.threshold_pct) & (rng.random(count) < tool.detection)
    clock = defects["clock_deg"] + tool.clock_rotation_deg + rng.normal(0, tool.clock_sd_deg, count)
    boxes = pd.DataFrame(
        {
            "kind": "metal_loss",
            "distance_m": start + rng.normal(0, tool.position_sd_m, count),
            "wall_thickness_mm": defects["wall_mm"],
            "depth_pct": measured,
            "length_mm": np.maximum(length + rng.normal(0, 5, count), 5).round(),
            "width_mm": np.maximum(width + rng.normal(0, 8, count), 5).round(),
            "clock_deg": clock.round() % 360,
            "depth_tolerance_pct": round(tool.depth_sd_pct * TOLERANCE_IN_DEVIATIONS, 1),
            "host": own,
        }
    )
    behind = pd.DataFrame(
        {"host": host, "defect": own, "depth_pct": depth, "rate_mm_per_year": defects["rate_mm_per_year"]}
    )
    return boxes[reported], behind[reported[host]]


def _as_listing(rows: pd.DataFrame, welds: Floats, tool: Tool) -> pd.DataFrame:
    rows = rows.sort_values("distance_m", kind="stable", ignore_index=True)
    joint = np.searchsorted(welds, rows["distance_m"], side="right") - 1
    rows.insert(0, "feature_id", "F" + pd.Series(np.arange(1, len(rows) + 1)).astype("str"))
    rows.insert(2, "joint", pd.Series(tool.first_joint + tool.joint_step * joint).astype("str"))
    rows["upstream_weld_m"] = (rows["distance_m"] - welds[joint]).round(3)
    rows["joint_length_m"] = np.diff(welds, append=np.nan)[joint].round(3)
    rows["host"] = rows["host"].fillna(-1).astype("int64")
    return rows
