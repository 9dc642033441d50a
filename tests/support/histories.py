"""A line's life as data: its true defects, the runs that reported them and the digs, played into a real store."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from piperel.data.settings import load_settings
from piperel.data.store import Store
from piperel.flows.request import job_for
from piperel.tasks.field.record import record_digs
from piperel.tasks.ingest import ingest_listing
from piperel.tasks.job import job_to_renew
from piperel.tasks.publish.result import adopt_inspection
from piperel.tasks.upkeep.rulings import accept
from support.operations import publish_job, publish_quickly, without_any_extras

WELDS_M = np.concatenate([[0], np.cumsum(np.random.default_rng(1).uniform(8, 13, 70))]).round(2)
SEES = {"metal_loss": ("Metal loss",), "crack": ("Crack",), "caliper": ("Dent", "Dent with gouge")}
LINE = '[line]\nname = "line"\noutside_diameter = "610 mm"\nmaop = "5 MPa"\ngrade = "X52"\n'
# Depths are taken as reported and grow at one stated rate, so that one defect's news moves no other's probability.
PLAIN = """
[assessment]
years = 6
[growth]
use_earlier_runs = false
[uncertainty]
depth_error = { dist = "normal", mean = 0.0, sd = 0.05 }
depth_growth_mm_per_year = { dist = "gamma", mean = 0.08, cov = 0.3 }
"""


@dataclass(frozen=True)
class Flaw:
    """One report. A dent's depth is a share of the diameter."""

    name: str
    joint: int
    depth: float
    length: float = 40
    event: str = "Metal loss"
    offset: float = 3.0
    clock: float = 90
    surface: str = "external"
    comment: str = ""


BACKGROUND = tuple(
    Flaw(f"b{n}", n, 12 + n % 7, 20 + n, offset=1 + n % 5, clock=(n * 47) % 360) for n in range(1, 70, 3)
)


@dataclass(frozen=True)
class Run:
    date: str
    flaws: tuple = ()
    tools: tuple = ()  # stated in its settings, if any
    background: bool = True
    reverse: bool = False
    shift_m: float = 0.0
    first_joint: int = 0
    joints: range = range(70)
    fittings: tuple = ()  # each is (event, joint, offset)
    edit: Callable = lambda listing: listing

    def label(self, joint):
        return str(10 * (self.first_joint + (69 - joint if self.reverse else joint)) + 10)

    def listing(self):
        rows = [
            {"id": f"W{n}", "event": "Girth weld", "at": WELDS_M[n], "n": n - self.reverse}
            for n in (*self.joints, self.joints.stop)
        ]
        for flaw in (*self.flaws, *BACKGROUND * self.background):
            if flaw.joint in self.joints:
                depth = "dent depth [%]" if flaw.event.startswith("Dent") else "depth [%]"
                at = WELDS_M[flaw.joint] + flaw.offset + self.reverse * np.nan_to_num(flaw.length) / 1000
                clock = (360 - flaw.clock) % 360 if self.reverse else flaw.clock
                sizes = {
                    depth: flaw.depth,
                    "length [mm]": flaw.length,
                    "width [mm]": 400 if "dent" in depth else 30,
                    "clock [deg]": clock,
                }
                words = {"event": flaw.event, "surface": flaw.surface, "comment": flaw.comment}
                rows.append({"id": flaw.name, "at": at, "n": flaw.joint} | sizes | words)
        rows += [
            {"id": f"X{at}", "event": e, "at": WELDS_M[n] + offset, "n": n}
            for at, (e, n, offset) in enumerate(self.fittings)
        ]
        table = pd.DataFrame(rows)
        along = WELDS_M[-1] - table["at"] if self.reverse else table["at"]
        table = table.assign(**{"distance [m]": (along + self.shift_m).round(3), "joint": table["n"].map(self.label)})
        table = (
            table.drop(columns=["at", "n"]).rename(columns={"id": "feature id"}).assign(**{"wall thickness [mm]": 7.1})
        )
        return self.edit(table.sort_values("distance [m]"))


@dataclass(frozen=True)
class Dig:
    """`run` is the place of the run whose numbers it uses. `more` has further cells, as pairs of heading and value."""

    run: int
    joint: int
    date: str
    repair: str
    feature: str = ""
    depth: float | None = None
    length: float | None = None
    more: tuple = ()


@dataclass(frozen=True)
class History:
    runs: tuple
    digs: tuple = ()
    line: str = ""  # further keys of [line]
    tables: str = PLAIN

    def with_last(self, **changes):
        return replace(self, runs=(*self.runs[:-1], replace(self.runs[-1], **changes)))

    def play(self, folder, order=None, assess_each=False):
        """Store the runs in this order, then the digs, and give the line's current result."""
        line = Played(folder, self)
        order = order or range(len(self.runs))
        for place in order:
            line.assess(place) if assess_each else line.ingest(place)
        if self.digs:
            line.record(*self.digs)
        if self.digs or not assess_each:
            line.assess(len(self.runs) - 1)
        return line.current()


