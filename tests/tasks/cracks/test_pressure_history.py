"""From a SCADA export to the spectrum and its severity along the line."""

import numpy as np
import pandas as pd
import pytest
import rainflow

from piperel.data.errors import InputError
from piperel.data.inputs.pressure_history import is_pressure_history
from piperel.tasks.prepare.cracks_and_dents.cycles import cycles_along
from piperel.tasks.prepare.cracks_and_dents.findings import Findings
from support import make_settings, shared_file
from support.lines import CASES

FEATURES = pd.DataFrame({"distance_m": [0.0, 10_000.0], "wall_thickness_mm": 6.35})
DAYS, YEAR = 40, pd.Timedelta(days=365.25)
# A daily cycle of 13 ksi is a severity of 365.25.
SWING_MPA = 89.632 * 2 * 6.35 / 323.85


def daily_history():
    times = pd.date_range("2024-01-01", periods=DAYS * 144 + 1, freq="10min")
    return pd.DataFrame(
        {"time": times, "pressure [MPa]": 4 + SWING_MPA / 2 * np.cos(np.arange(len(times)) / 72 * np.pi)}
    )


def count(*paths, **options):
    line = {"outside_diameter": "12.75 in", "maop": "7 MPa"}
    settings, findings = make_settings(line, fatigue={"pressure_history": list(map(str, paths)), **options}), Findings()
    cycles_along(FEATURES, settings, findings)
    return findings.tables["severity"]["severity"].to_numpy(), findings


def count_frame(folder, frame, **options):
    frame.to_csv(folder / "scada.csv", index=False)
    return count(folder / "scada.csv", **options)


def plain_severity(psi, years):
    cycles = [(swing, count) for swing, count in rainflow.count_cycles(psi.tolist()) if swing > 5]
    return sum(count * (swing * 12.75 / 0.5 / 13_000) ** 3 for swing, count in cycles) / years


@pytest.mark.parametrize(("every", "published", "coarse"), [(1, 146, False), (6, 119, True), (144, 21, True)])
def test_a_real_record_at_three_intervals(tmp_path, every, published, coarse):
    record = pd.read_csv(shared_file("reference/pressure_history.csv"), parse_dates=["time"]).iloc[::every]
    mean, years = (record["upstream_psig"] + record["downstream_psig"]) / 2, np.ptp(record["time"]) / YEAR
    # The check values come of counting with the blank readings left in, each of which hides the cycles beside it.
    assert plain_severity(mean, years) == pytest.approx(published, rel=0.01)
    severity, findings = count_frame(tmp_path, record)
    assert severity[5] == pytest.approx(plain_severity(mean.dropna(), years), rel=0.01)
    assert any("too coarse" in warning for warning in findings.warnings) == coarse


def in_psi(frame):
    return frame.set_axis(["Timestamp", "Discharge Pressure (psig)"], axis=1).pipe(
        lambda frame: frame.assign(**{frame.columns[1]: frame.iloc[:, 1] * 145.0377, "Flow (bbl/h)": 900})
    )


def with_times(form):
    return lambda frame, path: frame.assign(time=frame["time"].dt.strftime(form)).to_csv(path, index=False)


EXPORTS = {
    "psi": lambda frame, path: in_psi(frame).to_csv(path, index=False),
    "parquet": lambda frame, path: frame.assign(time=frame["time"].dt.tz_localize("UTC")).to_parquet(path),
    "excel": lambda frame, path: frame.iloc[: 144 * 3 + 1].to_excel(path, index=False, startrow=2, engine="xlsxwriter"),
    "commas": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=","),
    "newest first": lambda frame, path: frame[::-1].to_csv(path, index=False),
    "day first": with_times("%d/%m/%Y %H:%M"),
    "month first": with_times("%m/%d/%Y %I:%M:%S %p"),
    "ten days, day first": lambda frame, path: with_times("%d.%m.%Y %H:%M")(frame.iloc[: 144 * 10 + 1], path),
    "epoch": lambda frame, path: frame.assign(time=1.7e12 + 6e5 * frame.index).to_csv(path, index=False),
    "elapsed": lambda frame, path: frame.iloc[:, 1:].assign(time_h=frame.index / 6).to_csv(path, index=False),
    "date apart": lambda frame, path: frame.assign(date=frame["time"].dt.date, time=frame["time"].dt.time).to_csv(
        path, index=False
    ),
}


