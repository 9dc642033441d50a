"""The ignition, rupture and background figures against US incident reports. docs/validation.md holds the results.

python benchmarks/incidents.py FOLDER, where the folder holds the reports, which the project does not ship.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import chi2

from piperel.data.settings import Settings
from piperel.reliability.damage.hits import outcomes_given_hit
from piperel.reliability.damage.observed import RUPTURE_FACTOR, observed_failure_rate
from piperel.reliability.decisions.consequences import EXPOSED_SHARE, ignition_probability, rupture_deaths
from piperel.reliability.decisions.targets import PEOPLE_PER_HECTARE
from piperel.reliability.threat.outcomes import ANY, RUPTURE

GAS, LIQUID, HIT = "gas_transmission", "liquid", "excavation_third_party"
PIPE = ["od_mm", "wall_mm", "smys_mpa", "pressure_mpa"]
_TENSILE_MPA = ([172, 241, 290, 317, 359, 386, 414, 448, 483, 552], [310, 414, 414, 434, 455, 490, 517, 531, 565, 621])


def by_the_model(diameter: float, wall: float, smys: float, pressure: float) -> tuple[float, float]:
    """Failures from hits per km and year, and their share of ruptures. NaN for a pipe that cannot be real."""
    smts = max(float(np.interp(smys, *_TENSILE_MPA)), smys)
    line = {"name": "reported", "outside_diameter": f"{diameter} mm", "wall_thickness": f"{wall} mm"}
    line |= {"maop": f"{pressure} MPa", "smys": f"{smys} MPa", "smts": f"{smts} MPa"}
    try:
        settings = Settings.model_validate({"line": line})
    except ValueError:
        return np.nan, np.nan
    given = outcomes_given_hit(settings.line_model(), settings.mechanical_damage.model(), wall, smys, smts, np.ones(1))
    if pressure * diameter / (2 * wall) >= smys:
        return np.nan, np.nan
    return settings.mechanical_damage.hits_per_km_year * given[ANY, 0], given[RUPTURE, 0] / given[ANY, 0]


def compare(reports: pd.DataFrame, exposure: pd.DataFrame) -> list[tuple[str, float, int]]:
    """What is counted, how many piperel expects, and how many were reported."""
    ruptures = reports[reports["system"].eq(GAS) & reports["release"].eq("rupture")]
    ruptures = ruptures[ruptures["pressure_mpa"] > 0].dropna(subset=["od_mm", "ignited"])
    ignited = ignition_probability(ruptures["od_mm"], ruptures["pressure_mpa"]).sum()
    rows = [(f"Ignitions, of {len(ruptures)} gas ruptures", ignited, ruptures["ignited"].sum())]
    if "fatalities" in ruptures:
        exposed = EXPOSED_SHARE * ruptures["class_location"].map(PEOPLE_PER_HECTARE)
        deaths = rupture_deaths(ruptures["od_mm"], ruptures["pressure_mpa"], exposed).sum()
        rows.append(("Deaths in those ruptures", deaths, ruptures["fatalities"].sum()))

    hits = reports[reports["cause"].eq(HIT)]
    known = hits.dropna(subset=[*PIPE, "release"])
    rate, share = np.transpose([by_the_model(*pipe) for pipe in known[PIPE].to_numpy()])
    known = known.assign(rate=rate, share=share).dropna(subset="share")
    expected, ran = known["share"].sum(), known["release"].eq("rupture").sum()
    rows.append((f"Ruptures, of {len(known)} excavator failures: the model alone", expected, ran))
    rows.append(("The same, with the default rupture_factor", RUPTURE_FACTOR * expected, ran))

    # No lengths are at hand from before 2010, so those of 2010 stand for every year.
    km, years = exposure[exposure["year"] == 2010], reports.groupby("system")["year"].nunique()
    sizes = km[km["system"].eq(GAS) & km["by"].eq("diameter_in")]
    inches = pd.to_numeric(sizes["group"].str.split().str[0], errors="coerce")
    yearly = sizes["km"] * [observed_failure_rate(25.4 * one, is_liquid=False) for one in inches.fillna(0)]
    gas = hits["diameter_in"][hits["system"].eq(GAS)]
    for label, low, high in (("under 11 in", 0, 11), ("11 to 23 in", 11, 23), ("over 23 in", 23, 99)):
        band, seen = inches.between(low, high, "left"), gas.between(low, high, "left").sum()
        typical = known["rate"][known["system"].eq(GAS) & known["diameter_in"].between(low, high, "left")].median()
        by_model, as_observed = years[GAS] * typical * sizes["km"][band].sum(), years[GAS] * yearly[band].sum()
        rows.append((f"Excavator failures, gas, {label}: the model alone", by_model, seen))
        rows.append((f"Excavator failures, gas, {label}: observed rates", as_observed, seen))
    liquid_km = km["km"][km["system"].eq(LIQUID) & km["by"].eq("all")].sum()
    expected = years[LIQUID] * liquid_km * observed_failure_rate(0.0, is_liquid=True)
    return [*rows, ("Excavator failures, liquid: observed rates", expected, hits["system"].eq(LIQUID).sum())]


def comparisons(folder: Path) -> dict[str, list[tuple[str, float, int]]]:
    fitted = pd.read_csv(folder / "phmsa_line_pipe_incidents.csv")
    fitted = fitted[fitted["onshore"].eq(1) & fitted["system"].isin([GAS, LIQUID])]
    earlier, km = (pd.read_csv(folder / f"phmsa_{name}.csv") for name in ("2002_2009_holdout", "exposure_km"))
    return {"From 2010 on, fitted": compare(fitted, km), "2002 to 2009, held out": compare(earlier, km)}


if __name__ == "__main__":
    for title, rows in comparisons(Path(sys.argv[1])).items():
        print(f"\n{title}\n\n| Count | Expected | Reported (90% interval) |\n|---|---|---|")
        for label, expected, seen in rows:
            low, high = chi2.ppf([0.05, 0.95], [2 * seen, 2 * seen + 2]) / 2
            print(f"| {label} | {expected:.1f} | {seen:.0f} ({low:.0f} to {high:.0f}) |")
