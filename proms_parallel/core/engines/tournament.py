"""A tournament tree: the entry with the lowest key, under changing keys."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i64

from ..states.state import NO_COST


@final
class Tournament:
    def __init__(self, entries: i64) -> None:
        self.entries = entries
        self.keys = vec[i64]([NO_COST] * (2 * entries))  # a heap's layout, with the leaves last

    def enter(self, entry: i64, key: i64) -> None:
        """Set a key. NO_COST takes the entry out."""
        node = self.entries + entry
        while node and self.keys[node] != key:
            self.keys[node] = key
            key = min(key, self.keys[node ^ 1])
            node >>= 1

    def winner(self) -> i64:
        """The entry with the lowest key, or 0 if all are out."""
        if self.keys[1] == NO_COST:
            return 0
        node: i64 = 1
        while node < self.entries:
            node = 2 * node + i64(self.keys[2 * node] != self.keys[node])
        return node - self.entries
