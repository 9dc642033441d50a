"""A listing that was not wholly understood never clears a line."""

import pandas as pd
import pytest

from piperel.tasks.report.headlines import actions, caveats
from support.references.known_lines import assess_runs

LISTING = pd.DataFrame(
    {"kind": "metal_loss", "distance_m": [5.0, 50.0, 90.0], "wall_thickness_mm": 12.0, "depth_pct": 11, "length_mm": 20}
).rename(columns={"kind": "Event"})


@pytest.mark.parametrize(("cells", "clears"), [([30, 45, 900], False), (["red", "green", "blue"], True)])
def test_an_unread_column_that_could_change_a_dig_is_in_the_verdict(tmp_path, cells, clears):
    tables = assess_runs(tmp_path, [LISTING.assign(**{"Zork [mm]": cells})])
    summary = tables["summary"].iloc[0]
    assert summary["digs"] == 0
    assert actions(summary)[0].startswith("No dig is needed") == clears
    assert any("'Zork [mm]'" in caveat for caveat in caveats(summary)) != clears
