"""The probability of a burst, given what CorLAS says that the crack takes from the pipe's strength.

In logarithms, a crack bursts when `weakness + pressure + loss_error * loss >= margin`. The margin is sound pipe's
strength over MAOP, and the weakness is what wall, steel and the model's error for sound pipe take from it. None of
this depends on the crack's size, so cracks in like pipe share these tables.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import ndimage

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.basics.quantiles import Quantiles, logarithm, minus_logarithm, normal_weights, tabulated
from piperel.reliability.cracks.flaw import Flaw

_MOST_LOSS = 6.0  # a quarter of a percent of the strength is left
_MARGIN_STEP = 2e-4
_SHARE_STEP = 0.02
_SCORES = np.linspace(-8.0, 8.0, 81)
_WEIGHTS = normal_weights(_SCORES)
_LEAST = 1e-40


def loss_grid(count: int) -> Floats:
    return np.asarray(_MOST_LOSS * np.linspace(0.0, 1.0, count) ** 2)


def place_on_loss_grid(loss: Floats, count: int) -> Floats:
    return np.asarray(np.sqrt(np.minimum(loss / _MOST_LOSS, 1.0)) * (count - 1))


def safe_log(probability: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(probability, _LEAST)))


LOSSES, COARSE_LOSSES, _TEST_LOSSES = loss_grid(1024), loss_grid(96), loss_grid(160)
_LOAD_MARGINS = np.concatenate([np.linspace(-1.5, -0.01, 150), loss_grid(400)])


@dataclass(frozen=True)
class Scatter:
    """The variables of the pipe and the model. `yield_share` is yield's part of the flow stress."""

    pressure: Distribution
    wall: Distribution
    yield_strength: Distribution
    tensile_strength: Distribution
    sound_pipe_error: Distribution
    loss_error: Distribution
    yield_share: float

    @cached_property
    def weakness(self) -> Quantiles:
        of_yield = Quantiles(self.yield_share * tabulated(self.yield_strength) / self.yield_strength.mean)
        of_tensile = Quantiles((1 - self.yield_share) * tabulated(self.tensile_strength) / self.tensile_strength.mean)
        # Subtracted, since a sum is tabulated precisely in its upper tail, and weak steel is what matters.
        less_flow = Quantiles(-of_yield.values[::-1]).plus(Quantiles(-of_tensile.values[::-1]))
        steel = minus_logarithm(-less_flow.values[::-1])
        return steel.plus(minus_logarithm(tabulated(self.wall))).plus(minus_logarithm(tabulated(self.sound_pipe_error)))

    @cached_property
    def demand(self) -> Quantiles:
        return self.weakness.plus(logarithm(tabulated(self.pressure)))


_shared = lru_cache(maxsize=64)(Scatter)


def _scatter(flaw: Flaw) -> Scatter:
    line, model, (yield_mpa, tensile_mpa) = flaw.line, flaw.model, flaw.mean_steel_mpa
    share = _SHARE_STEP * round(yield_mpa / (yield_mpa + tensile_mpa) / _SHARE_STEP)
    pipe = (line.pressure, line.wall, line.yield_strength, line.tensile_strength)
    return _shared(*pipe, model.sound_pipe_error, model.loss_error, share)


def _margin(flaw: Flaw, pressure_mpa: float) -> float:
    return _MARGIN_STEP * round(math.log(flaw.sound_mpa / pressure_mpa) / _MARGIN_STEP)


def is_step(flaw: Flaw) -> bool:
    """Whether the probability of a burst all but jumps from zero to one at some loss."""
    scatter = _scatter(flaw)
    return math.hypot(scatter.demand.spread, 0.2 * scatter.loss_error.sd) < 0.015


def bursts_in_service(flaw: Flaw, loss: Floats) -> Floats:
    return _bursts(flaw, loss, flaw.line.maop_mpa, in_test=False)


def bursts_in_test(flaw: Flaw, loss: Floats) -> Floats:
    return _bursts(flaw, loss, flaw.test_mpa, in_test=True)


def bursts_after_test(flaw: Flaw, loss_at_test: Floats, loss: Floats) -> Floats:
    """The probability of surviving the hydrotest with one loss, and bursting in service with another."""
    table = _after_test_table(_scatter(flaw), _margin(flaw, flaw.test_mpa), _margin(flaw, flaw.line.maop_mpa))
    both = np.broadcast_arrays(loss_at_test, np.maximum(loss - loss_at_test, 0.0))
    places = [place_on_loss_grid(part, len(table)) for part in both]
    return np.asarray(np.exp(ndimage.map_coordinates(table, places, order=1, mode="nearest")))


