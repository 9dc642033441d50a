"""The pressure cycles along a line: counted from its history, or stated as a severity."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from piperel.data.inputs.cycle_counts import CycleCounts
from piperel.data.inputs.pressure_history import read_history
from piperel.data.settings import Settings
from piperel.data.wording import some
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.dents.life import LIFE_MODELS, Dents, yearly_damage
from piperel.reliability.fatigue.spectrum import REFERENCE_STRESS_MPA, Spectrum, hoop_stress
from piperel.tasks.prepare.cracks_and_dents.findings import Findings
from piperel.tasks.prepare.cracks_and_dents.history import cleaned_stations, given_spectrum

_PLACES = 11
_BINS_IN_MAOP = 40


@dataclass(frozen=True)
class StatedCycles:
    """Every pipe sees `severity` cycles a year of 13 ksi, down from its MAOP."""

    severity: float

    def equivalent(self, rows: pd.DataFrame, exponent: float = 3.0) -> Floats:
        """The cycles of 13 ksi a year that do each row's pipe the same damage."""
        return np.full(len(rows), self.severity)

    def dent_damage(self, rows: pd.DataFrame) -> dict[str, Floats]:
        """The share of each dent's life that a year takes, by each model."""
        dents = _dents(rows)
        top = hoop_stress(rows["maop_mpa"].to_numpy(float), dents.diameter_mm, dents.wall_mm)
        one = np.ones((1, 1))
        mean = np.maximum(top - REFERENCE_STRESS_MPA / 2, REFERENCE_STRESS_MPA / 2)
        return yearly_damage(dents, one * REFERENCE_STRESS_MPA, one * mean, one * self.severity)


@dataclass(frozen=True)
class CountedCycles:
    """A spectrum at each of some places, in order of distance. Between them, damage is interpolated."""

    places_m: Floats
    spectra: list[Spectrum]

    def equivalent(self, rows: pd.DataFrame, exponent: float = 3.0) -> Floats:
        diameter, wall = (rows[name].to_numpy(float) for name in ("diameter_mm", "wall_thickness_mm"))
        cycles = np.zeros(len(rows))
        for spectrum, near, share in self._shares(rows):
            cycles[near] += share * spectrum.equivalent_cycles(diameter[near], wall[near], exponent)
        return cycles

    def dent_damage(self, rows: pd.DataFrame) -> dict[str, Floats]:
        damage = {name: np.zeros(len(rows)) for name in LIFE_MODELS}
        for spectrum, near, share in self._shares(rows):
            dents = _dents(rows.iloc[near])
            ranges, means = (
                hoop_stress(part[:, None], dents.diameter_mm, dents.wall_mm)
                for part in (spectrum.range_mpa, spectrum.mean_mpa)
            )
            for name, part in yearly_damage(dents, ranges, means, spectrum.cycles_per_year[:, None]).items():
                damage[name][near] += share * part
        return damage

    def _shares(self, rows: pd.DataFrame) -> Iterator[tuple[Spectrum, Ints, Floats]]:
        """Each spectrum, the rows that it bears on, and how much. A row with no distance takes the worst place."""
        worst = self.places_m[np.argmax([spectrum.equivalent_cycles(1, 1) for spectrum in self.spectra])]
        distance = rows["distance_m"].fillna(worst).to_numpy(float)
        for spectrum, only in zip(self.spectra, np.eye(len(self.spectra)), strict=True):
            share = np.interp(distance, self.places_m, only)
            yield spectrum, np.flatnonzero(share), share[share > 0]


Cycles = StatedCycles | CountedCycles


