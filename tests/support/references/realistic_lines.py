"""Generated lines that each break one assumption of the model, and a first year of digs on them.

Defects start at random from the beginning of the corrosion until ten years after the last run. The truth shares no code
with the inference.
"""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from piperel.data.synthetic.lines import LineRecipe, SyntheticLine, Tool, inspect_line, make_line
from piperel.tasks.field.record import record_digs
from support.references.known_lines import DATES, WALL_MM, YEARS_APART, assess_runs, failing_depths, relative_rates

HORIZON = 10
TIMES = np.arange(-50.0, HORIZON + 0.01, 0.25)  # in years after the last run
SPELL_YEARS = 4


@dataclass(frozen=True)
class Kind:
    rate_mm_per_year: float = 0.1  # the mean over the corrosion's whole age
    age_years: float = 30.0
    power: float = 1.0  # of age, that depth follows
    spells: bool = False
    dormant_share: float = 0.0  # of joints, since before the first run
    sped_up_km: float = 0.0
    old_offset_pct: float = 0.0
    slope: float = 1.0  # of both tools' readings, beyond 10%
    runs: int = 2
    late_pace: float = 1.0  # of all growth, since the run before the last
    middle_offset_pct: float = 0.0  # of that run's tool alone
    rate_cov: float = 0.5
    sd_pct: float = 5.0
    threshold_pct: float = 10.0


KINDS = {
    "Steady rates, fair tools": Kind(),
    "Depth goes as age to the power 0.6": Kind(0.115, power=0.6),
    "The same, with three runs": Kind(0.115, power=0.6, runs=3),
    "Growth comes in spells": Kind(0.09, spells=True),
    "Four joints in five are dormant": Kind(0.15, dormant_share=0.8),
    "A km sped up four years ago": Kind(0.09, sped_up_km=1.0),
    "A young attack": Kind(0.22, age_years=10.0),
    "The old tool read 5 points shallow": Kind(old_offset_pct=-5.0),
    "Both tools read deep pits a fifth shallow": Kind(slope=0.8),
    "Three runs, and growth halved after the second": Kind(0.13, runs=3, late_pace=0.5),
    "Three runs, and growth doubled after the second": Kind(0.055, runs=3, late_pace=2.0),
    "Three runs, and the second read 4 points deep": Kind(runs=3, middle_offset_pct=4.0),
    "Rates with a cov of 0.9": Kind(0.06, rate_cov=0.9),
    "Tools with a deviation of 8%": Kind(sd_pct=8.0),
    "Only defects of 20% or more are listed": Kind(threshold_pct=20.0),
}


@dataclass(frozen=True)
class Line(SyntheticLine):
    """`depths` is [defect, time]. Years count from the last run, and a defect that failed before it is gone."""

    depths: np.ndarray = None
    slope: float = 1.0

    def true_depth_pct(self, year):
        return self.depths[:, np.searchsorted(TIMES, year)] * (self.defects["fails_in"].to_numpy() > 0)

    def depth_pct(self, year):
        """As a tool of this slope reads it."""
        depth = self.true_depth_pct(year)
        return np.minimum(depth, 10 + self.slope * (depth - 10))


def realistic_line(kind, seed, km=20.0):
    rng, count = np.random.default_rng([seed, 12]), int(400 * km * (1 + HORIZON / kind.age_years))
    recipe = LineRecipe(1000 * km, count, walls_mm=(WALL_MM,), replaced_share=0.0, merging_share=0.0)
    line = make_line(recipe, seed)
    distance = line.defects["distance_m"].to_numpy()
    joint = np.searchsorted(line.joints["start_m"], distance, side="right") - 1
    ages = np.maximum(TIMES - rng.uniform(-kind.age_years, HORIZON, count)[:, None], 0.0)
    gains = np.diff(kind.age_years * (ages / kind.age_years) ** kind.power, prepend=0.0)
    if kind.spells:
        spell = ((TIMES - TIMES[0]) / SPELL_YEARS + rng.random((count, 1))).astype(int)
        gains *= np.take_along_axis(rng.gamma(1.5, 1 / 1.5, (count, spell.max() + 1)), spell, axis=1)
    gains[np.ix_((rng.random(joint.max() + 1) < kind.dormant_share)[joint], TIMES > -12)] = 0.0
    gains[np.ix_(np.abs(distance - 400 * km) < 500 * kind.sped_up_km, TIMES > -4)] *= 3.0
    gains[:, TIMES > -YEARS_APART] *= kind.late_pace
    rates = kind.rate_mm_per_year * relative_rates("lognormal", kind.rate_cov, count, rng)
    depths = 100 / WALL_MM * rates[:, None] * gains.cumsum(axis=1)
    defects = line.defects.assign(joint=joint)
    has_failed = depths >= failing_depths(defects, rng)[:, None]
    fails_in = np.where(has_failed[:, -1], TIMES[has_failed.argmax(axis=1)], np.inf)
    return Line(recipe, line.joints, defects.assign(fails_in=fails_in), np.minimum(depths, 100.0), kind.slope)


