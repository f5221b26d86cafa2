"""The byte scanner for tables of decimal numbers, such as edge lists. It hands back what is not a number of 63 bits."""

from typing import Final, final

from mypy_extensions import i32, i64

from ..arrays import int32s, int64s
from .scanner import LINE_FEED, LOWER_CASE, MINUS, RETURN, ZERO, is_blank

MAX_PLACES: Final = 400  # every float has fewer
ROOMY: Final = 900_000_000_000_000_000  # below this, a further digit fits
PLUS: Final = 43
POINT: Final = 46
LOWER_E: Final = 101


@final
class NumberScanner:
    """Number k of the present piece is digits[k] / 10^places[k], with as few places as can be."""

    def __init__(self) -> None:
        self.line: i64 = 1
        self.after_return = False
        self.in_comment = False
        self.skips_e = False  # which starts the edges of a DIMACS graph
        self.count: i64 = 0
        self.digits = int64s(0)
        self.places = int32s(0)
        self.lines = int64s(0)

    def next_piece(self, length: i64) -> None:
        self.count = 0
        tokens = length // 2 + 2
        if tokens > len(self.digits):
            self.digits, self.places, self.lines = int64s(tokens), int32s(tokens), int64s(tokens)

    def take(self, digits: i64, places: i64) -> None:
        self.digits[self.count], self.places[self.count], self.lines[self.count] = digits, i32(places), self.line
        self.count += 1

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
                following = self._number(text, position)
                if following > position:
                    position = following - 1
                elif not (self.skips_e and byte == LOWER_E and is_blank(_at(text, position + 1))):
                    return position
            position += 1
        return end

    def _number(self, text: bytes, first: i64) -> i64:
        byte = _at(text, first)
        negative = byte == MINUS
        start = first + i64(negative or byte == PLUS)
        position = start
        digits: i64 = 0
        zeros: i64 = 0  # not yet in the digits, as they may be the last
        point: i64 = -1
        while True:
            byte = _at(text, position)
            if byte == ZERO:
                zeros += 1
            elif ZERO < byte <= ZERO + 9:
                digits = _shifted(digits, zeros + 1)
                if digits < 0:
                    return first
                digits += byte - ZERO
                zeros = 0
            elif byte == POINT and point < 0:
                point = position
            else:
                break
            position += 1
        if position - start == i64(point >= 0) or position - start > MAX_PLACES:
            return first
        power = zeros - (position - point - 1 if point >= 0 else i64(0))
        if byte | LOWER_CASE == LOWER_E:
            byte = _at(text, position + 1)
            start = position + 1 + i64(byte == MINUS or byte == PLUS)
            position = start
            exponent: i64 = 0
            while position < start + 3 and ZERO <= _at(text, position) <= ZERO + 9:
                exponent = 10 * exponent + _at(text, position) - ZERO
                position += 1
            if position == start:
                return first
            power += -exponent if byte == MINUS else exponent
        digits = _shifted(digits, power)
        if digits < 0 or power < -MAX_PLACES or not is_blank(_at(text, position)):
            return first
        self.take(-digits if negative else digits, -power if digits and power < 0 else i64(0))
        return position


def _at(text: bytes, position: i64) -> i64:
    return i64(text[position]) if position < len(text) else i64(LINE_FEED)


def _shifted(digits: i64, times: i64) -> i64:
    """Times a power of ten, or -1 if that may not fit."""
    for _ in range(times):
        if digits >= ROOMY:
            return -1
        digits *= 10
    return digits
