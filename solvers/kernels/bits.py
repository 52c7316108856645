"""The processor's instructions for finding a set bit in a word."""

from typing import Any

from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from .compiler import inline, wide


@inline
def lowest_bit(word: Any) -> int:
    """Return the position of the lowest set bit, counted from 0. The word must not be 0."""
    return wide(trailing_zeros(word))


@inline
def highest_bit(word: Any) -> int:
    """Return the position of the highest set bit, counted from 0. The word must not be 0."""
    return 63 - wide(leading_zeros(word))
