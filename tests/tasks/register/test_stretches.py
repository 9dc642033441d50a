"""Which pipe the settings' distances mean, when they do not name a run."""

import datetime as dt
from dataclasses import replace

import pytest

from piperel.data.errors import InputError
from support.histories import PLAIN, WELDS_M, Flaw, History, Played, Run

pytestmark = pytest.mark.slow

SECTION = f'[[sections]]\nfrom = "{WELDS_M[20]} m"\nto = "{WELDS_M[40]} m"\nmaop = "7 MPa"\n'
FLAWS = tuple(Flaw(f"f{joint}", joint, 20) for joint in (5, 17, 23, 38, 44))


def line_with(tmp_path, date="2024-06-01", line="", sections=SECTION, **change):
    runs = Run("2018-06-01", FLAWS), Run(date, FLAWS, **change)
    return Played(tmp_path, History(runs, line=line, tables=PLAIN + sections))


def in_section(result):
    return [one.joint for one in FLAWS if result.defects.loc[one.name, "maop_mpa"] == 7]


@pytest.mark.parametrize("change", [{"reverse": True}, {"shift_m": 180.0}])
def test_distances_that_were_stored_before_a_run_was_made_follow_the_pipe(tmp_path, change):
    line = line_with(tmp_path, str(dt.date.today() + dt.timedelta(30)), **change)
    assert in_section(line.assess(0)) == in_section(line.assess(1)) == [23, 38]


@pytest.mark.parametrize(
    ("change", "fault"), [({"reverse": True}, "went the other way"), ({"shift_m": 180.0}, "shifted by up to 180 m")]
)
def test_otherwise_a_run_that_measures_the_line_quite_differently_is_refused(tmp_path, change, fault):
    line = line_with(tmp_path, **change)
    line.assess(0)
    with pytest.raises(InputError, match=f"{fault}.*reference_run"):
        line.assess(1)


def test_so_is_it_with_a_file_of_sections_unless_that_was_rewritten(tmp_path):
    line = line_with(tmp_path, sections='[[sections]]\nfile = "s.csv"\n', reverse=True)
    (tmp_path / "s.csv").write_text(f"from [m],to [m],maop [MPa]\n{WELDS_M[20]},{WELDS_M[40]},7")
    line.assess(0)
    with pytest.raises(InputError, match="went the other way"):
        line.assess(1)
    (tmp_path / "s.csv").write_text(
        f"from [m],to [m],maop [MPa]\n{WELDS_M[-1] - WELDS_M[40]:.2f},{WELDS_M[-1] - WELDS_M[20]:.2f},7"
    )
    assert in_section(line.assess(1)) == [23, 38]


def test_a_small_shift_takes_the_stricter_of_both_readings_and_says_so(tmp_path):
    line = line_with(tmp_path, shift_m=40.0)
    line.assess(0)
    result = line.assess(1)
    assert in_section(result) == [17, 23, 38]
    assert result.warns("reference_run")


@pytest.mark.parametrize(("date", "joints"), [("2018-06-01", [23, 38]), ("2024-06-01", [17, 23])])
def test_a_stated_run_settles_it(tmp_path, date, joints):
    line = line_with(tmp_path, line=f"reference_run = {date}", shift_m=40.0)
    line.ingest(0)
    assert in_section(result := line.assess(1)) == in_section(line.assess(1)) == joints
    assert not result.warns("reference_run")


def test_a_stated_run_must_be_in_the_store(tmp_path):
    line = line_with(tmp_path, line="reference_run = 2011-01-01")
    with pytest.raises(InputError, match="no such run"):
        line.assess(1)


def test_a_section_over_the_whole_line_needs_no_run(tmp_path):
    line = line_with(tmp_path, sections='[[sections]]\nfrom = "0 km"\nto = "5 km"\nmaop = "7 MPa"\n')
    line.history = replace(line.history).with_last(reverse=True)
    line.assess(0)
    assert len(in_section(line.assess(1))) == len(FLAWS)
