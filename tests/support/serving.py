"""`piperel serve` as a real process on loopback, behind a password."""

import re
import time
from contextlib import contextmanager

import httpx

from support import PIPEREL
from support.operations import (
    Started,
    dead_proxy,
    wait_for,
)

LOGIN = ("operator", "not-a-secret")


class Served:
    def __init__(self, folder, process):
        self.folder, self.process = folder, process
        announced = wait_for(
            lambda: re.search(r"Prefect UI: (\S+)\nResults: (\S+)\n", process.out.read_text()), 300, process
        )
        self.address, self.pages = announced[1], announced[2].rstrip("/")
        self.api = httpx.Client(base_url=f"{self.address}/api", auth=LOGIN, timeout=60)

    def post(self, path, **body):
        for _ in range(20):
            # Status 503 says that SQLite is busy. Prefect's own client tries again too.
            if (response := self.api.post(path, json=body)).status_code != 503:
                break
            time.sleep(0.2)
        return response.raise_for_status().json() if response.content else response.raise_for_status()

    def runs(self, flow):
        begun = {"start_time": {"is_null_": False}}
        return self.post("/flow_runs/filter", flows={"name": {"any_": [flow]}}, flow_runs=begun, sort="START_TIME_ASC")

    def finished_sweeps(self):
        return [run for run in self.runs("sweep-inbox") if run["state_type"] == "COMPLETED"]

    def drops_a_sweep(self):
        """Whether the next sweep of the schedule is deleted, and not run."""
        waiting = {"state": {"type": {"any_": ["SCHEDULED"]}}}
        query = {"flows": {"name": {"any_": ["sweep-inbox"]}}, "flow_runs": waiting, "sort": "EXPECTED_START_TIME_ASC"}
        run = wait_for(lambda: self.post("/flow_runs/filter", **query), process=self.process)[0]["id"]
        wait_for(lambda: not self.post("/flow_runs/filter", flow_runs=waiting | {"id": {"any_": [run]}}))
        return self.api.get(f"/flow_runs/{run}").status_code == 404

    def solved_batches(self):
        return self.post("/task_runs/filter", task_runs={"name": {"like_": "solve-"}})

    def deployment(self, flow):
        return self.api.get(f"/deployments/name/{flow}/{flow}").raise_for_status().json()["id"]


def serve(folder, name, *options, **env):
    command = (PIPEREL, "serve", "--inbox", "inbox", "--out", "store", *options)
    own = {"PREFECT_HOME": folder / "home", "PREFECT_SERVER_API_AUTH_STRING": ":".join(LOGIN), "PREFECT_API_URL": ""}
    return Started(folder / name, *command, env=own | env, cwd=folder)


@contextmanager
def serving(folder, *options, **env):
    with dead_proxy() as proxy, serve(folder, "serve", "--port", 0, *options, **proxy, **env) as process:
        served = Served(folder, process)
        with served.api:
            yield served
