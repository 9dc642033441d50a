"""The pressures of a line's stations, cleaned, with an account of what was done to them."""

import numpy as np

from piperel.data.errors import InputError
from piperel.data.inputs.cycle_counts import CycleCounts
from piperel.data.inputs.pressure_stations import Station
from piperel.data.tables.dates import DAY_S
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.data.wording import counted, quoted
from piperel.reliability.fatigue.readings import Cleaned, Readings, clean
from piperel.reliability.fatigue.spectrum import Spectrum
from piperel.tasks.prepare.cracks_and_dents.findings import Findings

_COARSE_S = 1800.0
_SHORT_DAYS = 180


def cleaned_stations(
    found: list[Station], files: str, maop_mpa: float, findings: Findings
) -> tuple[list[Readings], float]:
    """Return one station, or upstream and downstream at the same times, and the years that they cover."""
    stations = [_cleaned(station, files, maop_mpa, findings) for station in found]
    covered_s = min(station.covered_s for station in stations)
    if len(stations) == 2:
        seconds = np.union1d(*(station.seconds for station in stations))
        both = np.isfinite(pressures := np.array([station.at(seconds) for station in stations])).all(axis=0)
        # Each station's own gaps decide: merged times that are seconds apart would make every interval look like one.
        seen = np.isfinite([station.at((seconds[1:] + seconds[:-1]) / 2) for station in stations]).all(axis=0)
        shortest, covered_s = covered_s, float(np.diff(seconds)[seen].sum())
        stations = [Readings(seconds[both], row[both]) for row in pressures]
        if both.sum() < 2 or covered_s < 0.25 * shortest:
            raise InputError(
                f"{files}: the two stations' readings are of different times; export the same period for both, or "
                "choose one with upstream_column under [fatigue]"
            )
    _warn_if_short(covered_s / DAY_S, findings)
    return stations, covered_s / DAY_S / DAYS_A_YEAR


def given_spectrum(table: CycleCounts, maop_mpa: float, findings: Findings) -> Spectrum:
    """Return a year of the cycles that were counted elsewhere."""
    kept = (table.counts > 0) & (table.range_mpa > 0)
    if not kept.any():
        raise InputError(f"{table.location}: the table counts no cycles; if there are none, state severity = 0 instead")
    ranges = table.range_mpa[kept]
    means = np.maximum(maop_mpa - ranges / 2, ranges / 2) if table.mean_mpa is None else table.mean_mpa[kept]
    if not 0.01 * maop_mpa <= ranges.max() <= 1.5 * maop_mpa or means.max() > 1.5 * maop_mpa:
        raise InputError(
            f"{table.location}: the ranges reach {ranges.max():.3g} MPa and the means {means.max():.3g} MPa, and MAOP "
            f"is {maop_mpa:.3g} MPa; check their unit"
        )
    findings.notes.append(
        f"The pressure history gives {table.counts.sum():,.6g} counted cycles in {table.days:,.6g} days, which stand "
        "for the whole line."
        + " It gives no mean pressures, so each cycle is taken to fall from MAOP."
        * (table.mean_mpa is None)
    )
    _warn_if_short(table.days, findings)
    return Spectrum(ranges, means, table.counts[kept] * DAYS_A_YEAR / table.days)


def _warn_if_short(days: float, findings: Findings) -> None:
    if days < _SHORT_DAYS:
        findings.warnings.append(
            f"The pressure history covers only {days:.3g} days, and is taken for typical of every year. The rare "
            "large cycles do most of the damage, so give a year or more."
        )


def _cleaned(station: Station, files: str, maop_mpa: float, findings: Findings) -> Readings:
    name, seconds, flagged = quoted(station.name), station.seconds[~station.flagged], int(station.flagged.sum())
    cleaned = clean(seconds, station.pressure_mpa[~station.flagged], maop_mpa)
    readings = cleaned.readings
    if cleaned.contradicted > 0.05 * len(seconds):
        raise InputError(
            f"{files}: {name} has different pressures at the same times; give each station a column with a heading of "
            "its own, and each reading its time of day, with its time zone if the clocks changed"
        )
    if len(readings.seconds) < 3:
        cause = f", as {flagged:,} are flagged bad" * bool(flagged)
        raise InputError(f"{files}: {name} has fewer than 3 usable readings{cause}; export it again")
    top = float(np.quantile(readings.pressure_mpa, 0.99))
    if not 0.02 * maop_mpa <= top <= 3 * maop_mpa:
        raise InputError(f"{files}: {name} reaches {top:.3g} MPa, and MAOP is {maop_mpa:.3g} MPa; check its unit")
    findings.notes.append(f"Pressure history {name}: {_account(cleaned, flagged)}")
    if flagged > 0.05 * len(station.seconds):
        findings.warnings.append(
            f"Pressure history {name}: {flagged:,} of {len(station.seconds):,} readings are flagged bad and left out, "
            "so any cycles among them are missed."
        )
    findings.warnings += [f"Pressure history {name}: {doubt}" for doubt in _doubts(cleaned, top / maop_mpa)]
    return readings


def _account(cleaned: Cleaned, flagged: int) -> str:
    readings = cleaned.readings
    faults = {
        "flagged bad": flagged,
        "unreadable": cleaned.unreadable,
        "impossible": cleaned.impossible,
        "at a repeated time": cleaned.repeated,
        "in spikes of one reading": cleaned.spikes,
    }
    left_out = ", ".join(f"{count:,} {fault}" for fault, count in faults.items() if count) or "none"
    return (
        f"{len(readings.seconds):,} readings, {readings.step_s / 60:.3g} minutes apart, cover "
        f"{readings.covered_s / DAY_S:,.1f} days. Readings left out: {left_out}. Not counted as time: "
        f"{counted(int(readings.gaps.sum()), 'gap')}, of {_gap_s(readings) / DAY_S:,.1f} days in all. Counted as "
        f"cycles: {counted(readings.shutdowns, 'shutdown')}."
    )


def _doubts(cleaned: Cleaned, top_over_maop: float) -> list[str]:
    readings, doubts = cleaned.readings, []
    if readings.step_s > _COARSE_S:
        doubts.append(
            f"readings {readings.step_s / 3600:.3g} hours apart are too coarse, and miss cycles. In one real record, "
            "hourly readings understated the severity by a fifth and daily ones sevenfold."
        )
    if _gap_s(readings) > 0.2 * readings.covered_s:
        doubts.append(f"{_gap_s(readings) / DAY_S:,.0f} days are in gaps, which are taken to be like the rest.")
    if cleaned.spikes:
        kept, whole = (
            float(Spectrum.counted(one.pressure_mpa, 1.0).equivalent_cycles(1, 1))
            for one in (readings, cleaned.with_spikes)
        )
        if whole > 1.05 * kept:
            effect = f"{whole / kept:.3g} times as high" if kept else "above zero"
            doubts.append(f"if the spikes left out ({cleaned.spikes:,}) were real surges, the severity is {effect}.")
    if readings.frozen_s > 0.05 * readings.covered_s:
        doubts.append(
            f"the pressure does not change at all for {readings.frozen_s / DAY_S:,.0f} days. If the gauge was stuck, "
            "delete those readings, as they lower the severity."
        )
    if top_over_maop > 1.1:
        doubts.append(f"it often reaches {top_over_maop:.0%} of MAOP, but bursts are judged at MAOP; check both.")
    elif top_over_maop < 0.2:
        doubts.append(f"it stays under {top_over_maop:.0%} of MAOP; check its unit.")
    return doubts


def _gap_s(readings: Readings) -> float:
    return float(np.ptp(readings.seconds)) - readings.covered_s
