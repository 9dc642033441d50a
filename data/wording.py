"""Putting counts, lists and other people's text into a message."""

from collections.abc import Iterable

MOST_SHOWN = 20


def quoted(text: object) -> str:
    """Someone else's text, safe to show on one line of a terminal."""
    words = " ".join(str(text or "").split())
    return repr(words if len(words) <= 80 else words[:77] + "...")


def some(items: Iterable[str], total: int | None = None) -> str:
    """The first few of a list."""
    listed = list(items)
    more = (total or len(listed)) - min(len(listed), MOST_SHOWN)
    return ", ".join(listed[:MOST_SHOWN]) + (f" and {more:,} more" if more else "")


def counted(count: int, noun: str = "row") -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def length_in_words(length_m: float) -> str:
    return f"{round(length_m / 1000, 2):,g} km" if length_m >= 1000 else _metres(length_m)


def span_in_words(start_m: float, end_m: float) -> str:
    start, end = _metres(start_m), _metres(end_m)
    return f"at {start}" if start == end else f"from {start} to {end}"


def _metres(distance_m: float) -> str:
    return f"{distance_m:,.1f}".removesuffix(".0") + " m"
