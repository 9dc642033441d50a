"""Long tables take shorter ways than pandas', with the same outcome."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa

from piperel.data.frames import as_frame, rows_of, take_rows
from support import make_settings
from support.lines import assess_quickly, random_listing


def table(count, constant):
    columns = {
        "depth": np.arange(count, dtype=float),
        "empty": np.nan,
        "also_empty": np.nan,
        "constant": constant,
        "name": pd.array(np.arange(count).astype(str), dtype="str"),
        "no_text": pd.array([None] * count, dtype="str"),
        "nor_this": pd.array([None] * count, dtype="str"),
        "whole": pd.array([None] * count, dtype="Int64"),
        "date": dt.date(2025, 6, 1),
        "note": pd.Series(["text"] * count, dtype=object),
    }
    return pd.DataFrame(columns)


def test_rows_are_taken_as_pandas_takes_them_and_no_column_feels_a_write_to_another():
    parts, rows = [table(60_000, 7.0), table(10, 8.0)], np.random.default_rng(0).permutation(60_010)
    taken, expected = take_rows(parts, rows), pd.concat(parts).take(rows).reset_index(drop=True)
    assert np.shares_memory(taken["empty"].to_numpy(), taken["also_empty"].to_numpy())
    for frame in (taken, expected):
        frame.loc[:5, ["empty", "depth"]] = 1.0
        frame.loc[3, "nor_this"] = "written"
    pd.testing.assert_frame_equal(taken, expected)
    pd.testing.assert_frame_equal(parts[0], table(60_000, 7.0))


def test_a_long_arrow_table_becomes_the_same_frame():
    stored = pa.Table.from_pandas(table(60_000, 7.0).assign(same=7.0, other=8.0), preserve_index=False)
    frame, expected = as_frame(stored), stored.to_pandas()
    assert np.shares_memory(frame["constant"].to_numpy(), frame["same"].to_numpy())
    for one in (frame, expected):
        one.loc[:5, ["empty", "depth", "same"]] = 1.0
    pd.testing.assert_frame_equal(frame, expected)


def test_an_id_is_found_at_its_first_row_whichever_list_is_the_longer():
    ids = pd.Series(["b", None, "a", "b"])
    assert rows_of(ids, pd.Series(["a", "b", "c", None, "a"])).tolist() == [2, 0, -1, -1, 2]
    assert rows_of(ids, pd.Series([None, "b"])).tolist() == [-1, 0]
    assert rows_of(ids[:0], ids).tolist() == [-1] * 4


def test_a_line_of_every_threat_is_assessed_alike_when_it_is_taken_for_long(tmp_path, monkeypatch):
    losses = random_listing(2, defects=60, length_m=400.0, deepest_pct=70).assign(width_mm=40, clock_deg=90)
    others = losses[:3].assign(
        feature_id=["K", "D", "G"], kind=["crack", "dent", "gouge"], dent_depth_pct=[None, 2, None]
    )
    listing, settings = pd.concat([losses, others]), make_settings(assessment={"years": 5})
    expected = assess_quickly(tmp_path / "short", listing, settings)
    assert {"assessed", "in_cluster"} <= set(expected["defects"]["status"])
    monkeypatch.setattr("piperel.data.frames._LONG_ROWS", 1)
    for name, found in assess_quickly(tmp_path / "long", listing, settings).items():
        pd.testing.assert_frame_equal(found, expected[name], check_exact=True, obj=name)
