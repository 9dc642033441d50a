"""Recording digs: what is taken, corrected, withdrawn and refused."""

import datetime as dt
import io

import pandas as pd
import pytest

from piperel.data.errors import InputError
from piperel.data.inputs.digs import holds_dig_records, read_dig_file
from piperel.data.settings import load_settings
from piperel.tasks.field.record import record_digs
from piperel.tasks.register.filings import read_filings
from support.digs import DugLine, day, rerun, welded_run

MEASURED = "joint,date,repair,feature_id,field_depth_pct"


@pytest.fixture
def line(tmp_path):
    return DugLine(tmp_path).ingest(welded_run(), "2018-06-01")


def test_the_same_file_twice_changes_nothing_even_after_a_new_run(line):
    bare = line.job().result
    assert line.record("70,2019-03-01,sleeve").added == 1
    recorded = line.job().result
    assert not line.record("70,2019-03-01,sleeve").changed
    assert bare != recorded == line.job().result
    line.ingest(rerun(welded_run()), "2025-06-01")
    assert not line.record("70,2019-03-01,sleeve").changed


def test_a_dig_is_corrected_and_withdrawn_and_every_version_is_kept(line):
    line.record("70,2019-03-01,sleeve,F70a,41", header=MEASURED)
    assert line.record("70,2019-03-01,recoat").corrected == 1
    assert line.repairs() == {"F70a": "recoat"}
    assert line.apply()[1].field_depths.to_numpy().tolist() == [["F70a", day("2019-03-01"), 41.0]]
    assert line.record("70,2019-03-01,withdraw").withdrawn == 1
    assert not line.record("70,2019-03-01,withdraw").changed
    assert line.repairs() == {}
    job = line.job()
    kept = [[dig.summary() for dig in filing.added] for filing in read_filings(job.store, job.digs)]
    assert kept == [["sleeve, 1 field depth"], ["recoat, 1 field depth"], []]


def test_a_dig_can_be_corrected_by_its_number_in_a_later_run(line):
    line.record("70,2019-03-01,sleeve")
    line.ingest(rerun(welded_run()), "2025-06-01")
    assert line.record("100,2019-03-01,none", date="2025-06-01").corrected == 1
    assert line.repairs() == {}


def test_a_file_left_in_the_inbox_does_not_undo_its_correction(line):
    line.record("70,2019-03-01,sleeve", name="a.csv", again=False)
    line.record("70,2019-03-01,none", name="b.csv", again=False)
    assert not line.record("70,2019-03-01,sleeve", name="a.csv", again=False).changed
    assert line.record("70,2019-03-01,sleeve", name="a.csv").corrected == 1


@pytest.mark.parametrize("edited", ["80,2019-03-01,sleeve", "70,2019-03-02,sleeve"])
def test_editing_a_joint_or_date_warns_that_the_old_dig_stands(line, edited):
    line.record("70,2019-03-01,sleeve")
    assert "still stand: '70' on 2019-03-01 (sleeve)" in line.record(edited).lines[-1]


def test_each_bad_row_is_named_and_nothing_is_recorded(line):
    tomorrow = dt.date.today() + dt.timedelta(days=1)
    unreadable = {
        f"70,{tomorrow},sleeve,,": "in the future",
        "70,03/04/2019,sleeve,,": "could be two",
        "70,2019-03-01,painted,,": "not a repair",
        "70,2019-03-01,sleeve?,,": "not a repair",
        ",2019-03-01,sleeve,,": "joint is empty",
        "70,2019-03-01,none,F70a,0.45": "looks like a fraction",
        "70,2019-03-01,none,F70a,140": "not from 0 to 100",
        "70,2019-03-01,none,F70a,3 mm": "not a plain number",
        "75,2019-03-01,sleeve,,": "has no joint '75'",
        "70,,sleeve,,": "date is empty",
        "70,2019-03-01,,,": "repair is empty",
        "70,2019-03-01,none,F80a,30": "is in joint '80'",
        "70,2019-03-01,none,X,30": "has no feature 'X'",
        "70,2019-03-01,withdraw,,": "no such dig",
        "70,2019-03-01,sleeve,F70a,\n70,2019-03-01,recoat,F70b,": "each would cover the whole joint",
        "70,2019-03-01,none,,30\n70,2019-03-01,none,,35": "two measurements",
    }
    for row, fault in unreadable.items():
        with pytest.raises(InputError, match=f"rows? 3.*{fault}"):
            line.record("20,2019-03-01,sleeve,,", row, header=MEASURED)
    assert line.job().digs == ()


