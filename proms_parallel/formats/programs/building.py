"""From a program to a formula. The rows keep their order, and any that are added follow them.

A row holds if numbers within their doubts would make it hold. So a side with printed floats gets the most favourable
ones, and where there are two such sides, the upper one becomes a row of its own.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.integers import Integer
from ...model.rows import LinearRows, Row, gathered, narrowed, sums
from ...model.weights import Weights, from_pairs, joined, narrowest, split_weight, whole_weights
from ..linear import Objective, linear_formula, scaled_up
from ..source import FormulaFile, Source
from .bits import Expansion
from .fixing import decide_fates
from .numbers import as_fraction, doubts
from .program import INTEGER, NO_COLUMN, Program, Terms

BLANK = b"\x01"  # stands for a blank in a name of fixed MPS
FAR = 2**40  # a side further beyond its sum, such as 1e30, is brought nearer, so that the row still fits 64 bits


def build(program: Program, source: Source) -> FormulaFile:
    if not program.columns.names:
        raise source.error("the program has no variables", 1)
    return Builder(program, source).build()


class Builder:
    def __init__(self, program: Program, source: Source) -> None:
        self.program, self.source = program, source
        self.fates = fates = decide_fates(program, source)
        columns, ranges = program.columns, dict(fates.integers)
        if ranges:  # then those that are fixed are shown too
            ranges |= {one: (int(at), int(at)) for one, at in fates.constants.items() if columns.kinds[one] == INTEGER}
        widths = np.ones(len(columns.names), np.int32)
        widths[[*fates.constants, *fates.definitions, *ranges]] = 0
        self.kept = np.flatnonzero(widths)
        widths[list(ranges)] = [(upper - lower).bit_length() for lower, upper in ranges.values()]
        firsts, general = widths.cumsum() - widths + 1, sorted(ranges)
        names = zip(general, _texts(columns.names, np.array(general, np.intp), b"_"), strict=True)
        self.integers = {one: Integer(*ranges[one], int(firsts[one]), name) for one, name in names}
        self.expansion = Expansion(len(widths), self.integers)
        # Of the variables, by column and then by bit; 0 for the rest, and for NO_COLUMN.
        self.numbers = np.array([0] * len(widths) + [*self.expansion.variables, 0], np.int32)
        self.numbers[self.kept] = firsts[self.kept]

    def values(self, model: NDArray[np.bool_]) -> list[int | Fraction]:
        """Of all columns."""
        values: list[int | Fraction] = np.append(0, model)[self.numbers].tolist()
        for column, constant in self.fates.constants.items():
            values[column] = constant
        for column in self.fates.definitions:
            parts = self._definition(column).items()
            values[column] = sum(size * math.prod(values[one] for one in own) for own, size in parts)
        for column, integer in self.integers.items():
            values[column] = integer._value(model)
        return values[: len(self.program.columns.names)]

    def start(self, values: Sequence[float | None]) -> dict[int | Integer, int]:
        """From values for some of the columns."""
        start: dict[int | Integer, int] = {}
        for column, value in enumerate(values):
            if value is not None and (integer := self.integers.get(column)):
                start[integer] = min(max(round(value), integer.lower), integer.upper)
            elif value is not None and self.numbers[column]:
                start[int(self.numbers[column])] = value > 0.5
        return start

    def build(self) -> FormulaFile:
        program, terms = self.program, self.program.terms
        is_row = np.ones(len(program.rows.names), np.bool_)
        is_row[list(self.fates.definitions.values())] = False
        # By row, after the objective. The keys all differ, which lets the quickest sort keep the file's order.
        keys = terms.rows.astype(np.int64) << 32 | np.arange(len(terms.rows))
        keys.sort()
        order, first = keys & 0xFFFFFFFF, keys.searchsorted(0)
        in_rows = terms.take(order[first:] if is_row.all() else order[first:][is_row[terms.rows[order[first:]]]])
        literals, rows, origins = self._rows(in_rows, np.flatnonzero(is_row))
        self.source.tick()
        names = _texts(program.rows.names, origins, b" ")
        lines = program.rows.lines[origins]
        bounded = self.kept[(self.fates.bounds[0, self.kept] > 0) | (self.fates.bounds[1, self.kept] < 1)]
        labels = dict(
            zip(self.numbers[self.kept].tolist(), _texts(program.columns.names, self.kept, b"_"), strict=True)
        )
        names += [f"the bounds of {labels[number]}" for number in self.numbers[bounded].tolist()]
        bounds = [Row([1], lower, upper) for lower, upper in self.fates.bounds[:, bounded].T.tolist()]
        limited, bits = bounded.tolist(), self.numbers[bounded].tolist()
        for column, integer in self.integers.items():
            labels |= integer._bit_names()
            if limit := integer._limit():
                names.append(f"the bounds of {integer.name}")
                bounds.append(limit)
                limited.append(column)
                bits += integer.bits
        rows = gathered(list(enumerate(bounds, len(origins))), rows) or rows
        hard = np.ones(len(names), np.bool_), whole_weights(np.zeros(len(names), np.int64))
        objective = self._objective(terms.take(order[:first]))
        try:
            formula = linear_formula(len(labels), np.append(literals, np.array(bits, np.int32)), rows, *hard, objective)
        except InputError as error:
            raise InputError(f"{self.source.name}: {error}") from None
        named = {row: name for row, name in enumerate(names) if name}
        lines = np.concatenate([lines, program.columns.lines[limited], np.zeros(len(formula) - len(names), int)])
        formula = replace(formula, names=named, labels=labels, integers=tuple(self.integers.values()))
        return FormulaFile(formula, lines.astype(np.int64))

    def _rows(self, terms: Terms, origins: NDArray[np.intp]) -> tuple[NDArray[np.int32], LinearRows, NDArray[np.intp]]:
        """With their literals, and the program's row that each comes from."""
        given = self.program.rows
        terms = terms._replace(
            rows=origins.searchsorted(terms.rows).astype(np.int32) if self.fates.definitions else terms.rows
        )
        is_bounded = np.abs(given.sides[:, origins]) != math.inf
        # A side that is infinite in the wrong direction leaves no solution.
        is_hopeless = (given.sides[0, origins] == math.inf) | (given.sides[1, origins] == -math.inf)
        sides = np.where(is_bounded, given.sides[:, origins], 0) + given.doubts[:, origins] * np.array([[-1], [1]])
        terms, own_doubts = self._without_constants(terms, sides)
        if own_doubts.any():
            is_split = is_bounded.all(0) & (np.bincount(terms.rows[own_doubts != 0], minlength=len(origins)) > 0)
            seconds, copied = len(origins) + is_split.cumsum() - 1, np.flatnonzero(is_split[terms.rows])
            order, owners = (
                np.append(np.arange(len(terms.rows)), copied),
                np.append(terms.rows, seconds[terms.rows[copied]]),
            )
            terms, own_doubts = terms.take(order)._replace(rows=owners), own_doubts[order]
            origins, sides, is_bounded, is_hopeless = (
                np.concatenate([each, each[..., is_split]], -1) for each in (origins, sides, is_bounded, is_hopeless)
            )
            is_bounded[1, np.flatnonzero(is_split)] = is_bounded[0, len(is_split) :] = False
            digits = terms.numbers.digits + np.where(is_bounded[0, terms.rows], own_doubts, -own_doubts)
            terms = terms._replace(numbers=Weights(digits, terms.numbers.places))
        literals, rows = self._scaled(terms, sides, is_bounded)
        return literals, rows._replace(lower=np.where(is_hopeless, rows.upper + 1, rows.lower)), origins

    def _without_constants(self, terms: Terms, sides: NDArray[np.object_]) -> tuple[Terms, NDArray[Any]]:
        """Move the constants to the sides. The terms that are left come with their doubts."""
        own_doubts = doubts(terms.numbers) if terms.numbers.finest else np.zeros(len(terms.rows), np.int8)
        terms, own_doubts = self.expansion.expand(terms, own_doubts)
        is_kept, changed = np.ones(len(terms.rows), np.bool_), self._with_constants(terms)
        if len(changed):
            own_doubts, digits, places = own_doubts.astype(object), terms.numbers.digits, terms.numbers.places.copy()
            terms = Terms(
                terms.rows, terms.columns.copy(), terms.partners.copy(), Weights(digits.astype(object), places)
            )
        for place in changed.tolist():
            (columns, factor), row, numbers = self._factors(terms, place), terms.rows[place], terms.numbers
            size = factor * as_fraction(int(numbers.digits[place]), int(numbers.places[place]))
            doubt = max(factor, -factor) * as_fraction(int(own_doubts[place]), int(numbers.places[place]))
            if columns:  # a product, one of whose factors is a constant
                both = from_pairs([self._decimal(one, self.program.rows.lines[row]) for one in (size, doubt)])
                (numbers.digits[place], own_doubts[place]), numbers.places[place] = both.units(both.finest), both.finest
                terms.columns[place], terms.partners[place] = columns[0], NO_COLUMN
            else:
                sides[:, row] -= np.array([size + doubt, size - doubt], object)
                is_kept[place] = False
        return (terms.take(is_kept), own_doubts[is_kept]) if len(changed) else (terms, own_doubts)

    def _with_constants(self, terms: Terms) -> NDArray[np.intp]:
        """The terms that are not made of variables alone."""
        if not self.fates.constants and not self.fates.definitions:
            return np.flatnonzero(terms.columns == NO_COLUMN)
        is_fixed = self.numbers == 0
        return np.flatnonzero(is_fixed[terms.columns] | (is_fixed[terms.partners] & (terms.partners != NO_COLUMN)))

    def _factors(self, terms: Terms, place: int) -> tuple[list[int], int | Fraction]:
        """The columns of a term that are no constants, and the product of those that are."""
        columns, constants = [int(terms.columns[place]), int(terms.partners[place])], self.fates.constants
        factor = constants.get(columns[0], 1) * constants.get(columns[1], 1)
        return [column for column in columns if column != NO_COLUMN and column not in constants], factor

    def _decimal(self, number: int | Fraction, line: int) -> tuple[int, int]:
        try:
            return split_weight(number, any_size=True)
        except ValueError:
            why = f"a variable that is fixed or replaced leaves the coefficient {str(number)[:40]}, which is no decimal"
            raise self.source.error(why, line) from None

    def _literals(self, terms: Terms) -> tuple[NDArray[np.int32], NDArray[Any]]:
        """Of all terms, and how many each has."""
        if (terms.partners == NO_COLUMN).all():
            literals = self.numbers.take(terms.columns)
            return literals if literals.all() else literals[literals != 0], (literals != 0).view(np.int8)
        pairs = np.column_stack([self.numbers[terms.columns], self.numbers[terms.partners]])
        pairs[pairs[:, 0] == pairs[:, 1], 1] = 0  # the square of a bit is that bit
        return pairs[pairs != 0], np.count_nonzero(pairs, axis=1)

    def _scaled(
        self, terms: Terms, sides: NDArray[np.object_], is_bounded: NDArray[np.bool_]
    ) -> tuple[NDArray[np.int32], LinearRows]:
        """In whole numbers. A side is rounded inwards to the finest place of its row's coefficients."""
        count = sides.shape[1]
        places = np.zeros(count, np.int16)
        if terms.numbers.finest:
            np.maximum.at(places, terms.rows, terms.numbers.places)
        sizes = scaled_up(terms.numbers, places[terms.rows]) if places.any() else terms.numbers.digits
        (literals, widths), starts = (
            self._literals(terms),
            terms.rows.searchsorted(np.arange(count + 1, dtype=np.int32)),
        )
        coefficients, is_factor = sizes, np.zeros(len(literals), np.bool_)
        if len(literals) > len(sizes):  # the second factor of a product has the coefficient 0
            ends = widths.cumsum()
            is_factor[ends[widths == 2] - 1], starts = True, np.append(0, ends)[starts]
            coefficients = np.insert(sizes, np.flatnonzero(widths == 2) + 1, 0)
        nothing = np.zeros(count, np.int64)
        rows = narrowed(
            LinearRows(
                np.arange(count), starts, coefficients, is_factor, nothing, nothing, places, nothing.astype(np.int8)
            )
        )
        least, most = (sums(pick(rows.coefficients, 0), starts) for pick in (np.minimum, np.maximum))
        units = sides * 10 ** places.astype(object) if places.any() else sides
        lower = np.where(is_bounded[0], np.clip(-(-units[0] // 1), least - FAR, most + FAR), least)
        upper = np.where(is_bounded[1], np.clip(units[1] // 1, least - FAR, most + FAR), most)
        lower, upper = (narrowest(side.tolist()).astype(least.dtype) for side in (lower, upper))
        return literals, rows._replace(lower=lower, upper=upper)

    def _in_bits(self, terms: Terms) -> Terms:
        return self.expansion.expand(terms, np.zeros(len(terms.rows), np.int8))[0]

    def _objective(self, terms: Terms) -> Objective | None:
        odd = [
            column
            for column in terms.columns.tolist()
            if column in self.fates.constants or column in self.fates.definitions
        ]
        line = self.program.columns.lines[odd[-1]] if odd else 1
        terms = self._in_bits(terms)
        changed, sums_by_columns = self._with_constants(terms), defaultdict[tuple[int, ...], Fraction](Fraction)
        for place in changed.tolist():
            columns, factor = self._factors(terms, place)
            size = factor * as_fraction(int(terms.numbers.digits[place]), int(terms.numbers.places[place]))
            is_defined = bool(columns) and columns[0] in self.fates.definitions
            for own, share in self._definition(columns[0]).items() if is_defined else [(tuple(columns), 1)]:
                sums_by_columns[own] += size * share
        pairs = np.array([[*own, NO_COLUMN, NO_COLUMN][:2] for own in sums_by_columns], np.int32).reshape(-1, 2)
        rest = terms.take(np.delete(np.arange(len(terms.rows)), changed))
        numbers = joined(rest.numbers, from_pairs([self._decimal(size, line) for size in sums_by_columns.values()]))
        columns_of_all, partners = np.append(rest.columns, pairs[:, 0]), np.append(rest.partners, pairs[:, 1])
        terms = Terms(np.zeros_like(partners), columns_of_all, partners, numbers).take(numbers.digits != 0)
        return Objective(*self._literals(terms), terms.numbers, self.program.is_maximum) if len(terms.rows) else None

    def _definition(self, column: int) -> dict[tuple[int, ...], Fraction]:
        """The sum that a column stands for, by the columns of each of its terms."""
        row = self.fates.definitions[column]
        terms, sizes = (
            self._in_bits(self.program.terms.take(self.program.terms.rows == row)),
            defaultdict[tuple[int, ...], Fraction](Fraction),
        )
        sizes[()] -= self.program.rows.sides[0, row]
        for place in range(len(terms.rows)):
            columns, factor = self._factors(terms, place)
            sizes[tuple(columns)] += factor * as_fraction(
                int(terms.numbers.digits[place]), int(terms.numbers.places[place])
            )
        own = sizes.pop((column,))
        return {columns: -size / own for columns, size in sizes.items() if size}


def _texts(names: list[bytes], chosen: NDArray[np.intp], blank: bytes) -> list[str]:
    if not np.array_equal(chosen, np.arange(len(names))):
        names = [names[place] for place in chosen.tolist()]
    return b"\n".join(names).replace(BLANK, blank).decode("utf-8", "replace").split("\n") if names else []
