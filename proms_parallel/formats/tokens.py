"""Tokens that are not plain integers: the rare forms that are taken, and why the others are not."""

from __future__ import annotations

import re

from .text import MAX_TOKEN, quoted

_DECIMAL = rb"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?"


def is_number(token: bytes) -> bool:
    return token.isdigit() or bool(re.fullmatch(_DECIMAL, token))


def whole_number(token: bytes) -> int | None:
    """The exact value of 7, +7, 7.0 or 7e0; None for a fraction or a word."""
    if len(token) > MAX_TOKEN or not is_number(token):
        return None
    if token.isdigit():
        return int(token)
    from fractions import Fraction

    value = Fraction(token.decode())
    return value.numerator if value.denominator == 1 else None


def why_not_a_number(token: bytes, expected: str) -> str:
    text = token.decode("utf-8", "replace")
    if b"\0" in token:
        return "this is binary data, not text"
    if len(token) > MAX_TOKEN:
        return f"a token is longer than the limit of {MAX_TOKEN} bytes"
    if text[0] in "\u2010\u2011\u2012\u2013\u2014\u2212\uff0d":
        return f"U+{ord(text[0]):04X} in {quoted(token)} is not a minus sign; use '-'"
    if expected == "weight" and is_number(token):
        return f"weight {quoted(token)} is a fraction; weights are integers, so scale them"
    if re.search(rb"\d[,;]", token):
        return f"{quoted(token)} is not a {expected}; separate numbers with spaces alone"
    return f"{quoted(token)} is not a {expected}"


def foreign_format(line: bytes) -> str | None:
    """What a line is, if it belongs to a format that gets mistaken for DIMACS."""
    signs = {
        rb"<(!doctype|html|head|body|\?xml)": "this is HTML or XML, not a formula",
        rb"version https://git-lfs": "this is a Git LFS pointer, not a formula; run 'git lfs pull'",
        rb"p\s+(edges?|col)\s": "this is a graph, not a formula",
        rb"x\s*-?\d+(\s+-?\d+)*\s+0\s*$": "XOR clauses are not supported",
        rb"[ae](\s+\d+)+\s+0\s*$": "quantifiers are not supported",
        rb"\*\s*#variable": "this is a pseudo-Boolean (OPB) file, not a formula in clauses",
        rb"(s\s+(optimum|satisfiable|unknown)|o\s+\d+\s*$|v\s+-?\d)": "this is a solution, not a formula",
    }
    return next((why for sign, why in signs.items() if re.match(sign, line, re.IGNORECASE)), None)
