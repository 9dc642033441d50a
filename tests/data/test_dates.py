"""A column of dates or times, in any spelling."""

import datetime as dt

import pyarrow as pa
import pytest

from piperel.data.tables.dates import in_sequence, parse_date, parse_dates

MOMENT = dt.datetime(2025, 3, 14, 13, 30, tzinfo=dt.UTC).timestamp()


def column(*texts):
    return parse_dates(pa.array(texts, pa.string()))


@pytest.mark.parametrize(
    "text",
    [
        *("2025-03-14 13:30", "2025-03-14T13:30:00.0000000Z", "2025/3/14 13:30:00,000", "2025-03-14 13:30:00:000"),
        *("14-Mar-25 13:30:00", "14-MAR-25 01.30.00.000000 PM", "14MAR2025:13:30:00", "2025-03-14-13.30.00.000000"),
        *("3/14/25 1:30 PM", "3/14/2025, 1:30:00\u202fp.m.", "14.03.2025 13:30", "14. März 2025 13:30"),
        *("Friday, March 14th, 2025 at 1:30pm", "Fri Mar 14 13:30:00 UTC 2025", "Fri, 14 Mar 2025 13:30:00 GMT"),
        *("20250314T133000Z", "20250314133000", "202503141330", "20250314 13:30", "13:30:00 14/03/2025"),
        *("2025-03-14T14:30+01:00", "2025-03-14 08:30:00 -0500", "2025-03-14 19:00 UTC+5:30", "2025-03-14 08:30:00-05"),
        *("14-Mar-2025 08:30 CDT", "3/14/2025 9:30 AM EDT", "2025-03-14T14:30+01:00[Europe/Berlin]"),
        *("2025年3月14日 13:30", "2025-Mar-14 13:30", "14 de marzo de 2025 13h30"),
    ],
)
def test_spellings_of_one_moment(text):
    assert in_sequence([column(text)])[0].tolist() == [MOMENT]
    assert parse_date(text) == dt.date(2025, 3, 14)


@pytest.mark.parametrize(
    "text", ["", "03/04/2026", "25-03-04", "2025-02-30", "March 2025", "12:30", "7", "2025-03-14 25:00", "2025-03-14?"]
)
def test_what_is_not_one_date(text):
    assert parse_date(text) is None


@pytest.mark.parametrize(
    ("texts", "first"),
    [
        (("03/04/2025", "13/04/2025"), "2025-04-03"),
        (("03/04/2025", "03/14/2025"), "2025-03-04"),
        (("03/04/25", "13/04/25"), "2025-04-03"),
        (("03.04.2025", "03/14/2025"), "2025-04-03"),
        (("03.04.2025", "03.14.2025"), "2025-03-04"),
        (("45750",), "2025-04-03"),
        (("03/04/2025", "2025-04-13"), "None"),
        (("03/04/2025", "13/04/2025", "04/14/2025"), "None"),
        (("25/04/03", "25/04/13"), "None"),
    ],
)
def test_the_column_decides_the_order(texts, first):
    assert str(column(*texts).calendar()[0][0]) == first


def test_midnight_and_noon():
    (seconds,) = in_sequence([column("1/13/25 12:00 AM", "1/13/25 12:00:00.25 PM", "1/13/25 24:00")])
    assert (seconds - seconds[0]).tolist() == [0, 43200.25, 86400]


def test_a_sequence_is_refused_only_where_the_order_matters():
    assert in_sequence([column("01/01/2025", "01/02/2025", "01/03/2025")]) is None
    days = [column(*(f"{day:02}/02/2025 {hour}:00" for hour in range(24))) for day in (3, 4)]
    assert in_sequence(days[:1]) is not None
    first, second = in_sequence(days)
    assert second[0] - first[-1] == 3600
