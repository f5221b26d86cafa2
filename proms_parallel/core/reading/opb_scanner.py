"""The byte scanner for OPB and WBO.

It takes comments, terms, relations and integers of up to 18 digits. It hands everything else back to its caller,
formats/opb.py, which knows the keywords and the rare forms, and words the errors.
"""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i32, i64, u8

from ..formula.clauses import HARD
from .scanner import LINE_FEED, LOWER_CASE, MAX_DIGITS, RETURN, ZERO, is_blank

# What came last.
START: Final = 0
OPENING: Final = 1  # `min:`, a label or a weight
SIGN: Final = 2
COEFFICIENT: Final = 3
LITERAL: Final = 4
TIMES: Final = 5
RELATION: Final = 6
BOUND_SIGN: Final = 7
BOUND: Final = 8
BRACKET: Final = 9
WEIGHT: Final = 10
# A relation is the sum of what it allows. An objective has none.
LESS: Final = 1
EQUAL: Final = 2
GREATER: Final = 4
MAX_FACTORS: Final = 1000
SYMBOLS: Final = 0xE2  # starts the UTF-8 of the signs of mathematics


def _at(text: bytes, position: i64) -> i64:
    return i64(text[position]) if position < len(text) else i64(LINE_FEED)


def _starts_name(byte: i64) -> bool:
    return ord("a") <= byte | LOWER_CASE <= ord("z") or byte == ord("_") or (byte > 127 and byte != SYMBOLS)


def _is_in_name(byte: i64) -> bool:
    if byte <= 32 or byte == SYMBOLS or ord(":") <= byte <= ord(">"):
        return False
    return byte != ord("*") and byte != ord("+") and byte != ord("-") and byte != ord("~") and byte != ord("!")


