"""The errors a user is meant to read."""


class RetaktError(Exception):
    """Something failed for a reason that the message explains."""


class InputError(RetaktError, ValueError):
    """Bad input. The message names the file, the place and the cause."""


class EventError(InputError):
    """An event was refused, and the state is untouched."""
