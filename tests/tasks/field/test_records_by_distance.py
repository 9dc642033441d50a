"""Dig records that give a distance in place of a joint, and what else a crew's own table may hold."""

from pathlib import Path

import pytest

from piperel.data.errors import InputError
from piperel.data.inputs.digs import holds_dig_records, read_dig_file
from piperel.data.settings import load_settings
from piperel.tasks.field.record import record_digs
from piperel.tasks.ingest import ingest_listing
from piperel.tasks.job import define_job
from piperel.tasks.register.filings import read_filings
from support.digs import DugLine, day, rerun, welded_run

CASES = Path(__file__).parents[2] / "data" / "files" / "awkward-inputs"
GIVEN = (CASES / "digs_by_distance.csv").read_text()
HEADER = "distance [m],date,repair,field_depth [mm]\n"


@pytest.fixture
def record(tmp_path):
    settings, store = load_settings(str(CASES / "digs_by_distance.toml")), str(tmp_path / "store")
    job = define_job(str(CASES / "listing.csv"), settings, store)
    job.store.accept_inspection(ingest_listing(job))

    def record(text):
        (tmp_path / "digs.csv").write_text(text)
        record_digs(str(tmp_path / "digs.csv"), settings, store)
        digs = [dig for filing in read_filings(job.store, job.store.dig_folder().names()) for dig in filing.added]
        return [(dig.joint, round(one.depth_pct, 1)) for dig in digs for one in dig.measurements]

    return record


@pytest.mark.parametrize(
    "text",
    [
        GIVEN,
        GIVEN.replace("distance [m]", "Chainage (m)").replace("26.3", "26").replace("9000", "9000.4"),
        "Distance ft;Joint;Dig date;Repair;Field depth mm\n"
        + "14,8;;02/09/25;recoat;2,1\n;20;04/09/25;sleeve;3,1\n86;;09/09/25;recoat;1,4\n104;;09/09/25;recoat;2,2\n"
        + "29528;;15/09/25;none;1,1",
    ],
)
def test_each_depth_goes_to_the_defect_at_its_distance(record, text):
    assert holds_dig_records(text.encode(), "september.csv")
    right = [("10", 29.6), ("20", 43.7), ("30", 19.7), ("30", 31.0), ("7500", 15.5)]
    assert record(text) == record(text) == right


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (HEADER + "12,2025-09-02,sleeve,", "any of the joints '10', '20'"),
        (HEADER + "5000,2025-09-02,sleeve,", "lists no joint at 5,000.0 m"),
        (HEADER + "29,2025-09-02,sleeve,2", "not plain which defect"),
        (HEADER + "4.5,2025-09-02,sleeve,\n17.2,,sleeve,", "date is empty"),
        (HEADER + '"9,000",2025-09-02,sleeve,', "not a plain number"),
        ("distance,date,repair\n4.5,2025-09-02,sleeve", "no usable unit"),
    ],
)
def test_a_distance_in_doubt_is_refused(record, text, said):
    with pytest.raises(InputError, match=said):
        record(text)


def test_a_distance_needs_its_run_where_the_odometers_differ(tmp_path):
    run, header = welded_run(), "distance_m,date,repair"
    line = DugLine(tmp_path).ingest(run, "2018-06-01")
    first, second = run.set_index("feature_id").loc[["F70a", "F90a"], "distance_m"]
    line.record(f"{first},2019-03-01,sleeve", header=header)
    line.ingest(rerun(run), "2025-06-01")
    assert not line.record(f"{first},2019-03-01,sleeve", header=header).changed
    with pytest.raises(InputError, match="which run's distances"):
        line.record(f"{second},2019-03-01,wrap", header=header)
    line.record(f"{second},2019-03-01,sleeve", header=header, date="2018-06-01")
    assert set(line.repairs()) == {"NF70a", "NF70b", "NF90a", "NF90b"}


def test_comments_are_joined_and_a_guessed_encoding_is_told():
    content = "joint,date,repair,comment,Notes\n70,2019-03-01,sleeve,wet,café nearby\n".encode("cp1252")
    file = read_dig_file(content, "digs.csv", day("2020-01-01"))
    assert file.rows[0].comment == "wet; café nearby"
    assert "encoding is guessed" in file.notes[0]
