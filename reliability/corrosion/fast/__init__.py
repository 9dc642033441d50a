"""The fast path: deterministic quadrature of the metal-loss model."""

from piperel.reliability.corrosion.fast.curves import failure_curves

__all__ = ["failure_curves"]
