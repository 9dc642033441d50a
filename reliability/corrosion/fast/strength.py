"""The probability that a defect of known size bursts, under either form of the model error."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.basics.quantiles import Quantiles, normal_weights, tabulated
from piperel.reliability.corrosion.fast.load_ratio import LoadRatio, load_ratio
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.corrosion.strength.burst import rupture_pressure
from piperel.reliability.threat.states import SharedStates

WALL_EXPONENT = 1.08  # capacity rises a little faster than the wall, which also makes a defect less slender
_LOSSES = np.append(0.15 * np.expm1(0.03 * np.arange(170)), 1e3)  # -log R, at which the mean over Xd is tabulated
_ERROR_SCORES = np.arange(-5.0, 8.0, 0.1)


@dataclass(frozen=True)
class Pipe:
    wall_mm: float
    smys_mpa: float
    smts_mpa: float


def wall_factors(line: LineModel, scores: Floats) -> Floats:
    return np.maximum(line.wall.at_score(scores), 1e-3)


def burst_and_rupture(
    line: LineModel, pipe: Pipe, profile_share: float, wall_scores: Floats, lengths_mm: Floats, depths: Floats
) -> tuple[Floats, Floats]:
    """Two probabilities [wall, length, depth], from true lengths [wall, length]. A box has a profile share of zero."""
    ratio = load_ratio(line, pipe.smys_mpa, pipe.smts_mpa)
    walls = pipe.wall_mm * wall_factors(line, wall_scores)[:, None, None]
    runs = np.log(rupture_pressure(lengths_mm[..., None], walls, line.diameter_mm, 1.0))
    if line.defect_error is None:
        capacity = _log_capacity(line, walls, lengths_mm, depths)
        burst = ratio.burst(capacity)
        return burst, burst * ratio.rupture_given_burst(capacity, runs)
    error, losses = _error_and_losses(line, profile_share, walls, lengths_mm, depths)
    burst, rupture = np.empty((2, *losses.shape))
    for at, sound in enumerate(np.log(line.sound_pressure(walls.ravel(), 1.0)).tolist()):
        log_burst, rupture_share = _mean_over_defect_error(ratio, error, sound)
        rows = np.interp(losses[at], _LOSSES, np.arange(len(_LOSSES)))
        columns = np.broadcast_to(ratio.rupture_place(runs[at]), rows.shape)
        burst[at] = np.exp(np.interp(losses[at], _LOSSES, log_burst))
        rupture[at] = burst[at] * ndimage.map_coordinates(rupture_share, [rows, columns], order=1, mode="nearest")
    return burst, rupture


def burst_given_load(
    line: LineModel,
    states: SharedStates,
    pipe: Pipe,
    profile_share: float,
    lengths: tuple[Floats, Floats],
    depths: Floats,
) -> Floats:
    """[wall cell, load, depth], averaged over true lengths and their weights [wall cell, length]."""
    lengths_mm, weights = lengths
    ratio, factors = load_ratio(line, pipe.smys_mpa, pipe.smts_mpa), wall_factors(line, states.wall.nodes[0])
    walls = pipe.wall_mm * factors[:, None, None]
    if line.defect_error is None:
        # The load already holds the wall's first-order effect on capacity.
        thicker = WALL_EXPONENT * np.log(factors / wall_factors(line, np.zeros(1)))
        margin = _log_capacity(line, walls, lengths_mm, depths) - thicker[:, None, None]
        margin += np.log(ratio.median_stress_mpa / line.maop_mpa)
        if line.model_error.is_constant:
            return _weight_up_to(states.log_loads, margin - ratio.per_model_error.values[0] - 1e-12, weights)
        bursts = ratio.per_model_error.survival(margin[:, :, None, :] - states.log_loads[:, None])
    else:
        error, losses = _error_and_losses(line, profile_share, walls, lengths_mm, depths)
        margin = log_load_on_sound_pipe(line, pipe) - states.log_loads[:, None]
        bursts = Quantiles(tabulated(error)).survival((margin - 1e-9) / np.maximum(losses[:, :, None, :], 1e-12))
    return np.asarray(np.minimum(np.einsum("wl,wlud->wud", weights, bursts), 1.0))


def _weight_up_to(loads: Floats, bursts_at: Floats, weights: Floats) -> Floats:
    """[cell, load, depth]: the weight of the lengths that have burst, where each bursts at one load exactly."""
    cells, _, depths = bursts_at.shape
    first = np.searchsorted(loads, bursts_at) + (len(loads) + 1) * np.arange(cells)[:, None, None]
    masses = np.broadcast_to(weights[..., None], first.shape).ravel()
    table = np.bincount((first * depths + np.arange(depths)).ravel(), masses, cells * (len(loads) + 1) * depths)
    return np.asarray(np.minimum(np.cumsum(table.reshape(cells, -1, depths)[:, :-1], axis=1), 1.0))


@lru_cache(maxsize=4096)
def log_load_on_sound_pipe(line: LineModel, pipe: Pipe) -> float:
    """Its burst pressure over MAOP, at the median wall, strength and model error."""
    stress = load_ratio(line, pipe.smys_mpa, pipe.smts_mpa).median_stress_mpa * line.model_error.at_score(0.0)
    return float(np.log(line.sound_pressure(pipe.wall_mm * line.wall.at_score(0.0), stress) / line.maop_mpa))


def _log_capacity(line: LineModel, walls_mm: Floats, lengths_mm: Floats, depths: Floats) -> Floats:
    capacity = line.burst.capacity(depths, lengths_mm[..., None], walls_mm, line.diameter_mm, 1.0)
    return np.asarray(np.log(np.maximum(capacity, 1e-300)))


def _error_and_losses(
    line: LineModel, profile_share: float, walls_mm: Floats, lengths_mm: Floats, depths: Floats
) -> tuple[Distribution, Floats]:
    """Xd, and the -log R [wall, length, depth] that it multiplies."""
    losses = -np.log(line.strength_ratio(depths, lengths_mm[..., None], walls_mm))
    return line.defect_error_with(profile_share), losses * (profile_share or 1.0)


@lru_cache(maxsize=256)
def _mean_over_defect_error(ratio: LoadRatio, error: Distribution, log_sound: float) -> tuple[Floats, Floats]:
    """At each of `_LOSSES`: the log of the burst probability, and the share of ruptures by `ratio.rupture_place`."""
    capacity = log_sound - np.outer(_LOSSES, np.maximum(error.at_score(_ERROR_SCORES), 0.0))
    bursts = ratio.burst(capacity) * normal_weights(_ERROR_SCORES)
    total = np.maximum(bursts.sum(axis=1), 1e-300)
    return np.log(np.minimum(total, 1.0)), ratio.mean_rupture_share(capacity, bursts / total[:, None])
