"""Errors that users can mend. The command line shows them without a traceback."""


class InputError(ValueError):
    """A listing or a setting is wrong. The message names the file, the row or key, and the mend."""


class OperationError(RuntimeError):
    """The input is fine, but the store, the cluster or the server is not."""


class UnreadableError(InputError, OperationError):
    """A file is locked, still being written, or behind an expired token.

    That says nothing of its content and may pass, like any OperationError. To retry such faults, catch that first.
    """
