"""Decompression of a stream of chunks, by content and in bounded pieces."""

from __future__ import annotations

import importlib
import re
import sys
import zlib
from collections.abc import Iterator
from itertools import chain
from typing import Any

from ..errors import InputError

PIECE = 1 << 18
MAX_NESTING = 3
SIGNATURES = {
    rb"\x1f\x8b": "gzip",
    rb"BZh": "bzip2",
    rb"\xfd7zXZ\x00": "xz",
    # Its forerunner .lzma has no mark: settings, a dictionary of 4 KiB or more, and a size that is unknown or sane.
    rb"[\x00-\xe0]\x00...(\xff{8}|.{5}\x00{3})\x00": "lzma",
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": "zstd",  # or one of its skippable frames
}


def peek(chunks: Iterator[bytes], length: int) -> tuple[bytes, Iterator[bytes]]:
    """At least the first `length` bytes if there are so many, and the whole stream again."""
    head = b""
    while len(head) < length and (chunk := next(chunks, None)) is not None:
        head += chunk
    return head, chain([head], chunks)


def unpacked(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    for _ in range(MAX_NESTING + 1):
        head, chunks = peek(chunks, 512)
        kind = _kind(head)
        if kind is None:
            if head.startswith((b"PK\x03\x04", b"7z\xbc\xaf")) or head[257:262] == b"ustar":
                raise InputError(f"{name}: this is a zip, 7z or tar archive; unpack it first")
            return chunks
        chunks = _members(chunks, kind, name)
    raise InputError(f"{name}: compressed more than {MAX_NESTING} times over")


def _kind(head: bytes) -> str | None:
    is_text = head.isascii() and b"\0" not in head and b"\x18" not in head and not head.startswith(b"BZh")
    if is_text or head[1:5] == bytes(4):  # saves compiling the patterns; and no dictionary is empty
        return None
    return next((kind for signature, kind in SIGNATURES.items() if re.match(signature, head, re.DOTALL)), None)


def _members(chunks: Iterator[bytes], kind: str, name: str) -> Iterator[bytes]:
    # The standard file classes take a damaged later member for trailing rubbish, and drop it silently.
    decoder, padding = None, b""
    for data in chunks:
        while data or (decoder and not decoder.needs_input):
            if decoder is None:
                if not (data := data.lstrip(padding)):
                    break
                decoder, padding = _decoder(kind, name), b"\0"  # which may stand between members
            try:
                text = decoder.decompress(data, PIECE)
            except MemoryError:
                raise
            except Exception as error:  # each library has its own class
                raise InputError(f"{name}: the {kind} data is damaged ({error})") from None
            yield text
            data, decoder = (decoder.unused_data, None) if decoder.eof else (b"", decoder)
    if decoder:
        raise InputError(f"{name}: the {kind} data ends early; the file is truncated")


def _library(kind: str, name: str) -> Any:
    zstd = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    module = {"bzip2": "bz2", "xz": "lzma", "lzma": "lzma", "zstd": zstd}[kind]
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"{name}: this Python has no module {module}, which {kind} data needs") from None


def _decoder(kind: str, name: str) -> Any:
    if kind == "gzip":
        return _GzipDecoder()
    library = _library(kind, name)
    if kind == "zstd":
        return library.ZstdDecompressor(options={library.DecompressionParameter.window_log_max: 31})
    if kind == "lzma":
        return library.LZMADecompressor(library.FORMAT_ALONE)
    return library.BZ2Decompressor() if kind == "bzip2" else library.LZMADecompressor()


class _GzipDecoder:
    """zlib behind the interface that the other three share."""

    def __init__(self) -> None:
        self._inner = zlib.decompressobj(31)
        self.needs_input, self.eof, self.unused_data = True, False, b""

    def decompress(self, data: bytes, limit: int) -> bytes:
        text = self._inner.decompress(self._inner.unconsumed_tail + data, limit)
        self.needs_input = len(text) < limit and not self._inner.unconsumed_tail
        self.eof, self.unused_data = self._inner.eof, self._inner.unused_data
        return text


def packed(content: bytes, name: str) -> bytes:
    """Compressed as the ending of a file's name asks, if it does."""
    ending = name.lower().rpartition(".")[2]
    if ending == "gz":
        return zlib.compress(content, wbits=31)
    kind = {"bz2": "bzip2", "xz": "xz", "zst": "zstd", "zstd": "zstd"}.get(ending)
    return bytes(_library(kind, name).compress(content)) if kind else content
