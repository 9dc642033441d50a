"""However an input is saved again, it gives the same result or a refusal."""

import datetime as dt
import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from piperel.data.errors import InputError
from piperel.data.inputs.digs import read_dig_file
from piperel.data.inputs.measurements import read_records
from piperel.data.inputs.pressure_history import read_history
from piperel.data.inputs.sections import sections_of
from piperel.data.settings.threats.fatigue import Fatigue
from support import make_settings

TRIALS = 60
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
DAYS = ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%b %d, %Y", "%Y%m%d", "%m/%d/%y", "%y-%m-%d")
CLOCKS = (" %H:%M", " %H:%M:%S.%f", " %I:%M:%S %p", " %H:%M:%SZ")


def sizes(rng, low, high, count):
    """Three decimals are the hard case, as they look like thousands."""
    digits = rng.choice((1, 3))
    return [round(rng.uniform(low, high), digits) for _ in range(count)]


def start(rng):
    return pd.Timestamp(2025, rng.randint(1, 12), rng.randint(1, 20))


def digs(rng):
    table = {"joint": [10, 20, 30], "date": pd.date_range(start(rng), periods=3, freq="4D")}
    table |= {"repair": ["sleeve", "cut_out", "none"], "field_depth [mm]": sizes(rng, 1, 5, 3)}
    return table | {"distance [m]": sizes(rng, 900, 1100, 3), "comment": ["wet, café", "", "a; b"]}


def read_digs(path):
    rows = read_dig_file(path.read_bytes(), path.name, dt.date(2030, 1, 1)).rows
    return [replace(row, comment=row.comment.lower()) for row in rows]


def sections(rng):
    table = {"from [km]": sizes(rng, 1, 2, 2), "to [km]": sizes(rng, 3, 4, 2), "maop [psi]": sizes(rng, 950, 1100, 2)}
    return table | {"grade": ["X52", "X65"], "hca": ["yes", "no"], "comment": ["río", ""]}


def read_sections(path):
    found = sections_of(make_settings(sections=[{"file": str(path)}]))
    return [(one.start_m, one.end_m, one.maop_mpa, one.steel_mpa, one.hca) for one in found]


def pressures(rng):
    table = {"time": pd.date_range(start(rng), periods=60, freq="h"), "Presión [MPa]": sizes(rng, 4, 7, 60)}
    return table | {"quality": rng.choices(("Good", "Bad"), (9, 1), k=60)}


def read_pressures(path):
    (station,), _ = read_history(Fatigue(pressure_history=str(path)))
    return np.diff(station.seconds).tolist(), station.pressure_mpa.tolist(), station.flagged.tolist()


def failures(rng):
    ranges = {"d": (2, 6), "D": (500, 600), "L": (90, 1200), "mt": (1.1, 1.15), "Pa": (8, 12), "sy": (380, 420)}
    columns = [(title, sizes(rng, *ends, 3)) for title, ends in (ranges | {"t": (9, 11)}).items()]
    return dict(rng.sample(columns, len(columns)))


def read_failures(path):
    return {name: values.tolist() for name, values in vars(read_records(str(path))[0]).items()}


def save_again(frame, path, rng):
    """Return how it was saved."""
    case = rng.choice((str, str, str, str.upper, str.lower, str.swapcase))
    form, mark, separator = rng.choice(("csv", "csv", "xlsx", "parquet")), rng.choice(".,"), rng.choice(",;\t|")
    dates, encoding = rng.choice(DAYS) + rng.choice(CLOCKS) * ("time" in frame), rng.choice(ENCODINGS)
    typed = form != "csv" and rng.random() < 0.5

    def spell(cell):
        if isinstance(cell, str):
            return case(cell)
        if typed:
            return cell
        return case(cell.strftime(dates)) if isinstance(cell, pd.Timestamp) else str(cell).replace(".", mark)

    frame = frame.map(spell).rename(columns=case)
    if form == "xlsx":
        frame.to_excel(path, index=False, engine="xlsxwriter")
    elif form == "parquet" and frame.columns.is_unique:
        frame.to_parquet(path)
    else:
        frame.to_csv(path, index=False, sep=separator, encoding=encoding)
    return case.__name__, form, typed, mark, separator, dates, encoding


@pytest.mark.parametrize(
    ("make", "read"),
    [(digs, read_digs), (sections, read_sections), (pressures, read_pressures), (failures, read_failures)],
)
def test_no_input_is_silently_misread(tmp_path, make, read):
    refused, path = 0, tmp_path / "input.xlsx"  # the content tells the format
    for seed in range(TRIALS):
        rng = random.Random(seed)
        frame = pd.DataFrame(make(rng))
        frame.to_csv(path, index=False)
        right, how = read(path), save_again(frame, path, rng)
        try:
            assert read(path) == right, (seed, how)
        except InputError:
            refused += 1
    assert refused < 0.6 * TRIALS
