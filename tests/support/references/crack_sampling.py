"""Cracks by sampling, written from docs/models/cracks.md. It shares no formula, table or grid with the product."""

from dataclasses import replace

import numpy as np
from scipy import special, stats

from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.cracks.model import CrackModel, Cracks
from piperel.reliability.cracks.threat import CrackThreat
from support import make_settings

PSI, FT_LBF, THROUGH = 145.0377, 1.355818, 0.95
SHARED = ("pressure", "wall", "yield_strength", "tensile_strength")  # then sound pipe's error; the rest are its own
DIMENSIONS = 11


def corlas(x, length, charpy_j, t, diameter, sy, su, rectangle=False):
    a, t, length, diameter, sy, su = x * t / 25.4, t / 25.4, length / 25.4, diameter / 25.4, sy * PSI, su * PSI
    n = max(-0.00546 + 0.556 * sy / su - 0.547 * (sy / su) ** 2, 0.01)
    q, w = np.minimum(a / length, 0.5), np.pi * x / 2
    qfa = np.polyval([-23.584, 29.586, -11.493, -0.20589, 1.2581], q) * (2 * q + (1 - 2 * q) * np.tan(w) / w) * a
    f3 = (1 + n) * (3.85 * (1 - n) / n**0.5 + np.pi * n)
    low, step = np.zeros_like(qfa * charpy_j), (sy + su) / 2
    for _ in range(15):
        step /= 2
        s = low + step
        j = qfa * (np.pi * s * s / 30e6 + f3 * s * (0.005 - sy / 30e6) * (s / sy) ** (1 / n))
        low = np.where(j < 12 * charpy_j / FT_LBF / 0.124, s, low)
    z, r = length**2 / (diameter * t), x * (1 if rectangle else np.pi / 4)
    m = np.where(z <= 50, np.sqrt(np.abs(1 + 0.6275 * z - 0.003375 * z**2)), 3.3 + 0.032 * z)
    return 2 * t / diameter * (low + step) * (1 - r) / (1 - r / m) / PSI


class SampledCrack:
    def __init__(self, threat, row=0):
        self.line, self.model = threat.line, threat.model
        self.__dict__.update({name: float(values[row]) for name, values in vars(threat.defects).items()})
        self.low, self.end = np.fmin(self.depth_low, self.depth), min(self.line.leak_depth or 1, THROUGH)
        t, m = self.wall_mm, self.model.paris_exponent
        self.x, half, halves = np.linspace(1e-5, 1, 2001), self.length_mm / 2, []
        for x in self.x:
            halves.append(half)
            half += (x >= self.low) * t / 2000 * ((1.1 + 0.35 * x * x) * min(x * t / half, 1) ** 0.5) ** m
        self.lengths = 2 * np.array(halves)
        x, h = self.x, np.minimum(self.x * t / halves, 1)
        y = 1.13 - 0.09 * h + (0.89 / (0.2 + h) - 0.54) * x**2 + (0.5 - 1 / (0.65 + h) + 14 * (1 - h) ** 24) * x**4
        self.fatigue = (
            self.cycles_per_year / t * (13000 / PSI * y * np.sqrt(np.pi * x * t / (1 + 1.464 * h**1.65))) ** m
        )

    def grown(self, x, score, years):
        """By midpoint steps in time."""
        paris = self.model.paris_coefficient.at_score(score)
        scc = np.maximum(self.model.scc_growth_mm_per_year.at_score(score), 0) / self.wall_mm * (1 - self.in_seam)

        def rate(x):
            return np.maximum(paris * self.fatigue[(np.clip(x, 0, self.end) * 2000 + 0.5).astype(int)], scc)

        x = np.clip(x, 0, self.end)
        for _ in range(steps := 40 * bool(years)):
            x = np.maximum(x + years / steps * rate(x + years / steps / 2 * rate(x)), 0)
        return x

    def margins(self, u, year):
        """Below zero for a burst, for reaching the leak depth, and for failing the hydrotest."""
        line, model, t = self.line, self.model, self.wall_mm
        pressure, wall, sy, su = (getattr(line, name).at_score(score) for name, score in zip(SHARED, u, strict=False))
        sd = min(0.78 / t, self.depth / 2) if np.isnan(self.depth_sd) else self.depth_sd
        start = self.low + (self.depth - self.low) * special.ndtr(u[7]) + sd * u[5]
        steel = self.smys_mpa * line.yield_strength.mean, self.smts_mpa * line.tensile_strength.mean
        charpy = np.maximum(
            (model.seam_charpy_energy_j if self.in_seam else model.charpy_energy_j).at_score(u[6]), 1e-9
        )
        sound = t * wall * (self.smys_mpa * sy + self.smts_mpa * su) / line.diameter_mm
        sound = sound * model.sound_pipe_error.at_score(u[4])

        def strength(x):
            x = np.clip(x, 1e-6, self.end)
            length = np.maximum(np.interp(x, self.x, self.lengths) + model.length_error_mm.at_score(u[8]), 1)
            ratio = corlas(x, length, charpy, t, line.diameter_mm, *steel, model.shape == "rectangle")
            return sound * (ratio * line.diameter_mm / (t * sum(steel))) ** np.maximum(
                model.loss_error.at_score(u[9]), 0
            )

        x = self.grown(start, u[10], self.age_years + year)
        untested = np.isnan(self.test_mpa)
        test = np.ones_like(x) if untested else strength(self.grown(start, u[10], self.test_years)) / self.test_mpa - 1
        return strength(x) / (pressure * line.maop_mpa) - 1, self.end - 1e-12 - x, test

    def pf(self, year, seed=0, points=2**14):
        """The probability and its CoV, by importance sampling around the failures that subset simulation reaches."""
        rng = np.random.default_rng(seed)

        def mode(u, which):
            margins = self.margins(u, year)
            return np.maximum(margins[which], -margins[2])

        parts = [stats.multivariate_normal(np.zeros(DIMENSIONS))]
        for which in (0, 1):
            if (failures := _reach_failure(lambda u, which=which: mode(u, which), rng)) is not None:
                spread, axes = np.linalg.eigh(np.cov(failures))
                parts.append(
                    stats.multivariate_normal(failures.mean(axis=1), axes * np.maximum(1.2 * spread, 0.8) @ axes.T)
                )
        u = np.concatenate([part.rvs(points, random_state=rng) for part in parts])
        weight = parts[0].pdf(u) / np.mean([part.pdf(u) for part in parts], axis=0)
        burst, leak, test = self.margins(u.T, year)
        failed, survived = weight * ((np.minimum(burst, leak) <= 0) & (test > 0)), weight * (test > 0)
        pf = failed.sum() / survived.sum()
        return pf, np.std(failed - pf * survived) / np.sqrt(len(u)) / max(failed.mean(), 1e-300)


