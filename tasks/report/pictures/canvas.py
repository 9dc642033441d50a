"""What all charts share: the style, the frame, and the drawing of very many points.

No chart holds text from a listing or the settings.
"""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from piperel.reliability.basics.arrays import Floats
from piperel.tasks.report.units import Unit

# Blue against orange, each with its own lightness, holds under the common kinds of colour blindness and in grey.
INK, MUTED, RULE = "#1c2733", "#5b6876", "#dde2e8"
PALE_BLUE, BLUE, ORANGE, RUST, PURPLE = "#9dbfdb", "#1f5f99", "#e8912d", "#a5330b", "#6a3d9a"

WIDTH = 11.0  # inches, as are all sizes here
_CELLS_AN_INCH = 50
_FEW_DOTS, _MANY_DOTS = 30, 3000
_STYLE: dict[Any, Any] = {
    "font.sans-serif": ["Helvetica Neue", "Arial", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,  # a fixed place spares measuring every label
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "legend.columnspacing": 1.3,
    "legend.handletextpad": 0.5,
    "path.simplify": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "piperel",
}
_STYLE_LOCK = threading.RLock()


@contextmanager
def chart_style() -> Iterator[None]:
    """Matplotlib's settings are global, so threads take turns, and the user's own settings have no say."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    with _STYLE_LOCK, mpl.rc_context(defaults | _STYLE):
        yield


def panel(figure: Figure, box: tuple[float, float, float, float], title: str, x: str, y: str) -> Axes:
    """Axes at (left, bottom, width, height). Placing all by hand is much faster than a layout engine."""
    axes = figure.add_axes(tuple(np.divide(box, np.tile(figure.get_size_inches(), 2))))
    axes.set(title=title, xlabel=x, ylabel=y)
    axes.xaxis.set_label_coords(0.5, -0.28 / box[3])
    axes.yaxis.set_label_coords(-0.55 / box[2], 0.5)
    return axes


def legend_below(axes: Axes, columns: int, **options: Any) -> None:
    height = axes.bbox.height / axes.figure.dpi
    axes.legend(loc="upper left", bbox_to_anchor=(0, -0.52 / height), ncols=columns, borderaxespad=0, **options)


def distance_axis(axes: Axes, start_m: float, end_m: float, unit: Unit) -> None:
    axes.set_xlim(start_m / unit.size, end_m / unit.size)
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.10g}")


def dots(axes: Axes, x: Floats, y: Floats, label: str, colour: str, size: float, marker: str = "o") -> None:
    """Draw one of the points in each small cell, so that a million cost little and a lone one is never lost.

    Set the limits first. A point beyond them is drawn at the edge, and a later call draws over an earlier one.
    """
    known = ~(np.isnan(x) | np.isnan(y))
    if not known.any():
        return
    (left, right), (low, high) = axes.get_xlim(), sorted(axes.get_ylim())
    x, y = np.clip(x[known], left, right), np.clip(y[known], low, high)
    across, up = (int(side / axes.figure.dpi * _CELLS_AN_INCH) for side in axes.bbox.size)
    cells = np.full((across + 1, up + 1), -1)
    column, row = (x - left) / (right - left) * across, (y - low) / (high - low) * up
    cells[column.astype(int), row.astype(int)] = np.arange(len(x))
    kept = cells[cells >= 0]
    edge = 1.3 if marker in "x+" else 0.0
    look: dict[str, Any] = {
        "color": colour,
        "marker": marker,
        "markersize": size,
        "markeredgewidth": edge,
        "linestyle": "",
    }
    if marker == "o" and _FEW_DOTS < len(kept) <= _MANY_DOTS:
        # One path of very short, round strokes is written many times faster than a marker for each.
        strokes = np.repeat([x[kept], y[kept]], 3, axis=1) + np.tile(
            [[0, 1e-5 * (right - left), np.nan], [0, 0, 0]], len(kept)
        )
        axes.plot(*strokes, color=colour, linewidth=size, solid_capstyle="round", clip_on=False, snap=False)
        kept = kept[:1]  # for the legend
    axes.plot(x[kept], y[kept], label=label, clip_on=False, rasterized=len(kept) > _MANY_DOTS, **look)


def encode(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()
