"""The variables that defects share, as a small set of states.

A state is a cell of the joint's wall and a load: pressure over MAOP, divided by the joint's strength and wall relative
to their medians. Given the state, the defects of a joint are independent. Given the pressure, joints are.

Under the default model error, a joint with metal loss also shares sound pipe's error, which then divides the load too.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats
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
    weakness: tuple[Quantiles, ...] = ()  # by cell: log of the load over the pressure, with sound pipe's error in it

    def up_to(self, log_load_on_sound_pipe: float) -> "SharedStates":
        """The states for joints that are sure to burst at this load.

        Shallow defects all fail just short of it, so the loads crowd there. Otherwise such defects would seem to fail
        independently, and a joint with twenty of them would seem twenty times as likely to burst as one with one.
        """
        return _up_to(self, log_load_on_sound_pipe) if self.weakness and log_load_on_sound_pipe < np.inf else self

    @cached_property
    def pressure_weights(self) -> Floats:
        return np.asarray(self.pressure_weights_at(np.ones(1))[0])

    @cached_property
    def reached(self) -> Bools:
        """The pressure nodes that have any weight at MAOP. The others, which are most, serve only for a cut."""
        return np.asarray(self.pressure_weights != 0)

    @cached_property
    def reached_weights(self) -> Floats:
        return self.pressure_weights[self.reached]

    @cached_property
    def weights(self) -> Floats:
        """The probability of each state."""
        return self.pressure_weights @ self.given_pressure

    def pressure_weights_at(self, scales: Floats) -> Floats:
        """[scale, pressure node], were MAOP multiplied by each scale."""
        return self.log_pressure.node_weights(self.log_pressures - np.log(scales)[:, None])


@lru_cache(maxsize=512)
def _up_to(states: SharedStates, top: float) -> SharedStates:
    loads = [top]
    while loads[-1] > states.log_loads[0] - 0.1 or len(loads) % 16:  # compiled loops are quickest over whole vectors
        widest = 0.04 if loads[-1] > -0.3 else 0.08  # the lower loads serve only to find a lower pressure
        loads.append(loads[-1] - min(0.001 + 0.25 * (top - loads[-1]), widest))
    log_loads = np.array(loads[::-1])
    over_pressure = log_loads - states.log_pressures[:, None]
    cells = zip(states.weakness, states.wall.nodes[1], strict=True)
    given_pressure = np.hstack([mass * weakness.node_weights(over_pressure) for weakness, mass in cells])
    return replace(states, log_loads=log_loads, given_pressure=given_pressure)
