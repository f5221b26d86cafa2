"""The byte scanner for lines of words, as in MPS. Each different word gets a number, so that numpy can do the rest."""

from typing import Final, final

from librt.vecs import append, extend, vec
from mypy_extensions import i32, i64, u8

from ..arrays import int32s, int64s
from .scanner import LINE_FEED, RETURN, SPACE, is_blank

SHORT: Final = 8  # ASCII letters, up to which a word's key is the word itself. A longer one has a negative hash
BATCH: Final = 256
LOW_BITS: Final = 0x7FFFFFFF


def _slot(key: i64, size: i64) -> i64:
    return 2 * ((((key ^ key >> 29) & LOW_BITS) * 0x9E3779B1 >> 31) & size // 2 - 1)


@final
class WordScanner:
    """Words count from 1, in the order of their coming. A line that begins with `*` is a comment."""

    def __init__(self) -> None:
        self.line: i64 = 1
        self.after_return = False
        self.in_comment = False
        self.is_line_empty = True
        self.has_blank = False  # on the present line

        self.words = vec[i32]()
        self.firsts = vec[i32]()  # this and the next two have an entry for each line with a word
        self.lines = vec[i32]()
        self.is_indented = vec[u8]()

        self.letters = vec[u8]()  # of the different words, each closed by a space
        self.starts = int64s(2)  # in the letters, by number
        self.table = int64s(2048)  # pairs of a key and a number; at most half of them are in use
        self.keys = int64s(0)  # this and the next are of the words of the present piece
        self.spans = int32s(0)

    def scan(self, text: bytes) -> None:
        """Of a piece that splits no word."""
        if len(self.keys) <= len(text) // 2:
            self.keys, self.spans = int64s(len(text) // 2 + 1), int32s(len(text) + 2)
        count = self._split(text)
        numbers, keys = int32s(count), self.keys
        for first in range(i64(0), count, BATCH):
            # A loop without branches lets the processor wait for all the batch's misses of its cache at once.
            table = self.table
            for index in range(first, min(first + BATCH, count)):
                slot = _slot(keys[index], len(table))
                numbers[index] = i32(table[slot + 1] * i64(table[slot] == keys[index]))
            for index in range(first, min(first + BATCH, count)):
                if keys[index] < 0 or not numbers[index]:
                    numbers[index] = i32(self._look_up(text, index))
        self.words = extend(self.words, numbers)

    def _look_up(self, text: bytes, index: i64) -> i64:
        key = self.keys[index]
        slot = _slot(key, len(self.table))
        while self.table[slot] and (self.table[slot] != key or (key < 0 and not self._is_at(slot, text, index))):
            slot = slot + 2 & len(self.table) - 1
        return self.table[slot + 1] or self._add(slot, text, index)

    def _split(self, text: bytes) -> i64:
        position: i64 = 0
        count: i64 = 0
        end: i64 = len(text)
        while position < end:
            byte: i64 = text[position]
            follows_return, self.after_return = self.after_return, byte == RETURN
            if byte == LINE_FEED or byte == RETURN:
                self.line += i64(byte == RETURN or not follows_return)
                self.in_comment, self.is_line_empty, self.has_blank = False, True, False
            elif is_blank(byte):
                self.has_blank = True
                while position + 1 < end and i64(text[position + 1]) == SPACE:
                    position += 1
            elif byte == ord("*") and self.is_line_empty:
                self.in_comment = True
            elif not self.in_comment:
                position = self._take_word(text, position, count) - 1
                count += 1
            position += 1
        return count

    def _take_word(self, text: bytes, first: i64, index: i64) -> i64:
        if self.is_line_empty:
            self.is_line_empty = False
            self.firsts = append(self.firsts, i32(len(self.words) + index))
            self.lines = append(self.lines, i32(min(self.line, LOW_BITS)))
            self.is_indented = append(self.is_indented, u8(self.has_blank))
        end, key, bits = first, i64(0), i64(0)
        while end < len(text):
            byte: i64 = text[end]
            if byte <= SPACE and is_blank(byte):
                break
            key, bits = ((key & (1 << 55) - 1) << 7) + byte + (key >> 55) * 0x9E3779B97F1, bits | byte
            end += 1
        self.keys[index] = key if end - first <= SHORT and bits < 128 else -1 - key
        self.spans[2 * index], self.spans[2 * index + 1] = i32(first), i32(end)
        return end

    def _is_at(self, slot: i64, text: bytes, index: i64) -> bool:
        place = self.starts[self.table[slot + 1]]
        for position in range(i64(self.spans[2 * index]), i64(self.spans[2 * index + 1])):
            if i64(self.letters[place]) != i64(text[position]):
                return False
            place += 1
        return i64(self.letters[place]) == SPACE

    def _add(self, slot: i64, text: bytes, index: i64) -> i64:
        number: i64 = len(self.starts) - 1
        for position in range(i64(self.spans[2 * index]), i64(self.spans[2 * index + 1])):
            self.letters = append(self.letters, u8(text[position]))
        self.letters = append(self.letters, u8(SPACE))
        self.starts = append(self.starts, len(self.letters))
        self.table[slot], self.table[slot + 1] = self.keys[index], number
        if 4 * number > len(self.table):
            self._grow()
        return number

    def _grow(self) -> None:
        old, table = self.table, int64s(2 * len(self.table))
        for entry in range(i64(0), len(old), 2):
            if old[entry]:
                slot = _slot(old[entry], len(table))
                while table[slot]:
                    slot = slot + 2 & len(table) - 1
                table[slot], table[slot + 1] = old[entry], old[entry + 1]
        self.table = table
