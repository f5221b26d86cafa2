"""The names of a file's variables, as words that can stand on a `v` line and on a terminal, and that all differ."""

from __future__ import annotations

from collections.abc import Sequence

from .text import BLANK, printable
from .tokens import is_number


def name_text(name: bytes) -> str:
    """Bytes of another code page are spelled out, like control characters, so that no two names merge."""
    return printable(name.decode("utf-8", "backslashreplace"))


def name_texts(names: Sequence[bytes]) -> list[str]:
    text = b"\n".join(names).replace(BLANK, b" ").decode("utf-8", "backslashreplace")
    texts = text.split("\n") if names else []
    return texts if text.replace("\n", "").isprintable() else list(map(printable, texts))


def distinct_words(names: list[str], integers: int = 0) -> list[str]:
    """The first so many names are those of integers. A name that could be read as another's word gets a `_` more."""
    text = "\n" + "\n".join(names)
    if not any(odd in text for odd in (" ", "=", "\n-", "\n~")) and len(set(names)) == len(names):
        return names
    words, known, counted = [name.replace(" ", "_") for name in names], set(names), set(names[:integers])
    taken: set[str] = set()
    for place in sorted(range(len(names)), key=lambda place: " " in names[place]):
        word = words[place]
        while (
            word in taken
            or (word != words[place] and word in known)
            or (place >= integers and _is_ambiguous(word, known, counted))
        ):
            word += "_"
        words[place] = word
        taken.add(word)
        known.add(word)
    return words


def _is_ambiguous(word: str, known: set[str], integers: set[str]) -> bool:
    """As `-a` is beside `a`, and `n=3` beside the integer `n`."""
    head, _, value = word.rpartition("=")
    return (word[:1] in "-~" and word[1:] in known) or (
        is_number(value.encode()) and bool({head, f"-{head}"} & integers)
    )
