"""Tokens that are not plain integers: the rare forms that are taken, and why the others are not."""

from __future__ import annotations

import re
from decimal import Decimal

from .text import MAX_TOKEN, quoted

_DECIMAL = rb"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?"
_TOKEN = re.compile(rb"[^ \t-\r\x1a]{1,%d}" % (MAX_TOKEN + 1))
_REST_OF_LINE = re.compile(rb"[^\r\n\x1a]{0,%d}" % (MAX_TOKEN + 1))
TABLE_ADVICE = "For a graph, give --format maxcut; for a QUBO of Biq Mac, OR-Library or MQLib, --format biqmac"
_INFINITY = (b"inf", b"+inf", b"infinity", b"+infinity")


def is_number(token: bytes) -> bool:
    return token.isdigit() or bool(re.fullmatch(_DECIMAL, token))


def exact_number(token: bytes, infinite: bool = False) -> Decimal | None:
    """The exact value of 7, -0.5 or 7e-1, and if asked of inf; None for a word."""
    is_valid = len(token) <= MAX_TOKEN and (is_number(token) or (infinite and token.lower() in _INFINITY))
    return Decimal(token.decode()) if is_valid else None


def whole_number(token: bytes) -> int | None:
    """The exact value of 7, +7, 7.0 or 7e0; None for a fraction or a word."""
    value = exact_number(token)
    return int(value) if value is not None and value == int(value) else None


def why_not_a_number(token: bytes, expected: str) -> str:
    return number_fault(token, expected) or f"{quoted(token)} is not a {expected}"


def number_fault(token: bytes, expected: str) -> str | None:
    """What keeps a token from being a number, unless it is simply a word."""
    text = token.decode("utf-8", "replace")
    if b"\0" in token:
        return "this is binary data, not text"
    if len(token) > MAX_TOKEN:
        return f"a token is longer than the limit of {MAX_TOKEN} bytes"
    if text[0] in "\u2010\u2011\u2012\u2013\u2014\u2212\uff0d":
        return f"U+{ord(text[0]):04X} in {quoted(token)} is not a minus sign; use '-'"
    if is_number(re.sub(rb"(?<=[eE])[+-]?\d{4,}$", b"0", token)) and not is_number(token):
        return f"the exponent of {quoted(token)} is over the limit of three digits"
    if re.search(rb"\d[,;]", token):
        return (
            f"{quoted(token)} is not a {expected}; separate numbers with spaces alone, and write decimals with a point"
        )
    return None


def foreign_format(line: bytes) -> str | None:
    """What a line is, if it belongs to a format that gets mistaken for DIMACS."""
    signs = {
        rb"<(!doctype|html|head|body|\?xml)": "this is HTML or XML, not a formula",
        rb"version https://git-lfs": "this is a Git LFS pointer, not a formula; run 'git lfs pull'",
        rb"p\s+(edges?|col)\s": "this is a graph, not a formula; for its maximum cut, give --format maxcut",
        rb"p\s+qubo\s": "this is a QUBO's header, after other text; give --format qubo",
        rb"x\s*-?\d+(\s+-?\d+)*\s+0\s*$": "XOR clauses are not supported",
        rb"[ae](\s+\d+)+\s+0\s*$": "quantifiers are not supported",
        rb"\*\s*#variable": "this is a pseudo-Boolean (OPB) file, after other text; give --format opb",
        rb"(s\s+(optimum|satisfiable|unknown)|o\s+\d+\s*$|v\s+-?\d)": "this is a solution, not a formula",
    }
    return next((why for sign, why in signs.items() if re.match(sign, line, re.IGNORECASE)), None)


def unapplied_adjustments(comment: bytes) -> list[str]:
    """Warnings about the offset or the scale of an objective that a comment gives."""
    pattern = rb"(?i)\b(?:offset|constant|(scale|scaling))\b[a-z ]{0,12}[\s:=]*([-+]?\.?\d[-+.\de]*)"
    return [
        f"the {'scale' if is_scale else 'offset'} {quoted(number)} in a comment is not applied"
        for is_scale, number in re.findall(pattern, comment)
        if exact_number(number.rstrip(b".")) != bool(is_scale)
    ]


def named_variable(line: bytes) -> dict[int, str]:
    """Of a comment `@variable N TEXT`."""
    found = re.match(rb". @variable (\d{1,9}) (.+)", line)
    return {int(found[1]): found[2].decode("utf-8", "backslashreplace").strip()} if found else {}


def token_at(text: bytes, position: int) -> bytes:
    found = _TOKEN.match(text, position)
    return found[0] if found else b""


def rest_of_line(text: bytes, position: int) -> bytes:
    found = _REST_OF_LINE.match(text, position)
    return found[0] if found else b""


def words_of(line: bytes) -> list[bytes]:
    """Without a comment after the first."""
    first, *rest = line.split(None, 1)
    return [first, *re.sub(rb"\s[c#].*", b"", b" " + b"".join(rest), flags=re.IGNORECASE).split()]
