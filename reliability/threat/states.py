"""The variables that defects share, as a small set of states.

A state is a cell of the joint's wall and a load: pressure over MAOP, divided by the joint's strength and wall relative
to their medians. Given the state, the defects of a joint are independent. Given the pressure, joints are.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.quadrature import WallRule
from piperel.reliability.basics.quantiles import Quantiles

LOWEST_PRESSURE_SCALE = 0.3  # the states reach down to this share of MAOP


@dataclass(frozen=True, eq=False)
class SharedStates:
    """State number `cell * len(log_loads) + load`."""

    wall: WallRule
    log_loads: Floats
    log_pressure: Quantiles  # of pressure over MAOP
    log_pressures: Floats  # the nodes over which it is integrated
    given_pressure: Floats  # [pressure node, state]: the probability of each state

    @cached_property
    def pressure_weights(self) -> Floats:
        return np.asarray(self.pressure_weights_at(np.ones(1))[0])

    @cached_property
    def weights(self) -> Floats:
        """The probability of each state."""
        return self.pressure_weights @ self.given_pressure

    def pressure_weights_at(self, scales: Floats) -> Floats:
        """[scale, pressure node], were MAOP multiplied by each scale."""
        return self.log_pressure.node_weights(self.log_pressures - np.log(scales)[:, None])