@pytest.mark.parametrize(
    ("header", "row", "fault"),
    [
        ("joint,date", "70,2019-03-01", "no column is headed repair"),
        ("joint,date,repair", "70,,", "no row is filled in"),
        ("joint,date,repair,field depth", "70,2019-03-01,none,3", "no usable unit"),
        ("joint,date,repair,field_depth_mm", "70,2019-03-01,none,30", "does not fit in the wall"),
        ("joint,date,repair,line", "70,2019-03-01,none,south", "the line is 'south'"),
        ("joint,date,repair,inspection_date", "70,2019-03-01,none,2011-01-01", "has no run '2011-01-01'"),
        ("joint,date,repair,distance_m", "70,2019-03-01,none,300", "does not reach"),
        ("joint,date,repair,repair_from_m,repair_to_m", "70,2019-03-01,wrap,66,68", "not on this joint"),
    ],
)
def test_files_that_are_refused(line, header, row, fault):
    with pytest.raises(InputError, match=fault):
        line.record(row, header=header)


def test_a_store_without_the_line_is_refused_and_not_made(line, tmp_path):
    (tmp_path / "d.csv").write_text("joint,date,repair\n70,2019-03-01,sleeve")
    with pytest.raises(InputError, match="no run of 'test-line'"):
        record_digs(str(tmp_path / "d.csv"), load_settings(line.files["2018-06-01"][1]), str(tmp_path / "typo"))
    assert not (tmp_path / "typo").exists()


def test_a_label_that_comes_twice_needs_a_distance(tmp_path):
    run = welded_run().replace({"joint": {"500": "70"}})
    line = DugLine(tmp_path).ingest(run, "2018-06-01")
    with pytest.raises(InputError, match="a joint '70' at each of"):
        line.record("70,2019-03-01,sleeve")
    far = run.set_index("feature_id").loc["F500a", "distance_m"]
    line.record(f"070,2019-03-01,sleeve,{far / 0.3048}", header="Joint No.,Dig date,Repair,Distance (ft)")
    assert set(line.repairs()) == {"F500a", "F500b"}


def test_a_number_that_means_other_pipe_in_the_run_of_its_day_needs_its_run_named(line):
    line.ingest(rerun(welded_run()), "2025-06-01")
    with pytest.raises(InputError, match="runs of 2018-06-01 and 2025-06-01"):
        line.record("70,2019-03-01,sleeve")
    line.record("70,2019-03-01,sleeve", date="2018-06-01")
    line.record("70,2025-09-01,wrap")
    assert line.repairs() == {"NF40a": "wrap", "NF70a": "sleeve", "NF70b": "sleeve"}


def test_workbooks_and_european_files_read_alike():
    book = io.BytesIO()
    cells = {"Joint": [70], "Date": [dt.datetime(2019, 3, 1)], "Repair": ["Cut out"], "Field depth [mm]": [3.5]}
    pd.DataFrame(cells).to_excel(book, index=False, engine="xlsxwriter")
    text = b"Joint;Date;Repair;Field depth [mm]\n70;01.03.2019;cut-out;3,5\n"
    for content in (book.getvalue(), text):
        (row,) = read_dig_file(content, "file", day("2020-01-01")).rows
        assert (row.joint, row.date, row.repair, row.depth_mm) == ("70", day("2019-03-01"), "cut_out", 3.5)
        assert holds_dig_records(content, "march.csv")


def test_a_listing_is_not_taken_for_records():
    listing = welded_run(3).assign(date="2018-06-01", repair="none").to_csv(index=False).encode()
    assert not holds_dig_records(listing, "run.csv")
    assert not holds_dig_records(b"\0\1\2", "digs.csv")
    assert holds_dig_records(b"joint,date,fix\n70,2019-03-01,sleeve", "digs-march.csv")  # to be refused as records
