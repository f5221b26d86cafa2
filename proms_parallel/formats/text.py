"""Any input file as a stream of UTF-8 text: unpacked, transcoded, and with plain white space."""

from __future__ import annotations

import codecs
import json
import os
import re
from collections.abc import Callable, Iterator

from ..errors import InputError
from .archives import PIECE, peek, unpacked

MAX_TOKEN = 4096
BLANK = b"\x01"  # stands for a blank in a name of fixed MPS
_ODD_SPACE = "[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000\udca0]"  # the last is Latin-1's no-break space
_ODD_LINE_END = "[\x85\u2028\u2029]"
_INVISIBLE = "[\ufeff\u200b-\u200f\u2060]"

OnRead = Callable[[int, int], None]  # bytes read, and the file's size or 0
Tap = Callable[[bytes], None]  # is shown the bytes as they are stored


class TextFile:
    """A path, or `-` for standard input. `progress` is called for each piece, and may raise to give up."""

    def __init__(self, path: str, progress: OnRead | None = None, tap: Tap | None = None) -> None:
        self.path = path
        self.name = "standard input" if path == "-" else path
        self._progress, self._tap = progress, tap
        self._done = self._size = 0

    def tick(self) -> None:
        if self._progress:
            self._progress(self._done, self._size)

    def pieces(self) -> Iterator[bytes]:
        """Pieces that split no token, and no line shorter than MAX_TOKEN."""
        held = b""
        for chunk in _plain(unpacked(self._chunks(), self.name)):
            self.tick()
            text = held + chunk
            earliest = max(len(text) - MAX_TOKEN - 1, 0)
            cut = max(text.rfind(b"\n", earliest), text.rfind(b"\r", earliest)) + 1
            if not cut and len(text) > MAX_TOKEN:
                cut = max(text.rfind(blank, earliest) for blank in b" \t\v\f") + 1 or len(text)
            held = text[cut:]
            if cut:
                yield text[:cut]
        yield held + b"\n"

    def _chunks(self) -> Iterator[bytes]:
        try:
            with open(0 if self.path == "-" else self.path, "rb", closefd=self.path != "-") as file:
                self._size = os.fstat(file.fileno()).st_size
                while chunk := file.read(PIECE):
                    if self._tap:
                        self._tap(chunk)
                    self._done += len(chunk)
                    yield chunk
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror or error}") from None


def _plain(chunks: Iterator[bytes]) -> Iterator[bytes]:
    head, chunks = peek(chunks, 4)
    encoding = json.detect_encoding(head)
    is_wide = not encoding.startswith("utf-8")
    decoder = codecs.getincrementaldecoder(encoding if is_wide else "utf-8")(
        "replace" if is_wide else "surrogateescape"
    )
    for chunk in chunks:
        if not is_wide and chunk.isascii() and not decoder.getstate()[0]:
            yield chunk
        else:
            yield _tidy(decoder.decode(chunk))
    yield _tidy(decoder.decode(b"", final=True))


def _tidy(text: str) -> bytes:
    if not text.isascii():
        text = re.sub(_ODD_LINE_END, "\n", re.sub(_ODD_SPACE, " ", re.sub(_INVISIBLE, "", text)))
    return text.encode("utf-8", "surrogateescape")


def printable(text: str) -> str:
    """Text from outside, with control characters spelled out so that they cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def quoted(token: bytes) -> str:
    """A token as it can stand in a message."""
    text = token.replace(BLANK, b" ").decode("utf-8", "replace")
    return repr(text if len(text) <= 40 else text[:37] + "...")
