"""Target failure probabilities (Lee and Kim, Table 3, after DNV). piperel reads them as annual and per km."""

from typing import Literal

SafetyClass = Literal["low", "normal", "high"]
LimitStateClass = Literal["serviceability", "ultimate", "fatigue", "accidental"]

_TARGETS: dict[LimitStateClass, dict[SafetyClass, float]] = {
    "serviceability": {"low": 1e-2, "normal": 1e-3, "high": 1e-3},
    "ultimate": {"low": 1e-3, "normal": 1e-4, "high": 1e-5},
    "fatigue": {"low": 1e-3, "normal": 1e-4, "high": 1e-5},
    "accidental": {"low": 1e-4, "normal": 1e-5, "high": 1e-5},
}


def target_pf(safety_class: SafetyClass, limit_state: LimitStateClass = "ultimate") -> float:
    return _TARGETS[limit_state][safety_class]
