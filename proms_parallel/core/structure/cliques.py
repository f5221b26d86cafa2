"""At-most-one groups that cover the hard binary clauses, found greedily. An LP over them is far stronger."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i32, i64

from ..arrays import int32s, uint8s
from ..formula.store import Store

WORK_PER_CLAUSE: Final = 100
FREE_WORK: Final = 50_000_000


@final
class _Conflicts:
    """For each literal those that cannot be true beside it, rising."""

    def __init__(self, store: Store) -> None:
        literals = 2 * store.variables + 2
        self.starts = int32s(literals + 1)
        for clause in range(store.hard):
            first = i64(store.starts[clause])
            if i64(store.starts[clause + 1]) - first == 2:
                self.starts[(i64(store.literals[first]) ^ 1) + 1] += 1
                self.starts[(i64(store.literals[first + 1]) ^ 1) + 1] += 1
        for literal in range(literals):
            self.starts[literal + 1] += self.starts[literal]
        unsorted, cursors = int32s(i64(self.starts[literals])), self.starts[:]
        for clause in range(store.hard):
            first = i64(store.starts[clause])
            for side in range(2 * i64(i64(store.starts[clause + 1]) - first == 2)):
                literal = i64(store.literals[first + side]) ^ 1
                unsorted[i64(cursors[literal])] = store.literals[first + 1 - side] ^ 1
                cursors[literal] += 1
        self.rivals, cursors = int32s(len(unsorted)), self.starts[:]
        for literal in range(literals):
            for slot in range(i64(self.starts[literal]), i64(self.starts[literal + 1])):
                self.rivals[i64(cursors[i64(unsorted[slot])])] = i32(literal)
                cursors[i64(unsorted[slot])] += 1
        self.covered = uint8s(len(unsorted))
        self.opposed = int32s(literals)  # by how many members of the group, as long as that is all of them
        self.slots = int32s(literals)  # 1 + its place among the rivals of the group's first member
        self.members, self.is_member = int32s(literals), uint8s(literals)
        self.size: i64 = 0
        self.work_left: i64 = FREE_WORK + WORK_PER_CLAUSE * len(unsorted)

    def note_rivals(self, literal: i64, sign: i64) -> None:
        for slot in range(i64(self.starts[literal]), i64(self.starts[literal + 1])):
            self.slots[i64(self.rivals[slot])] = i32(sign * (slot + 1))

    def grow(self, first: i64, second: i64) -> None:
        """Literals whose clause with the first is not yet covered go before the others."""
        self.members[0], self.size = i32(first), i64(1)
        self._join(second)
        for covered in range(2):
            for slot in range(i64(self.starts[second]), i64(self.starts[second + 1])):
                literal = i64(self.rivals[slot])
                is_rival_of_all = i64(self.opposed[literal]) == self.size - 1 and self.slots[literal] > 0
                if is_rival_of_all and i64(self.covered[i64(self.slots[literal]) - 1]) == covered:
                    self._join(literal)
        self.is_member[first] = 1
        for index in range(i64(1), self.size):
            member = i64(self.members[index])
            self.covered[i64(self.slots[member]) - 1] = 1
            for slot in range(i64(self.starts[member]), i64(self.starts[member + 1])):
                self.covered[slot] |= self.is_member[i64(self.rivals[slot])]
                self.opposed[i64(self.rivals[slot])] = 0
        for index in range(self.size):
            self.is_member[i64(self.members[index])] = 0

    def _join(self, literal: i64) -> None:
        self.members[self.size], self.is_member[literal] = i32(literal), 1
        for slot in range(i64(self.starts[literal]), i64(self.starts[literal + 1])):
            rival = i64(self.rivals[slot])
            self.opposed[rival] += i32(i64(self.opposed[rival]) == self.size - 1)
        self.size += 1
        self.work_left -= 3 * i64(self.starts[literal + 1] - self.starts[literal])


def exclusive_groups(store: Store) -> vec[i32]:
    """In the core's literals, each group closed by 0. Of its literals at most one is true."""
    graph, groups = _Conflicts(store), vec[i32]()
    for literal in range(i64(2), 2 * store.variables + 2):
        graph.note_rivals(literal, 1)
        for slot in range(i64(graph.starts[literal]), i64(graph.starts[literal + 1])):
            rival = i64(graph.rivals[slot])
            if graph.covered[slot] or rival < literal or i64(graph.slots[rival]) != slot + 1:
                continue
            if graph.work_left > 0:
                graph.grow(literal, rival)
            else:
                graph.members[0], graph.members[1], graph.size = i32(literal), i32(rival), i64(2)
            for index in range(graph.size):
                groups = append(groups, graph.members[index])
            groups = append(groups, 0)
        graph.note_rivals(literal, 0)
    return groups
