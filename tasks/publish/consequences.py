"""What a failure costs in each segment, and the risk per km and year that follows."""

import numpy as np
import pandas as pd

from piperel.data.frames import numbers_in
from piperel.data.inputs.sections import sections_of
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats
from piperel.reliability.decisions.consequences import (
    EXPOSED_SHARE,
    VALUE_OF_LIFE_USD,
    Product,
    default_costs_usd,
    rupture_deaths,
)
from piperel.reliability.decisions.targets import PEOPLE_PER_HECTARE

_TOWN_CLASS, _UNKNOWN_CLASS = 3, 2  # pipe of unknown class must not pass for empty country


def product_of(settings: Settings) -> Product | None:
    if settings.line.product or settings.line.density_kg_m3:
        return settings.line.product or "liquid"
    if settings.assessment.target_by == "annex_o" or settings.criteria.code == "49cfr192":
        return "gas"
    return "liquid" if settings.criteria.code == "49cfr195" else None


def with_consequences(segments: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A line whose product is not known gets a liquid's costs and a gas's deaths, which are the greater."""
    given, product = settings.consequences, product_of(settings)
    location_class, hca = numbers_in(segments, "location_class"), numbers_in(segments.astype({"hca": "Float64"}), "hca")
    # A populated area is one of high consequence for a spill.
    populated = np.where(np.isnan(location_class), np.nan, location_class >= _TOWN_CLASS)
    leak, rupture = default_costs_usd(product or "liquid", np.fmax(hca, populated))
    prices = settings.costs.prices() if settings.costs else None
    columns: dict[str, object] = {}
    defaults = [] if product else ["product"]
    for name, default in {"leak": leak, "burst": leak, "rupture": rupture}.items():
        stated = getattr(given, name) if getattr(given, name) is not None else getattr(prices, name, None)
        columns[f"{name}_cost"] = default if stated is None else float(stated)
        defaults += [name] * (stated is None)
    if product == "liquid":
        marks = ", ".join(defaults)
        return segments.assign(**columns, rupture_deaths=np.nan, value_of_life=np.nan, consequence_defaults=marks)

    assumed = np.where(np.isnan(location_class), np.where(hca == 1, _TOWN_CLASS, _UNKNOWN_CLASS), location_class)
    usual = np.array([PEOPLE_PER_HECTARE[int(one)] for one in assumed])
    if given.people_per_hectare is not None:
        usual[:] = given.people_per_hectare
    people, is_stated = _highest("people_per_hectare", usual, segments, settings)
    diameter, _ = _highest("diameter_mm", np.full(len(segments), settings.line.diameter_mm), segments, settings)
    maop = segments["maop_mpa"].fillna(settings.line.maop_mpa).to_numpy(dtype=float)
    exposed = EXPOSED_SHARE if given.exposed_share is None else given.exposed_share
    defaults += [name for name in ("value_of_life", "exposed_share") if getattr(given, name) is None]
    unstated = np.where(np.isnan(location_class), "location_class", "people_per_hectare")
    unstated[is_stated | (given.people_per_hectare is not None)] = ""
    return segments.assign(
        **columns,
        rupture_deaths=rupture_deaths(diameter, maop, people * exposed),
        value_of_life=VALUE_OF_LIFE_USD if given.value_of_life is None else given.value_of_life,
        consequence_defaults=[", ".join(filter(None, [*defaults, one])) for one in unstated],
    )


def _highest(key: str, usual: Floats, segments: pd.DataFrame, settings: Settings) -> tuple[Floats, np.ndarray]:
    """In each segment, the highest of its sections' values, and whether they cover it. Else the usual one counts."""
    start, end = numbers_in(segments, "start_m"), numbers_in(segments, "end_m")
    highest, reached = np.zeros(len(segments)), start.copy()
    for section in sorted(sections_of(settings), key=lambda one: one.start_m or 0.0):
        if (value := getattr(section, key)) is not None:
            first, last = section.start_m or 0.0, section.end_m or 0.0
            highest = np.where((first < end) & (last > start), np.maximum(highest, value), highest)
            reached = np.where(first <= reached, np.maximum(reached, last), reached)
    return np.where(reached >= end, highest, np.maximum(highest, usual)), reached >= end


def risk_of(leaks: Floats, bursts: Floats, ruptures: Floats, costs: pd.DataFrame) -> tuple[Floats, Floats]:
    """The money, with the value of the lives, and the deaths. `costs` has a segment's row for each entry."""
    deaths = ruptures * numbers_in(costs, "rupture_deaths")
    lives = (costs["rupture_deaths"] * costs["value_of_life"]).fillna(0.0).to_numpy(dtype=float)  # none for a liquid
    money = leaks * numbers_in(costs, "leak_cost") + np.maximum(bursts - ruptures, 0) * numbers_in(costs, "burst_cost")
    return money + ruptures * (numbers_in(costs, "rupture_cost") + lives), deaths


def with_risk(segment_pf: pd.DataFrame, segments: pd.DataFrame) -> pd.DataFrame:
    costs = segments.set_index("segment").reindex(segment_pf["segment"])

    def risk(suffix: str) -> tuple[Floats, Floats]:
        leak, burst, rupture = (
            numbers_in(segment_pf, f"pf_{outcome}_annual_per_km{suffix}") for outcome in ("leak", "burst", "rupture")
        )
        return risk_of(leak, burst, rupture, costs)

    (money, deaths), (after_plan, _) = risk(""), risk("_after_plan")
    return segment_pf.assign(risk_per_km_year=money, risk_per_km_year_after_plan=after_plan, deaths_per_km_year=deaths)
