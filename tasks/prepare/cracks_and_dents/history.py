"""The pressures of a line's stations, cleaned, with an account of what was done to them."""

import numpy as np
import pandas as pd

from piperel.data.errors import InputError
from piperel.data.inputs.pressure_history import read_stations
from piperel.data.settings.threats.fatigue import Fatigue
from piperel.data.wording import counted, quoted, some
from piperel.reliability.fatigue.readings import Cleaned, Readings, clean
from piperel.reliability.fatigue.spectrum import Spectrum
from piperel.tasks.prepare.cracks_and_dents.findings import Findings

DAY_S = 86400.0
_COARSE_S = 1800.0
_SHORT_DAYS = 180


def cleaned_stations(options: Fatigue, maop_mpa: float, findings: Findings) -> list[Readings]:
    """One station, or upstream and downstream at the same times."""
    files = some(options.pressure_history)
    stations = [_cleaned(station, files, maop_mpa, findings) for station in read_stations(options)]
    if len(stations) == 2:
        seconds = np.union1d(*(station.seconds for station in stations))
        both = np.isfinite(pressures := np.array([station.at(seconds) for station in stations])).all(axis=0)
        shortest = min(station.covered_s for station in stations)
        stations = [Readings(seconds[both], row[both]) for row in pressures]
        if both.sum() < 2 or stations[0].covered_s < 0.25 * shortest:
            raise InputError(
                f"{files}: the two stations' readings are of different times; export the same period for both, or "
                "choose one with upstream_column under [fatigue]"
            )
    if (days := stations[0].covered_s / DAY_S) < _SHORT_DAYS:
        findings.warnings.append(
            f"The pressure history covers only {days:.3g} days, and is taken for typical of every year. The rare "
            "large cycles do most of the damage, so give a year or more."
        )
    return stations


def _cleaned(station: pd.Series, files: str, maop_mpa: float, findings: Findings) -> Readings:
    name, seconds = quoted(station.name), station.index.to_numpy(dtype=float)
    cleaned = clean(seconds, station.to_numpy(dtype=float), maop_mpa)
    readings = cleaned.readings
    if cleaned.contradicted > 0.05 * len(seconds):
        raise InputError(
            f"{files}: {name} has different pressures at the same times; give each station a column with a heading of "
            "its own, and each reading its time of day"
        )
    if len(readings.seconds) < 3:
        raise InputError(f"{files}: {name} has fewer than 3 usable readings; export it again")
    top = float(np.quantile(readings.pressure_mpa, 0.99))
    if not 0.02 * maop_mpa <= top <= 3 * maop_mpa:
        raise InputError(f"{files}: {name} reaches {top:.3g} MPa, and MAOP is {maop_mpa:.3g} MPa; check its unit")
    findings.notes.append(f"Pressure history {name}: {_account(cleaned)}")
    findings.warnings += [f"Pressure history {name}: {doubt}" for doubt in _doubts(cleaned, top / maop_mpa)]
    return readings


def _account(cleaned: Cleaned) -> str:
    readings = cleaned.readings
    faults = {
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
