"""The connected components of a formula's variables, by union-find."""

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import int32s


def _root(parents: vec[i32], variable: i64) -> i64:
    while i64(parents[variable]) != variable:
        parents[variable] = parents[i64(parents[variable])]
        variable = i64(parents[variable])
    return variable


def components(literals: vec[i32], starts: vec[i32], counts: vec[u8]) -> vec[i32]:
    """For each variable, the lowest that clauses link it to. Literals are signed, and only some count."""
    parents = int32s(len(counts))
    for variable in range(len(counts)):
        parents[variable] = i32(variable)
    for clause in range(len(starts) - 1):
        root: i64 = 0
        for position in range(i64(starts[clause]), i64(starts[clause + 1])):
            variable = abs(i64(literals[position]))
            if counts[variable]:
                other = _root(parents, variable)
                if root:
                    parents[max(root, other)] = i32(min(root, other))
                root = min(root, other) if root else other
    for variable in range(len(counts)):
        parents[variable] = i32(_root(parents, variable))
    return parents
