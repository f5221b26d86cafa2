"""Log encodings become direct ones. Variables that only ever occur together are the bits of one value.

With a variable for each value, conflicts are binary clauses, whose cliques the LP and the cores can use.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64
from numpy.typing import NDArray

from ...core.formula.clauses import HARD, Clauses
from ...model.arrays import view

MOST_BITS, MOST_LITERALS = 4, 3_000_000
USES = 2  # of a code, for each of its values


class Codes(NamedTuple):
    """For each bit of each value: the places in a model of both, and whether the bit is set."""

    values: NDArray[np.intp]
    bits: NDArray[np.intp]
    is_set: NDArray[np.bool_]

    def restore(self, values: NDArray[np.bool_]) -> None:
        """Of several true values any will do, as they occur only negated. All bits take the same."""
        is_true = values[self.values]
        bits, firsts = np.unique(self.bits[is_true], return_index=True)
        values[bits] = self.is_set[is_true][firsts]

    def forward(self, values: NDArray[np.bool_]) -> None:
        values[self.values] = True
        values[self.values[values[self.bits] != self.is_set]] = False


def spelled_out(clauses: Clauses) -> tuple[Clauses, Codes] | None:
    """Only if most literals are such bits."""
    starts = view(clauses.starts, np.int32)[: clauses.count + 1]
    if clauses.rows.count or not max(3 * clauses.count, clauses.highest) < starts[-1] < MOST_LITERALS:
        return None
    literals, top = view(clauses.literals, np.int32)[: starts[-1]], int(clauses.highest)
    owners, variables = np.repeat(np.arange(clauses.count), np.diff(starts)), np.abs(literals)
    keys = np.zeros(top + 1, int)
    np.add.at(keys, variables, np.random.default_rng(0).integers(2**63, size=clauses.count)[owners])
    _, groups, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    widths = sizes[groups]
    is_bit = (widths > 1) & (widths <= MOST_BITS) & (np.bincount(variables, minlength=top + 1) >> widths >= USES)
    if 2 * np.count_nonzero(is_coded := is_bit[variables]) <= len(literals):
        return None
    members: dict[int, list[int]] = {}
    for variable in np.flatnonzero(is_bit).tolist():
        members.setdefault(groups[variable], []).append(variable)
    bases, places, domains, table = np.zeros(top + 1, int), np.zeros(top + 1, int), [], []
    for bits in members.values():
        bases[bits], places[bits], count = top + 1, 1 << np.arange(len(bits)), 1 << len(bits)
        domains.append(np.arange(top + 1, top + count + 1))
        table += [(top + code, bit - 1, code >> rank & 1) for code in range(count) for rank, bit in enumerate(bits)]
        top += count
    coded = variables[is_coded]
    _, firsts, which, counts = np.unique(owners[is_coded] * (top + 1) + bases[coded], True, True, True)
    if (counts != widths[coded[firsts]]).any():  # two hashes have met
        return None
    forbidden = bases[coded[firsts]] + np.bincount(which, places[coded] * (literals[is_coded] < 0)).astype(int)
    owners = np.append(owners[~is_coded], owners[is_coded][firsts])
    literals = np.append(literals[~is_coded], -forbidden)[np.argsort(owners, kind="stable")]
    direct = Clauses(
        top,
        vec[i32](np.cumsum([0, *np.bincount(owners), *map(len, domains)], dtype=np.int32)),
        vec[i32](np.concatenate([literals, *domains]).astype(np.int32)),
        vec[i64](np.append(view(clauses.weights, np.int64)[: clauses.count], [HARD] * len(domains))),
    )
    direct.constant, direct.contradictory = clauses.constant, clauses.contradictory
    values, all_bits, is_set = np.array(table).T
    return direct, Codes(values, all_bits, is_set > 0)
