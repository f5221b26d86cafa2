"""Tables of costs over finite domains, as in weighted constraint problems and most probable explanations.

Clause by clause their LP is of no use. It is strong once the entries with a value add up to that value (the local
polytope: Schlesinger). A domain is a variable, or a hard clause whose literals occur nowhere else.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.formula.store import Store
from ...model.arrays import view

LARGEST_DOMAIN, MOST_LITERALS = 64, 1_000_000
FEWEST_SOFT = 3  # of a table


class CostTable(NamedTuple):
    """In the core's literals. Each entry is a clause that forbids one value of every domain."""

    domains: list[list[int]]
    entries: dict[frozenset[int], int]  # the values, and the clause's number


def tables_of(store: Store) -> list[CostTable]:
    """Those with an entry for most combinations."""
    starts = view(store.starts, np.int32)[: store.clauses + 1]
    widths, literals = np.diff(starts), view(store.literals, np.int32)[: starts[-1]]
    if store.rows.count or len(literals) > MOST_LITERALS or (widths[store.hard :] > 1).sum() < FEWEST_SOFT:
        return []
    domains, domain_of = _domains(store, starts, literals)
    salts = np.random.default_rng(0).integers(2**63, size=int(domain_of.max()) + 1)
    scopes = np.add.reduceat(salts[domain_of[literals ^ 1]], starts[:-1])  # only a sieve
    common, counts = np.unique(scopes[store.hard :], return_counts=True)
    found = defaultdict[frozenset[int], dict[frozenset[int], int]](dict)
    for clause in np.flatnonzero(np.isin(scopes, common[counts >= FEWEST_SOFT]) & (widths > 1)).tolist():
        values = literals[starts[clause] : starts[clause + 1]] ^ 1
        if len(scope := frozenset(domain_of[values].tolist())) == len(values):
            found[scope].setdefault(frozenset(values.tolist()), clause)
    tables = [
        CostTable([domains.get(one) or [2 * one, 2 * one + 1] for one in scope], own) for scope, own in found.items()
    ]
    return [table for table in tables if 2 * len(table.entries) > math.prod(map(len, table.domains))]


def _domains(
    store: Store, starts: NDArray[np.int32], literals: NDArray[np.int32]
) -> tuple[dict[int, list[int]], NDArray[np.intp]]:
    """Those that are clauses, by the number of their first variable; and that number for each literal."""
    uses, widths = np.bincount(literals, minlength=2 * store.variables + 2), np.diff(starts)
    is_domain = (np.maximum.reduceat(uses[literals], starts[:-1]) == 1) & (widths > 1) & (widths <= LARGEST_DOMAIN)
    is_domain[store.hard :] = False
    claims = np.bincount(literals[np.repeat(is_domain, widths)] >> 1, minlength=store.variables + 1)
    is_domain &= np.maximum.reduceat(claims[literals >> 1], starts[:-1]) == 1
    domains, domain_of = {}, np.arange(len(uses)) >> 1
    for clause in np.flatnonzero(is_domain).tolist():
        values = literals[starts[clause] : starts[clause + 1]]
        domains[int(values[0]) >> 1], domain_of[values] = values.tolist(), values[0] >> 1
    return domains, domain_of


def missing_exclusions(store: Store, tables: list[CostTable]) -> set[tuple[int, int]]:
    """The clauses that would allow only one value of each domain. A second one never pays."""
    starts, literals = view(store.starts, np.int32)[: store.hard + 1], view(store.literals, np.int32)
    pairs = np.sort(literals[starts[:-1][np.diff(starts) == 2, None] + np.arange(2)])
    domains = {tuple(sorted(value ^ 1 for value in domain)) for table in tables for domain in table.domains}
    wanted = {(one, other) for own in domains for one, other in itertools.combinations(own, 2) if one != other ^ 1}
    return wanted - set(map(tuple, pairs.tolist()))


def marginal_rows(store: Store, selectors: NDArray[np.int32]) -> tuple[list[tuple[list[int], int]], list[int]]:
    """Each as literals, and how many hold if every selector is as true as its clause; and the clauses that follow."""
    rows, implied, hard = [], [], int(store.hard)
    for table in tables if (tables := tables_of(store)) and not missing_exclusions(store, tables) else ():
        size, clauses = math.prod(map(len, table.domains)), defaultdict[int, list[int]](list)
        for values, clause in table.entries.items():
            for value in values:
                clauses[value].append(clause)
        for value, others in ((value, size // len(domain)) for domain in table.domains for value in domain):
            holding = [2 * int(selectors[clause - hard]) for clause in clauses[value] if clause >= hard]
            if holding:
                rows.append(([value, *holding], len(holding)))
            if len(clauses[value]) == others:
                rows.append(([literal ^ 1 for literal in (value, *holding)], 1))
                implied += [clause for clause in clauses[value] if clause >= hard]
    return rows, implied
