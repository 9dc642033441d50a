"""Runs of different tools and a pressure history, dropped in one inbox folder."""

import numpy as np
import pandas as pd

from piperel.data.store import Store
from support.references.crack_lines import listing_of


def test_metal_loss_cracks_and_cycles_give_one_result_which_a_late_caliper_run_joins(inbox):
    listing_of([(10, "metal loss", 35, 80)]).to_csv(inbox.line / "mfl-2021-06-01.csv", index=False)
    listing_of([(100, "crack", 30, 60)], offset_m=9.0).to_csv(inbox.line / "ut-2025-06-01.csv", index=False)
    times = pd.date_range("2024-01-01", periods=3000, freq="10min")
    history = pd.DataFrame({"time": times, "pressure [bar]": 55 + 10 * np.cos(np.arange(len(times)) / 10)})
    history.to_csv(inbox.line / "scada.csv", index=False)

    def current(table):
        line = Store.at(str(inbox.store)).line("test-line")
        return line.read_table(table, line.official_result())

    assert [outcome for _, outcome in inbox.sweep()] == ["assessed", "assessed", "recorded"]
    assert current("defects").query("kind == 'crack'")["growth_source"].tolist() == ["fatigue"]
    assert current("threat_pf").groupby("threat")["pf"].max().gt(0).to_dict() == {"cracks": True, "metal_loss": True}
    assert current("severity")["source"].eq("history").all()

    listing_of([(50, "dent", 1.0, 300)], offset_m=-3.0).to_csv(inbox.line / "caliper-2023-06-01.csv", index=False)
    inbox.sweep()
    assert current("threat_runs")["source_name"].str.partition("-")[0].tolist() == ["mfl", "ut", "caliper"]
    assert current("dents")["shortest_life_years"].notna().all()
