"""Looking up, for each row of a listing, what the sections and the listing itself say of its place."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from piperel.data.errors import InputError
from piperel.data.frames import numbers_in
from piperel.data.settings.operation.sections import Section
from piperel.data.wording import counted
from piperel.reliability.basics.arrays import Bools, Floats

ROUNDING = 0.01  # 24 in and 610 mm are one pipe


def first_given(values: Floats, otherwise: Floats | float) -> Floats:
    return np.where(np.isnan(values), otherwise, values)


class Stretches:
    """The edges of the sections cut the line into stretches, and each row of the listing lies in one."""

    def __init__(self, features: pd.DataFrame, sections: list[Section]) -> None:
        self.features, self.sections = features, sections
        self.distance = features["distance_m"].to_numpy(dtype=float)
        self.warnings: list[str] = []
        edges = np.unique([edge for one in sections for edge in (one.start_m, one.end_m) if edge is not None])
        # Stretch 0 lies before every edge, and the last one after them. Neither is in a section.
        self.stretch = np.searchsorted(edges, self.distance, side="right")
        self.spans = [slice(*np.searchsorted(edges, [one.start_m or 0, one.end_m or 0]) + 1) for one in sections]
        self.count = len(edges) + 1

    def stated(self, key: str, value_of: Callable[[Section], float | None]) -> Floats:
        """What the sections state at each row, or NaN. Two may overlap as long as they do not disagree."""
        values, source = np.full(self.count, np.nan), np.zeros(self.count, dtype=np.int64)
        for number, (section, span) in enumerate(zip(self.sections, self.spans, strict=True)):
            if (value := value_of(section)) is None:
                continue
            if (differs := ~np.isnan(values[span]) & ~np.isclose(values[span], value, atol=0)).any():
                other = self.sections[source[span][differs][0]]
                raise InputError(
                    f"the sections {other.label!r} and {section.label!r} overlap, and differ in {key}; "
                    "end one where the other starts"
                )
            values[span], source[span] = value, number
        return np.asarray(values[self.stretch])

    def names(self) -> pd.Series:
        names: list[list[str]] = [[] for _ in range(self.count)]
        for section, span in zip(self.sections, self.spans, strict=True):
            for held in names[span]:
                held.append(section.label)
        joined = pd.array(["; ".join(held) or None for held in names], dtype="str")
        return pd.Series(joined.take(self.stretch), index=self.features.index)

    def listed(self, column: str, *, interpolate: bool = False) -> Floats:
        """The listing's own values, carried downstream over its blanks. All NaN if it has none."""
        own = numbers_in(self.features, column)
        known = np.flatnonzero(~np.isnan(own + self.distance))
        if len(known) in (0, len(own)):
            return own
        known = known[np.argsort(self.distance[known], kind="stable")]
        before = np.maximum(np.searchsorted(self.distance[known], self.distance, side="right") - 1, 0)
        carried = np.interp(self.distance, self.distance[known], own[known]) if interpolate else own[known][before]
        return first_given(own, carried)

    def higher(self, column: str, key: str, unit: str, of_line: float) -> Floats:
        """A section's value, or else the line's. If [line] fits only part of the listing, its higher ones count."""
        stated, listed = self.stated(key, lambda one: getattr(one, column)), self.listed(column)
        settled = first_given(stated, of_line)
        above = listed > (1 + ROUNDING) * settled
        used = above & np.isnan(stated) & np.isclose(listed, of_line, rtol=ROUNDING).any()
        for rows, whose in ((used, "listing's"), (above & ~used, "settings'")):
            if rows.any():
                worst = np.flatnonzero(rows)[np.argmax((listed / settled)[rows])]
                self.warnings.append(
                    f"From {np.nanmin(self.distance[rows]):,.0f} m to {np.nanmax(self.distance[rows]):,.0f} m the "
                    f"listing's {key} is up to {listed[worst]:.4g} {unit} where the settings give {settled[worst]:.4g} "
                    f"{unit}, which makes an ERF about {listed[worst] / settled[worst]:.2f} times as high. "
                    f"The {whose} value is used; if that is wrong, state the right one under [line] or [[sections]]."
                )
        return np.where(used, listed, settled)

    def lower(self, column: str, key: str, stated: Floats, of_line: Bools) -> Floats:
        """A section's value where the listing gives none, and the lower of the two where it gives one."""
        listed = self.features[column].to_numpy(dtype=float)
        own = ~of_line & ~np.isnan(listed)
        if differ := int((own & (np.abs(listed - stated) > ROUNDING * stated)).sum()):
            self.warnings.append(f"The listing and a section differ in {key} on {counted(differ)}; the lower is used.")
        return np.where(own, np.fmin(listed, stated), first_given(stated, listed))
