"""Charts of the defects: where they are, and how near to bursting."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Bools, Floats
from piperel.tasks.report.pictures.canvas import (
    BLUE,
    INK,
    MUTED,
    ORANGE,
    PALE_BLUE,
    PURPLE,
    RUST,
    WIDTH,
    distance_axis,
    dots,
    legend_below,
    panel,
)
from piperel.tasks.report.result import Result, flags, floats

_DEPTH = "Depth (% of wall)"


@dataclass(frozen=True)
class Pipe:
    wall_mm: float
    smys_mpa: float
    smts_mpa: float
    share: float  # of the assessed metal loss that lies in such pipe
    diameter_mm: float | None = None  # these two are the line's if not given
    maop_mpa: float | None = None


class _Group(NamedTuple):
    rows: Bools
    label: str
    colour: str
    size: float
    marker: str


def positions(result: Result) -> Figure:
    figure, unit = Figure(figsize=(WIDTH, 5.85)), result.units.axis
    distance, depth, clock = (floats(result.defects[name]) for name in ("distance_m", "depth_pct", "clock_deg"))
    by_depth = panel(figure, (0.75, 3.55, 10, 2), "Depth", "", _DEPTH)
    by_clock = panel(
        figure, (0.75, 0.9, 10, 2), "Clock position", f"Distance ({unit.symbol})", "O'clock (12:00 is the top)"
    )
    by_depth.set_ylim(0, 100)
    by_clock.set_ylim(360, 0)
    by_clock.set_yticks(range(0, 361, 90), ["12:00", "3:00", "6:00", "9:00", "12:00"])
    start_m = np.nanmin(distance, initial=result.extent_m[0])
    end_m = np.nanmax(distance, initial=result.extent_m[1])
    groups = _groups(result)
    for axes, values in ((by_depth, depth), (by_clock, clock % 360)):
        distance_axis(axes, start_m, end_m, unit)
        axes.grid(axis="y")
        for rows, label, colour, size, marker in groups:
            dots(axes, distance[rows] / unit.size, values[rows], label, colour, size, marker)
    drawn = {line.get_label(): line for line in (*by_depth.lines, *by_clock.lines)}
    scale_first = sorted(groups, key=lambda group: group.colour in (MUTED, PURPLE))
    if handles := [drawn[group.label] for group in scale_first if group.label in drawn]:
        legend_below(by_clock, len(handles), handles=handles, handlelength=1)
    return figure


def probability_steps(result: Result) -> tuple[float, float]:
    """Where a defect's mark changes colour. They only grade the marks: targets apply to segments."""
    low = result.settings.assessment.target_pf
    return low, min(100 * low, 0.1)


def _groups(result: Result) -> list[_Group]:
    """The gravest come last, and so lie on top."""
    pf, (target, high) = floats(result.defects["pf_next_inspection"]), probability_steps(result)
    trusted = result.assessed & flags(result.defects["converged"]) & ~np.isnan(pf)
    return [
        _Group(result.having("status", "repaired"), "Repaired", MUTED, 4.5, "+"),
        _Group(trusted & (pf <= target), f"Probability up to {target:.0e}", PALE_BLUE, 2.8, "o"),
        _Group(trusted & (pf > target) & (pf <= high), f"{target:.0e} to {high:.0e}", ORANGE, 3.6, "o"),
        _Group(result.having("status", "not_assessed"), "Not assessed", PURPLE, 4.2, "x"),
        _Group(trusted & (pf > high), f"Over {high:.0e}", RUST, 4.8, "D"),
        _Group(result.assessed & ~trusted, "No trusted figure", PURPLE, 6, "s"),
    ]


def commonest_pipe(result: Result) -> Pipe | None:
    line = result.settings.line
    pipes = result.defects.loc[
        result.metal_loss, ["wall_thickness_mm", "smys_mpa", "smts_mpa", "diameter_mm", "maop_mpa"]
    ]
    shares = (
        pipes.astype(float)
        .fillna({"diameter_mm": line.diameter_mm, "maop_mpa": line.maop_mpa})
        .value_counts(normalize=True)
    )
    if shares.empty:
        return None
    wall, smys, smts, diameter, maop = shares.index[0]
    return Pipe(wall, smys, smts, shares.iloc[0], diameter, maop)


def limit_depth_pct(settings: Settings, pipe: Pipe, length_mm: Floats, burst_mpa: float) -> Floats:
    """The depth at which the nominal burst pressure falls to this value: 0 if sound pipe is already below it."""
    model = settings.burst_model()
    stress = model.stress(pipe.smys_mpa, pipe.smts_mpa)
    holds, fails = np.zeros_like(length_mm), np.ones_like(length_mm)
    for _ in range(16):
        depth = (holds + fails) / 2
        strong = (
            model.pressure(depth, length_mm, pipe.wall_mm, pipe.diameter_mm or settings.line.diameter_mm, stress)
            > burst_mpa
        )
        holds, fails = np.where(strong, depth, holds), np.where(strong, fails, depth)
    return 100 * holds


def depth_against_length(result: Result, pipe: Pipe) -> Figure:
    figure, unit, settings = Figure(figsize=(WIDTH, 4.3)), result.units.size, result.settings
    length, depth, erf = (floats(result.defects[name])[result.metal_loss] for name in ("length_mm", "depth_pct", "erf"))
    axes = panel(figure, (0.75, 0.9, 10, 3.25), "", f"Axial length ({unit.symbol}), logarithmic", _DEPTH)
    shortest, longest = 5.0, max(1000.0, 1.2 * np.nanmax(length, initial=0.0))
    ticks = np.outer(10.0 ** np.arange(-1, 7), [1, 2, 5]).ravel()
    ticks = ticks[(ticks >= shortest / unit.size) & (ticks <= longest / unit.size)]
    axes.set_xticks(np.log10(ticks), [f"{tick:,.10g}" for tick in ticks])
    axes.set(xlim=np.log10(np.array([shortest, longest]) / unit.size), ylim=(0, 100))
    axes.grid()
    x = np.log10(np.maximum(length, shortest) / unit.size)
    dots(axes, x[erf <= 1], depth[erf <= 1], "ERF up to 1", BLUE, 2.8)
    dots(axes, x[np.isnan(erf)], depth[np.isnan(erf)], "No ERF", PURPLE, 6, "s")
    dots(axes, x[erf > 1], depth[erf > 1], "ERF over 1", ORANGE, 5.5, "D")

    lengths, maop = np.geomspace(shortest, longest, 240), pipe.maop_mpa or settings.line.maop_mpa
    for label, burst, colour, dashes in (
        ("Bursts at MAOP", maop, RUST, "-"),
        ("ERF = 1", maop / settings.line.design_factor, INK, "--"),
    ):
        limit = limit_depth_pct(settings, pipe, lengths, burst)
        axes.plot(np.log10(lengths / unit.size), limit, color=colour, linestyle=dashes, label=label, clip_on=False)
    if leak_depth := settings.assessment.leak_depth:
        axes.axhline(100 * leak_depth, color=MUTED, linestyle=":", label="Counted as a leak")
    legend_below(axes, 6)
    return figure
