"""Seeded pipes, settings and defects over a wide range, for checking accuracy."""

from dataclasses import replace

import numpy as np

from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.growth_laws import LinearGrowth, PowerLawGrowth
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.corrosion.strength.burst import BurstModel
from piperel.reliability.corrosion.strength.model_error import FITS, defect_error, sound_pipe_error

SPREADS = ("pressure", "wall", "yield_strength", "tensile_strength", "model_error", "depth_error", "length_error_mm")


def random_line(seed, defects=6):
    rng = np.random.default_rng(seed)

    def factor(families, mean, low, high):
        return Distribution(str(rng.choice(families)), mean, mean * rng.uniform(low, high))

    diameter = rng.uniform(170, 1220)
    wall, smys = diameter / rng.uniform(30, 90), rng.uniform(240, 550)
    growth = LinearGrowth(
        factor(["lognormal", "lognormal", "gamma", "weibull", "normal"], rng.uniform(0.02, 0.4), 0.1, 1)
    )
    line = LineModel(
        diameter_mm=diameter,
        maop_mpa=rng.uniform(0.25, 0.75) * 2 * wall * smys / diameter,
        burst=BurstModel(str(rng.choice(["dnv", "b31g", "modified_b31g"]))),
        leak_depth=float(rng.choice([0.7, 0.8, 0.8, 1.0])),
        years=30,
        pressure=factor(["gumbel", "gumbel", "normal"], 1.05, 0.01, 0.1),
        wall=factor(["normal", "lognormal"], 1.0, 0.01, 0.05),
        yield_strength=factor(["lognormal", "normal"], 1.08, 0.02, 0.06),
        tensile_strength=factor(["normal", "lognormal"], 1.09, 0.02, 0.05),
        model_error=factor(["normal", "lognormal"], 1.1, 0.03, 0.17),
        depth_error=Distribution("normal", rng.choice([0.0, 0.0, 0.02]), rng.uniform(0.02, 0.12)),
        length_error_mm=Distribution("normal", 0.0, rng.uniform(2, 20)),
        growth=PowerLawGrowth(rng.uniform(0.2, 1), 0.5, rng.uniform(0.01, 0.2)) if rng.random() < 0.15 else growth,
    )
    lengths = np.exp(rng.uniform(np.log(5), np.log(1500), defects))
    lengths[0] = np.sqrt(20 * diameter * wall) * rng.uniform(0.85, 1.02)  # about B31G's jump
    depths = rng.uniform(0.03, 0.8, defects)
    return line, MetalLoss.of(depth=depths, length_mm=lengths, wall_mm=wall, smys_mpa=smys, smts_mpa=smys + 90)


def random_default_line(seed, defects=6):
    """The same under the default model error and leak, with depths and gamma rates as inference gives them."""
    line, sizes = random_line(seed, defects)
    rng, fit = np.random.default_rng([seed, 1]), FITS[line.burst.name]
    line = replace(
        line,
        leak_depth=1.0,
        valid_depth=0.85,
        wall=Distribution("normal", 1.0, rng.choice([0.02, 0.03, 0.03, 0.06])),
        model_error=sound_pipe_error(line.burst, *fit.sound, sizes.smys_mpa[0], sizes.smts_mpa[0]),
        defect_error=defect_error(*fit.box),
        profile_error=defect_error(*fit.flat),
    )

    def mostly(values, share):
        return np.where(rng.random(defects) < share, values, np.nan)

    return line, replace(
        sizes,
        depth_sd=mostly(10 ** rng.uniform(-2, -1, defects), 0.8),
        growth_mean_mm_per_year=mostly(10 ** rng.uniform(-2, -0.3, defects), 0.8),
        growth_cov=np.exp(rng.uniform(np.log(0.15), np.log(2), defects)),
        growth_is_gamma=np.ones(defects),
        profile_share=mostly(rng.uniform(0.2, 1, defects), 0.3),
    )


def with_constant(line, names):
    """The line with these variables' deviations set to zero; "growth" is one of them."""
    changes = {name: replace(getattr(line, name), sd=0.0) for name in names if name != "growth"}
    if "growth" in names:
        changes["growth"] = LinearGrowth(Distribution.constant(line.growth.added_depth_mm(30).mean / 30))
    return replace(line, **changes)
