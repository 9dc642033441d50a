"""Fit the default model error to the published burst tests, and check its lower tail.

    python benchmarks/model_error.py [FOLDER]

FOLDER holds burst_tests.csv and burst_tests_with_tensile.csv. docs/models/strength.md holds the figures.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, special

from piperel.data.vocabulary.grades import tensile_strength_for
from piperel.reliability.corrosion.strength.burst import FORMULAS, BurstModel
from piperel.reliability.corrosion.strength.model_error import Fit, defect_error, sound_pipe_error

SCORES = np.linspace(-5, 5, 201)
WEIGHTS = special.softmax(-(SCORES**2) / 2)
DEEP = 0.5  # of the wall
LEAST_FLAT_COV = 0.15  # assumed: a tool measures a profile less well than a workshop cuts one
SAME_SOURCE = {"CRONIN2000": "CroninPick2000", "FREIRE2006_P3": "Benjamin2000"}


def burst_tests(folder: Path) -> pd.DataFrame:
    """Both tables, each specimen once, without those whose geometry is in doubt."""
    first = pd.read_csv(folder / "burst_tests_with_tensile.csv")
    first["depth_mm"] = first["depth_mm"].where(first["flag"] != "depth_suspect", first["pitcast_depth_mm"])
    second = pd.read_csv(folder / "burst_tests.csv")
    second = second.rename(columns={"outside_diameter_mm": "od_mm", "wall_thickness_mm": "wall_mm"})
    second["specimen"] = second["id"].str.replace(r" \(.*", "", regex=True)
    second = second[~second["specimen"].isin([*first["pitcast_id"], "Cronin RLK-2"])]  # RLK-2 is RL07
    second["kind"] = np.select(
        [second["id"].str.contains("real"), second["source"] == "BENJAMIN2016"],
        ["real", "machined_multiple"],
        "machined",
    )
    second["uts_mpa"] = tensile_strength_for(second["yield_mpa"].to_numpy(), 1.0, 1.0)
    tests = pd.concat([first[first["flag"].isna() | (first["flag"] == "depth_suspect")], second], ignore_index=True)
    # Souza's lengths are those of whole specimens, which no inspection would report as one defect.
    tests.loc[tests["source"] == "SOUZA2007_P4", "kind"] = "real_whole_specimen"
    return tests.assign(depth=tests["depth_mm"] / tests["wall_mm"], source=tests["source"].replace(SAME_SOURCE))


def with_ratios(tests: pd.DataFrame, name: str) -> pd.DataFrame:
    """Adds the test's pressure and the formula's over sound pipe's, and the bound that yield puts on X0."""
    rows = []
    for test in tests.itertuples():
        model = BurstModel(name, yield_to_tensile=test.yield_mpa / test.uts_mpa)
        pipe = test.wall_mm, test.od_mm, model.stress(test.yield_mpa, test.uts_mpa)
        sound = model.pressure(0.0, 0.0, *pipe)
        bound = sound_pipe_error(model, 10.0, 0.1, test.yield_mpa, test.uts_mpa).lowest
        rows.append((test.burst_mpa / sound, model.pressure(test.depth, test.length_mm, *pipe) / sound, bound))
    return tests.assign(**dict(zip(("observed", "predicted", "bound"), np.array(rows).T, strict=True)))


def over_xd(tests: pd.DataFrame, sound: tuple, defect: tuple, cumulative: bool = False) -> np.ndarray:
    """The density of each test's result, or the probability of a lower one."""
    lowest = np.minimum(tests["bound"].to_numpy(), sound[0] - 2 * sound[1])[:, None]
    shape = np.sqrt(np.log1p((sound[1] / (sound[0] - lowest)) ** 2))
    kept = tests["predicted"].to_numpy()[:, None] ** np.minimum(defect_error(*defect).at_score(SCORES), 10)
    above = np.maximum(tests["observed"].to_numpy()[:, None] / kept - lowest, 1e-12)
    score = np.log(above / (sound[0] - lowest)) / shape + shape / 2
    density = np.exp(-(score**2) / 2) / (np.sqrt(2 * np.pi) * shape * above * kept)
    return (special.ndtr(score) if cumulative else density) @ WEIGHTS


def likeliest(density, start: list[float]) -> tuple[float, ...]:
    def cost(logs: np.ndarray) -> float:
        return -np.log(density(np.exp(logs)) + 1e-12).sum()

    found = optimize.minimize(cost, np.log(start), method="Nelder-Mead", bounds=[(-4, 1)] * len(start))
    return tuple(np.exp(found.x).tolist())


def fit(tests: pd.DataFrame) -> Fit:
    """X0 from intact pipe and all real corrosion. Xd from the deep real defects, which are worse and are what fails."""
    real, flat = tests[tests["kind"].isin(["intact", "real"])], tests[tests["kind"] == "machined"]
    start = tests.loc[tests["predicted"] > 0.9, "observed"].median()
    sound = likeliest(lambda p: over_xd(real, p[:2], p[2:]), [start, 0.08, 0.4, 0.25])[:2]
    box = likeliest(lambda p: over_xd(real[real["depth"] >= DEEP], sound, p), [0.5, 0.25])
    mean, sd = likeliest(lambda p: over_xd(flat, sound, p), [0.9, 0.2])
    return Fit(sound, box, (mean, max(sd, LEAST_FLAT_COV * mean)))


def chances_left_out(tests: pd.DataFrame) -> pd.DataFrame:
    """For each test, the probability of so low a result under the fit that leaves out its source."""
    parts = []
    for source, own in tests.groupby("source"):
        others = fit(tests[tests["source"] != source])
        as_box, as_flat = (over_xd(own, others.sound, xd, cumulative=True) for xd in (others.box, others.flat))
        parts.append(own.assign(as_box=as_box, as_flat=as_flat))
    return pd.concat(parts)


def main() -> None:
    tests = burst_tests(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2] / "shared/reference")
    print(tests["kind"].value_counts().to_dict())
    for name in FORMULAS:
        found = fit(with_ratios(tests, name))
        pairs = (tuple(round(value, 3) for value in pair) for pair in (found.sound, found.box, found.flat))
        print(f'"{name}": Fit({", ".join(map(str, pairs))}),')
    print("With each source left out in turn: tests, those below the 5% point, below the 1% point, and the lowest")
    for name in FORMULAS:
        found = chances_left_out(with_ratios(tests, name))
        real, flat = found["kind"].str.startswith("real"), found["kind"] == "machined"
        long = found["length_mm"] ** 2 > 20 * found["od_mm"] * found["wall_mm"]
        groups = {
            "intact and real": found.loc[real | (found["kind"] == "intact"), "as_box"],
            "deep": found.loc[real & (found["depth"] >= DEEP), "as_box"],
            "long": found.loc[real & long, "as_box"],
            "colonies": found.loc[found["kind"] == "machined_multiple", "as_box"],
            "machined as boxes": found.loc[flat, "as_box"],
            "machined as profiles": found.loc[flat, "as_flat"],
        }
        told = (f"{kind} {len(p)}, {sum(p < 0.05)}, {sum(p < 0.01)}, {p.min():.2g}" for kind, p in groups.items())
        print(f"{name}: {'; '.join(told)}")


if __name__ == "__main__":
    main()
