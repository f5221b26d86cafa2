"""A worker's one measure of time. In a repeatable run it counts effort, and else it reads the system's clock."""

from __future__ import annotations

import time

from ..parameters import tuned


class Clock:
    def __init__(self, is_counted: bool, origin: float = 0.0) -> None:
        self.is_counted, self._origin = is_counted, origin
        self.spent = 0.0  # processor seconds of all turns so far
        self.begin_turn()

    @property
    def elapsed(self) -> float:
        """Since the workers were started; 0 until this worker's first turn has ended."""
        return time.monotonic() - self._origin if self.spent and not self.is_counted else self.spent

    def leave_out(self, seconds: float) -> None:
        """In which the worker was at another problem."""
        self._origin += seconds

    def begin_turn(self) -> None:
        self.turn_began, self._processor_began = time.monotonic(), time.thread_time()

    def in_turn(self, effort: float = 0.0) -> float:
        """How long the present turn has lasted, if it has made this effort."""
        return effort if self.is_counted else time.monotonic() - self.turn_began

    def end_turn(self, effort: float, helper_seconds: float = 0.0) -> float:
        """Return the turn's processor seconds."""
        seconds = effort + 1e-6 if self.is_counted else time.thread_time() - self._processor_began + helper_seconds
        self.spent += seconds
        return seconds


class Meter:
    """Counts a subsolver's effort, at the rates of prices.py, and its conflicts."""

    def __init__(self, budget: int | None = None) -> None:
        self.effort = 0.0
        self.conflicts = 0
        self._left = budget

    @property
    def growth(self) -> float:
        """By which a budget is multiplied. It doubles each time that the effort so far has grown fourfold."""
        return float(max(self.effort / tuned.budget_growth_from, 1.0) ** 0.5)

    def count(self, effort: float, conflicts: int) -> None:
        """Count a call of a solver. It costs the budget at least one conflict."""
        self.effort += effort
        self.conflicts += conflicts
        if self._left is not None:
            self._left -= max(conflicts, 1)

    def renew(self, budget: int | None) -> None:
        self._left = budget

    def allow(self, conflicts: int) -> int:
        return max(conflicts if self._left is None else min(conflicts, self._left), 1)

    @property
    def has_budget(self) -> bool:
        """Then the run must repeat, and nothing may go by the clock."""
        return self._left is not None

    def is_spent(self) -> bool:
        return self._left is not None and self._left <= 0
