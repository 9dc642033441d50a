"""The solve stage: one batch's probabilities and decisions."""

from piperel.reliability.moves import names_of

__getattr__ = names_of("piperel.tasks.solve.batch")