class Played:
    def __init__(self, folder, history):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.history, self.store = folder, history, str(folder / "store")

    def files(self, place):
        run, listing, config = self.history.runs[place], self.folder / f"run{place}.csv", self.folder / f"{place}.toml"
        run.listing().to_csv(listing, index=False)
        tools = f"[listing]\ntools = {list(run.tools)}\n" if run.tools else ""
        config.write_text(f"{LINE}{self.history.line}\n[inspection]\ndate = {run.date}\n{tools}{self.history.tables}")
        return str(listing), str(config), self.store

    def ingest(self, place):
        job = job_for(*self.files(place))
        ingest_listing(job)
        if adopt_inspection(job):
            accept(job.store.store, job.inspection)

    def assess(self, place):
        """As the flow does, with the current result made again if this run is an older one."""
        job = job_for(*self.files(place))
        if publish_quickly(*self.files(place)).held_back:
            accept(job.store.store, job.inspection)
        if renewal := job_to_renew(job.store):
            with without_any_extras():
                publish_job(renewal)
        return self.current()

    def record(self, *digs):
        rows = [
            {"inspection_date": self.history.runs[dig.run].date, "joint": self.history.runs[dig.run].label(dig.joint)}
            | {"date": dig.date, "repair": dig.repair, "feature_id": dig.feature}
            | {"field_depth_pct": dig.depth, "field_length [mm]": dig.length, **dict(dig.more)}
            for dig in digs
        ]
        pd.DataFrame(rows).dropna(axis=1, how="all").to_csv(path := self.folder / "digs.csv", index=False)
        return record_digs(str(path), load_settings(self.files(len(self.history.runs) - 1)[1]), self.store)

    def current(self):
        return Outcome(Store.at(self.store).line("line"))


class Outcome:
    """A line's current result."""

    def __init__(self, line):
        self.line, self.record = line, line.record(line.official_result())

    def table(self, name):
        return self.line.read_table(name, self.record.id)

    @cached_property
    def defects(self):
        return self.table("defects").set_index("feature_id")

    @cached_property
    def plan(self):
        """Due dates without the checks of the tool, by the joint's number in `WELDS_M`."""
        digs = self.table("repairs").dropna(subset="due_date_without_check")
        return dict(zip(map(joint_of, digs["dig_id"]), digs["due_date_without_check"], strict=True))

    @cached_property
    def due(self):
        """The same, by the plan's own labels."""
        return self.table("repairs").set_index("joint")["due_date_without_check"].dropna().to_dict()

    def history(self, feature_id):
        history = self.table("history")
        return history[history["defect_id"] == self.defects.loc[feature_id, "defect_id"]]

    def warns(self, text):
        return any(text in warning for warning in self.record.warnings)


def random_history(seed):
    """Three runs and up to eight defects that matter, each in a joint of its own, with digs between the runs."""
    rng = np.random.default_rng(seed)
    dates, dug = ("2012-06-01", "2018-06-01", "2024-06-01"), ("2012-09-01", "2018-09-01", "2024-09-01")
    tools = [
        ("metal_loss", "crack", "caliper"),
        *(tuple(rng.choice(list(SEES), rng.integers(1, 3), replace=False).tolist()) for _ in "12"),
    ]
    flaws, digs = ([], [], []), []
    for number, joint in enumerate(rng.choice(range(2, 68, 3), 8, replace=False).tolist()):
        event = str(rng.choice(["Metal loss", "Crack", "Dent", "Dent with gouge"], p=[0.65, 0.15, 0.1, 0.1]))
        surface = "internal" if event == "Metal loss" and rng.random() < 0.3 else "external"
        flaw = Flaw(f"F{number}", joint, 0, int(rng.choice([25, 60])), event, 3.0, int(rng.integers(360)), surface)
        if event == "Metal loss" and rng.random() < 0.25:  # it runs over the weld
            flaw = replace(flaw, length=400, offset=WELDS_M[joint + 1] - WELDS_M[joint] - 0.05)
        depth = float(rng.choice([15, 30, 55, 85]))
        for place in range(3):
            depth = min(depth + float(rng.choice([0, 3, 35], p=[0.4, 0.3, 0.3])) * bool(place), 92)
            if not any(event in SEES[tool] for tool in tools[place]) or (place and rng.random() < 0.3):
                continue
            flaws[place].append(replace(flaw, depth=1.0 if event.startswith("Dent") else depth))
            if rng.random() < 0.35 and not any(dig.joint == joint for dig in digs):
                repair = str(rng.choice(["sleeve", "wrap", "recoat", "cut_out", "none"]))
                measured = (
                    min(depth + float(rng.choice([0, 60])), 90) if rng.random() < 0.5 and "Dent" not in event else None
                )
                digs.append(Dig(place, joint, dug[place], repair, flaw.name, measured))
    runs = [Run(dates[at], tuple(flaws[at]), tools[at], "metal_loss" in tools[at], shift_m=at / 2) for at in range(3)]
    start = float(WELDS_M[rng.integers(5, 35)] + 0.5)
    section = f'[[sections]]\nfrom = "{start} m"\nto = "{start + 250} m"\nmaop = "7 MPa"\n'
    return History(tuple(runs), tuple(digs), f"reference_run = {dates[0]}", PLAIN + section)


def joint_of(dig_id):
    """A dig's id names its joint as the line's first run did."""
    return int(dig_id.rpartition("-")[2]) // 10 - 1


def day(text):
    return dt.date.fromisoformat(text)