def _reach_failure(margin, rng, points=800):
    u = rng.standard_normal((DIMENSIONS, points))
    g = margin(u)
    for _ in range(11):
        level = max(np.quantile(g, 0.1), 0.0)
        chosen = rng.choice(np.flatnonzero(g <= level), points)
        u, g = u[:, chosen], g[chosen]
        for _ in range(4):
            moved = 0.9 * u + 0.19**0.5 * rng.standard_normal(u.shape)
            accepted = (there := margin(moved)) <= level
            u, g = np.where(accepted, moved, u), np.where(accepted, there, g)
        if level == 0:
            return u
    return None


def random_crack_threat(seed, count=1):
    """A pipe, its steel, toughness and cycles, with some cracks in it. A third have been hydrotested."""
    rng = np.random.default_rng(seed)
    diameter, (smys, smts) = rng.choice([219, 324, 508, 610, 914]), rng.choice([(290, 414), (359, 455), (483, 565)])
    wall = max(diameter / rng.uniform(35, 100), 4.8)
    maop = rng.uniform(0.45, 0.8) * 2 * wall * smys / diameter
    line = make_settings({"outside_diameter": f"{diameter} mm", "maop": f"{maop} MPa"}).line_model()
    line = replace(line, leak_depth=rng.choice([0.8, 1.0]))
    if rng.random() < 0.2:
        line = replace(line, pressure=Distribution.constant(1.0))
    charpy, scc = np.exp(rng.uniform(1.5, 4.5)), rng.choice([0, 0, rng.uniform(0.03, 0.3)])
    model = CrackModel(
        shape=rng.choice(["ellipse", "ellipse", "rectangle"]),
        charpy_energy_j=Distribution(
            rng.choice(["lognormal", "weibull"]), charpy, charpy * rng.choice([0, 0.15, 0.35])
        ),
        scc_growth_mm_per_year=Distribution("lognormal", scc, scc * rng.choice([0, 0.5])),
    )
    depth = rng.uniform(0.08, 0.7, count)
    cracks = Cracks.of(
        depth=depth,
        length_mm=np.exp(rng.uniform(3, 6, count)),
        wall_mm=wall,
        smys_mpa=smys,
        smts_mpa=smts,
        depth_low=np.where(rng.random(count) < 0.25, depth * 0.6, np.nan),
        depth_sd=rng.choice([np.nan, np.nan, 0.04, 0.0], count),
        in_seam=rng.random(count) < 0.2,
        cycles_per_year=rng.choice([0, 1, 1, 1]) * np.exp(rng.uniform(3, 8.5)),
        age_years=rng.choice([0, 0, 2.5]),
        test_mpa=rng.choice([np.nan, np.nan, maop * rng.uniform(1.1, 1.4)]),
        test_years=-rng.uniform(0, 3),
    )
    return CrackThreat(cracks, line, model)
