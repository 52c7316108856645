"""Normalises the values that machines send, so that they can be compared with those in the settings."""

Value = bool | int | float | str


class Unreadable(ValueError):
    """Raised when a message matches a rule, but does not hold the value that the rule looks for."""


PACKML_STATES = (
    "clearing stopped starting idle suspended execute stopping aborting aborted holding held "
    "unholding suspending unsuspending resetting completing complete"
)
PACKML_NAMES = {str(number): name for number, name in enumerate(PACKML_STATES.split(), start=1)}  # as in PackTags

# The way back from a fault leads through Stopped, where healthy machines are parked too. So Stopped and the states
# around it say nothing: the machine stays what it was. Suspended is starved or blocked, not broken.
PACKML_DOWN = frozenset({"aborting", "aborted", "holding", "held"})
PACKML_SILENT = frozenset({"0", "undefined", "clearing", "stopping", "stopped", "resetting"})
PACKML_UP = frozenset(PACKML_NAMES.values()) - PACKML_DOWN - PACKML_SILENT

_BOOLEANS = {"true": "1", "false": "0"}


def comparable(value: Value) -> str:
    """Return a value in a normal form, so that "RUN" equals " run", 6 equals 6.0 and "06", and true equals 1."""
    text = str(value).strip().casefold()
    try:
        number = float(text)
    except ValueError:
        return _BOOLEANS.get(text, text)
    return str(int(number)) if number.is_integer() and abs(number) < 2**53 else text
