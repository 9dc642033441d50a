"""The prepare stage: from a stored inspection to batches of defects."""

from piperel.reliability.moves import names_of

__getattr__ = names_of("piperel.tasks.prepare.batches")
