"""Decisions that come through the inbox and the command."""

import datetime as dt

from piperel.data.store import Store, read_current
from piperel.flows.cli.entry import main


def test_a_table_and_the_command_each_renew_the_result(inbox):
    inbox.drop("run-2025-06-01.csv")
    inbox.sweep()
    joint, date = read_current(inbox.store, "defects")["joint"].iloc[0], dt.date.today()
    (inbox.line / "d.csv").write_text(
        f"inspection,joint,decision,date,by,reason\n2025-06-01,{joint},add,{date},Ann,Road"
    )
    assert inbox.sweep() == [("d.csv", "recorded")]
    assert read_current(inbox.store, "repairs").set_index("joint").loc[joint, "decision"] == "add"

    options = ["--out", str(inbox.store), "--by", "Bo", "--reason", "No road", "--scheduler", inbox.scheduler]
    assert main(["decide", "withdraw", joint, *options]) == 0
    assert inbox.sweep() == []
    assert read_current(inbox.store, "decisions").empty
    assert len(Store.at(str(inbox.store)).line("test-line").decision_folder().names()) == 2
