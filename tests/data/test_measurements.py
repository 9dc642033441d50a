import openpyxl
import pytest

from piperel.data.errors import InputError
from piperel.data.inputs.measurements import read_profile, read_records

HEADER = "d,D,L,mt,Pa,sy,t\n"
ROW = "5,562.5,150,1.15,11,400,10\n"  # bursts at 11.1865 MPa, by hand


def written(tmp_path, text):
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    return str(tmp_path / "table.csv")


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROW,
        "\ufeffRun 2\n\n" + HEADER + "\n" + ROW + ",,,,,,\n",
        "d;D;L;mt;Pa;sy;t\n5;562,5;150;1,15;11;400;10\n",
        "id,Wall_mm,Depth (cm),OD [m],length,m_t,pressure_bar,Yield strength (MPa)\nA,10,0.5,0.5625,150,1.15,110,400\n",
    ],
)
def test_layouts(tmp_path, text):
    records, _ = read_records(written(tmp_path, text))
    assert records.burst_mpa() == pytest.approx([11.1865], rel=1e-4)
    assert records.pressure_mpa == pytest.approx([11])


def test_records_in_inches_and_psi_throughout(tmp_path):
    rows = "0.2,22.5,6,1.15,1595,58000,0.4\n0.2,22.5,6,1.15,1650,58000,0.4\n"
    assert read_records(written(tmp_path, HEADER + rows))[0].failed().tolist() == [False, True]


def test_a_workbook_and_the_choice_of_sheet(tmp_path):
    book, path = openpyxl.Workbook(), str(tmp_path / "records.xlsx")
    for name, pressure in (("one", 11), ("two", 12)):
        sheet = book.create_sheet(name)
        sheet.append(HEADER.strip().split(","))
        sheet.append([5, 562.5, 150, 1.15, pressure, 400, 10])
    book.save(path)
    assert [read_records(path, name)[0].failed()[0] for name in ("one", "two")] == [False, True]
    with pytest.raises(InputError, match="--sheet"):
        read_records(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        (HEADER, "no rows"),
        (ROW, "no column is headed d"),
        ("d,D,L,Pa,sy,t\n5,562.5,150,11,400,10\n", "no column is headed mt"),
        ("d,D,L,mt,Pa,sy,t,depth\n" + ROW, "could each be d"),
        ("d [%],D,L,mt,Pa,sy,t\n" + ROW, "no usable unit"),
        (HEADER + ROW + ",562.5,150,1.15,11,400,10\n", "row 3: 'd' is empty"),
        (HEADER + ROW + "5,562.5,150,1.15,nan,400,10\n", "row 3: 'Pa' is empty"),
        (HEADER + ROW + "5,562.5,6 in,1.15,11,400,10\n", "row 3: 'L' is empty or not a plain number"),
        (HEADER + ROW + "5,562,5,150,1.15,11,400,10\n", "row 3: more cells"),
        (HEADER + ROW + "50,562.5,150,1.15,11,400,10\n", "row 3: d is not between"),
        (HEADER + ROW + "0,562.5,150,1.15,11,400,0\n", "row 3: D is not"),
        (HEADER + ROW + "5,562.5,150,1.15,11,58000,10\n", "row 3: Pa does not"),
        (HEADER + ROW + "5,562.5,150,1.15,-11,400,10\n", "row 3: Pa does not"),
    ],
)
def test_bad_records_are_errors(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_records(written(tmp_path, text))


def test_a_profile(tmp_path):
    position, depth = read_profile(written(tmp_path, "position [in],depth [%]\n0,0\n2,40\n"), 8.0)
    assert [*position, *depth] == pytest.approx([0, 50.8, 0, 0.4])
    for rows, message in (
        ("0,0\n5,40\n", "row 3: the depth"),
        ("5,0\n5,1\n", "row 3: the position"),
        ("0,1\n", "2 to"),
    ):
        with pytest.raises(InputError, match=message):
            read_profile(written(tmp_path, "x,depth\n" + rows), 8.0)
