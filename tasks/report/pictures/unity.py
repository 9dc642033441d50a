"""The unity plot: the tool's depths against the field's, for one run."""

import math

import pandas as pd

_SIDE, _LEFT, _TOP = 340, 52, 14
_INK, _RULE, _BLUE, _RUST = "#1c2733", "#dde2e8", "#1f5f99", "#a5330b"


def unity_svg(pairs: pd.DataFrame) -> str:
    """An SVG image of one run's rows of the `unity` table, of which there must be some. It holds no user's text."""
    deepest = max(pairs["reported_depth_pct"].max(), pairs["field_depth_pct"].max())
    most = min(100, 20 * math.ceil((deepest + 5) / 20))
    tolerance = min(float(pairs["tolerance_pct"].median()), most)

    def at(field: float, reported: float) -> tuple[float, float]:
        return round(_LEFT + field / most * _SIDE, 1), round(_TOP + (1 - reported / most) * _SIDE, 1)

    def path(*points: tuple[float, float], look: str) -> str:
        return '<path d="M' + "L".join("{} {}".format(*at(*point)) for point in points) + f'" {look}/>'

    def text(x: float, y: float, words: object, anchor: str = "middle", more: str = "") -> str:
        return f'<text x="{x}" y="{y}" text-anchor="{anchor}" {more}>{words}</text>'

    def mark(x: float, y: float, within: bool) -> str:
        if within:
            return f'<circle cx="{x}" cy="{y}" r="3.2" fill="{_BLUE}" fill-opacity=".75"/>'
        return f'<path d="M{x} {y}m-3.5 -3.5l7 7m0 -7l-7 7" stroke="{_RUST}" stroke-width="1.8"/>'

    bottom, rest = _TOP + _SIDE, most - tolerance
    band = ((0, 0), (tolerance, 0), (most, rest), (most, most), (rest, most), (0, tolerance))
    parts = [path(*band, look='fill="#e6eff7"')]
    for tick in range(0, most + 1, 10 if most > 20 else 5):
        parts += [
            path(*ends, look=f'stroke="{_RULE}"') for ends in (((tick, 0), (tick, most)), ((0, tick), (most, tick)))
        ]
        parts += [text(at(tick, 0)[0], bottom + 15, tick), text(_LEFT - 6, at(0, tick)[1] + 4, tick, "end")]
    parts.append(path((0, 0), (most, most), look=f'stroke="{_INK}"'))
    points = pairs[["field_depth_pct", "reported_depth_pct", "within_tolerance"]].drop_duplicates()
    parts += [mark(*at(field, reported), within) for field, reported, within in points.itertuples(index=False)]
    within = int(pairs["within_tolerance"].sum())
    parts += [
        text(_LEFT + 6, _TOP + 15, "Tool reads deep", "start", 'font-style="italic"'),
        text(_LEFT + _SIDE - 6, bottom - 8, "Tool reads shallow", "end", 'font-style="italic"'),
        text(_LEFT + _SIDE / 2, bottom + 33, "Field depth (% of wall)"),
        text(-_TOP - _SIDE / 2, 16, "Reported depth (% of wall)", more='transform="rotate(-90)"'),
        mark(_LEFT + 4, bottom + 50, True),
        text(_LEFT + 13, bottom + 54, f"Within tolerance (typically ±{tolerance:.0f}%): {within:,}", "start"),
        mark(_LEFT + 256, bottom + 50, False),
        text(_LEFT + 265, bottom + 54, f"Outside: {len(pairs) - within:,}", "start"),
    ]
    width, height = _LEFT + _SIDE + 18, bottom + 64
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}" '
        f'role="img" font-family="Helvetica Neue, Arial, Liberation Sans, sans-serif" font-size="12" fill="{_INK}">'
        f"<title>Reported depths against field depths</title>{''.join(parts)}</svg>"
    )