def bursts_at_loads(flaw: Flaw, loads: Floats) -> Floats:
    """[coarse loss, load], at exactly `load * MAOP` in a joint of median wall, steel and any shared model error."""
    error = flaw.model.sound_pipe_error
    own = Distribution.constant(1.0) if flaw.shares_sound_pipe_error else error.scaled(1 / float(error.at_score(0.0)))
    table, margins = _load_table(own, flaw.model.loss_error), flaw.log_load_on_sound_pipe - np.log(loads)
    return _rows_at(table, np.interp(margins, _LOAD_MARGINS, np.arange(len(_LOAD_MARGINS)))).T


def _bursts(flaw: Flaw, loss: Floats, pressure_mpa: float, in_test: bool) -> Floats:
    scatter = _scatter(flaw)
    demand, error = scatter.weakness if in_test else scatter.demand, scatter.loss_error
    if error.is_constant:  # there may be a step, which a table would blur
        return demand.survival(math.log(flaw.sound_mpa / pressure_mpa) - error.mean * loss)
    return np.asarray(np.interp(loss, LOSSES, _burst_table(demand, error, _margin(flaw, pressure_mpa))))


@lru_cache(maxsize=4096)
def _burst_table(demand: Quantiles, loss_error: Distribution, margin: float) -> Floats:
    return _exceeds(demand, loss_error, LOSSES, margin)


@lru_cache(maxsize=8)
def _load_table(sound_pipe_error: Distribution, loss_error: Distribution) -> Floats:
    weakness = minus_logarithm(tabulated(sound_pipe_error))
    return np.array([_exceeds(weakness, loss_error, COARSE_LOSSES, margin) for margin in _LOAD_MARGINS])


def _exceeds(demand: Quantiles, loss_error: Distribution, losses: Floats, margin: float) -> Floats:
    """P(demand + loss_error * loss >= margin). The wider term is taken exactly, and the other summed over nodes."""
    error = Quantiles(np.maximum(tabulated(loss_error), 0.0))
    narrow = losses * error.spread <= demand.spread
    by_error = _WEIGHTS @ demand.survival(margin - np.outer(error.at_score(_SCORES), losses[narrow]))
    by_demand = _WEIGHTS @ error.survival((margin - demand.at_score(_SCORES))[:, None] / losses[~narrow])
    return np.asarray(np.minimum(np.concatenate([by_error, by_demand]), 1.0))


@lru_cache(maxsize=256)
def _after_test_table(scatter: Scatter, test_margin: float, margin: float) -> Floats:
    """The logarithm of `bursts_after_test`, by [loss at the test, loss added since]."""
    limits, gaps, window = _window_table(scatter, round(margin - test_margin, 3))
    scores = np.linspace(-6.0, 7.0, 1 if scatter.loss_error.is_constant else 131)
    table = np.zeros((len(_TEST_LOSSES), len(_TEST_LOSSES)))
    for error, weight in zip(np.maximum(scatter.loss_error.at_score(scores), 0), normal_weights(scores), strict=True):
        row = np.interp(test_margin - error * _TEST_LOSSES, limits, np.arange(len(limits)))
        column = np.interp(error * _TEST_LOSSES, gaps, np.arange(len(gaps)))
        table += weight * np.exp(_rows_at(_rows_at(window, row).T, column).T)
    return safe_log(table)


@lru_cache(maxsize=16)
def _window_table(scatter: Scatter, test_over_maop: float) -> tuple[Floats, Floats, Floats]:
    """The logarithm of P(weakness < limit <= weakness + gap + pressure - test), by [limit, gap]."""
    weakness, pressure = scatter.weakness, logarithm(tabulated(scatter.pressure))
    low, high = weakness.at_score(np.array([-7.0, 7.5]))
    edges = np.linspace(low - 1e-3, min(high, low + 3) + 1e-3, 401)
    mass, values = -np.diff(weakness.survival(edges)), (edges[1:] + edges[:-1]) / 2
    limits = np.concatenate([edges, edges[-1] + loss_grid(200)[1:]])
    gaps = loss_grid(300)
    short = limits[:, None] - values + test_over_maop
    held = np.where(limits[:, None] > values, mass, 0.0)
    window = np.column_stack([(held * pressure.survival(short - gap)).sum(axis=1) for gap in gaps])
    return limits, gaps, safe_log(window)


def _rows_at(table: Floats, places: Floats) -> Floats:
    """Between the rows of a table."""
    below = np.minimum(places.astype(np.int64), len(table) - 2)
    return np.asarray(table[below] + (places - below)[:, None] * (table[below + 1] - table[below]))
