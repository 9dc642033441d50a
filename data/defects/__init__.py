"""From a listing's features to the defects that are assessed."""

from piperel.reliability.moves import names_of

__getattr__ = names_of("piperel.data.defects.build")