def realistic_runs(kind, line, seed):
    tool = Tool(depth_sd_pct=kind.sd_pct, threshold_pct=kind.threshold_pct)
    old = replace(tool, odometer_drift=0.002, clock_rotation_deg=20.0, depth_offset_pct=kind.old_offset_pct)
    tools = [tool, replace(old, depth_offset_pct=kind.old_offset_pct + kind.middle_offset_pct), old]
    return [inspect_line(line, -YEARS_APART * n, tools[n], 3 * seed + n) for n in reversed(range(kind.runs))]


def plain_rule(runs):
    """The joints in which a depth, plus 10, plus five years at its own pit-to-pit rate, reaches 80%."""
    now, then = (run.truth[["feature_id", "defect"]].merge(run.listing) for run in runs[:-3:-1])
    before = now["defect"].map(then.set_index("defect")["depth_pct"]).fillna(0.0)
    reached = now["depth_pct"] + 10 + 5 * np.maximum(now["depth_pct"] - before, 0.0) / YEARS_APART
    return set(now["joint"][reached >= 80])


def first_year_and_again(folder, kind, seed, km=20.0):
    """The forecast before any dig, and both plans' digs and failures once the first year's digs are on record."""
    line = realistic_line(kind, seed, km)
    runs = realistic_runs(kind, line, seed)
    listings, last = [run.listing for run in runs], runs[-1]
    listed = last.truth[["feature_id", "defect"]].merge(last.listing[["feature_id", "joint"]])
    listed = listed.assign(fails_in=line.defects["fails_in"].to_numpy()[listed["defect"]]).set_index("feature_id")
    before = assess_runs(folder, listings)
    first = before["repairs"].query("due_year <= 1")
    true = first["driver_feature_id"].map(listed["defect"]).map(pd.Series(line.true_depth_pct(0.0)))
    measured = np.clip(true + np.random.default_rng(seed).normal(0, 5, len(first)), 1, 100).round()
    records = {"joint": first["joint"], "feature_id": first["driver_feature_id"], "field_depth_pct": measured}
    pd.DataFrame(records).assign(date=DATES[-1] + dt.timedelta(30), repair="sleeve").to_csv(
        folder / "digs.csv", index=False
    )

    def record(job):
        record_digs(str(folder / "digs.csv"), job.settings, str(folder / "store"))

    after = assess_runs(folder, listings, record) if len(first) else before
    due = pd.concat([first, after["repairs"]]).groupby("joint")["due_year"].min()
    failing, plain = listed[listed["fails_in"] <= 5], plain_rule(runs)
    is_sleeved = line.defects["joint"].isin(
        line.defects["joint"].to_numpy()[listed["defect"][listed["joint"].isin(first["joint"])]]
    )
    fails = line.defects["fails_in"].between(0, HORIZON, inclusive="right")
    forecast = before["line_pf"].set_index("year").loc[HORIZON]
    return {
        **{name: forecast[f"failures_{name}"] for name in ("expected", "low", "high")},
        "true": int(fails.sum()),
        "expected_after": after["line_pf"].set_index("year").loc[HORIZON, "failures_expected"],
        "true_after": int((fails & ~is_sleeved).sum()),
        "digs": len(due),
        "left": int((~(failing["joint"].map(due) < failing["fails_in"])).sum()),
        "plain_digs": len(plain),
        "plain_left": int((~failing["joint"].isin(plain)).sum()),
    }
