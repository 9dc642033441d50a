"""The default method for gouges and dents: quasi-random importance sampling of the critical depth.

Each sample of the pipe, pressure, toughness and sizes fails at one depth. The depth's sizing error and its growth are
then summed on grids, so one set of samples serves every year (Alamilla et al., eq. 17, the other way round).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import scipy
from scipy import special

from piperel.reliability.basics.arrays import Bools, Floats, Ints, Values
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.corrosion.strength.burst import rupture_pressure
from piperel.reliability.damage.diagram import DamageModel, Diagram
from piperel.reliability.damage.gouges import Gouges

LEAK, BURST_ONLY, RUPTURE = range(3)
_REPLICATES = 4
_SHIFTS = np.array([0.0, 1 / 3, 2 / 3, 1.0])  # later years need less of year 0's shift towards weak pipe
_ERROR_STEP = 0.25
_ERROR_SCORES = np.arange(-6.0, 8.5, _ERROR_STEP)
_GROWTH_SCORES = np.linspace(-6.0, 8.0, 561)
_BINS = 1000
_MARGIN_IN_WALLS = 1.5  # growth beyond it takes any draw of the wall


@cache
def sobol_scores(points: int, dimensions: int, replicate: int = 0) -> Floats:
    """Standard normal scores [dimension, point], the same on every call."""
    uniform = scipy.stats.qmc.Sobol(dimensions, rng=np.random.default_rng(replicate)).random(points)
    return np.ascontiguousarray(special.ndtri(np.clip(uniform.T, 1e-9, 1 - 1e-9)))


def draw_at(variables: Mapping[str, Distribution], scores: Floats) -> dict[str, Floats]:
    return {name: variable.at_score(row) for (name, variable), row in zip(variables.items(), scores, strict=True)}


def density(scores: Floats, centre: Values = 0.0, spread: Values = 1.0) -> Floats:
    """Of independent normal scores [dimension, point], but for the constant factor."""
    return np.asarray(np.exp(np.sum(-(((scores - centre) / spread) ** 2) / 2 - np.log(spread), axis=0)))


def pipe_variables(line: LineModel, wall_mm: float, smys_mpa: float, smts_mpa: float) -> dict[str, Distribution]:
    return {
        "pressure_mpa": line.pressure.scaled(line.maop_mpa),
        "wall_mm": line.wall.scaled(wall_mm),
        "yield_mpa": line.yield_strength.scaled(smys_mpa),
        "tensile_mpa": line.tensile_strength.scaled(smts_mpa),
    }


@dataclass(frozen=True)
class Damage:
    """One gouge, or one dent with a gouge or metal loss in it."""

    line: LineModel
    model: DamageModel
    variables: dict[str, Distribution]  # all but the depth's error and growth
    depth: float
    length_mm: float
    dent_mm: float
    wall_mm: float
    depth_error: Distribution
    added_mm: tuple[Distribution, ...]  # the growth by each year

    @classmethod
    def of(cls, line: LineModel, model: DamageModel, defects: Gouges, row: int) -> "Damage":
        wall, dent = float(defects.wall_mm[row]), float(defects.dent_depth_mm[row])
        variables = pipe_variables(line, wall, defects.smys_mpa[row], defects.smts_mpa[row])
        variables |= model.toughness_variables()
        variables["length_error_mm"] = line.length_error_mm
        variables["dent_error_mm"] = model.dent_error.scaled(line.diameter_mm if dent else 0.0)  # no dent stays none
        growth = line.growth_with(
            defects.growth_mean_mm_per_year[row], defects.growth_cov[row], defects.growth_is_gamma[row]
        )
        added = tuple(growth.added_depth_mm(year) for year in line.years_of_growth)
        error = line.depth_error_with(defects.depth_sd[row])
        return cls(line, model, variables, defects.depth[row], defects.length_mm[row], dent, wall, error, added)

    def diagram(self, draw: Mapping[str, Values]) -> Diagram:
        dent, length = self.dent_mm + draw["dent_error_mm"], self.length_mm + draw["length_error_mm"]
        return self.model.diagram(self.line.diameter_mm, draw, dent, length)

    def sized_depth(self, error: Floats) -> Floats:
        return np.maximum(self.depth + error, 0.0)

    def rupture_pressure(self, draw: Mapping[str, Values]) -> Floats:
        diagram = self.diagram(draw)
        return rupture_pressure(diagram.length_mm, diagram.wall_mm, self.line.diameter_mm, draw["tensile_mpa"])

    def problem(self, year: int) -> tuple[list[Callable[..., Floats]], dict[str, Distribution]]:
        """The limit states, in series, and the variables for `solve`, in a year."""

        def depth(draw: Mapping[str, Floats]) -> Floats:
            return self.sized_depth(draw["depth_error"]) + np.maximum(draw["growth_mm"], 0.0) / draw["wall_mm"]

        def burst(**draw: Floats) -> Floats:
            return self.diagram(draw).failure_pressure(depth(draw)) / draw["pressure_mpa"] - 1

        def leak(**draw: Floats) -> Floats:
            return self.line.leak_depth - depth(draw)

        return [burst, leak], self.variables | {"depth_error": self.depth_error, "growth_mm": self.added_mm[year]}

    def margins(self, draw: Mapping[str, Values], jitter: Floats) -> tuple[Floats, Floats, Bools]:
        """The growth in mm that each sample can take [..., sample, error node], the nodes' weights, and who bursts."""
        diagram = self.diagram(draw)
        critical = diagram.critical_depth(draw["pressure_mpa"])
        # Shifting the nodes from sample to sample makes the sum over them free of bias.
        scores = _ERROR_SCORES + _ERROR_STEP * special.ndtr(jitter)[:, None]
        weights = np.exp(-(scores**2) / 2)
        depth_left = np.minimum(critical, self.line.leak_depth)[..., None] - self.sized_depth(
            self.depth_error.at_score(scores)
        )
        margins = depth_left * np.asarray(diagram.wall_mm)[..., None]
        return margins, weights / weights.sum(axis=1, keepdims=True), critical <= self.line.burst_depth

    def by_year(self, margins: Floats, weights: Floats, group: Ints, groups: int) -> Floats:
        """The weight in each group whose margin is used up, [group, year]."""
        bins = np.clip(np.ceil(margins * (_BINS / _MARGIN_IN_WALLS / self.wall_mm)), 0, _BINS).astype(np.int64)
        cells, masses = np.broadcast_arrays(bins + group * (_BINS + 1), weights)
        mass = np.bincount(cells.ravel(), masses.ravel(), groups * (_BINS + 1)).reshape(groups, -1)
        curves = np.cumsum(mass, axis=1) @ _growth_weights(self.added_mm, self.wall_mm)
        return np.asarray(np.maximum.accumulate(curves, axis=1))


