"""The byte scanner for DIMACS and WCNF.

It takes white space, comments, plain integers and `h`, and hands every other token back to its
caller, formats/dimacs.py, which knows the rare forms and words the errors.
"""

from typing import Final, final

from mypy_extensions import i32, i64

from ..arrays import int32s, int64s
from ..formula.clauses import HARD

MAX_WEIGHT: Final = 0x7FFFFFFFFFFFFFFF
MAX_DIGITS: Final = 18  # more could overflow

LINE_FEED: Final = 10
RETURN: Final = 13
SPACE: Final = 32
MINUS: Final = 45
ZERO: Final = 48
HASH: Final = 35
LOWER_C: Final = 99
LOWER_H: Final = 104
LOWER_CASE: Final = 32


def is_blank(byte: i64) -> bool:
    return byte == SPACE or LINE_FEED - 1 <= byte <= RETURN or byte == 0x1A  # the last is DOS's end mark


@final
class Scanner:
    def __init__(self, max_variable: i64) -> None:
        self.max_variable = max_variable
        self.started = False  # until the form is known, every token is handed back
        self.weighted = False
        self.has_top = False
        self.top: i64 = 0

        self.line: i64 = 1
        self.after_return = False
        self.in_comment = False
        self.in_clause = False
        self.token_line: i64 = 0
        self.clause_line: i64 = 0
        self.clause_weight: i64 = 1

        self.highest: i64 = 0
        self.soft_total: i64 = 0
        self.earlier_literals: i64 = 0

        # What the present piece of text has given.
        self.literal_count: i64 = 0
        self.clause_count: i64 = 0
        self.literals = int32s(0)
        self.ends = int32s(0)
        self.weights = int64s(0)
        self.lines = int64s(0)

    def next_piece(self, length: i64) -> None:
        """Empty the buffers, and make room for a piece of text that ends between tokens."""
        self.earlier_literals += self.literal_count
        self.literal_count = 0
        self.clause_count = 0
        tokens = length // 2 + 2
        if tokens > len(self.literals):
            self.literals = int32s(tokens)
            self.ends = int32s(tokens)
            self.weights = int64s(tokens)
            self.lines = int64s(tokens)

    def scan(self, text: bytes, position: i64) -> i64:
        """Read on from a position. Return where the first token that it cannot take starts, or the end."""
        end: i64 = len(text)
        while position < end:
            byte: i64 = text[position]
            if byte == LINE_FEED or byte == RETURN:
                if byte == RETURN or not self.after_return:
                    self.line += 1
                self.in_comment = False
            elif not self.in_comment and not is_blank(byte):
                following = self._token(text, position, byte)
                if following == position:
                    self.after_return = False
                    return position
                position = following - 1
            self.after_return = byte == RETURN
            position += 1
        return end

    def _token(self, text: bytes, first: i64, byte: i64) -> i64:
        end: i64 = len(text)
        position = first + i64(byte == MINUS)
        digits_from = position
        number: i64 = 0
        while position < end:
            digit = i64(text[position]) - ZERO
            if digit < 0 or digit > 9 or position - digits_from == MAX_DIGITS:
                break
            number = number * 10 + digit
            position += 1
        if position == first:
            return self._word(text, first, byte)
        if not self.started or (position < end and not is_blank(i64(text[position]))):
            return first
        if byte == MINUS and number == 0:
            return first
        number *= 1 - 2 * (digits_from - first)
        if self.wants_weight():
            hard = self.has_top and number >= self.top
            taken = number >= 0 and self.take_weight(i64(HARD) if hard else number)
        else:
            taken = self.take_literal(number)
        return position if taken else first

    def _word(self, text: bytes, first: i64, byte: i64) -> i64:
        alone = first + 1 == len(text) or is_blank(i64(text[first + 1]))
        # Among a clause's literals, `c4` is more likely a slip than a comment.
        among_literals = self.in_clause and self.token_line == self.line
        if byte == HASH or (byte | LOWER_CASE == LOWER_C and (alone or not among_literals)):
            self.in_comment = True
            return first + 1
        if byte | LOWER_CASE == LOWER_H and alone and self.started and self.wants_weight():
            self.take_weight(HARD)
            return first + 1
        return first

    def wants_weight(self) -> bool:
        return self.weighted and not self.in_clause

    def take_weight(self, weight: i64) -> bool:
        """Open a clause, unless the soft total would overflow."""
        if weight > MAX_WEIGHT - self.soft_total:
            return False
        if weight != HARD:
            self.soft_total += weight
        self.clause_weight = weight
        self.in_clause = True
        self.clause_line = self.line
        self.token_line = self.line
        return True

    def take_literal(self, literal: i64) -> bool:
        """Add a literal or, with 0, close the clause; unless the variable is over the limit."""
        variable = literal * ((literal >> 63) | 1)
        if variable > self.highest:
            if variable > self.max_variable:
                return False
            self.highest = variable
        if not self.in_clause:
            self.clause_line = self.line
        self.token_line = self.line
        self.in_clause = literal != 0
        if literal:
            self.literals[self.literal_count] = i32(literal)
            self.literal_count += 1
        else:
            self.ends[self.clause_count] = i32(self.earlier_literals + self.literal_count)
            self.weights[self.clause_count] = self.clause_weight
            self.lines[self.clause_count] = self.clause_line
            self.clause_count += 1
        return True
