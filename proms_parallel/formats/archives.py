"""Decompression of a stream of chunks, by content and in bounded pieces."""

from __future__ import annotations

import sys
import zlib
from collections.abc import Iterator
from itertools import chain
from typing import Any

from ..errors import InputError

PIECE = 1 << 18
MAX_NESTING = 3
SIGNATURES = {
    b"\x1f\x8b": "gzip",
    b"BZh": "bzip2",
    b"\xfd7zXZ\x00": "xz",
    b"\x5d\x00\x00": "xz",  # its forerunner, .lzma
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x50\x2a\x4d\x18": "zstd",  # a skippable frame, as pzstd starts with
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
        kind = next((kind for signature, kind in SIGNATURES.items() if head.startswith(signature)), None)
        if kind is None:
            if head.startswith((b"PK\x03\x04", b"7z\xbc\xaf")) or head[257:262] == b"ustar":
                raise InputError(f"{name}: this is a zip, 7z or tar archive; unpack it first")
            return chunks
        chunks = _members(chunks, kind, name)
    raise InputError(f"{name}: compressed more than {MAX_NESTING} times over")


def _members(chunks: Iterator[bytes], kind: str, name: str) -> Iterator[bytes]:
    # The standard file classes take a damaged later member for trailing rubbish, and drop it silently.
    decoder = None
    for data in chunks:
        while data or (decoder and not decoder.needs_input):
            if decoder is None:
                if not (data := data.lstrip(b"\0")):  # padding between members
                    break
                decoder = _decoder(kind)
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


def _decoder(kind: str) -> Any:
    if kind == "gzip":
        return _GzipDecoder()
    if kind == "bzip2":
        import bz2

        return bz2.BZ2Decompressor()
    if kind == "xz":
        import lzma

        return lzma.LZMADecompressor()
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd.ZstdDecompressor(options={zstd.DecompressionParameter.window_log_max: 31})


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
