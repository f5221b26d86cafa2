"""`proms-par explain`: which hard clauses contradict each other."""

from __future__ import annotations

from typing import Any

from ..display import wording
from ..display.stream import Stream
from ..jobs.explanation import find_contradiction
from ..jobs.run import checked_options
from .filters import place, read, shown_clause, warn, write


def explain(arguments: dict[str, Any]) -> int:
    options = checked_options(arguments, as_flags=True)
    formula, lines, _ = read(arguments["file"], options, keep_lines=True)
    clauses, is_minimal = find_contradiction(formula, (), options.cutoff, warn)
    if clauses is None:
        write("there is no contradiction: all hard clauses can hold together\n")
        return 0
    write("".join(f"{place(lines, clause)}: {shown_clause(formula, clause)}\n" for clause in clauses))
    if is_minimal:
        Stream(2).say(f"{wording.counted(len(clauses), 'hard clause')} that cannot all hold; any fewer of them can")
    else:
        warn("the time ran out, so not all of these clauses may be needed; -t gives more")
    return 0