@lru_cache(maxsize=64)
def _growth_weights(added_mm: tuple[Distribution, ...], wall_mm: float) -> Floats:
    """Each year's growth, spread over the edges of the margin's bins: [edge, year]."""
    share = np.exp(-(_GROWTH_SCORES**2) / 2)
    share /= share.sum()
    weights = np.zeros((_BINS + 1, len(added_mm)))
    for year, growth in enumerate(added_mm):
        added = growth.at_score(_GROWTH_SCORES)
        place = np.clip(added * (_BINS / _MARGIN_IN_WALLS / wall_mm), 0, _BINS)
        below = np.minimum(place.astype(np.int64), _BINS - 1)
        np.add.at(weights[:, year], below, share * (below + 1 - place))
        np.add.at(weights[:, year], below + 1, share * (place - below))
    return weights


def sample_modes(damage: Damage, points: int) -> tuple[Floats, Floats]:
    """The probability of each mode [mode, year], and the standard error of their sum [year]."""
    size = len(damage.variables)
    centre, spread = _aim(damage, points // 2)
    centres, spreads = centre * _SHIFTS, 1.1 + (spread - 1.1) * _SHIFTS
    component = np.repeat(np.arange(len(_SHIFTS)), points // len(_SHIFTS))
    replicates = []
    for replicate in range(_REPLICATES):
        base = sobol_scores(points, size + 1, replicate)
        scores = centres[:, component] + spreads[:, component] * base[:size]
        mixture = sum(density(scores, centres[:, [k]], spreads[:, [k]]) for k in range(len(_SHIFTS)))
        weight = density(scores) / mixture
        draw = draw_at(damage.variables, scores)
        margins, node_weights, bursts = damage.margins(draw, base[size])
        runs = damage.rupture_pressure(draw) <= draw["pressure_mpa"]
        mode = np.where(bursts, np.where(runs, RUPTURE, BURST_ONLY), LEAK)
        replicates.append(damage.by_year(margins, node_weights * (weight / weight.sum())[:, None], mode[:, None], 3))
    return np.mean(replicates, axis=0), np.std(np.sum(replicates, axis=1), axis=0, ddof=1) / np.sqrt(_REPLICATES)


def _aim(damage: Damage, points: int) -> tuple[Floats, Floats]:
    """The mean and spread [variable, 1] of the scores that fail in year 0, by the cross-entropy method."""
    size = len(damage.variables)
    base = sobol_scores(points, size + 1, _REPLICATES)
    centre, spread = np.zeros((size, 1)), np.full((size, 1), 2.5)
    for least_spread in (1.6, 1.4, 1.2, 1.1):
        scores = centre + spread * base[:size]
        margins, node_weights, _ = damage.margins(draw_at(damage.variables, scores), base[size])
        # Where hardly any sample fails, those that come nearest show the way.
        level = max(0.0, float(np.quantile(margins[:, -1], 0.03)))
        weight = np.sum(node_weights * (margins <= level), axis=1) * density(scores) / density(scores, centre, spread)
        weight /= weight.sum()
        centre = (scores @ weight)[:, None]
        spread = np.maximum(1.1 * np.sqrt((scores - centre) ** 2 @ weight)[:, None], least_spread)
    return centre, spread
