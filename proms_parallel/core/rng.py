"""Marsaglia's multiply-with-carry generator, with a period near 2^62.

Its state stays below 2^63, so the compiled and the interpreted core draw the same numbers.
"""

from typing import Final, final

from mypy_extensions import i64

MULTIPLIER: Final = 2083801278  # MULTIPLIER * 2^32 - 1 is a safe prime


def derive_seed(seed: int, index: int) -> int:
    """Give the index-th child of a seed, by the SplitMix64 mixer. It fits a JSON number."""
    mask = (1 << 64) - 1
    mixed = (seed * 0xD1342543DE82EF95 + (index + 1) * 0x9E3779B97F4A7C15) & mask
    mixed = ((mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9) & mask
    mixed = ((mixed ^ (mixed >> 27)) * 0x94D049BB133111EB) & mask
    return (mixed ^ (mixed >> 31)) >> 11


@final
class Random:
    def __init__(self, seed: int) -> None:
        self.state: i64 = (derive_seed(seed, 0) << 9) + 1

    def bits(self) -> i64:
        """32 random bits."""
        self.state = (self.state & 0xFFFFFFFF) * MULTIPLIER + (self.state >> 32)
        return self.state & 0xFFFFFFFF

    def below(self, bound: i64) -> i64:
        """A number in [0, bound), for a bound up to 2^31."""
        return (self.bits() * bound) >> 32

    def unit(self) -> float:
        """A number in [0, 1)."""
        return float(self.bits()) * 2.3283064365386963e-10
