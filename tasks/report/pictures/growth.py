"""Charts of growth: depths in two runs, the self-test, and the rates used."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from piperel.tasks.report.pictures.canvas import (
    BLUE,
    INK,
    MUTED,
    ORANGE,
    PALE_BLUE,
    RUST,
    WIDTH,
    dots,
    legend_below,
    panel,
)
from piperel.tasks.report.result import Result, flags, floats


def between_runs(result: Result) -> Figure:
    figure = Figure(figsize=(WIDTH, 4.0))
    _depths_of_two_runs(figure, result.tables["matches"])
    if len(hindcast := result.table("hindcast")):
        _self_test(figure, hindcast)
    return figure


def _self_test(figure: Figure, rows: pd.DataFrame) -> None:
    """Counts are drawn as log(1 + count), so that zero has a place."""
    title = f"Self-test: the forecast from {rows['previous_date'].iloc[0]}"
    axes = panel(figure, (6.2, 0.9, 4.55, 2.8), title, "Reported at this depth or deeper (% of wall)", "Defects")
    depth, agrees = floats(rows["depth_pct"]), flags(rows["agrees"])
    predicted, fewest, most, seen = (np.log1p(floats(rows[key])) for key in ("predicted", "fewest", "most", "observed"))
    ticks = np.array([0, 1, 3, *10 ** np.arange(1, 8)])
    axes.set_yticks(np.log1p(ticks), [f"{tick / 1000:g}k" if tick >= 1000 else str(tick) for tick in ticks])
    axes.set(xlim=(depth.min() - 3, depth.max() + 3), ylim=(-0.15, 1.05 * np.nanmax([most, seen], initial=2.0)))
    axes.fill_between(depth, fewest, most, color=PALE_BLUE, alpha=0.45, linewidth=0, label="Would agree")
    axes.plot(depth, predicted, color=BLUE, label="Predicted")
    dots(axes, depth[agrees], seen[agrees], "Observed", INK, 6)
    dots(axes, depth[~agrees], seen[~agrees], "Disagrees", RUST, 7, "D")
    axes.grid(axis="y")
    legend_below(axes, 4, handlelength=1.3)


def _depths_of_two_runs(figure: Figure, matches: pd.DataFrame) -> None:
    latest = matches["previous_date"].max() if len(matches) else "the earlier run"
    chosen = flags(matches["previous_date"] == latest)
    # Where several defects have merged into one, only the deepest of them compares with it.
    deepest = matches[chosen].groupby("feature_id", sort=False)[["previous_depth_pct", "depth_pct"]].max()
    then, now = floats(deepest["previous_depth_pct"]), floats(deepest["depth_pct"])
    axes = panel(
        figure, (0.75, 0.9, 4.55, 2.8), "Depths as reported", f"Depth on {latest} (% of wall)", "Depth now (%)"
    )
    top = min(100.0, 10 + np.nanmax(np.fmax(then, now), initial=30.0))
    axes.set(xlim=(0, top), ylim=(0, top))
    axes.grid()
    dots(axes, then, now, "Matched defect", BLUE, 2.8)
    axes.plot([0, top], [0, top], color=INK, linewidth=0.9, linestyle="--", label="No change")
    legend_below(axes, 2)


def rates(result: Result) -> Figure:
    figure, unit, settings = Figure(figsize=(WIDTH, 2.6)), result.units.rate, result.settings
    axes = panel(figure, (0.75, 0.9, 10, 1.4), "Rates used", f"Mean rate ({unit.symbol})", "Defects")
    sources = (
        ("matched", "Matched", BLUE),
        ("neighbourhood", "From neighbours", PALE_BLUE),
        ("age", "From age", MUTED),
    )
    rate = floats(result.defects["growth_mean_mm_per_year"]) / unit.size
    groups = [
        (rate[result.assessed & result.having("growth_source", source) & np.isfinite(rate)], label, colour)
        for source, label, colour in sources
    ]
    assumed = settings.uncertainty.depth_growth_or_default.mean / unit.size
    fastest = max(values.max(initial=0.0) for values, _, _ in groups)
    top = 1.08 * max(assumed, fastest, 0.01 / unit.size)
    edges, below = np.linspace(0, top, 31), np.zeros(30)
    for values, label, colour in groups:
        above = below + np.histogram(values, edges)[0]
        if len(values):
            axes.stairs(above, edges, baseline=below, fill=True, color=colour, label=label)
        below = above
    axes.set(xlim=(0, top), ylim=(0, 1.08 * max(below.max(), 5)))
    if below.any():
        dots(axes, np.array([fastest]), np.zeros(1), "Fastest", ORANGE, 6, "D")
    if settings.growth.law == "linear":
        axes.axvline(assumed, color=INK, linewidth=0.9, linestyle="--", label="Settings")
    axes.yaxis.set_major_formatter(lambda count, _: f"{count / 1000:g}k" if count >= 1000 else f"{count:g}")
    axes.grid(axis="y")
    legend_below(axes, 5, handlelength=1.3)
    return figure
