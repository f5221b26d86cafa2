"""Which continuous columns are whole at some optimum, perhaps after scaling.

With the integers fixed, an LP in the continuous columns is left. If its matrix can be scaled to a totally unimodular
one, its vertices lie on the grid of its right sides (Hoffman and Kruskal). Two kinds are known here, beside any rows
and columns with one entry: two entries in each column, as in a flow, or two in each row, as between start times.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Context
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from ..source import Source
from .numbers import SURE_DIGITS
from .program import NO_COLUMN, OBJECTIVE, Endpoint, Exact, Program, is_finite, magnitude
from .sums import middle, rows_with, sums_of

FINEST = 10**6  # steps in a unit. A cost must stay a decimal, so a step must be a multiple of one of these.
_SHORT = Context(prec=SURE_DIGITS - 1)

Graph: TypeAlias = dict[int, dict[int, Exact]]  # the matrix, with a node for each column, and ~row for each row


class Grid(NamedTuple):
    step: Fraction  # 0 if there is none
    lower: Endpoint
    upper: Endpoint


def steps_of(
    program: Program,
    bounds: Mapping[int, list[Endpoint]],
    constants: Mapping[int, Exact],
    skipped: Collection[int],
    source: Source,
) -> Iterator[tuple[int, Grid]]:
    """`bounds` are those of the continuous columns. The `skipped` rows demand no more than these."""
    graph: Graph = {column: {} for column in bounds}
    sums = sums_of(program, rows_with(program, [*bounds]), source)
    costs, units, in_equation = sums.pop(OBJECTIVE, {}), dict[int, Fraction](), set[int]()
    for row, terms in source.ticking(sums.items()):
        (lower, upper), doubt = program.rows.sides[:, row].tolist(), max(program.rows.doubts[:, row])
        if row in skipped or not (is_finite(lower) or is_finite(upper)):
            continue
        graph[~row], numbers, constant = {}, [], Fraction(0)
        for key, sizes in terms.items():
            size, factors = _tidied(middle(sizes), sizes[1] - sizes[0]), key if isinstance(key, tuple) else (key,)
            size *= math.prod(constants.get(factor, 1) for factor in factors)
            if all(factor == NO_COLUMN or factor in constants for factor in factors):
                constant += size
            elif size and isinstance(key, int) and key in bounds:
                graph[~row][key] = graph[key][~row] = size
            else:
                numbers.append(size)
        units[~row] = _divisor(
            [*numbers, *(_tidied(side, doubt) - constant for side in (lower, upper) if is_finite(side))]
        )
        in_equation.update(graph[~row] if lower == upper else ())
    seen = set[int]()
    for first in source.ticking(bounds):
        if first in seen:
            continue
        scales = _scales(graph, first, source)
        seen.update(scales)
        ends = {column: [_tidied_bound(end) for end in bounds[column]] for column in scales if column >= 0}
        by_rows = _divisor(units[node] / scale for node, scale in scales.items() if node < 0)
        unit = _divisor(
            [by_rows, *(Fraction(end) * scales[one] for one in ends for end in ends[one] if is_finite(end))]
        )
        is_unimodular = _is_unimodular(graph, scales, source)
        for column, (lower, upper) in source.ticking(ends.items()):
            steps = (unit / scales[column]).denominator
            # A cost that presses a column against a fraction of its own, which no row has, marks a true quantity.
            cost = middle(costs.get(column, (0, 0))) * (-1 if program.is_maximum else 1)
            pressed = lower if cost > 0 else upper if cost < 0 else 0
            is_loose = (
                is_finite(pressed)
                and pressed * (by_rows / scales[column]).denominator % 1
                and column not in in_equation
            )
            has_step = is_unimodular and not FINEST % steps and not is_loose
            yield column, Grid(Fraction(int(has_step), steps), lower, upper)


def _tidied(number: Exact, doubt: Exact) -> Exact:
    """The short decimal that a printed float such as 0.30000000000000004 stands for, if there is one."""
    if not doubt or magnitude(number) <= doubt < Fraction(1, FINEST):
        return 0 if doubt else number
    short = Fraction(_SHORT.divide(number.numerator, number.denominator))
    return short if abs(short - number) <= doubt else number


def _tidied_bound(bound: Endpoint) -> Endpoint:
    return _tidied(bound, abs(bound) / 10**SURE_DIGITS) if isinstance(bound, Fraction) else bound


def _divisor(numbers: Iterable[Exact]) -> Fraction:
    """The greatest of which all are whole multiples."""
    pairs = {number.as_integer_ratio() for number in numbers}
    return Fraction(math.gcd(*(above for above, _ in pairs)), math.lcm(*(below for _, below in pairs)))


def _scales(graph: Graph, first: int, source: Source) -> dict[int, Fraction]:
    """For a component. Along a spanning tree, the size of each entry is the product of its row's and its column's."""
    scales, reached = {first: Fraction(1)}, [first]
    for node in source.ticking(reached):
        for other, size in graph[node].items():
            if other not in scales:
                scale = magnitude(size) / scales[node]
                # Along a chain, scales could grow without end. One that is reset fails the test of its entry.
                scales[other] = scale if max(scale.as_integer_ratio()).bit_length() < 256 else Fraction(1)
                reached.append(other)
    return scales


def _is_unimodular(graph: Graph, scales: dict[int, Fraction], source: Source) -> bool:
    columns = [node for node in scales if node >= 0]
    if any(
        magnitude(size) != scales[one] * scales[row]
        for one in source.ticking(columns)
        for row, size in graph[one].items()
    ):
        return False
    core = {node: dict(graph[node]) for node in scales}
    leaves = [node for node, entries in core.items() if len(entries) <= 1]
    for leaf in leaves:
        for other in core.pop(leaf):
            del core[other][leaf]
            leaves += [other] * (len(core[other]) == 1)
    sides = [node for node in core if node >= 0], [node for node in core if node < 0]
    return any(all(len(core[node]) == 2 for node in side) and _is_balanced(core, side) for side in sides)


def _is_balanced(core: Graph, edges: list[int]) -> bool:
    """Whether the other nodes can be given signs that leave each of these a +1 and a -1 (Heller and Tompkins)."""
    neighbours, signs = defaultdict[int, list[tuple[int, bool]]](list), dict[int, bool]()
    for edge in edges:
        (one, size), (other, other_size) = core[edge].items()
        neighbours[one].append((other, size * other_size > 0))
        neighbours[other].append((one, size * other_size > 0))
    for first in neighbours:
        reached = [] if first in signs else [first]
        signs.setdefault(first, True)
        for node in reached:
            for other, differs in neighbours[node]:
                reached += [other] * (other not in signs)
                if signs.setdefault(other, signs[node] != differs) != (signs[node] != differs):
                    return False
    return True
