"""Charts of the probabilities: by distance and year, and against the target."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from piperel.data.store.records import ResultRecord
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.tasks.report.pictures.canvas import (
    BLUE,
    INK,
    MUTED,
    ORANGE,
    PALE_BLUE,
    PURPLE,
    RUST,
    WIDTH,
    chart_style,
    distance_axis,
    dots,
    encode,
    legend_below,
    panel,
)
from piperel.tasks.report.result import Result, floats

_BANDS = {
    "Under 1/10 of target": "#eaf2f9",
    "Within target": "#c0d8ed",
    "Over target": "#f0a848",
    "Over 10×": "#dd8433",
    "Over 100×": "#c4622a",
    "Over 1,000×": "#a04424",
    "No figure": PURPLE,
}
_BAND_ENDS = np.array([0.1, 1, 10, 100, 1000, np.inf])  # times the target; NaN sorts after them all
MOST_COLUMNS = 300
_YEARS = "Years after the inspection"


def overview_png(record: ResultRecord, tables: Mapping[str, pd.DataFrame]) -> bytes:
    """The heat map beside the curves. It needs only `summary`, `segments`, `segment_pf` and `line_pf`."""
    result = Result(record, tables)
    with chart_style():
        figure = Figure(figsize=(WIDTH, 3.7))
        distance = f"Distance ({result.units.axis.symbol})"
        heat = panel(figure, (0.75, 1.1, 5.2, 2.25), "Annual probability per km, without digging", distance, _YEARS)
        legend_below(heat, 4, handles=_heat_map(heat, result, "pf_annual_per_km"), handlelength=1.5)
        _annual_curves(figure, (6.95, 1.1, 3.85, 2.25), result)
        return encode(figure, "png", dpi=90)


def heat_maps(result: Result) -> Figure:
    """Without digging and, where there is a plan, with it."""
    digs, unit = result.tables["repairs"], result.units.axis
    distance, height = f"Distance ({unit.symbol})", 2.0 if len(digs) else 2.6
    figure = Figure(figsize=(WIDTH, 5.85 if len(digs) else 3.8))
    bottom = figure.get_figheight() - 0.3 - height
    axes = panel(figure, (0.75, bottom, 10, height), "Without digging", "" if len(digs) else distance, _YEARS)
    handles: list[Patch | Line2D] = [*_heat_map(axes, result, "pf_annual_per_km")]
    if len(digs):
        axes = panel(
            figure,
            (0.75, 0.9, 10, height),
            "With the plan's digs made, to just past the next inspection",
            distance,
            _YEARS,
        )
        _heat_map(axes, result, "pf_annual_per_km_after_plan")
        axes.set_ylim(-0.5, min(result.settings.plan_years + 3, result.settings.assessment.years) + 0.5)
        dots(axes, floats(digs["distance_m"]) / unit.size, floats(digs["due_year"]), "Dig due", INK, 5.5, "v")
        handles += [line for line in axes.lines if line.get_label() == "Dig due"]
    legend_below(axes, len(handles), handles=handles, handlelength=1.5)
    return figure


def curves(result: Result) -> Figure:
    figure = Figure(figsize=(WIDTH, 4.2))
    _annual_curves(figure, (0.75, 1.1, 4.55, 2.8), result)
    _line_curves(figure, (6.2, 1.1, 4.55, 2.8), result)
    return figure


def bands(pf: Floats, target: float) -> Ints:
    """Each segment's band in each year. Beyond a few hundred, a column shows the worst of its segments."""
    band = np.searchsorted(_BAND_ENDS * target, pf)
    columns = min(len(pf), MOST_COLUMNS)
    return np.maximum.reduceat(band, np.arange(columns) * len(pf) // columns, axis=0) if columns else band


def _heat_map(axes: Axes, result: Result, column: str) -> list[Patch | Line2D]:
    settings, unit = result.settings, result.units.axis
    band = bands(result.by_segment(column), settings.assessment.target_pf)
    if not len(band):
        band = np.full((1, 1), len(_BANDS) - 1)
    end_m = max(len(result.segments), 1) * settings.assessment.segment_length_m
    pixels = to_rgba_array(list(_BANDS.values()), alpha=1)[band.T]
    extent = (0, end_m / unit.size, -0.5, settings.assessment.years + 0.5)
    axes.imshow(pixels, extent=extent, origin="lower", aspect="auto", interpolation="none")
    distance_axis(axes, 0, result.summary["length_m"], unit)  # the last segment may be cut short
    axes.yaxis.set_major_locator(_whole_years())
    inspection = axes.axhline(settings.plan_years + 0.5, color=INK, gapcolor="white", linewidth=1, linestyle="--")
    inspection.set_label("Next inspection")
    shown = list(_BANDS.items())[: max(band.max() + 1, len(_BANDS) - 1)]
    return [*(Patch(facecolor=fill, edgecolor=MUTED, linewidth=0.3, label=name) for name, fill in shown), inspection]


def _annual_curves(figure: Figure, box: tuple[float, float, float, float], result: Result) -> None:
    axes = panel(figure, box, "Against the target", _YEARS, "Annual probability per km")
    target = result.settings.assessment.target_pf

    undug, dug = (result.by_segment(name) for name in ("pf_annual_per_km", "pf_annual_per_km_after_plan"))
    if not len(undug):
        undug = dug = np.full((1, undug.shape[1]), np.nan)
    lines = [("Worst segment", undug.max(axis=0), RUST, "-")]
    if result.summary["digs"]:
        lines.append(("Worst, with the digs", dug.max(axis=0), BLUE, "-."))
    # The line's own figure is 1 once a failure somewhere is certain, which would lift it above its worst segment.
    lines.append(("Average segment", undug.mean(axis=0), MUTED, ":"))
    _draw_curves(axes, lines, result, target / 1000)
    axes.axhline(np.log10(target), color=INK, linewidth=1.1)
    axes.text(1, np.log10(target), "Target", ha="right", va="bottom", transform=axes.get_yaxis_transform())
    axes.axvline(result.settings.plan_years, color=INK, linewidth=0.9, linestyle="--", label="Next inspection")
    legend_below(axes, 2)


def _line_curves(figure: Figure, box: tuple[float, float, float, float], result: Result) -> None:
    axes = panel(figure, box, "The whole line, by threat, without digging", _YEARS, "Cumulative probability")
    lines = [
        ("Known defects", _by_year(result, "pf_defects"), BLUE, "-"),
        ("Third-party damage", _by_year(result, "pf_mechanical"), ORANGE, "--"),
        ("New corrosion", _by_year(result, "pf_new_corrosion"), MUTED, "-."),
    ]
    floor = result.settings.assessment.target_pf / 1000
    _draw_curves(axes, lines, result, floor)
    low, high = (np.log10(np.maximum(_by_year(result, name), floor)) for name in ("pf_lower", "pf_independent"))
    label = "Worst defect to all independent"
    axes.fill_between(np.arange(len(low)), low, high, color=PALE_BLUE, alpha=0.45, linewidth=0, label=label)
    legend_below(axes, 2)


def _by_year(result: Result, column: str) -> Floats:
    return floats(result.tables["line_pf"].set_index("year")[column].reindex(range(result.summary["years"] + 1)))


def _draw_curves(axes: Axes, lines: list[tuple[str, Floats, str, str]], result: Result, floor: float) -> None:
    """Exponents on a linear axis, which draws several times faster than a logarithmic one."""
    years, lowest = result.settings.assessment.years, round(np.log10(floor))
    for label, pf, colour, dashes in lines:
        exponent = np.log10(np.maximum(pf, floor))
        axes.plot(exponent, color=colour, linestyle=dashes, linewidth=1.7, label=label, marker="" if years else "o")
    ticks = range(lowest, 1)
    labels = [f"{'≤' if tick == lowest else ''}{10.0**tick:.0e}" if tick else "1" for tick in ticks]
    axes.set_yticks(ticks, labels)
    axes.set(xlim=(0, years) if years else (-0.5, 0.5), ylim=(lowest - 0.15, 0.15))
    axes.xaxis.set_major_locator(_whole_years())
    axes.grid(axis="y")
    missing = np.concatenate([np.flatnonzero(np.isnan(pf)) for _, pf, _, _ in lines]).astype(float)
    dots(axes, missing, np.zeros_like(missing), "No figure", PURPLE, 6, "x")


def _whole_years() -> MaxNLocator:
    return MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
