"""Pure numerics. The names below load on first use, so that importing one formula does not import scipy.stats."""

from importlib import import_module
from typing import TYPE_CHECKING

from piperel.reliability.moves import serve_old_names

if TYPE_CHECKING:
    from piperel.reliability.basics.distributions import Distribution
    from piperel.reliability.solvers.result import Result
    from piperel.reliability.solvers.solve import solve

__all__ = ["Distribution", "Result", "solve"]

_HOMES = {"Distribution": "basics.distributions", "Result": "solvers.result", "solve": "solvers.solve"}

serve_old_names()


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
