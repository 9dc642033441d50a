"""Monte Carlo over all years at once. A sample that has failed stays failed, so only its first year is sought."""

from collections.abc import Callable, Mapping

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.general.estimates import Estimates, Trouble
from piperel.reliability.corrosion.general.limit_states import (
    DEFECT_ERROR,
    DEPTH_ERROR,
    GROWTH,
    VARIABLES,
    State,
    line_variables,
)
from piperel.reliability.corrosion.growth_laws import GrowthLaw, LinearGrowth
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.solvers.batch import fails
from piperel.reliability.solvers.simulation.sampling import ENOUGH_FAILURES

_BLOCK = 20_000


def by_samples(line: LineModel, defects: MetalLoss, samples: int, seed: int) -> Estimates:
    """Shaped (outcome, defect, year). The defects are one cohort's, and all meet the same scores."""
    # Xd has a stream of its own, so that the other variables' draws are the same under either form of model error.
    rng, error_rng, names = np.random.default_rng(seed), np.random.default_rng([seed, 2]), VARIABLES[:-1]
    first_failures = np.zeros((3, len(defects), line.years + 1))
    for start in range(0, samples, _BLOCK):
        size = min(_BLOCK, samples - start)
        scores = dict(zip(names, rng.standard_normal((len(names), size)), strict=True))
        error = line.defect_error_with(defects.profile_share[0]).at_score(error_rng.standard_normal(size))
        values = {name: variable.at_score(scores[name]) for name, variable in line_variables(line).items()}
        values[DEFECT_ERROR] = error
        sizing, growth = None, None
        for row in np.lexsort((defects.depth_sd, defects.growth_cov, defects.growth_mean_mm_per_year)):
            if (own_sizing := line.depth_error_with(defects.depth_sd[row])) != sizing:
                sizing, values[DEPTH_ERROR] = own_sizing, own_sizing.at_score(scores[DEPTH_ERROR])
            if (law := line.growth_with(*(column[row] for column in defects.growth_laws))) != growth:
                growth, added_mm = law, _added_depths(law, line.years_of_growth, scores[GROWTH])
            first_failures[:, row] += _count_first_failures(line, defects, int(row), values, added_mm)
    failures = np.cumsum(first_failures, axis=2)
    enough = failures[0] + failures[1] >= ENOUGH_FAILURES
    return Estimates(failures / samples, np.where(enough, Trouble.NONE, Trouble.FEW_FAILURES))


def _added_depths(law: GrowthLaw, years: list[float], scores: Floats) -> Callable[[Ints, Ints], Floats]:
    """The depth that some samples have gained, each by a year of its own."""
    if isinstance(law, LinearGrowth):  # spares a table for each defect with a rate of its own
        rate = law.added_depth_mm(1).at_score(scores)
        return lambda year, sample: rate[sample] * (years[0] + year)
    table = np.maximum.accumulate([law.added_depth_mm(year).at_score(scores) for year in years])
    return lambda year, sample: table[year, sample]


def _count_first_failures(
    line: LineModel,
    defects: MetalLoss,
    row: int,
    values: Mapping[str, Floats],
    added_mm: Callable[[Ints, Ints], Floats],
) -> Floats:
    """How many samples first burst, leak and rupture in each year."""

    def states(sample: Ints) -> Callable[[Ints], State]:
        taken = {name: value[sample] for name, value in values.items()}
        return lambda year: State(line, defects, row, 1.0, taken | {GROWTH: added_mm(year, sample)})

    def first_year(sample: Ints, margin: Callable[[State], Floats]) -> Ints:
        state_in = states(sample)
        low, high = np.zeros(len(sample), dtype=np.int64), np.full(len(sample), line.years)
        while (low < high).any():
            middle = (low + high) // 2
            failed: Bools = fails(margin(state_in(middle)))
            low, high = np.where(failed, low, middle + 1), np.where(failed, middle, high)
        return high

    everyone, last = np.arange(len(values[DEPTH_ERROR])), np.array(line.years)
    at_end = State(line, defects, row, 1.0, {**values, GROWTH: added_mm(last, everyone)})
    has_burst = fails(at_end.burst_margin())
    # Past the burst depth the capacity no longer falls, so a sample that leaks never bursts later.
    burst, leak = everyone[has_burst], everyone[~has_burst & fails(at_end.leak_margin())]
    burst_year = first_year(burst, State.burst_margin)
    runs = fails(states(burst)(last).running_margin())
    years = (burst_year, first_year(leak, State.leak_margin), burst_year[runs])
    return np.array([np.bincount(year, minlength=line.years + 1) for year in years], dtype=np.float64)
