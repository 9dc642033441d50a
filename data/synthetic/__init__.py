"""Generated lines whose truth is known."""

from piperel.reliability.moves import names_of

__getattr__ = names_of("piperel.data.synthetic.lines")
