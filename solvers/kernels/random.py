"""Random numbers for kernels (SplitMix64). Each worker owns a generator, so seeded runs repeat."""

import numpy as np

from ..problem import Array
from .compiler import inline


def new_generator(seed: int) -> Array:
    """Return the state of a new stream of random numbers."""
    # Only the first word is used; the rest keeps two workers' generators off one cache line.
    return np.full(16, seed, np.uint64)


@inline
def random_bits(generator: Array) -> np.uint64:
    """Return the next 64 bits of the stream."""
    generator[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = generator[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def random_below(generator: Array, count: int) -> int:
    """Return a random integer from 0 to `count - 1`. `count` must be below 2**32."""
    return int(np.int64(((random_bits(generator) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32)))


@inline
def random_share(generator: Array) -> float:
    """Return a random number above 0 and up to 1."""
    return float(np.int64(random_bits(generator) >> np.uint64(11)) + 1) * 2.0**-53
