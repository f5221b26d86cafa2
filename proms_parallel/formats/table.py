"""The CSV table of a batch, and that of its targets. A batch's table keeps the columns that a user has added."""

from __future__ import annotations

import contextlib
import csv
import fcntl
import io
import os
import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from ..errors import InputError
from .files import OutputFile
from .text import TextFile

FORMAT_VERSION = 2
COLUMNS = (
    "file configuration run status cost lower_bound seconds_to_best seconds flips_to_best flips stop_reason jobs seed "
    "variables clauses error format_version"
)
DEFAULT_CONFIGURATION = "default"

Record = dict[str, str]


class Key(NamedTuple):
    """What a row is about. A row of format 1 counts as the first run of the default configuration."""

    file: str
    configuration: str
    run: str
    seed: str


class Sheet(NamedTuple):
    name: str
    columns: list[str]
    rows: dict[int, Record]  # by line
    delimiter: str

    def number(self, line: int, column: str) -> Decimal | None:
        """None for an empty cell. Between semicolons, a spreadsheet writes decimal commas."""
        cell = self.rows[line].get(column, "").strip()
        with contextlib.suppress(ArithmeticError):
            number = Decimal(cell.replace(",", ".") if self.delimiter == ";" else cell) if cell else None
            if number is None or (number.is_finite() and abs(number.adjusted()) <= 4000):
                return number
        raise InputError(f"{self.name}: line {line}: the {column} {cell[:40]!r} is not a number")


def as_text(path: str) -> str:
    """The same path, in a form that no spreadsheet takes for a formula, a number or a date."""
    is_safe = re.match(r"/|\.\.?/|[^\W\d_].*\.[^\W\d_]", path, re.DOTALL)
    return path if is_safe else f"./{path}"


def key_of(row: Record) -> Key:
    configuration = row.get("configuration") or DEFAULT_CONFIGURATION
    return Key(real_path(row["file"]), configuration, row.get("run") or "1", row.get("seed", ""))


@cache
def real_path(path: str) -> str:
    return os.path.realpath(path.replace("\0", ""))


def is_finished(row: Record) -> bool:
    return row["status"] not in ("", "error")


def read_sheet(path: str, needed: tuple[str, ...], complaint: str) -> Sheet:
    content = bytearray()
    for _ in (file := TextFile(path, tap=content.extend)).pieces():
        pass
    text = content.decode(
        "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig", "surrogateescape"
    )
    delimiter = max(",;\t", key=text.partition("\n")[0].count)  # a spreadsheet may have saved it
    reader = csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter, restval="")
    try:
        rows, columns = dict[int, Record](), list(reader.fieldnames or ())
        if not set(needed) <= set(columns):
            raise InputError(f"{file.name}: line 1: {complaint}")
        for row in reader:
            if None in row:
                raise csv.Error("the row has more cells than the heading")
            rows[reader.line_num] = row
    except csv.Error as error:
        raise InputError(f"{file.name}: line {reader.line_num}: {error}") from None
    return Sheet(file.name, columns, rows, delimiter)


def read_table(path: str) -> Sheet:
    sheet = read_sheet(path, ("file", "status"), "this is not a table of proms-par batch, so it is left alone")
    for line, row in sheet.rows.items():
        if (version := row.get("format_version", "")).isdecimal() and int(version[:9]) > FORMAT_VERSION:
            raise InputError(f"{sheet.name}: line {line}: the table's format {version} needs a later proms-par")
    return sheet


class Table:
    """It is replaced whole, so a reader never sees half a row. Several batches may write to it at once."""

    def __init__(self, path: str) -> None:
        self.file = OutputFile(path)
        self.columns, self.delimiter = COLUMNS.split(), ","
        self.rows: list[Record] = []
        self.unsaved: list[Record] = []
        self._version: object = None  # of the file, when it was last read or written
        self._refresh()

    def _present_version(self) -> object:
        status = os.stat(self.file.path) if self.file.has_content() else None
        return status and (status.st_ino, status.st_mtime_ns, status.st_size)

    def _refresh(self) -> None:
        if (version := self._present_version()) not in (self._version, None):
            _, columns, rows, self.delimiter = read_table(self.file.name)
            self.rows, self.columns = list(rows.values()), list(dict.fromkeys(columns + COLUMNS.split()))
            self._version = version

    def add(self, row: Record) -> None:
        self.unsaved.append(row | {"format_version": str(FORMAT_VERSION)})

    def save(self) -> None:
        """A new row takes the place of one that says how the same run failed."""
        with self._locked():
            self._refresh()
            is_first, failed = not self.rows, {key_of(row)[:3]: row for row in self.rows if not is_finished(row)}
            for row in (news := self.unsaved):
                if old := failed.pop(key_of(row)[:3], None):
                    old.update(dict.fromkeys(COLUMNS.split(), "") | row)
                else:
                    self.rows.append(row)
            self.unsaved = []
            writer = csv.DictWriter(text := io.StringIO(), self.columns, delimiter=self.delimiter)
            if is_first or not self.file.is_stream:
                writer.writeheader()
            writer.writerows(news if self.file.is_stream else self.rows)
            self.file.write(text.getvalue().encode("utf-8", "surrogateescape"))
            self._version = self._present_version()

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        """The lock is on the folder, since the file is replaced. Some network file systems have no locks."""
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError):
                if not self.file.is_stream:
                    stack.callback(os.close, folder := os.open(os.path.dirname(self.file.path), os.O_RDONLY))
                    fcntl.flock(folder, fcntl.LOCK_EX)
            yield
