"""Add the store of the present format, as it is released: python tests/stores/make.py [FOLDER]

It holds a synthetic line whose runs of 2018 and 2025 came through the inbox, and a fragment that was held back.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
SETTINGS = """\
[line]
name = "Synthetic line"
outside_diameter = "610 mm"
maop = "7 MPa"
grade = "X65"

[assessment]
years = 6
"""


def make(target, scratch):
    from piperel.flows.plumbing.environment import prepare_prefect

    prepare_prefect()
    from piperel.data.schemas import FORMAT_VERSION
    from piperel.data.synthetic.lines import LineRecipe, Tool, inspect_line, make_line
    from piperel.flows.inbox import sweep_inbox
    from support.stores import facts_of

    stem = target / f"format-{FORMAT_VERSION}"
    if stem.with_suffix(".zip").exists():
        sys.exit(f"{stem}.zip exists. A released store is never made again; raise FORMAT_VERSION for a new one.")
    folder, store = scratch / "inbox" / "synthetic", scratch / "store"
    folder.mkdir(parents=True)
    (folder / "line.toml").write_text(SETTINGS)
    line = make_line(LineRecipe(length_m=1200.0, defects=120))
    for year in (2018, 2025):
        listing = inspect_line(line, year - 2018, Tool(), seed=year).listing
        listing.to_csv(folder / f"run-{year}-06-01.csv", index=False)
    listing[listing["kind"] == "metal_loss"].head(3).to_csv(folder / "notes-2025-11-01.csv", index=False)
    sweep_inbox(str(folder.parent), str(store), settle_seconds=0, workers=1)
    facts = facts_of(store)
    assert facts["states"] == ["held_back", "current", "earlier"], facts
    stem.with_suffix(".json").write_text(json.dumps(facts, indent=1) + "\n")
    print(shutil.make_archive(str(stem), "zip", store))


if __name__ == "__main__":
    sys.path.insert(0, str(HERE.parent))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = os.path.join(scratch, "prefect")
        make(Path(sys.argv[1]) if sys.argv[1:] else HERE, Path(scratch))
