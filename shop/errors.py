"""Defines the errors whose messages are meant for users."""


class RetaktError(Exception):
    """Raised when something fails for a reason that the message explains."""


class InputError(RetaktError, ValueError):
    """Raised for bad input. The message names the file, the place and the cause."""


class EventError(InputError):
    """Raised when an event is refused. The state is then unchanged."""
