"""From a program to a formula. The rows keep their order, and any that are added follow them.

A row holds if numbers within their doubts would make it hold. So a side with printed floats gets the most favourable
ones, and where there are two such sides, the upper one becomes a row of its own.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.editing import Addition, edited
from ...model.formula import FrozenFormula
from ...model.integers import Integer
from ...model.memory import collector_paused
from ...model.rows import PER_UNIT, LinearRows, Row, gathered, narrowed, scaled_row, sums
from ...model.weights import Weights, from_pairs, joined, narrowest, split_weight, whole_weights
from ..linear import ObjectiveTerms, linear_formula, scaled_up
from ..names import distinct_words, name_texts
from ..source import FormulaFile, Source
from .bits import Expansion
from .bounds import ROOM, Range
from .columns import decide_fates
from .numbers import as_fraction
from .program import INTEGER, NO_COLUMN, Exact, Groups, Program, Terms, is_finite, magnitude
from .sums import middle, sums_of

FAR = 2**40  # a side further beyond its sum, such as 1e19, is brought nearer, so that the row still fits 64 bits
ANY_ROOM = 64  # bits, with which an open integer holds every value that a model can call finite


def build(program: Program, source: Source) -> FormulaFile:
    if not program.columns.names:
        raise source.error("the program has no variables", 1)
    program = program._replace(is_maximum=program.is_maximum or source.maximize)
    file = Builder(program, source).build()
    return file._replace(widened=lambda: Builder(program, source, ANY_ROOM).build()) if file.formula.needless else file


class Builder:
    @collector_paused()
    def __init__(self, program: Program, source: Source, room: int = ROOM) -> None:
        self.given, self.source = program, source
        self.program, self.fates = _, fates = decide_fates(program, source, room)
        columns, ranges = program.columns, dict(fates.integers)
        if ranges:  # then those that are fixed are shown too
            fixed = [one for one in fates.constants if columns.kinds[one] == INTEGER]
            ranges |= {one: Range(value := int(fates.constants[one][0]), value) for one in fixed}
        widths = np.ones(len(columns.names), np.int32)
        widths[[*fates.constants, *fates.definitions, *ranges]] = 0
        self.kept = np.flatnonzero(widths)
        widths[list(ranges)] = [(upper - lower).bit_length() for lower, upper, _ in ranges.values()]
        firsts, general = (widths.cumsum() - widths + 1).tolist(), sorted(ranges)
        self._names = name_texts([columns.names[column] for column in [*general, *self.kept.tolist()]])
        self._words = distinct_words(self._names, len(general))
        self.integers = {
            one: Integer(*ranges[one][:2], firsts[one], word, fates.steps.get(one, (1, 0)))
            for one, word in source.ticking(zip(general, self._words, strict=False))
        }
        self.expansion = Expansion(len(widths), self.integers)
        # Of the variables, by column and then by bit; 0 for the rest, and for NO_COLUMN.
        self.numbers = np.array([0] * len(widths) + [*self.expansion.variables, 0], np.int32)
        self.numbers[self.kept] = np.array(firsts, np.int32)[self.kept]

    def values(self, model: NDArray[np.bool_]) -> list[Exact]:
        """Of all columns. One that is a part of its row moves as far as it takes, or as it can, to make that hold."""
        (_, _, _, bounds, _), sides = self.given.columns, self.given.rows.sides
        values: list[Exact] = [
            *np.append(0, model)[self.numbers[: len(bounds[0])]].tolist(),
            1,
        ]  # the last for NO_COLUMN
        for column, (constant, _) in self.fates.constants.items():
            values[column] = constant
        for column, integer in self.integers.items():
            shown = integer._value(model)
            values[column] = shown if isinstance(shown, int) else Fraction(shown)
        totals: dict[int, Exact] = {}
        for column, row in (self.fates.folded | self.fates.definitions).items():
            terms = self._sums_with_parts[row]
            if row not in totals:
                totals[row] = sum(size * math.prod(values[one] for one in factors) for factors, size in terms.items())
            miss = Fraction(min(max(totals[row], sides[0, row]), sides[1, row]) - totals[row])
            value = min(max(values[column] + miss / terms[column,], bounds[0, column]), bounds[1, column])
            values[column], totals[row] = value, totals[row] + (value - values[column]) * terms[column,]
        return values[:-1]

    @cached_property
    def _sums_with_parts(self) -> dict[int, dict[tuple[int, ...], Exact]]:
        is_wanted = np.zeros(len(self.given.rows.names) + 1, np.bool_)
        is_wanted[[*self.fates.folded.values(), *self.fates.definitions.values()]] = True
        return {
            row: {key if isinstance(key, tuple) else (key,): middle(sizes) for key, sizes in terms.items()}
            for row, terms in sums_of(self.given, is_wanted, self.source.without_ticks()).items()
        }

    def start(self, values: Sequence[Any]) -> dict[int | Integer, int]:
        """From values for some of the columns, and None for the others."""
        start: dict[int | Integer, int] = {}
        for column, value in enumerate(values):
            if value is None or not math.isfinite(value):
                continue
            if integer := self.integers.get(column):
                start[integer] = min(
                    max(round(float(value) / as_fraction(*integer._step)), integer.lower), integer.upper
                )
            elif self.numbers[column]:
                start[int(self.numbers[column])] = bool(value > 0.5)
        return start

    @collector_paused()
    def build(self) -> FormulaFile:
        program, terms = self.program, self.program.terms
        is_row = np.ones(len(program.rows.names), np.bool_)
        is_row[[*self.fates.definitions.values(), *program.rows.penalties]] = False
        # By row, after the objective. The keys all differ, which lets the quickest sort keep the file's order.
        keys = terms.rows.astype(np.int64) << 32 | np.arange(len(terms.rows))
        keys.sort()
        order, first = keys & 0xFFFFFFFF, keys.searchsorted(0)
        in_rows = terms.take(order[first:] if is_row.all() else order[first:][is_row[terms.rows[order[first:]]]])
        literals, rows, origins = self._rows(in_rows, np.flatnonzero(is_row))
        self.source.tick()
        names, lines = name_texts([program.rows.names[row] for row in origins.tolist()]), program.rows.lines[origins]
        bounded = self.kept[(self.fates.bounds[0, self.kept] > 0) | (self.fates.bounds[1, self.kept] < 1)]
        labels, own_names = self._labels()
        names += [f"the bounds of {labels[number]}" for number in self.numbers[bounded].tolist()]
        bounds = [Row([1], lower, upper) for lower, upper in self.fates.bounds[:, bounded].T.tolist()]
        limited, bits = bounded.tolist(), self.numbers[bounded].tolist()
        for column, integer in self.source.ticking(self.integers.items()):
            if limit := integer._limit():
                names.append(f"the bounds of {integer.name}")
                bounds.append(limit)
                limited.append(column)
                bits += integer.bits
        rows = gathered(list(enumerate(bounds, len(origins))), rows) or rows
        hard = np.ones(len(names), np.bool_), whole_weights(np.zeros(len(names), np.int64))
        objective = self._objective(terms.take(order[:first]))
        self.source.tick()
        try:
            formula = linear_formula(len(labels), np.append(literals, np.array(bits, np.int32)), rows, *hard, objective)
            formula = self._with_soft_rows(formula) if program.rows.penalties else formula
        except InputError as error:
            raise InputError(f"{self.source.name}: {error}") from None
        named = {row: name for row, name in enumerate(names) if name}
        lines = np.concatenate([lines, program.columns.lines[limited], np.zeros(len(formula) - len(names), int)])
        formula = replace(
            formula, names=named, labels=labels, variable_names=own_names, integers=tuple(self.integers.values())
        )
        return FormulaFile(replace(formula, needless=tuple(self._needless())), lines.astype(np.int64))

    def _labels(self) -> tuple[dict[int, str], dict[int, str]]:
        """The words of all variables, and the names of those whose words had to differ from them."""
        numbers, count = self.numbers[self.kept].tolist(), len(self.integers)
        labels, names = dict(zip(numbers, self._words[count:], strict=True)), {}
        if self._words is not self._names:
            pairs = zip(numbers, self._names[count:], strict=True)
            names = {number: name for number, name in pairs if labels[number] != name.replace(" ", "_")}
        taken = set(self._words if count else ())
        for integer in self.source.ticking(self.integers.values()):
            for bit, word in integer._bit_names().items():
                while word in taken:
                    word += "#"
                labels[bit] = word
        return labels, names

    def _needless(self) -> Iterator[int]:
        """The high bits of an open integer are the same in all its values that are needed."""
        for column, (lower, _, needed) in self.source.ticking(self.fates.integers.items()):
            if needed:
                low, high = (end - lower for end in needed)
                bits = self.integers[column].bits.items()
                yield from (-bit if low & size else bit for bit, size in bits if size > low ^ high)

    def _with_soft_rows(self, formula: FrozenFormula) -> FrozenFormula:
        """A row that is missed by more than its doubt pays for the whole miss, so a second row charges the doubt."""
        given, added = self.program.rows, []
        for row, penalty in self.source.ticking(given.penalties.items(), 64):
            sizes, line = self._in_variables(row), given.lines[row]
            constant = sizes.pop((), 0)
            coefficients = [self._decimal(size, line) for size in sizes.values()]
            sides = [side - constant if is_finite(side) else None for side in given.sides[:, row].tolist()]
            unit = 10 ** max(self._decimal(one or 0, line)[1] for one in [*sizes.values(), *sides])
            doubt = Fraction(max(given.doubts[:, row]) * unit // 1, unit)
            ends = (
                None if side is None else self._decimal(side + way, line)
                for side, way in zip(sides, (-doubt, doubt), strict=True)
            )
            literals, own = [int(self.numbers[column]) for (column,) in sizes], scaled_row(coefficients, *ends)
            added.append(Addition(literals, self._decimal(penalty, line), own._replace(kind=PER_UNIT)))
            added += [Addition(literals, self._decimal(penalty * doubt, line), own)] * bool(doubt)
        return edited(formula, formula.variables, added, {})

    def _rows(self, terms: Terms, origins: NDArray[np.intp]) -> tuple[NDArray[np.int32], LinearRows, NDArray[np.intp]]:
        """With their literals, and the program's row that each comes from."""
        given = self.program.rows
        terms = terms._replace(
            rows=origins.searchsorted(terms.rows).astype(np.int32) if len(origins) < len(given.names) else terms.rows
        )
        is_bounded = np.abs(given.sides[:, origins]) != math.inf
        # A side that is infinite in the wrong direction leaves no solution.
        is_hopeless = (given.sides[0, origins] == math.inf) | (given.sides[1, origins] == -math.inf)
        sides = np.where(is_bounded, given.sides[:, origins], 0) + given.doubts[:, origins] * np.array([[-1], [1]])
        terms = self._without_constants(self.expansion.expand(terms), sides)
        self.source.tick()
        if terms.doubts.any():
            is_split = is_bounded.all(0) & (np.bincount(terms.rows[terms.doubts != 0], minlength=len(origins)) > 0)
            seconds, copied = len(origins) + is_split.cumsum() - 1, np.flatnonzero(is_split[terms.rows])
            order = np.append(np.arange(len(terms.rows)), copied)
            owners = np.append(terms.rows, seconds[terms.rows[copied]])
            terms = terms.take(order)._replace(rows=owners)
            origins, sides, is_bounded, is_hopeless = (
                np.concatenate([each, each[..., is_split]], -1) for each in (origins, sides, is_bounded, is_hopeless)
            )
            is_bounded[1, np.flatnonzero(is_split)] = is_bounded[0, len(is_split) :] = False
            digits = terms.numbers.digits + np.where(is_bounded[0, terms.rows], terms.doubts, -terms.doubts)
            terms = terms._replace(numbers=Weights(digits, terms.numbers.places))
        literals, rows = self._scaled(terms, sides, is_bounded)
        return literals, rows._replace(lower=np.where(is_hopeless, rows.upper + 1, rows.lower)), origins

    def _without_constants(self, terms: Terms, sides: NDArray[np.object_]) -> Terms:
        """Move the constants to the sides."""
        if not len(changed := self._with_constants(terms)):
            return terms
        digits = terms.numbers.digits.astype(object)
        places = terms.numbers.places.copy()
        doubts = terms.doubts.astype(object)
        terms = Terms(terms.rows, terms.columns.copy(), terms.partners.copy(), Weights(digits, places), doubts)
        is_kept = np.ones(len(terms.rows), np.bool_)
        for place in self.source.ticking(changed.tolist()):
            (columns, factor, factor_doubt), row = self._factors(terms, place), terms.rows[place]
            number, own = (as_fraction(each[place], int(places[place])) for each in (digits, doubts))
            size, doubt = factor * number, magnitude(factor) * own + factor_doubt * magnitude(number)
            if columns:  # a product, one of whose factors is a constant
                both = from_pairs([self._decimal(one, self.program.rows.lines[row]) for one in (size, doubt)])
                (digits[place], doubts[place]), places[place] = both.units(both.finest), both.finest
                terms.columns[place], terms.partners[place] = columns[0], NO_COLUMN
            else:
                sides[0, row] -= size + doubt
                sides[1, row] -= size - doubt
                is_kept[place] = False
        return terms.take(is_kept)

    def _with_constants(self, terms: Terms) -> NDArray[np.intp]:
        """The terms that are not made of variables alone."""
        if not self.fates.constants and not self.fates.definitions:
            return np.flatnonzero(terms.columns == NO_COLUMN)
        is_fixed = self.numbers == 0
        return np.flatnonzero(is_fixed[terms.columns] | (is_fixed[terms.partners] & (terms.partners != NO_COLUMN)))

    def _factors(self, terms: Terms, place: int) -> tuple[list[int], Exact, Exact]:
        """The columns of a term that are no constants; and the product of those that are, with its doubt."""
        columns, constants = [int(terms.columns[place]), int(terms.partners[place])], self.fates.constants
        (one, doubt), (other, other_doubt) = (constants.get(column, (1, 0)) for column in columns)
        rest = [column for column in columns if column != NO_COLUMN and column not in constants]
        return rest, one * other, magnitude(one) * other_doubt + magnitude(other) * doubt

    def _decimal(self, number: Exact, line: int) -> tuple[int, int]:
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
        literals, widths = self._literals(terms)
        starts = terms.rows.searchsorted(np.arange(count + 1, dtype=np.int32))
        coefficients, is_factor = sizes, np.zeros(len(literals), np.bool_)
        if len(literals) > len(sizes):  # the second factor of a product has the coefficient 0
            ends = widths.cumsum()
            is_factor[ends[widths == 2] - 1], starts = True, np.append(0, ends)[starts]
            coefficients = np.insert(sizes, np.flatnonzero(widths == 2) + 1, 0)
        nothing, plain = np.zeros(count, np.int64), np.zeros(count, np.int8)
        rows = narrowed(
            LinearRows(np.arange(count), starts, coefficients, is_factor, nothing, nothing, places, plain, plain)
        )
        least, most = (sums(pick(rows.coefficients, 0), starts) for pick in (np.minimum, np.maximum))
        units = sides * 10 ** places.astype(object) if places.any() else sides
        lower = np.where(is_bounded[0], np.clip(-(-units[0] // 1), least - FAR, most + FAR), least)
        upper = np.where(is_bounded[1], np.clip(units[1] // 1, least - FAR, most + FAR), most)
        lower, upper = (narrowest(side.tolist()).astype(least.dtype) for side in (lower, upper))
        return literals, rows._replace(lower=lower, upper=upper)

    def _objective(self, terms: Terms) -> ObjectiveTerms | None:
        odd = [
            column
            for column in terms.columns.tolist()
            if column in self.fates.constants or column in self.fates.definitions
        ]
        line = self.program.columns.lines[odd[-1]] if odd else 1
        terms = self.expansion.expand(terms)
        changed, sums_by_columns = self._with_constants(terms), defaultdict[tuple[int, ...], Fraction](Fraction)
        for place in self.source.ticking(changed.tolist()):
            columns, factor, _ = self._factors(terms, place)
            size = factor * as_fraction(int(terms.numbers.digits[place]), int(terms.numbers.places[place]))
            is_defined = bool(columns) and columns[0] in self.fates.definitions
            for own, share in self._definition(columns[0]).items() if is_defined else [(tuple(columns), 1)]:
                sums_by_columns[own] += size * share
        pairs = np.array([[*own, NO_COLUMN, NO_COLUMN][:2] for own in sums_by_columns], np.int32).reshape(-1, 2)
        rest = terms.take(np.delete(np.arange(len(terms.rows)), changed))
        numbers = joined(rest.numbers, from_pairs([self._decimal(size, line) for size in sums_by_columns.values()]))
        columns_of_all, partners = np.append(rest.columns, pairs[:, 0]), np.append(rest.partners, pairs[:, 1])
        nothing = np.zeros_like(partners)
        terms = Terms(nothing, columns_of_all, partners, numbers, nothing).take(numbers.digits != 0)
        return (
            ObjectiveTerms(*self._literals(terms), terms.numbers, self.program.is_maximum) if len(terms.rows) else None
        )

    def _definition(self, column: int) -> dict[tuple[int, ...], Fraction]:
        """The sum that a column stands for, by the columns of each of its terms."""
        row = self.fates.definitions[column]
        sizes = self._in_variables(row)
        sizes[()] -= self.program.rows.sides[0, row]
        own = sizes.pop((column,))
        return {columns: -size / own for columns, size in sizes.items() if size}

    def _in_variables(self, row: int) -> dict[tuple[int, ...], Fraction]:
        """A row's sum, by the columns of each of its terms."""
        terms = self.expansion.expand(self.program.terms.take(self._by_row[row]))
        sizes = defaultdict[tuple[int, ...], Fraction](Fraction, {(): Fraction(0)})
        for place in range(len(terms.rows)):
            columns, factor, _ = self._factors(terms, place)
            sizes[tuple(columns)] += factor * as_fraction(
                int(terms.numbers.digits[place]), int(terms.numbers.places[place])
            )
        return sizes

    @cached_property
    def _by_row(self) -> Groups:
        return Groups(self.program.terms.rows, len(self.program.rows.names))