def cycles_along(features: pd.DataFrame, settings: Settings, findings: Findings) -> Cycles | None:
    """None if the settings give neither a history nor a severity."""
    options = settings.fatigue
    if not options.pressure_history and options.severity is None:
        return None
    pipes = _pipes_along(features, settings)
    if not options.pressure_history:
        stated = StatedCycles(options.severity or 0.0)
        unknown = {"cycles_per_year": np.nan, "largest_range_mpa": np.nan}
        findings.tables["severity"] = pipes.assign(**unknown, severity=stated.severity, source="settings")
        findings.notes.append(f"Fatigue rests on the stated severity: {stated.severity:g} cycles of 13 ksi a year.")
        return stated

    places = pipes["distance_m"].to_numpy()
    spectra = _count(places, settings, findings)
    cycles = CountedCycles(places, [spectrum.binned(settings.line.maop_mpa / _BINS_IN_MAOP) for spectrum in spectra])
    severity = cycles.equivalent(pipes)
    findings.tables["severity"] = pipes.assign(
        cycles_per_year=[spectrum.cycles_per_year.sum() for spectrum in spectra],
        largest_range_mpa=[spectrum.range_mpa.max(initial=0.0) for spectrum in spectra],
        severity=severity,
        source="history",
    )
    by_place = (pd.DataFrame(vars(one)).assign(distance_m=at) for at, one in zip(places, cycles.spectra, strict=True))
    findings.tables["pressure_cycles"] = pd.concat(by_place, ignore_index=True)
    findings.notes.append(
        f"The severity of the pressure cycles is {severity.min():.4g} to {severity.max():.4g} cycles of 13 ksi a year "
        "along the line, and is taken to stay so."
        + (" The history replaces the stated severity." if options.severity is not None else "")
    )
    return cycles


def _count(places_m: Floats, settings: Settings, findings: Findings) -> list[Spectrum]:
    options = settings.fatigue
    history, remarks = read_history(options)
    findings.warnings += remarks.warnings
    if isinstance(history, CycleCounts):
        findings.notes += remarks.notes
        return [given_spectrum(history, settings.line.maop_mpa, findings)] * len(places_m)
    stations, years = cleaned_stations(history, some(options.pressure_history), settings.line.maop_mpa, findings)
    findings.notes += remarks.notes
    if len(stations) == 1:
        findings.notes.append(
            "One station's cycles stand for the whole line. That is safe if it is the discharge, where they are worst."
        )
        return [Spectrum.counted(stations[0].pressure_mpa, years)] * len(places_m)
    start = places_m[0] if options.upstream_m is None else options.upstream_m
    end = places_m[-1] if options.downstream_m is None else options.downstream_m
    findings.notes.append(
        f"The pressure is taken to fall evenly from the first station, at {start / 1000:.4g} km, to the second, at "
        f"{end / 1000:.4g} km (fatigue.upstream_at and downstream_at)."
    )
    upstream, downstream = (station.pressure_mpa for station in stations)
    shares = np.clip((places_m - start) / (end - start), 0.0, 1.0)
    return [Spectrum.counted(upstream + share * (downstream - upstream), years) for share in shares]


def _pipes_along(features: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Evenly spaced places from the listing's start to its end, each with the usual pipe around it."""
    rows = features.reindex(columns=["distance_m", "wall_thickness_mm", "diameter_mm"]).astype(float)
    rows = rows.dropna(subset="distance_m")
    start, end = (rows["distance_m"].min(), rows["distance_m"].max()) if len(rows) else (0.0, 0.0)
    places = np.linspace(start, max(end, start + 1), _PLACES)
    nearest = np.searchsorted((places[1:] + places[:-1]) / 2, rows["distance_m"])
    pipes = rows.groupby(nearest).quantile(0.5, interpolation="lower").reindex(range(_PLACES)).ffill().bfill()
    line = {"diameter_mm": settings.line.diameter_mm, "wall_thickness_mm": settings.line.wall_thickness_mm or np.nan}
    return pipes.fillna(line).assign(distance_m=places)


def _dents(rows: pd.DataFrame) -> Dents:
    share, wall, diameter, tensile = (
        rows[name].to_numpy(float) for name in ("dent_depth_pct", "wall_thickness_mm", "diameter_mm", "smts_mpa")
    )
    return Dents(share / 100 * diameter, wall, diameter, tensile)