@final
class OpbScanner:
    """The variable xN is number N. Other names get the numbers after `max_variable`, in the order of their coming."""

    def __init__(self, max_variable: i64) -> None:
        self.max_variable = max_variable
        self.numbers: dict[bytes, int] = {}
        self.line: i64 = 1
        self.after_return = False
        self.in_comment = False
        self.token_line: i64 = 0

        self.last: i64 = START
        self.in_objective = False
        self.first_line: i64 = 0  # of the present statement
        self.sign: i64 = 1
        self.number: i64 = 0
        self.relation: i64 = 0
        self.weight: i64 = HARD
        self.factors: i64 = 0

        self.literals = vec[i32]()  # 0 for an objective's constant
        self.coefficients = vec[i64]()
        self.is_factor = vec[u8]()  # of the term before
        self.ends = vec[i64]()  # this and the rest have an entry for each statement
        self.relations = vec[u8]()
        self.bounds = vec[i64]()
        self.weights = vec[i64]()
        self.lines = vec[i64]()

    def scan(self, text: bytes, position: i64) -> i64:
        """Read on from a position. Return where the first token that it cannot take starts, or the end."""
        end: i64 = len(text)
        while position < end:
            byte: i64 = text[position]
            follows_return, self.after_return = self.after_return, byte == RETURN
            if byte == LINE_FEED or byte == RETURN:
                self.line += i64(byte == RETURN or not follows_return)
                self.in_comment = False
            elif not self.in_comment and not is_blank(byte):
                if byte == ord("*") and (self.last == START or self.token_line != self.line):
                    self.in_comment = True
                else:
                    if self.last == START:
                        self.first_line = self.line
                    self.token_line = self.line
                    following = self._token(text, position, byte)
                    if following == position:
                        return position
                    position = following - 1
            position += 1
        return end

    def _token(self, text: bytes, first: i64, byte: i64) -> i64:
        if ZERO <= byte <= ZERO + 9:
            return self._integer(text, first)
        if byte == ord("+") or byte == ord("-"):
            return first + i64(self._take_sign(1 if byte == ord("+") else -1))
        if byte == ord("~") or _starts_name(byte):
            return self._literal(text, first)
        if byte == ord(";"):
            return first + i64(self._close())
        if ord("<") <= byte <= ord(">") or byte == ord("!"):
            has_equals = _at(text, first + 1) == ord("=")
            if byte == ord("!"):
                return first + 2 * i64(has_equals and self.take_relation(LESS + GREATER))
            relation = 1 << byte - ord("<") | EQUAL * i64(has_equals)
            return first + (1 + i64(has_equals)) * i64(self.take_relation(relation))
        if byte == ord("*") and (self.last == COEFFICIENT or self.last == LITERAL):
            self.last = TIMES
        elif byte == ord("[") and (self.last == START or self.last == OPENING) and self.weight == HARD:
            self.last = BRACKET
        elif byte == ord("]") and self.last == WEIGHT:
            self.last = OPENING
        else:
            return first
        return first + 1

    def _integer(self, text: bytes, first: i64) -> i64:
        position, number = first, i64(0)
        while ZERO <= _at(text, position) <= ZERO + 9 and position - first < MAX_DIGITS:
            number = 10 * number + _at(text, position) - ZERO
            position += 1
        following = _at(text, position)
        is_whole = not _is_in_name(following) or following == ord("]")
        return position if is_whole and self.take_number(number) else first

    def _take_sign(self, sign: i64) -> bool:
        if self.last == RELATION or self.last == BOUND_SIGN:
            self.last = BOUND_SIGN
        elif self.last <= SIGN or self.last == LITERAL:
            self.last, self.factors = SIGN, 0
        elif not (self.last == BRACKET and sign > 0):
            return False
        self.sign *= sign
        return True

    def take_number(self, size: i64) -> bool:
        """Without its sign. Say whether a number may stand here."""
        if self.last == BRACKET:
            self.last, self.weight = WEIGHT, size
        elif self.last == RELATION or self.last == BOUND_SIGN:
            self.last = BOUND
        elif self.last <= SIGN or self.last == LITERAL:
            self.last, self.factors = COEFFICIENT, 0
        else:
            return False
        self.number, self.sign = self.sign * size, 1
        return True

    def take_relation(self, relation: i64) -> bool:
        if self.in_objective or not (self.last <= OPENING or self.last == LITERAL):
            return False
        self.last, self.relation = RELATION, relation
        return True

    def _literal(self, text: bytes, first: i64) -> i64:
        start = first + i64(_at(text, first) == ord("~"))
        end, number = start + 1, i64(0)
        is_numbered = _at(text, start) == ord("x") and ZERO < _at(text, end) <= ZERO + 9
        depth: i64 = 0  # within brackets, VeriPB's names may have a minus
        while _is_in_name(byte := _at(text, end)) or (depth > 0 and byte == ord("-")):
            depth += i64(byte == ord("[") or byte == ord("{")) - i64(byte == ord("]") or byte == ord("}"))
            is_numbered = is_numbered and ZERO <= byte <= ZERO + 9 and number <= self.max_variable
            number = 10 * number + byte - ZERO if is_numbered else i64(0)
            end += 1
        is_doubtful = byte == ord(":") or (byte == ord("-") and _starts_name(_at(text, end + 1)))
        if not _starts_name(_at(text, start)) or self.last > TIMES or self.factors == MAX_FACTORS or is_doubtful:
            return first
        if not is_numbered or number > self.max_variable:
            number = self.numbers.setdefault(text[start:end], self.max_variable + 1 + len(self.numbers))
        if self.last <= SIGN:  # its coefficient is left out
            self.number, self.sign = self.sign, 1
        self._add(-number if start > first else number)
        self.last = LITERAL
        self.factors += 1
        return end

    def _add(self, literal: i64) -> None:
        self.literals = append(self.literals, i32(literal))
        self.coefficients = append(self.coefficients, i64(0) if self.factors else self.number)
        self.is_factor = append(self.is_factor, u8(self.factors > 0))

    def _close(self) -> bool:
        if self.last == START:
            return True
        if self.in_objective and self.last == COEFFICIENT:
            self._add(0)
        elif not (self.last == BOUND or (self.in_objective and (self.last == OPENING or self.last == LITERAL))):
            return False
        self.ends = append(self.ends, len(self.literals))
        self.relations = append(self.relations, u8(self.relation))
        self.bounds = append(self.bounds, self.number)
        self.weights = append(self.weights, self.weight)
        self.lines = append(self.lines, self.first_line)
        self.last, self.in_objective, self.relation, self.weight, self.factors = START, False, 0, HARD, 0
        return True
