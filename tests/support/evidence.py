"""The lines of tests/evidence, each in a store of its own."""

from piperel.data.settings import load_settings
from piperel.data.store import Store
from piperel.flows.request import job_for
from piperel.tasks.field.record import record_digs
from piperel.tasks.ingest import ingest_listing
from piperel.tasks.publish.result import adopt_inspection
from support import ROOT
from support.histories import Outcome
from support.operations import publish_quickly


class Case:
    def __init__(self, name, folder):
        self.folder, self.store = ROOT / "tests" / "evidence" / name, str(folder / "store")

    def ingest(self, listing="listing.csv", date=""):
        job = job_for(str(self.folder / listing), str(self.folder / "line.toml"), self.store, date=date)
        ingest_listing(job)
        assert not adopt_inspection(job)
        return self

    def record(self, path="digs.csv"):
        record_digs(str(self.folder / path), load_settings(str(self.folder / "line.toml")), self.store)
        return self

    def assess(self, listing="listing.csv", config="line.toml", date=""):
        publish_quickly(self.folder / listing, self.folder / config, self.store, date=date)
        return Outcome(Store.at(self.store).line("probe"))
