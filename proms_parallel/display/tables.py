"""The tables of `summary`, as text, Markdown, CSV or LaTeX."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Sequence
from statistics import fmean

from ..formats.text import printable
from ..jobs.comparison import Estimate, Trial, by_configuration, class_figures, classes_of, difference, grouped

Cells = list[list[str]]  # the first row is the heading
LATEX_WORDS = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
LATEX_WORDS |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}"}
LATEX_WORDS |= {sign: f"\\{sign}" for sign in "&%$#_{}"}


def summary_text(trials: Sequence[Trial], form: str) -> str:
    classes, configurations = classes_of(trials), by_configuration(trials)
    paper = [["class", "configuration", "files", "runs", "opt.", "avg.", "success", "time"]]
    members = {name: grouped(own, lambda one: classes[one.file]) for name, own in configurations.items()}
    for kind in dict.fromkeys(classes.values()):
        paper += [[kind, name, *_class_cells(own[kind], form)] for name, own in members.items() if kind in own]
    overall, first = [["configuration", "runs", "score", "proofs"]], next(iter(configurations.values()))
    for name, own in configurations.items():
        score, proofs = fmean(one.score for one in own), sum(one.is_proved for one in own)
        overall.append([name, str(len(own)), f"{score:.4f}", str(proofs)])
    if len(configurations) > 1:
        differences = [(None, None), *(difference(own, first) for own in list(configurations.values())[1:])]
        for place, (title, style) in enumerate((("difference", "+.4f"), ("proof time ratio", ".2f"))):
            if any(pair[place] for pair in differences):
                overall[0] += [title, *((f"{title} low", f"{title} high") if form == "csv" else ["95% interval"])]
                for row, pair in zip(overall[1:], differences, strict=True):
                    row += estimate_cells(pair[place], style, form == "csv")
    if form == "csv":
        return _as_csv(paper, [["class", *overall[0]], *(["all", *row] for row in overall[1:])])
    return "\n".join(RENDERERS[form](cells, labels) for cells, labels in ((paper, 2), (overall, 1)))


def _class_cells(trials: Sequence[Trial], form: str) -> list[str]:
    files, runs, best, mean, success, seconds = class_figures(trials)
    costs = ["" if cost is None else f"{cost:.2f}" for cost in (best, mean)]
    share, time = f"{success:.4f}" if form == "csv" else f"{success:.0%}", "" if seconds is None else f"{seconds:.4f}"
    return [str(files), str(runs), *costs, share, time]


def estimate_cells(estimate: Estimate | None, style: str, keeps_ends_apart: bool = False) -> list[str]:
    mean, low, high = ("" if number is None else format(number, style) for number in estimate or (None, None, None))
    return [mean, low, high] if keeps_ends_apart else [mean, low and f"{low} to {high}"]


def _padded(cells: Cells, labels: int, escape: Callable[[str], str] = str) -> Cells:
    """The first so many columns are text, and the others numbers."""
    cells = [[escape(printable(cell)) or "-" for cell in row] for row in cells]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [[f"{cell:{'<' if at < labels else '>'}{widths[at]}}" for at, cell in enumerate(row)] for row in cells]


def _as_text(cells: Cells, labels: int) -> str:
    return "".join("  ".join(row) + "\n" for row in _padded(cells, labels))


def _as_markdown(cells: Cells, labels: int) -> str:
    heading, *rows = _padded(cells, labels, lambda cell: re.sub(r"[\\|*_`<\[&]", r"\\\g<0>", cell))
    rule = ["-" * max(len(cell) - 1, 2) + ("-" if at < labels else ":") for at, cell in enumerate(heading)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (heading, rule, *rows))


def _as_latex(cells: Cells, labels: int) -> str:
    padded = _padded(cells, labels, lambda cell: cell.translate(str.maketrans(LATEX_WORDS)))
    heading, *rows = (" & ".join(row) + r" \\" for row in padded)
    start = rf"\begin{{tabular}}{{{'l' * labels}{'r' * (len(cells[0]) - labels)}}}"
    return "\n".join([start, r"\hline", heading, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])


def _as_csv(*tables: Cells) -> str:
    """As one table, so that a program can read it. A label never starts as a spreadsheet's formula does."""
    writer = csv.DictWriter(text := io.StringIO(), dict.fromkeys(title for cells in tables for title in cells[0]))
    writer.writeheader()
    for heading, *rows in tables:
        for row in rows:
            labels = [re.sub(r"^[=+@-]", r"'\g<0>", printable(label)) for label in row[:2]]
            writer.writerow(dict(zip(heading, labels + row[2:], strict=True)))
    return text.getvalue().replace("\r\n", "\n")


RENDERERS = {"text": _as_text, "markdown": _as_markdown, "latex": _as_latex}
