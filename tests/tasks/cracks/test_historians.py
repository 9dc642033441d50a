"""Pressure histories as historians export them, and cycles that are already counted."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from piperel.data.errors import InputError
from piperel.data.inputs.pressure_history import is_pressure_history
from piperel.data.settings import load_settings
from piperel.tasks.prepare.cracks_and_dents.cycles import cycles_along
from piperel.tasks.prepare.cracks_and_dents.findings import Findings
from support import make_settings

CASES = Path(__file__).parents[2] / "data" / "files" / "awkward-inputs"
FEATURES = pd.DataFrame({"distance_m": [0.0, 9000.0], "wall_thickness_mm": 7.1})
STEPS = np.arange(48 * 4 + 1)
TIMES = pd.Series(pd.Timestamp("2025-03-08") + pd.to_timedelta(30 * STEPS, "min"))
SWING = 89.632 * 2 * 7.1 / 508  # 13 ksi
HIGH = 5 + SWING / 2 * np.cos(STEPS / 24 * np.pi)
DAILY = pytest.approx(365.25, rel=0.002)
FAULTY = np.isin(STEPS, [10, 11, 60, 61])
BROKEN = np.where(FAULTY, 0, HIGH)


def counted(settings):
    cycles_along(FEATURES, settings, findings := Findings())
    return findings.tables["severity"]["severity"].to_numpy(), " ".join(findings.notes + findings.warnings)


@pytest.fixture
def count(tmp_path):
    def count(table, encoding="utf-8", **options):
        path = tmp_path / "scada.csv"
        path.write_text(table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False), encoding=encoding)
        assert is_pressure_history(path.read_bytes(), path.name)
        line = {"outside_diameter": "508 mm", "maop": "7 MPa"}
        return counted(make_settings(line, fatigue={"pressure_history": str(path), **options}))

    return count


@pytest.mark.parametrize(
    ("case", "said"),
    [("bad_quality", "2 flagged bad"), ("historian_dates", ""), ("one_station", "one station"), ("tags_in_rows", "")],
)
def test_the_awkward_cases(case, said):
    severity, words = counted(load_settings(str(CASES / f"scada_{case}.toml")))
    assert severity == pytest.approx(289, abs=1)
    assert said in words


LOCAL = TIMES.dt.tz_localize("UTC").dt.tz_convert("America/Chicago")  # the clocks go forward on the second day
EXCEL = 45724 + STEPS / 48
CLOCKS = {
    "historian": {"time": TIMES.dt.strftime("%d-%b-%y %H:%M:%S.%f")},
    "year first": {"time": TIMES.dt.strftime("%y/%m/%d %H:%M")},
    "offsets": {"time": LOCAL.dt.strftime("%d/%m/%Y %H:%M %z")},
    "abbreviations": {"time": LOCAL.dt.strftime("%m/%d/%y %I:%M:%S %p %Z")},
    "zone apart": {"time": LOCAL.dt.strftime("%F %T"), "time zone": LOCAL.dt.strftime("%Z")},
    "one unknown zone": {"time": TIMES.dt.strftime("%F %T IST")},
    "clock first": {"time": TIMES.dt.strftime("%I:%M %p"), "date": TIMES.dt.strftime("%d-%b-%y")},
    "day beside timestamp": {"date": TIMES.dt.date, "timestamp": TIMES},
    "compact": {"time": TIMES.dt.strftime("%Y%m%d%H%M%S")},
    **{title: {title: EXCEL} for title in ("time (1 h avg)", "Time_30min", "time (h:m:s)", "time, hr average")},
    "elapsed": {"time [h] (30 min avg)": STEPS / 2},
    "elapsed by the interval": {"time (30 min avg)": STEPS * 30},
}


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
def test_times(count, clock):
    assert count(clock | {"pressure [MPa]": HIGH})[0] == DAILY


@pytest.mark.parametrize(
    ("times", "said"),
    [
        (TIMES.dt.strftime("%F %T ") + np.where(STEPS < 50, "IST", "IDT"), "'IDT', 'IST' cannot be placed"),
        ([f"01/{day:02}/2025" for day in range(1, 12)], "'time' has dates that could have the day or the month first"),
        (
            [f"{t:%Y-%d-%m %H:%M}" if t.day < 13 else f"{t:%d/%m/%Y %H:%M}" for t in TIMES + pd.Timedelta(days=3)],
            "swaps day and month",
        ),
    ],
)
def test_times_in_doubt_are_refused(count, times, said):
    with pytest.raises(InputError, match=said):
        count({"time": times, "pressure [MPa]": HIGH[: len(times)]})


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("Quality", "GOOD", "Bad_NotConnected"),
        ("OPC quality", 192, 0),
        ("Q", "0xC0", "0x18"),
        ("StatusCode", 0, 0x80000000),
        ("pressure flag", "", "Comm Fail"),
        ("valid", True, False),
    ],
)
def test_bad_readings_are_left_out_and_counted(count, title, good, bad):
    severity, said = count({"time": TIMES, "pressure [MPa]": BROKEN, title: np.where(FAULTY, bad, good)})
    assert severity == DAILY
    assert "4 flagged bad" in said


@pytest.mark.parametrize(
    ("title", "good", "other", "warned"),
    [
        ("quality", 0, 1, True),
        ("quality", 192, 64, True),
        ("status", "OK", "Fault", True),
        ("pump status", 1, 0, False),
    ],
)
def test_other_flags_leave_nothing_out(count, title, good, other, warned):
    severity, said = count({"time": TIMES, "pressure [MPa]": BROKEN, title: np.where(FAULTY, other, good)})
    assert severity.min() > 1000
    assert (f"in '{title}' are not known" in said) == warned


@pytest.mark.parametrize(
    "header",
    ["A [MPa],A quality,B [MPa],B quality", "A [MPa],quality,B [MPa],quality", "PT1 [MPa],Q1,PT2 [MPa],PT2.Quality"],
)
def test_each_station_has_its_own_flags(count, header):
    rows = pd.DataFrame({"t": TIMES, "a": HIGH, "qa": "Good", "b": BROKEN - 1, "qb": np.where(FAULTY, "Bad", "Good")})
    severity, said = count(f"time,{header}\n{rows.to_csv(index=False, header=False)}")
    assert severity == DAILY
    assert said.count("4 flagged bad") == 1


def test_the_flags_of_a_column_that_is_not_chosen_are_not_used(tmp_path):
    rows = pd.DataFrame({"t": TIMES, "a": HIGH, "qa": "Good", "b": 0, "qb": "Bad"}).to_csv(index=False, header=False)
    (tmp_path / "scada.csv").write_text(f"time,PT-101,quality,PT-102,quality\n{rows}")
    fatigue = {"pressure_history": str(tmp_path / "scada.csv"), "upstream_column": "PT-101", "pressure_unit": "MPa"}
    assert counted(make_settings({"outside_diameter": "508 mm", "maop": "7 MPa"}, fatigue=fatigue))[0] == DAILY


def in_rows(*tags, title="tag", value="pressure [MPa]", every=1):
    parts = (
        pd.DataFrame({"time": TIMES + pd.Timedelta(seconds=4 * at), title: tag, value: HIGH - at})[::every]
        for at, tag in enumerate(tags)
    )
    return pd.concat(parts).sort_values("time")


def test_tags_in_rows(count):
    assert count(in_rows("A", "B", title="Station name", every=4))[0] == DAILY
    assert count(in_rows(101, 102, title="PointID", value="Value").assign(Units="MPa"))[0] == DAILY
    assert count(in_rows("A", "B", "C"), upstream_column="a", downstream_column="C")[0] == DAILY
    assert "'A.Flow' holds no pressure" in count(in_rows("A.Press", "A.Flow"))[1]


@pytest.mark.parametrize(
    ("table", "options", "said"),
    [
        (in_rows("A", "B", "C"), {}, "column 'tag'.*upstream_column"),
        (in_rows("A", "B"), {"upstream_column": "C"}, "choose from 'A', 'B'"),
        (in_rows("A", ""), {}, "'tag' is empty"),
        (in_rows("A", "B", title="Messstelle"), {}, "'Messstelle' alternates"),
    ],
)
def test_tags_in_doubt_are_refused(count, table, options, said):
    with pytest.raises(InputError, match=said):
        count(table, **options)


def test_each_tag_with_its_own_times(count):
    slow = pd.Series(pd.Timestamp("2025-03-08") + pd.to_timedelta(60 * STEPS, "min"))
    table = {"time A": TIMES, "A [MPa]": HIGH, "time B": slow, "B [MPa]": HIGH - 1}
    assert count(table)[0][[0, -1]] == pytest.approx([365.25, 365.25 / 2], rel=0.002)


@pytest.mark.parametrize(
    ("low", "high", "is_one"),
    [
        ("Suction pressure, Elm", "Discharge pressure, Elm", True),
        ("PS3_PT101_SUCT", "PS3_PT102_DISCH", True),
        ("Elm inlet", "Elm station outlet", True),
        ("Station suction", "Station discharge", True),
        ("PS4 suction", "PS3 discharge", False),
        ("line outlet", "line inlet", False),
        ("suction", "discharge", False),
    ],
)
def test_a_suction_beside_its_discharge(count, low, high, is_one):
    severity, said = count({"time": TIMES, f"{low} [MPa]": 1.5, f"{high} [MPa]": HIGH})
    assert severity[[0, -1]] == pytest.approx([365.25, 365.25 * is_one], abs=0.5)
    assert ("whose suction is not on this line" in said) == is_one


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("pressure range [MPa],count\n1,50\n2,5\n3,0", {"period_days": 182.625}),
        ("Range (bar);Cycles per year;Mean (bar)\n10,0;100;50\n20;10;40", {}),
        ("range [kPa],cycles,period [years]\n0-1000,200,2\n1000-2000,20,", {}),
        ("range from [MPa],range to [MPa],cycles/yr\n0,1,100\n1,2,10", {}),
    ],
)
def test_counted_cycles(count, table, options):
    assert count(table, **options)[0] == pytest.approx((100 + 10 * 2**3) / SWING**3, rel=1e-4)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("pressure range [MPa],count\n1,50", "set period_days"),
        ("pressure range [MPa],cycles per year,period [days]\n1,50,90", "keep one"),
        ("pressure range [MPa],cycles per year\n1,50\n>2,1", "row 3"),
        ("pressure range [MPa],cycles per year\n150,50", "check their unit"),
        ("stress range [MPa],cycles per year\n5,50", "is not a pressure"),
    ],
)
def test_counted_cycles_in_doubt_are_refused(count, table, said):
    with pytest.raises(InputError, match=said):
        count(table)


def test_a_guessed_encoding_is_told(count):
    assert "encoding is guessed" in count({"time": TIMES, "Presión [MPa]": HIGH}, encoding="cp1252")[1]
