"""The probability that a future hit by an excavator fails the pipe."""

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution, exceedance
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.corrosion.strength.burst import rupture_pressure
from piperel.reliability.damage.diagram import DamageModel
from piperel.reliability.damage.sampling import (
    density,
    draw_at,
    pipe_variables,
    sobol_scores,
)
from piperel.reliability.threat.outcomes import ANY


def hit_variables(
    line: LineModel, damage: DamageModel, wall_mm: float, smys_mpa: float, smts_mpa: float
) -> dict[str, Distribution]:
    """What is uncertain in a hit, but for the gouge's depth."""
    hit = {"force_kn": damage.force_kn, "length_mm": damage.gouge_length_mm}
    return hit | pipe_variables(line, wall_mm, smys_mpa, smts_mpa) | damage.toughness_variables()


def failure_given_hit(
    line: LineModel, damage: DamageModel, wall_mm: float, smys_mpa: float, smts_mpa: float, pressure_scales: Floats
) -> Floats:
    """The probability that one hit fails the pipe, with MAOP multiplied by each scale."""
    return np.asarray(outcomes_given_hit(line, damage, wall_mm, smys_mpa, smts_mpa, pressure_scales)[ANY])


def outcomes_given_hit(
    line: LineModel, damage: DamageModel, wall_mm: float, smys_mpa: float, smts_mpa: float, pressure_scales: Floats
) -> Floats:
    """The same by outcome: [outcome, scale]. As for a listed gouge, one that holds at the burst depth only leaks.

    The gouge's depth is integrated exactly, and the other variables over fixed quasi-random points.
    """
    variables = hit_variables(line, damage, wall_mm, smys_mpa, smts_mpa)
    scores = sobol_scores(4096, len(variables))
    spread = np.ones((len(variables), 1))
    spread[0] = 2.0  # heavy pipe fails under the rare large forces
    weight = density(scores * spread) / density(scores)
    draw = draw_at(variables, scores * spread)

    def at(scale: float) -> Floats:
        pressure = scale * draw["pressure_mpa"]
        diagram = damage.diagram_after_hit(line.diameter_mm, draw | {"pressure_mpa": pressure})
        critical_mm = diagram.critical_depth(pressure) * diagram.wall_mm
        exceeded = np.where(critical_mm > 0, exceedance(damage.gouge_depth_mm, critical_mm), 1.0)
        bursts = exceeded * (critical_mm < line.burst_depth * diagram.wall_mm)
        runs = rupture_pressure(diagram.length_mm, diagram.wall_mm, line.diameter_mm, draw["tensile_mpa"]) <= pressure
        return np.array([np.average(part, weights=weight) for part in (exceeded, bursts, bursts * runs)])

    scales, place = np.unique(pressure_scales, return_inverse=True)
    either, burst, rupture = np.maximum.accumulate([at(scale) for scale in scales])[place].T
    return np.stack([either, burst, either - burst, rupture])
