"""What a failure costs, in money and in lives. The fits are to US onshore incident reports from 2010 on."""

from typing import Literal

import numpy as np
from scipy.special import expit, ndtr, ndtri

from piperel.reliability.basics.arrays import Floats, Values

Product = Literal["gas", "liquid"]

VALUE_OF_LIFE_USD = 11.8e6  # the US Department of Transportation's for 2021, from memory and unverified
EXPOSED_SHARE = 0.09  # of the people in the lethal area; fitted to ten deaths, eight of them in one event

# The median and the 95% point, in dollars of 2021, of a leak and of a rupture.
_COSTS_USD = {"gas": ((0.22e6, 1.5e6), (0.53e6, 7.0e6)), "liquid": ((0.19e6, 6.2e6), (1.9e6, 37e6))}
_HCA_FACTOR, _HCA_SHARE = float(np.exp(0.90)), 0.46  # of a spill's cost, and of the spills reported
_PSI_PER_MPA, _MM_PER_INCH = 145.038, 25.4


def release_rate_kg_s(diameter_mm: Values, pressure_mpa: Values) -> Floats:
    """The effective flow of methane from both ends of a rupture. Second-hand, after GRI-00/0189, and unverified.

    >>> round(float(release_rate_kg_s(610.0, 7.0)))
    1447
    """
    ratio = 1.306  # of methane's specific heats
    flow_factor = ratio * (2 / (ratio + 1)) ** ((ratio + 1) / (2 * (ratio - 1)))
    sound_m_s = np.sqrt(ratio * 8310 * 288 / 16)
    area_m2 = np.pi * (diameter_mm / 1000) ** 2 / 4
    return np.asarray(2 * 0.33 * 0.62 * area_m2 * pressure_mpa * 1e6 * flow_factor / sound_m_s)


def fire_radius_m(diameter_mm: Values, pressure_mpa: Values, flux_kw_m2: Values) -> Floats:
    """The distance at which a jet fire, taken as a point, gives this heat flux.

    >>> round(float(fire_radius_m(610.0, 7.0, 15.77)), 1)
    159.8
    """
    radiated_w = 0.35 * 0.2 * 50e6 * release_rate_kg_s(diameter_mm, pressure_mpa)
    return np.asarray(np.sqrt(radiated_w / (4 * np.pi * flux_kw_m2 * 1000)))


def death_probability(flux_kw_m2: Values, seconds: float = 30.0) -> Floats:
    """Eisenberg's probit, second-hand and unverified. Other probits give far more deaths.

    >>> round(float(death_probability(15.77)), 4)
    0.0375
    """
    return np.asarray(ndtr(-43.48 + 2.56 * np.log(seconds * (1000 * flux_kw_m2) ** (4 / 3))))


def lethal_area_ha(diameter_mm: Values, pressure_mpa: Values, seconds: float = 30.0) -> Floats:
    """The integral of `death_probability` over the ground. The area within a flux is lognormal, so it is exact.

    >>> round(float(lethal_area_ha(610.0, 7.0)), 2)
    4.97
    """
    median_kw_m2, deviation = (np.exp(43.48 / 2.56) / seconds) ** 0.75 / 1000, 0.75 / 2.56
    radius_m = fire_radius_m(diameter_mm, pressure_mpa, median_kw_m2)
    return np.asarray(np.pi * radius_m**2 * np.exp(deviation**2 / 2) / 1e4)


def ignition_probability(diameter_mm: Values, pressure_mpa: Values) -> Floats:
    """Of a rupture of a gas transmission line.

    >>> round(float(ignition_probability(610.0, 7.0)), 2)
    0.51
    """
    return np.asarray(expit(-10.06 + 0.761 * np.log(pressure_mpa * _PSI_PER_MPA * (diameter_mm / _MM_PER_INCH) ** 2)))


def rupture_deaths(diameter_mm: Values, pressure_mpa: Values, exposed_per_hectare: Values) -> Floats:
    """The deaths to expect from one rupture of a gas line.

    >>> round(float(rupture_deaths(610.0, 7.0, 1.0)), 1)
    2.5
    """
    area = lethal_area_ha(diameter_mm, pressure_mpa)
    return np.asarray(ignition_probability(diameter_mm, pressure_mpa) * area * exposed_per_hectare)


def default_costs_usd(product: Product, in_hca: Floats) -> Floats:
    """[leak or rupture, place]: the mean of a lognormal cost, since one event dominates the reports' own mean.

    `in_hca` is 1 in a high-consequence area, 0 outside, and NaN where that is not known.

    >>> (default_costs_usd("liquid", np.array([0.0, np.nan, 1.0])) / 1e6).round(1).tolist()
    [[1.1, 1.8, 2.6], [5.8, 9.7, 14.3]]
    """
    median, high = np.transpose(_COSTS_USD[product])
    mean = median * np.exp((np.log(high / median) / ndtri(0.95)) ** 2 / 2)
    factor = _HCA_FACTOR**in_hca / (1 + _HCA_SHARE * (_HCA_FACTOR - 1))
    return np.outer(mean, np.where(np.isnan(in_hca) | (product == "gas"), 1.0, factor))
