"""The order of lines, old results among new."""

import datetime as dt

from piperel.data.store import Store
from piperel.tasks.publish.ranking import RANKING, publish_ranking
from support.lines import random_listing, write_line
from support.operations import publish_quickly
from support.stores import RELEASED_LINE, unpacked


def test_a_dig_that_a_rule_demands_moves_a_line_up_and_is_never_plainly_within_target(tmp_path):
    store = Store.at(str(unpacked(tmp_path / "store")))
    listing = random_listing(0, defects=4, length_m=1000.0, deepest_pct=12)
    listing.loc[0, ["kind", "depth_pct", "dent_depth_pct", "clock_deg"]] = "dent", None, 7.0, 0.0
    files = write_line(tmp_path, listing, assessment={"years": 5}, criteria={"code": "49cfr195"})
    publish_quickly(*files, store.root.location)
    publish_ranking(store, dt.date(2026, 1, 1))
    ruled, old = store.root.read_frame(RANKING).itertuples()
    assert (old.line_name, old.status, old.act_by) == (RELEASED_LINE, "within_target", old.within_target_until)
    assert ruled.act_by == dt.date(2025, 6, 1) < old.act_by < ruled.within_target_until
    assert ruled.status == "incomplete"
    assert ruled.reason.startswith("A rule or a safety limit demands 1 of its digs; the first was due on 2025-06-01.")
