"""A study's charts as pictures."""

import io

import numpy as np
from matplotlib.figure import Figure

from piperel.tasks.studies.papers.reproduction import Chart

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#333333")  # Okabe and Ito's, for colour-blind eyes


def draw(chart: Chart) -> bytes:
    """A PNG file. Without pyplot, this needs no display and is safe in any thread."""
    figure = Figure(figsize=(6.4, 4.4), dpi=110, layout="constrained")
    axes = figure.subplots()
    for number, series in enumerate(chart.series):
        colour = _COLOURS[number % len(_COLOURS)]
        if series.style == "bars":
            width = 0.8 * np.min(np.diff(series.x), initial=0.06)
            axes.bar(series.x, series.y, width, color=colour, alpha=0.6, label=series.label)
        else:
            style = {"line": "-", "dashed": "--", "points": "os^"[number % 3]}[series.style]
            y = series.y if chart.log_floor is None else np.maximum(series.y, 1e-300)
            axes.plot(series.x, y, style, color=colour, label=series.label)
    if chart.level:
        axes.axhline(chart.level[1], color="#666666", linestyle=":", label=chart.level[0])
    if chart.log_floor is not None:
        highest = max(*(series.y.max() for series in chart.series), chart.level[1] if chart.level else 0.0)
        lowest = min(*(series.y.min() for series in chart.series), chart.level[1] if chart.level else 1.0)
        axes.set_ylim(max(chart.log_floor, lowest / 3), min(3 * max(highest, 10 * chart.log_floor), 1.5))
        axes.set_yscale("log")
    axes.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()