@pytest.mark.parametrize("write", EXPORTS.values(), ids=EXPORTS)
def test_any_export_of_a_daily_cycle(tmp_path, write):
    write(daily_history(), path := tmp_path / "export.xlsx")
    assert is_pressure_history(path.read_bytes(), path.name)
    assert count(path)[0] == pytest.approx(365.25, rel=0.002)


def test_listings_and_dig_records_are_not_taken_for_a_history():
    titled = b"Run date,2025-06-01,Pressure,70 bar\ndistance [m],depth [%],wall [mm]\n1,20,9\n"
    for content in ((CASES / "dnv" / "listing.csv").read_bytes(), b"joint,date,repair,pressure\n", titled, b"", b"\0"):
        assert not is_pressure_history(content, "file.csv")


def test_gaps_faults_and_spikes_change_nothing_and_are_reported(tmp_path):
    frame = daily_history().astype({"pressure [MPa]": object})
    frame.loc[[100, 400, 700, 900], "pressure [MPa]"] = [-9999, "Bad Input", 0.0, 9.9]
    severity, findings = count_frame(tmp_path, frame.drop(range(144 * 10 + 1, 144 * 25)))
    assert severity == pytest.approx(365.25, rel=0.002)
    assert "1 unreadable, 1 impossible, 2 in spikes" in findings.notes[0]
    assert "1 gap, of 15.0 days" in findings.notes[0]
    assert any("real surges" in warning for warning in findings.warnings)


def test_a_shutdown_is_a_cycle(tmp_path):
    frame = daily_history()
    frame.loc[144 * 5 + 60 : 144 * 5 + 80, "pressure [MPa]"] = 0.0
    severity, findings = count_frame(tmp_path, frame)
    assert severity == pytest.approx(365.25 * (DAYS - 1 + (4 / SWING_MPA + 0.5) ** 3) / DAYS, rel=0.002)
    assert "1 shutdown" in findings.notes[0]


def test_two_stations_in_two_files_and_the_line_between_them(tmp_path):
    frame = daily_history()
    frame.set_axis(["time", "suction_bar"], axis=1).assign(suction_bar=20.0).to_csv(tmp_path / "b.csv", index=False)
    in_psi(frame).to_csv(tmp_path / "a.csv", index=False)
    severity, findings = count(tmp_path / "b.csv", tmp_path / "a.csv", upstream_at="0 km", downstream_at="20 km")
    assert severity == pytest.approx(365.25 * np.linspace(1, 0.5, 11) ** 3, rel=0.002)
    assert any("stuck" in warning for warning in findings.warnings)
    assert findings.tables["pressure_cycles"].groupby("distance_m")["cycles_per_year"].sum().tolist() == pytest.approx(
        [365.25] * 11
    )


@pytest.mark.parametrize(
    ("change", "mend"),
    [
        (lambda frame: frame.set_axis(["time", "pressure"], axis=1), "set pressure_unit"),
        (lambda frame: frame.set_axis(["time", "pressure [psi]"], axis=1), "check its unit"),
        (lambda frame: frame.set_axis(["time", "PT-101"], axis=1), "set upstream_column"),
        (lambda frame: frame.assign(a_bar=40, b_bar=30), "set upstream_column"),
        (lambda frame: frame.assign(time="noon"), "too few times"),
        (lambda frame: frame.assign(time=frame["time"].dt.date), "its time of day"),
        (lambda frame: frame.iloc[:0], "too few times"),
    ],
)
def test_what_cannot_be_counted_is_refused_with_its_mend(tmp_path, change, mend):
    with pytest.raises(InputError, match=mend):
        count_frame(tmp_path, change(daily_history()))


def test_a_column_and_its_unit_can_be_named(tmp_path):
    frame = daily_history().set_axis(["time", "PT-101"], axis=1)
    severity, _ = count_frame(tmp_path, frame, upstream_column="pt-101", pressure_unit="MPa")
    assert severity == pytest.approx(365.25, rel=0.002)
