"""Charts of the probabilities: by distance and year, and against the target."""

import io
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from PIL import Image

from piperel.data.store.records import ResultRecord
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.basics.probability import hazard_of, pf_of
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
from piperel.tasks.report.result import AFTER_PLAN, TARGETS, Result, floats
from piperel.tasks.report.tables.threats import THREAT_NAMES

BANDS = {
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
        heat = panel(
            figure, (0.75, 1.1, 5.2, 2.25), "Bursts and leaks against their targets, without digging", distance, _YEARS
        )
        legend_below(heat, 4, handles=_heat_map(heat, result), handlelength=1.5)
        _annual_curves(figure, (6.95, 1.1, 3.85, 2.25), result)
        drawn = Image.open(io.BytesIO(encode(figure, "tiff", dpi=90)))  # which spends no time on packing
    buffer = io.BytesIO()
    drawn.convert("RGB").quantize(dither=Image.Dither.NONE).save(buffer, "png")  # Prefect keeps it in its database
    return buffer.getvalue()


def heat_maps(result: Result) -> Figure:
    """Without digging and, where there is a plan, with it."""
    digs, unit = result.tables["repairs"], result.units.axis
    distance, height = f"Distance ({unit.symbol})", 2.0 if len(digs) else 2.6
    figure = Figure(figsize=(WIDTH, 5.85 if len(digs) else 3.8))
    bottom = figure.get_figheight() - 0.3 - height
    axes = panel(figure, (0.75, bottom, 10, height), "Without digging", "" if len(digs) else distance, _YEARS)
    handles: list[Patch | Line2D] = [*_heat_map(axes, result)]
    if len(digs):
        axes = panel(
            figure,
            (0.75, 0.9, 10, height),
            "With the plan's digs made, to just past the next inspection",
            distance,
            _YEARS,
        )
        _heat_map(axes, result, AFTER_PLAN)
        axes.set_ylim(-0.5, min(result.settings.plan_years + 3, result.settings.assessment.years) + 0.5)
        dots(axes, floats(digs["distance_m"]) / unit.size, floats(digs["due_year"]), "Dig due", INK, 5.5, "v")
        handles += [line for line in axes.lines if line.get_label() == "Dig due"]
    legend_below(axes, len(handles), handles=handles, handlelength=1.5)
    return figure


def curves(result: Result) -> Figure:
    figure = Figure(figsize=(WIDTH, 4.35))
    _annual_curves(figure, (0.75, 1.25, 4.55, 2.8), result)
    _line_curves(figure, (6.2, 1.25, 4.55, 2.8), result)
    return figure


def failures(result: Result) -> Figure:
    """Until twice the next inspection's year, beyond which the count would hide the years that matter."""
    figure, last = Figure(figsize=(WIDTH, 3.4)), min(max(2 * result.settings.plan_years, 10), result.summary["years"])
    axes = panel(figure, (0.75, 0.95, 10, 2.15), "Corrosion failures to expect, without digging", _YEARS, "Failures")
    expected, low, high = (_by_year(result, f"failures_{name}")[: last + 1] for name in ("expected", "low", "high"))
    axes.fill_between(np.arange(last + 1), low, high, color=PALE_BLUE, alpha=0.45, linewidth=0, label="5% to 95%")
    axes.plot(expected, color=BLUE, label="Expected")
    axes.axvline(result.settings.plan_years, color=INK, linewidth=0.9, linestyle="--", label="Next inspection")
    axes.set(xlim=(0, max(last, 1)), ylim=(0, None))
    axes.xaxis.set_major_locator(_whole_years())
    legend_below(axes, 3, handlelength=1.6)
    return figure


def bands(pf: Floats, target: float) -> Ints:
    """Each segment's band in each year. Beyond a few hundred, a column shows the worst of its segments."""
    band = np.searchsorted(_BAND_ENDS * target, pf)
    columns = min(len(pf), MOST_COLUMNS)
    return np.maximum.reduceat(band, np.arange(columns) * len(pf) // columns, axis=0) if columns else band


def _heat_map(axes: Axes, result: Result, plan: str = "") -> list[Patch | Line2D]:
    settings, unit, (start_m, end_m) = result.settings, result.units.axis, result.extent_m
    times = result.times_target(plan)
    band = bands(np.where(result.not_inspected[:, None] & (times <= 1), np.nan, times), 1.0)
    if not len(band):
        band = np.full((1, settings.assessment.years + 1), len(BANDS) - 1)
    pixels, top = to_rgba_array(list(BANDS.values()), alpha=1)[band.T], settings.assessment.years + 0.5
    first_m, count = min(result.segments["start_m"], default=0.0), len(result.segments)
    spans = [(pixels, first_m, first_m + count * settings.assessment.segment_length_m if count else end_m)]
    if start_m < first_m:  # the first segment also takes what lies before 0
        spans.append((pixels[:, :1], start_m, first_m))
    for image, left, right in spans:
        extent = (left / unit.size, right / unit.size, -0.5, top)
        axes.imshow(image, extent=extent, origin="lower", aspect="auto", interpolation="none")
    distance_axis(axes, start_m, end_m, unit)
    axes.yaxis.set_major_locator(_whole_years())
    inspection = axes.axhline(settings.plan_years + 0.5, color=INK, gapcolor="white", linewidth=1, linestyle="--")
    inspection.set_label("Next inspection")
    shown = list(BANDS.items())[: max(band.max() + 1, len(BANDS) - 1)]
    return [*(Patch(facecolor=fill, edgecolor=MUTED, linewidth=0.3, label=name) for name, fill in shown), inspection]


def _annual_curves(figure: Figure, box: tuple[float, float, float, float], result: Result) -> None:
    """Where targets vary by segment, no one line could stand for them, so each segment is divided by its own."""
    varies = any(len(np.unique(result.targets(outcome))) != 1 for outcome in TARGETS)
    scale = "Annual probability ÷ its target" if varies else "Annual probability per km"
    axes = panel(figure, box, "The worst segment of each year", _YEARS, scale)

    def worst(outcome: str, plan: str = "") -> Floats:
        pf = result.annual(outcome, plan) / (result.targets(outcome)[:, None] if varies else 1.0)
        return np.asarray(pf.max(axis=0)) if len(pf) else np.full(pf.shape[1], np.nan)

    looks = {"burst": ("Bursts", RUST), "leak": ("Small leaks", BLUE)}
    lines = [(name, worst(outcome), colour, "-") for outcome, (name, colour) in looks.items()]
    lines.append(("Ruptures", worst("rupture"), MUTED, ":"))
    if result.summary["digs"]:
        lines += [(f"{name}, dug", worst(one, AFTER_PLAN), colour, "--") for one, (name, colour) in looks.items()]
    targets = [("Target", 1.0, INK)]
    if not varies:
        targets = [(f"Target, {one}s", result.targets(one)[0], colour) for one, (_, colour) in looks.items()]
    _draw_curves(axes, lines, result, min(target for _, target, _ in targets) / 1000, 4 if varies else 0)
    for (name, target, colour), side in zip(targets, ("top", "bottom"), strict=False):
        axes.axhline(np.log10(target), color=colour, linewidth=0.9)
        axes.text(
            1,
            np.log10(target) + (0.03 if side == "bottom" else -0.1),
            name,
            ha="right",
            va=side,
            color=colour,
            transform=axes.get_yaxis_transform(),
        )
    axes.axvline(result.settings.plan_years, color=INK, linewidth=0.9, linestyle="--", label="Next inspection")
    legend_below(axes, 3, handlelength=1.6)


def _line_curves(figure: Figure, box: tuple[float, float, float, float], result: Result) -> None:
    axes = panel(figure, box, "The whole line, by threat, without digging", _YEARS, "Cumulative probability")
    lines = [
        ("Known defects", _by_year(result, "pf_defects"), BLUE, "-"),
        ("Third-party damage", _by_year(result, "pf_mechanical"), ORANGE, "--"),
        ("New corrosion", _by_year(result, "pf_new_corrosion"), MUTED, "-."),
    ]
    threats = result.table("threat_pf")
    if threats["threat"].nunique() > 1:
        for (threat, name), colour in zip(THREAT_NAMES.items(), (INK, RUST, PURPLE), strict=True):
            if len(rows := threats[threats["threat"] == threat]):
                hazard = np.bincount(rows["year"].to_numpy(dtype=np.int64), hazard_of(floats(rows["pf"])))
                lines.append((name.partition(" with")[0], pf_of(hazard.astype(float)), colour, ":"))
    floor = result.settings.assessment.target_pf / 1000
    _draw_curves(axes, lines, result, floor)
    low, high = (np.log10(np.maximum(_by_year(result, name), floor)) for name in ("pf_lower", "pf_independent"))
    label = "Bounds"
    axes.fill_between(np.arange(len(low)), low, high, color=PALE_BLUE, alpha=0.45, linewidth=0, label=label)
    legend_below(axes, 3, handlelength=1.6)


def _by_year(result: Result, column: str) -> Floats:
    return floats(result.tables["line_pf"].set_index("year")[column].reindex(range(result.summary["years"] + 1)))


def _draw_curves(
    axes: Axes, lines: list[tuple[str, Floats, str, str]], result: Result, floor: float, top: int = 0
) -> None:
    """Exponents on a linear axis, which draws several times faster than a logarithmic one."""
    years, lowest = result.settings.assessment.years, round(np.log10(floor))
    for label, pf, colour, dashes in lines:
        exponent = np.log10(np.clip(pf, floor, 10.0**top))
        axes.plot(exponent, color=colour, linestyle=dashes, linewidth=1.7, label=label, marker="" if years else "o")
    ticks = range(lowest, top + 1)
    labels = [f"{10.0**tick:,g}" if top or not tick else f"{10.0**tick:.0e}" for tick in ticks]
    labels[0], labels[-1] = f"≤{labels[0]}", "≥" * bool(top) + labels[-1]
    axes.set_yticks(ticks, labels)
    axes.set(xlim=(0, years) if years else (-0.5, 0.5), ylim=(lowest - 0.15, top + 0.15))
    axes.xaxis.set_major_locator(_whole_years())
    axes.grid(axis="y")
    missing = np.concatenate([np.flatnonzero(np.isnan(pf)) for _, pf, _, _ in lines]).astype(float)
    dots(axes, missing, np.full_like(missing, top), "No figure", PURPLE, 6, "x")


def _whole_years() -> MaxNLocator:
    return MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
