"""Applies `--set name=value` to the parameters of a solver or a recipe."""

from collections.abc import Mapping
from typing import Any, TypeVar

import msgspec

from .errors import InputError

Parameters = TypeVar("Parameters", bound=msgspec.Struct)


def with_parameters(defaults: Parameters, changes: Mapping[str, Any], owner: str) -> Parameters:
    """Return a validated copy of the defaults with these values, which may be text. `owner` is for error messages."""
    values = msgspec.structs.asdict(defaults)
    if unknown := sorted(changes.keys() - values.keys()):
        raise InputError(f"{owner} has no parameter {unknown[0]!r}; it has {', '.join(values) or 'none'}")
    try:
        return msgspec.convert({**values, **changes}, type(defaults), strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"parameters of {owner}: {error}") from None


def describe_parameters(parameters: msgspec.Struct) -> str:
    """List the parameters as the NAME=VALUE words that `--set` takes."""
    values = msgspec.structs.asdict(parameters)
    return " ".join(f"{name}={'null' if value is None else value}" for name, value in values.items())
