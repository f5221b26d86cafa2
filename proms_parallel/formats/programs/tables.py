"""The text of an MPS file as sections, each a table of numbered words."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.reading.words import WordScanner
from ...errors import InputError
from ...model.arrays import view
from ...model.weights import Weights
from ..source import Source
from ..text import BLANK, MAX_TOKEN, quoted
from .numbers import NotANumber, coefficients, limit

# Fixed MPS has its fields in columns 2-3, 5-12, 15-22, 25-36, 40-47 and 50-61.
_FIXED_LINE = re.compile(rb" (.{2}) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
MOST_BYTES = 1 << 32  # so that its words can be counted in 31 bits


class Fault(Exception):
    def __init__(self, message: str, line: int) -> None:
        self.message, self.line = message, int(line)


class Section(NamedTuple):
    name: str
    line: int
    arguments: list[int]  # the further words of its first line
    firsts: NDArray[np.int32]  # this and the rest have an entry for each of its other lines
    counts: NDArray[np.int32]
    lines: NDArray[np.int32]

    def take(self, chosen: Any) -> Section:
        return self._replace(firsts=self.firsts[chosen], counts=self.counts[chosen], lines=self.lines[chosen])

    def refuse(self, is_wrong: NDArray[np.bool_], why: Callable[[int], str]) -> None:
        """`why` is given the place of the first line that is wrong."""
        if is_wrong.any():
            raise Fault(why(int(is_wrong.argmax())), self.lines[is_wrong.argmax()])


class Tables:
    """A word is known by its number, and 0 stands for a word that is missing."""

    def __init__(self, pieces: Iterable[bytes], source: Source) -> None:
        scanner = WordScanner()
        for piece in pieces:
            scanner.scan(piece)
            source.tick()
        self.spellings = np.array([b"", *view(scanner.letters, np.uint8).tobytes().split()], object)
        self.words, firsts = view(scanner.words, np.int32), view(scanner.firsts, np.int32)
        self.whole = Section(
            "", 1, [], firsts, np.diff(firsts, append=np.int32(len(self.words))), view(scanner.lines, np.int32)
        )
        self.is_indented = view(scanner.is_indented, np.bool_)
        starts = view(scanner.starts, np.int64)
        if (is_long := np.diff(starts) > MAX_TOKEN + 1).any():
            line = self.whole.lines[firsts.searchsorted((self.words == is_long.argmax()).argmax(), "right") - 1]
            raise Fault(f"a token is longer than the limit of {MAX_TOKEN} bytes", line)
        self._drop_remarks(np.append(False, view(scanner.letters, np.uint8)[starts[1:-1]] == ord("$")))

    def _drop_remarks(self, is_remark: NDArray[np.bool_]) -> None:
        """From the third word of a line on, a `$` begins a comment, unless that word is also used as a name."""
        if is_remark.any():
            is_remark[self.field(self.whole, 0)] = is_remark[self.field(self.whole, 1)] = False
            places = np.flatnonzero(is_remark[self.words])
            owners = self.whole.firsts.searchsorted(places, "right") - 1
            np.minimum.at(self.whole.counts, owners, places - self.whole.firsts[owners])

    def sections(self, most_arguments: dict[str, int]) -> list[Section]:
        """A line with few words begins a section if the first is its name. No other line has only one word."""
        whole, heads = self.whole, list[tuple[int, str, list[int]]]()
        may_begin = whole.counts <= 2 - self.is_indented.view(np.int8)
        may_begin[:8] = True  # NAME may have any words
        seen: set[str] = set()
        for place in np.flatnonzero(may_begin).tolist():
            first, count = int(whole.firsts[place]), int(whole.counts[place])
            name = self.spellings[self.words[first]].decode("utf-8", "replace").upper()
            is_argument = bool(heads) and heads[-1] == (place - 1, "OBJNAME", []) and count == 1
            is_data = count > 1 and ("ROWS" in seen if self.is_indented[place] or name == "NAME" else count > 2)
            if name in most_arguments and count <= 1 + most_arguments[name] and not (is_argument or is_data):
                heads.append((place, name, self.words[first + 1 : first + count].tolist()))
                seen.add(name)
            elif not heads or (count == 1 and not self.is_indented[place] and "ROWS" in seen and not is_argument):
                raise Fault(
                    f"{self.quoted(self.words[first])} is no section of MPS that is known here", whole.lines[place]
                )
        ends = [place for place, _, _ in heads[1:]] + [len(whole.lines)]
        return [
            whole.take(slice(place + 1, end))._replace(name=name, line=int(whole.lines[place]), arguments=arguments)
            for (place, name, arguments), end in zip(heads, ends, strict=False)
        ]

    def field(self, section: Section, place: Any) -> NDArray[np.int32]:
        if np.ndim(place) == 0 and place < section.counts.min(initial=0):
            return self.words[place:].take(section.firsts)
        return np.where(place < section.counts, self.words.take(section.firsts + place, mode="clip"), np.int32(0))

    def quoted(self, word: int) -> str:
        return quoted(self.spellings[word])

    def distinct(self, words: NDArray[np.int32]) -> tuple[list[bytes], NDArray[np.int32]]:
        """Their spellings, and the place of each word among those."""
        is_used = np.zeros(len(self.spellings), np.bool_)
        is_used[words] = True
        return self.spellings[is_used].tolist(), (is_used.cumsum(dtype=np.int32) - 1).take(words)

    def keywords(self, words: NDArray[np.int32]) -> NDArray[np.bytes_]:
        """In upper case, and cut after a few letters."""
        spellings, places = self.distinct(words)
        return np.array([spelling.upper() for spelling in spellings], "S8")[places]

    def coefficients(self, words: NDArray[np.int32], lines: NDArray[np.int32]) -> Weights:
        spellings, places = self.distinct(words)
        try:
            return coefficients(spellings).take(places)
        except NotANumber as error:
            raise Fault(str(error), lines[(words == self.spellings.tolist().index(error.word)).argmax()]) from None

    def limits(self, words: NDArray[np.int32], lines: NDArray[np.int32]) -> NDArray[np.object_]:
        """Two rows: the numbers, and their doubts."""
        spellings, places = self.distinct(words)
        try:
            return np.array(list(map(limit, spellings)), object).reshape(-1, 2)[places].T
        except NotANumber as error:
            raise Fault(str(error), lines[(words == self.spellings.tolist().index(error.word)).argmax()]) from None


def with_joined_names(pieces: list[bytes]) -> bytes | None:
    """The text with the blanks inside its names replaced, if it is fixed MPS and has such names."""
    lines, has_changed = b"".join(pieces).splitlines(), False
    for place, line in enumerate(lines):
        if line.startswith(b" ") and (found := _FIXED_LINE.fullmatch(line.ljust(61))):
            fields = [field.strip() for field in found.groups()]
            for name in (1, 2, 4):
                has_changed, fields[name] = has_changed or b" " in fields[name], fields[name].replace(b" ", BLANK)
            lines[place] = b" " + b" ".join(fields)
    return b"\n".join(lines) if has_changed else None


def whole_text(source: Source) -> list[bytes]:
    """For the readers that need it all at once."""
    pieces: list[bytes] = []
    size = 0
    for piece in source.pieces:
        if b"\0" in piece:
            before = b"".join([*pieces, piece.partition(b"\0")[0], b"."])
            raise source.error("this is binary data, not text", len(before.splitlines()))
        pieces.append(piece)
        size += len(piece)
        source.require_memory(10 * size)
        if size > MOST_BYTES:
            raise InputError(f"{source.name}: the text is over the limit of {MOST_BYTES >> 30} GiB")
        source.count_text(len(piece), piece.isspace(), 1)
    return pieces
