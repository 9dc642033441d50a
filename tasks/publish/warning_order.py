"""The order of a result's warnings: by how much of the answer each could change."""

import re
from collections.abc import Collection, Iterable

_UNKNOWN = "^$"  # where a warning that matches nothing goes, so that a new one is not buried
_GRAVEST_FIRST = [
    re.compile(pattern)
    for pattern in (
        # The whole verdict
        r"^NOT INSPECTED|^The forecast from .* too hopeful|^True depths could not be inferred|reject",
        r"^The forecast from |earlier runs were refused|degraded data|far less metal loss",
        # The digs of a stretch, or of one threat
        r"unaccounted for|graver than the latest|taken not to have seen|(is|are) too low|^No probability covers",
        _UNKNOWN,
        r"was not assessed|checked against other calculations",
        # Single defects, already treated on the safe side
        r"is not credited to|end of the sleeve|not taken as repaired|are grouped into joints",
        # No figure
        r"easting and northing|north of the equator",
    )
]


def by_consequence(warnings: Iterable[str], doubts: Collection[str] = ()) -> tuple[str, ...]:
    """`doubts` are those about what the reader did not understand, which comes first. Equals keep their order."""

    def rank(warning: str) -> int:
        if warning in doubts:
            return -1
        found = (at for at, pattern in enumerate(_GRAVEST_FIRST) if pattern.search(warning))
        return next(found, _GRAVEST_FIRST.index(re.compile(_UNKNOWN)))

    return tuple(sorted(warnings, key=rank))
