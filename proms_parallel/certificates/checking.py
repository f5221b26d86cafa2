"""Checks a certificate: that it states the formula, and that its proof holds."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from ..core.checking.checker import Checker
from ..errors import InputError
from ..model.formula import FrozenFormula
from .files import FORMULA, PROOF, Proved
from .statement import Statement


def check_certificate(formula: FrozenFormula, folder: str, memory: float) -> Proved:
    """`memory` is the bytes that it may take."""
    statement, checker = Statement(formula), Checker(room := int(min(memory, 2**60)))
    for _ in statement.build():
        pass
    number = 0
    try:
        with _opened(path := os.path.join(folder, FORMULA)) as file:
            for line in _lines(statement):
                number += 1
                if file.readline(len(line) + 1).replace(b"\r\n", b"\n") != line:
                    raise ValueError("the certificate is about another formula")
                checker.read_formula(line)
            number += 1
            if file.read(1):
                raise ValueError("the certificate is about another formula")
        with _opened(path := os.path.join(folder, PROOF)) as file:
            number = 0
            for line in iter(partial(file.readline, room // 30 + 1), b""):
                number += 1
                checker.read_proof(line)
            if not checker.is_done():
                raise ValueError("the proof ends too soon")
            size = file.tell()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: line {number}: {error}") from None
    lower, upper = (None if bound is None else statement.cost(bound) for bound in (checker.lower, checker.upper))
    return Proved(lower, upper, size)


def _opened(path: str) -> BinaryIO:
    if not stat.S_ISREG(os.stat(path).st_mode):  # a pipe or a device might never end
        raise OSError(0, "it is not a plain file")
    return open(path, "rb")


def _lines(statement: Statement) -> Iterator[bytes]:
    for text in statement.text():
        yield from text.splitlines(keepends=True)
