"""The CSV table of a batch. It is rewritten whole for each row, and keeps the columns that a user has added."""

from __future__ import annotations

import csv
import io
import os
import re

from ..errors import InputError
from .files import OutputFile

FORMAT_VERSION = 1
COLUMNS = "file status cost lower_bound seconds_to_best seconds stop_reason jobs seed error format_version"

Row = dict[str, str]


def as_text(path: str) -> str:
    """The same path, in a form that no spreadsheet takes for a formula, a number or a date."""
    is_safe = re.match(r"/|\.\.?/|[^\W\d_].*\.[^\W\d_]", path, re.DOTALL)
    return path if is_safe else f"./{path}"


class Table:
    def __init__(self, path: str) -> None:
        self.file = OutputFile(path)
        self.columns, self.delimiter = COLUMNS.split(), ","
        self.rows: list[Row] = []
        self._streamed = False
        if self.file.has_content():
            self._read()

    def _read(self) -> None:
        name = self.file.name
        try:
            with open(name, encoding="utf-8-sig", errors="surrogateescape", newline="") as file:
                heading = file.readline()
                self.delimiter = max(",;\t", key=heading.count)  # a spreadsheet may have saved it
                file.seek(0)
                reader = csv.DictReader(file, delimiter=self.delimiter, restval="")
                rows, columns = list(reader), list(reader.fieldnames or ())
        except (OSError, csv.Error) as error:
            raise InputError(f"{name}: {getattr(error, 'strerror', error)}") from None
        if not {"file", "status"} <= set(columns):
            raise InputError(f"{name}: line 1: this is not a table of proms-par batch, so it is left alone")
        for line, row in enumerate(rows, 2):
            if None in row:
                raise InputError(f"{name}: line {line}: the row has more cells than the heading")
            if (version := row.get("format_version", "")).isdecimal() and int(version[:9]) > FORMAT_VERSION:
                raise InputError(f"{name}: line {line}: the table's format {version} needs a later proms-par")
        self.rows, self.columns = rows, list(dict.fromkeys(columns + self.columns))

    def finished(self) -> set[str]:
        """The real paths of the files that need no second try."""
        return {_identity(row["file"]) for row in self.rows if row["status"] not in ("", "error")}

    def add(self, row: Row) -> None:
        """In place of a row that says how the same file failed."""
        row, identity = row | {"format_version": str(FORMAT_VERSION)}, _identity(row["file"])
        failed = (old for old in self.rows if old["status"] in ("", "error") and _identity(old["file"]) == identity)
        if old := next(failed, None):
            old.update(dict.fromkeys(COLUMNS.split(), "") | row)
        else:
            self.rows.append(row)
        text = io.StringIO()
        writer = csv.DictWriter(text, self.columns, delimiter=self.delimiter)
        if not self._streamed:
            writer.writeheader()
        writer.writerows([row] if self._streamed else self.rows)
        self.file.write(text.getvalue().encode("utf-8", "surrogateescape"))
        self._streamed = self.file.is_stream


def _identity(path: str) -> str:
    return os.path.realpath(path.replace("\0", ""))
