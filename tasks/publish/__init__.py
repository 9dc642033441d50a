"""The aggregate-and-publish stage: from solved batches to a result in the store."""

from piperel.reliability.moves import names_of

__getattr__ = names_of("piperel.tasks.publish.result")
